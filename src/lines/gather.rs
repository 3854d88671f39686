//! Chooses the lines that each camera draws.

use std::sync::Arc;

use bevy::camera::primitives::{Aabb, Frustum};
use bevy::camera::visibility::{
    DynamicSkinnedMeshBounds, NoFrustumCulling, RenderLayers, VisibilityRange, VisibleEntityRanges,
};
use bevy::ecs::query::QueryData;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;
use bevy_sightline_core::geometry::Bounds;

use super::edges::{EdgeSet, EdgeSets};
use super::{HiddenEdges, HiddenLines};
use crate::culling::{Seen, ViewCuller};
use crate::inherit::Inherited;
use crate::level::AssetEdits;
use crate::skin::Skins;

/// Three rows for each of the most joints that Bevy allows.
pub(super) const JOINT_ROWS: usize = 3 * 256;
/// A uniform starts at a multiple of this many rows.
const ROW_ALIGNMENT: usize = 16;
const WIDEST: f32 = 256.0;

/// What the cameras draw. The renderer swaps it for an old one in each frame.
#[derive(Resource, Default)]
pub(super) struct LineLists {
    pub drawn: Vec<Drawn>,
    pub joints: Vec<Vec4>,
}

pub(super) struct Drawn {
    pub camera: Entity,
    pub edges: Arc<EdgeSet>,
    pub style: Style,
    pub hidden: HiddenEdges,
    /// Its first row of joints, if it is skinned.
    pub joints: Option<usize>,
}

#[derive(Clone, ShaderType)]
pub(super) struct Style {
    world_from_local: Mat4,
    color: LinearRgba,
    width: f32,
}

#[derive(QueryData)]
pub(super) struct Lined {
    pub entity: Entity,
    pub mesh: &'static Mesh3d,
    pub transform: &'static GlobalTransform,
    pub skin: Option<&'static SkinnedMesh>,
    pub lines: Option<&'static Inherited<HiddenLines>>,
    visibility: &'static InheritedVisibility,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
    aabb: Option<&'static Aabb>,
    unbounded: Has<NoFrustumCulling>,
    bounds_follow_joints: Has<DynamicSkinnedMeshBounds>,
}

impl LinedItem<'_, '_> {
    /// Whether a camera would draw it if nothing were culled.
    pub fn is_for(&self, camera: Entity, layers: Option<&RenderLayers>, ranges: Option<&VisibleEntityRanges>) -> bool {
        self.visibility.get()
            && layers.unwrap_or_default().intersects(self.layers.unwrap_or_default())
            && (!self.has_range || ranges.is_none_or(|ranges| ranges.entity_is_in_range_of_view(self.entity, camera)))
    }

    pub fn bounds(&self) -> Option<Bounds> {
        let aabb = self.aabb.filter(|_| !self.unbounded && (self.skin.is_none() || self.bounds_follow_joints))?;
        Some(crate::bounds::oriented_box(aabb, self.transform).bounds()).filter(Bounds::is_finite)
    }
}

pub(super) fn is_needed(sets: Res<EdgeSets>, settings: Query<(), With<HiddenLines>>) -> bool {
    !settings.is_empty() || !sets.is_empty()
}

pub(super) fn gather(
    (mut lists, mut sets): (ResMut<LineLists>, ResMut<EdgeSets>),
    cameras: Query<(Entity, &Camera, &GlobalTransform, &Frustum, &ViewCuller, Option<&RenderLayers>)>,
    (lined, settings): (Query<Lined, With<Inherited<HiddenLines>>>, Query<&HiddenLines>),
    (meshes, ranges): (Res<Assets<Mesh>>, Option<Res<VisibleEntityRanges>>),
    (skins, mut edits): (Skins, AssetEdits),
) {
    let edited = edits.read();
    sets.sweep(|mesh| edited.contains(&mesh.untyped()));
    let LineLists { drawn, joints } = &mut *lists;
    drawn.clear();
    joints.clear();
    for mesh in &lined {
        let Some((settings, asset)) = mesh.lines.and_then(|it| settings.get(it.source).ok()).zip(meshes.get(mesh.mesh))
        else {
            continue;
        };
        let (edges, width) = (sets.get(mesh.mesh.id(), asset, settings), settings.width.min(WIDEST));
        if edges.instances.is_empty() || settings.width.is_nan() || width <= 0.0 {
            continue;
        }
        let mut first_row = None;
        for (entity, camera, pose, frustum, state, layers) in &cameras {
            let shows = |bounds: Bounds| {
                let (seen, grown) = (
                    Seen { frustum, state },
                    bounds.grown((width / 2.0 + 1.0) * pixel_size(camera, pose, &bounds)).into(),
                );
                if settings.hidden == HiddenEdges::Omitted { seen.reaches(&grown) } else { seen.frames(&grown) }
            };
            if !camera.is_active || !mesh.is_for(entity, layers, ranges.as_deref()) || !mesh.bounds().is_none_or(shows)
            {
                continue;
            }
            if mesh.skin.is_some() && !edges.influences.is_empty() && first_row.is_none() {
                first_row = Some(joints.len());
                joints.extend(
                    skins.matrices(mesh.skin).flat_map(|joint| [0, 1, 2].map(|row| Mat4::from(joint).row(row))),
                );
                joints.resize(joints.len().next_multiple_of(ROW_ALIGNMENT), Vec4::ZERO);
            }
            let style = Style { world_from_local: mesh.transform.to_matrix(), color: settings.color.into(), width };
            drawn.push(Drawn {
                camera: entity,
                edges: edges.clone(),
                style,
                hidden: settings.hidden,
                joints: first_row,
            });
        }
    }
}

/// The most that a pixel spans in the world anywhere in a box.
fn pixel_size(camera: &Camera, pose: &GlobalTransform, bounds: &Bounds) -> f32 {
    let (lens, height) = (camera.clip_from_view(), camera.physical_viewport_size().map_or(1080, |size| size.y));
    let farthest = pose.translation().distance(bounds.center()) + bounds.half_size().length();
    2.0 * (lens.w_axis.w - lens.z_axis.w * farthest) / (lens.y_axis.y.abs() * height as f32)
}
