//! Casts each camera's shadows, and lists them for the renderer.

use std::any::TypeId;
use std::ops::ControlFlow;

use bevy::camera::MainPassResolutionOverride;
use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{RenderLayers, VisibleEntities};
use bevy::ecs::query::QueryData;
use bevy::math::{DMat4, dvec3};
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::renderer::RenderDevice;
use bevy_sightline_core::geometry::{Bounds, Overlap};
use bevy_sightline_core::shadow::sheets::{self, Sheets, Surroundings};

use super::casters::{Caster, Casters};
use super::lights::Source;
use super::list::{Batch, Bias, Look, Shadow, ShadowList, Style};
use super::receivers::{Receiver, Receivers};
use super::{PlanarShadowLight, PlanarShadowStats};
use crate::culling::{Seen, ViewCuller};
use crate::level::Occluders;
use crate::render::poses::PoseTable;

/// The atlas's, in texels of two bytes.
const LONGEST_SIDE: u32 = 4096;

pub(super) fn equip_cameras(
    mut commands: Commands,
    cameras: Query<(Entity, Has<ShadowList>), With<Camera3d>>,
    lights: Query<(), With<PlanarShadowLight>>,
) {
    for (camera, is_equipped) in &cameras {
        match (is_equipped, lights.is_empty()) {
            (false, false) => {
                _ = commands.entity(camera).try_insert((ShadowList::default(), PlanarShadowStats::default()))
            }
            (true, true) => _ = commands.entity(camera).try_remove::<(ShadowList, PlanarShadowStats)>(),
            _ => {}
        }
    }
}

#[derive(QueryData)]
pub(super) struct Viewer {
    entity: Entity,
    camera: &'static Camera,
    pose: &'static GlobalTransform,
    layers: Option<&'static RenderLayers>,
    frustum: &'static Frustum,
    culler: &'static ViewCuller,
    visible: &'static VisibleEntities,
    resolution: Option<&'static MainPassResolutionOverride>,
    msaa: Option<&'static Msaa>,
    jitters: Has<TemporalJitter>,
}

#[derive(Default)]
pub(super) struct Scratch {
    sheets: Sheets,
    receivers: Vec<Receiver>,
    lights: Vec<(sheets::Light, RenderLayers)>,
    /// Those that have a shadow, each with where its pose starts.
    casters: Vec<(Caster, Option<u32>)>,
    shadows: Vec<(Look, Style, Shadow)>,
}

/// One camera's surroundings.
struct Scene<'a> {
    seen: Seen<'a>,
    occluders: &'a Occluders,
}

impl Surroundings for Scene<'_> {
    fn shows(&self, region: &Bounds) -> bool {
        self.seen.reaches(&(*region).into())
    }

    fn search_stops(
        &self,
        overlap: impl Fn(&Bounds) -> Overlap + Copy,
        mut visit: impl FnMut([Vec3; 4]) -> ControlFlow<()>,
    ) {
        let mut flow = ControlFlow::Continue(());
        self.occluders.placements.search(overlap, |owner, placed| {
            if owner.is_in_level && owner.stops_sight && flow.is_continue() {
                flow = placed.search_polygons(overlap, &mut visit);
            }
        });
    }
}

pub(super) fn gather(
    mut cameras: Query<(Viewer, &mut ShadowList, &mut PlanarShadowStats)>,
    (sources, casters, receivers): (Query<Source>, Casters, Receivers),
    (occluders, device): (Res<Occluders>, Option<Res<RenderDevice>>),
    mut scratch: Local<Scratch>,
) {
    let longest_side = device.map_or(LONGEST_SIDE, |it| it.limits().max_texture_dimension_2d.min(LONGEST_SIDE));
    for (viewer, list, mut stats) in &mut cameras {
        let list = list.into_inner();
        list.clear();
        let size = viewer.camera.physical_viewport_size().filter(|_| viewer.camera.is_active);
        let Some(size) = size.map(|size| viewer.resolution.map_or(size, |resolution| resolution.0)) else {
            *stats = default();
            continue;
        };
        let clip_from_world = viewer.camera.clip_from_view().as_dmat4() * viewer.pose.to_matrix().as_dmat4().inverse();
        scratch.sheets.begin(clip_from_world, size, viewer.jitters || viewer.msaa.is_some_and(|it| it.samples() > 1));

        let (listed, is_displaced) = (viewer.visible.iter(TypeId::of::<Mesh3d>()), |it| list.displaced.contains(&it));
        scratch.receivers.extend(receivers.drawn(listed, (viewer.frustum, viewer.layers), is_displaced));
        list.receivers.extend(scratch.receivers.iter().map(|receiver| (receiver.entity, receiver.is_lit)));
        for source in
            sources.iter().filter(|it| it.layers.unwrap_or_default().intersects(viewer.layers.unwrap_or_default()))
        {
            let Some(light) = source.light() else { continue };
            let thrower = sheets::Light::new(list.lights.len() as u32, light.position);
            let thrower = thrower.with_range(light.range).with_shielding(light.is_shielded);
            scratch.lights.push((thrower, source.layers.cloned().unwrap_or_default()));
            list.lights.push(light);
        }
        if !scratch.lights.is_empty() && !scratch.receivers.is_empty() {
            let scene = Scene { seen: Seen { frustum: viewer.frustum, state: viewer.culler }, occluders: &occluders };
            scratch.cast(&casters, viewer.entity, &scene, &mut list.poses);
        }
        scratch.finish(list, longest_side);
        let faces = scratch.sheets.face_count();
        *stats = PlanarShadowStats { shadows: list.shadows.len(), faces, draws: list.batches.len() };
    }
}

impl Scratch {
    fn cast(&mut self, casters: &Casters, camera: Entity, scene: &Scene, poses: &mut PoseTable) {
        for (caster, layers) in casters.iter(camera) {
            let shape =
                sheets::Caster::new(self.casters.len() as u32, caster.bounds).with_own_stops(caster.is_in_level);
            let (bounds, mut has_shadow) = (caster.bounds.bounds(), false);
            for (light, _) in self.lights.iter().filter(|(light, own)| light.reaches(&bounds) && layers.intersects(own))
            {
                has_shadow |= self.sheets.cast(light, &shape, self.receivers.iter().map(Receiver::shape), scene);
            }
            if has_shadow {
                self.casters.push((caster, casters.add_pose(&caster, poses)));
            }
        }
    }

    /// Moves a camera's findings to its list.
    fn finish(&mut self, list: &mut ShadowList, longest_side: u32) {
        list.size = self.sheets.pack(longest_side);
        let clip_from_atlas = DMat4::from_translation(dvec3(-1.0, 1.0, 0.0))
            * DMat4::from_scale(dvec3(2.0 / f64::from(list.size.x), -2.0 / f64::from(list.size.y), 1.0));
        for shadow in self.sheets.shadows() {
            let (caster, Some(pose)) = self.casters[shadow.caster as usize] else { continue };
            let matrix = clip_from_atlas * shadow.atlas_from_world * DMat4::from(caster.world_from_posed.as_daffine3());
            let bias = match (shadow.is_on_flat_face, caster.receives) {
                (true, _) => Bias::Raised,
                (false, false) => Bias::None,
                (false, true) => Bias::Lowered,
            };
            let style = Style { bias, lit_is_clockwise: caster.is_solid.then(|| matrix.determinant() < 0.0) };
            let [min, max] = [shadow.tile.corner, shadow.tile.corner + shadow.tile.size].map(|it| it.as_vec2());
            let (clip_from_posed, tile) = (matrix.as_mat4(), vec4(min.x, min.y, max.x, max.y));
            let shadow = Shadow { clip_from_posed, tile, pose, first_vertex: 0, slot: 0, padding: 0 };
            self.shadows.push((caster.look, style, shadow));
        }
        self.batch(list);

        for on_flat_faces in [true, false] {
            list.flat_stops = list.stops.len() as u32;
            list.stops.extend(self.sheets.stops(on_flat_faces).flatten().map(|it| (clip_from_atlas * it).as_vec4()));
        }
        list.lookups.extend(self.sheets.lookups());
        list.footprints.extend(self.sheets.footprints());
        list.screen_from_world = self.sheets.screen_from_world();
        self.receivers.clear();
        self.lights.clear();
        self.casters.clear();
    }

    fn batch(&mut self, list: &mut ShadowList) {
        self.shadows.sort_unstable_by_key(|&(look, style, _)| (look, style));
        for run in self.shadows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (start, (look, style, first)) = (list.shadows.len() as u32, run[0]);
            list.shadows.extend(run.iter().map(|&(.., shadow)| shadow));
            let tiles =
                run.iter().map(|(.., it)| URect::from_corners(it.tile.xy().as_uvec2(), it.tile.zw().as_uvec2()));
            list.batches.push(Batch {
                look,
                style,
                shadows: start..list.shadows.len() as u32,
                rect: tiles.reduce(|all, tile| all.union(tile)).unwrap_or_default(),
                has_one_tile: run.iter().all(|(.., shadow)| shadow.tile == first.tile),
            });
        }
        self.shadows.clear();
    }
}
