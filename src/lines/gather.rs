//! Chooses the lines that each camera draws.

use std::sync::Arc;

use bevy::camera::primitives::{Aabb, Frustum};
use bevy::camera::visibility::{
    DynamicSkinnedMeshBounds, NoFrustumCulling, RenderLayers, VisibilityRange, VisibleEntityRanges,
};
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;
use bevy_sightline_core::geometry::Bounds;

use super::edges::{EdgeSet, EdgeSets};
use super::haze::Haze;
use super::{HiddenEdges, HiddenLines};
use crate::culling::{Seen, ViewCuller};
use crate::inherit::Inherited;
use crate::level::AssetEdits;
use crate::mesh::pose::{Poser, Rig, targets};
use crate::render::poses::PoseTable;

const WIDEST: f32 = 256.0;

/// What the cameras draw. The renderer swaps it for an old one in each frame.
#[derive(Resource, Default)]
pub(super) struct LineLists {
    pub drawn: Vec<Drawn>,
    pub poses: PoseTable,
}

pub(super) struct Drawn {
    pub camera: Entity,
    pub edges: Arc<EdgeSet>,
    pub style: Style,
    pub hidden: HiddenEdges,
    pub is_skinned: bool,
    pub is_morphed: bool,
}

#[derive(Clone, ShaderType)]
pub(super) struct Style {
    world_from_local: Mat4,
    color: LinearRgba,
    haze: Haze,
    width: f32,
    /// Where its pose starts.
    pose: u32,
    /// WebGL2 wants a multiple of 16 bytes.
    padding: Vec2,
}

#[derive(QueryData)]
pub(super) struct Lined {
    pub entity: Entity,
    pub mesh: &'static Mesh3d,
    pub transform: &'static GlobalTransform,
    pub material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    pub rig: Rig,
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
        let is_within = (self.rig.skin.is_none() || self.bounds_follow_joints) && self.rig.morph.is_none();
        let aabb = self.aabb.filter(|_| !self.unbounded && is_within)?;
        Some(crate::bounds::oriented_box(aabb, self.transform).bounds()).filter(Bounds::is_finite)
    }
}

pub(super) fn is_needed(sets: Res<EdgeSets>, settings: Query<(), With<HiddenLines>>) -> bool {
    !settings.is_empty() || !sets.is_empty()
}

pub(super) fn gather(
    (mut lists, mut sets): (ResMut<LineLists>, ResMut<EdgeSets>),
    cameras: Query<(
        Entity,
        &Camera,
        &GlobalTransform,
        &Frustum,
        &ViewCuller,
        Option<&RenderLayers>,
        Option<&DistanceFog>,
    )>,
    (lined, settings): (Query<Lined, With<Inherited<HiddenLines>>>, Query<&HiddenLines>),
    (meshes, ranges): (Res<Assets<Mesh>>, Option<Res<VisibleEntityRanges>>),
    (poser, materials, mut edits): (Poser, Option<Res<Assets<StandardMaterial>>>, AssetEdits),
) {
    let edited = edits.read();
    sets.sweep(|mesh| edited.contains(&mesh.untyped()));
    let LineLists { drawn, poses } = &mut *lists;
    drawn.clear();
    poses.clear();
    for mesh in &lined {
        let Some((settings, asset)) = mesh.lines.and_then(|it| settings.get(it.source).ok()).zip(meshes.get(mesh.mesh))
        else {
            continue;
        };
        let Some(edges) = sets.get(mesh.mesh.id(), asset, settings) else { continue };
        let width = settings.width.min(WIDEST);
        if edges.instances.is_empty() || settings.width.is_nan() || width <= 0.0 {
            continue;
        }
        let targets = targets(asset, poser.weights(&mesh.rig));
        let is_skinned = mesh.rig.skin.is_some() && !edges.influences.is_empty();
        let is_morphed = targets.clone().next().is_some() && !edges.vertices.is_empty();
        let material = mesh.material.zip(materials.as_ref()).and_then(|(handle, all)| all.get(handle));
        let mut first_texel = (!is_skinned && !is_morphed).then_some(0);
        for (entity, camera, pose, frustum, state, layers, fog) in &cameras {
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
            first_texel = first_texel.or_else(|| poses.add(mesh.mesh.id(), targets.clone(), poser.joints(&mesh.rig)));
            let Some(pose) = first_texel else { break };
            let haze = Haze::of(fog.filter(|_| material.is_none_or(|material| material.fog_enabled)));
            let style = Style {
                world_from_local: mesh.transform.to_matrix(),
                color: settings.color.into(),
                haze,
                width,
                pose,
                padding: Vec2::ZERO,
            };
            drawn.push(Drawn {
                camera: entity,
                edges: edges.clone(),
                style,
                hidden: settings.hidden,
                is_skinned,
                is_morphed,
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
