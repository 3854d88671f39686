//! Each mesh's verdict for the chosen camera.

use std::any::TypeId;

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers, VisibleEntities};
use bevy::prelude::*;
use bevy_sightline_core::geometry::{OrientedBox, View};

use super::{Overlay, OverlayPanel};
use crate::culling::{Subject, ViewCuller};
use crate::explain::Verdict;
use crate::inherit::Inherited;
use crate::level::StaticLevel;

/// Only this many meshes are marked, the nearest.
const MOST_MARKS: usize = 6000;

#[derive(Default)]
pub(super) struct Census {
    pub view: Option<View>,
    /// Nearest first.
    pub marks: Vec<Mark>,
    /// How many more there would have been.
    pub unmarked: usize,
}

pub(super) struct Mark {
    pub entity: Entity,
    pub verdict: Verdict,
    pub bounds: OrientedBox,
    pub is_level: bool,
    distance: f32,
}

pub(super) fn take(
    mut overlay: ResMut<Overlay>,
    cameras: Query<(&ViewCuller, &Frustum, &VisibleEntities, Option<&RenderLayers>)>,
    meshes: Query<
        (Subject, &InheritedVisibility, Option<&RenderLayers>, Has<Inherited<StaticLevel>>),
        (With<Mesh3d>, Without<NoCpuCulling>),
    >,
) {
    let wants_marks = overlay.is_active() && (overlay.is_shown(OverlayPanel::Map) || overlay.switches.need_marks());
    let camera = overlay.camera.and_then(|camera| cameras.get(camera).ok());
    let Census { view, marks, unmarked } = &mut overlay.census;
    *view = camera.and_then(|(state, ..)| state.view);
    marks.clear();
    let Some((_, frustum, visible, layers)) = camera.filter(|_| wants_marks) else {
        return;
    };
    let (listed, eye) =
        (visible.get(TypeId::of::<Mesh3d>()), view.map_or(Vec3::ZERO, |view| view.position().as_vec3()));

    for (subject, shown, own_layers, is_level) in &meshes {
        if !shown.get() || !layers.unwrap_or_default().intersects(own_layers.unwrap_or_default()) {
            continue;
        }
        let verdict = match subject.is_in(frustum) {
            _ if listed.binary_search(&subject.entity).is_ok() => Verdict::Kept,
            true => Verdict::Occluded,
            false => Verdict::OutsideFrustum,
        };
        if let Some(bounds) = subject.oriented_box() {
            let distance = bounds.transform.transform_point3(bounds.local.center()).distance_squared(eye);
            marks.push(Mark { entity: subject.entity, verdict, bounds, is_level, distance });
        }
    }
    let by_distance = |a: &Mark, b: &Mark| a.distance.total_cmp(&b.distance);
    *unmarked = marks.len().saturating_sub(MOST_MARKS);
    if *unmarked > 0 {
        marks.select_nth_unstable_by(MOST_MARKS, by_distance);
        marks.truncate(MOST_MARKS);
    }
    marks.sort_unstable_by(by_distance);
}
