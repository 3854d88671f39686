//! Works out how each mesh's own pipeline must change, and tells culling.

use bevy::prelude::*;

use super::{HiddenLines, LineFaces, PolygonOffset};
use crate::depth_offset::DepthOffset;
use crate::inherit::Inherited;
use crate::level::{PulledForward, PushedBack};

/// The steps of a float's last bit in one unit: enough to outweigh the rounding of transforms.
const UNIT: f32 = 32.0;

/// On each mesh whose faces are offset or filled.
#[derive(Component, Clone, Copy, PartialEq)]
pub(super) struct FaceStyle {
    offset: PolygonOffset,
    pub is_filled: bool,
}

type Styled = Or<(With<Inherited<PolygonOffset>>, With<Inherited<HiddenLines>>, With<FaceStyle>)>;

pub(super) fn are_in_use(meshes: Query<(), Styled>) -> bool {
    !meshes.is_empty()
}

pub(super) fn restyle(
    mut commands: Commands,
    meshes: Query<
        (Entity, Option<&Inherited<PolygonOffset>>, Option<&Inherited<HiddenLines>>, Option<&FaceStyle>),
        (Styled, With<Mesh3d>),
    >,
    (offsets, lines): (Query<&PolygonOffset>, Query<&HiddenLines>),
) {
    for (entity, offset, lined, former) in &meshes {
        let offset = offset
            .and_then(|it| offsets.get(it.source).ok())
            .filter(|it| it.factor.is_finite() && it.units.is_finite());
        let is_filled =
            lined.and_then(|it| lines.get(it.source).ok()).is_some_and(|it| it.faces == LineFaces::Background);
        let style = (offset.is_some() || is_filled)
            .then(|| FaceStyle { offset: offset.copied().unwrap_or(PolygonOffset::new(0.0, 0.0)), is_filled });
        if style.as_ref() == former {
            continue;
        }
        let mut entity = commands.entity(entity);
        // This has Bevy choose its pipeline again.
        entity.queue_silenced(|mut mesh: EntityWorldMut| _ = mesh.get_mut::<Mesh3d>().map(|mut it| it.set_changed()));
        entity.try_remove::<(FaceStyle, DepthOffset, PushedBack, PulledForward)>();
        if let Some(style @ FaceStyle { offset: PolygonOffset { factor, units }, .. }) = style {
            // Depth is reversed, so farther is less.
            entity
                .try_insert((style, DepthOffset::new(-factor, (-units * UNIT) as i32)))
                .try_insert_if(PushedBack, || factor.max(units) > 0.0)
                .try_insert_if(PulledForward, || factor.min(units) < 0.0);
        }
    }
}
