//! Pairs each caster with the faces that it shades in a camera's view.

use std::any::TypeId;

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{RenderLayers, VisibleEntities};
use bevy::math::{DMat4, DVec3, DVec4};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, ConvexVolume, OrientedBox, Overlap, Polygon};
use bevy_sightline_core::shadow::{Projection, ShadowVolume};

use super::casters::{Caster, Casters};
use super::lights::Source;
use super::list::{Batch, Corner, LIGHTS_PER_MASK, Light, Look, Shadow, ShadowList};
use super::receivers::{Faces, Receiver, Receivers};
use super::{PlanarShadowLight, PlanarShadowStats};
use crate::culling::{Seen, ViewCuller};
use crate::level::Occluders;

/// What is nearer than this to a face lies in it, and casts nothing on it.
const SKIN: f64 = 1e-4;
/// The most that the pose texture holds within WebGL2's limits.
const MOST_POSE_TEXELS: usize = 1024 * 2048;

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

#[derive(Default)]
pub(super) struct Scratch {
    receivers: Vec<Receiver>,
    /// The number in the list of each receiver's face that is in use.
    faces: HashMap<(usize, u32), u32>,
    /// Each triangle in use, after its receiver.
    triangles: Vec<(usize, u32)>,
    /// The faces that one caster shades on one receiver, and the triangles in its volume.
    shaded: Vec<u32>,
    touched: Vec<u32>,
    shadows: Vec<(usize, Look, Shadow)>,
    targets: HashMap<(AssetId<Mesh>, usize), usize>,
}

/// One camera's surroundings.
struct Scene<'a> {
    seen: Seen<'a>,
    eye: DVec4,
    clip_from_world: DMat4,
    faces: &'a Faces,
    occluders: &'a Occluders,
}

pub(super) fn gather(
    mut cameras: Query<(
        Entity,
        &Camera,
        &GlobalTransform,
        Option<&RenderLayers>,
        (&Frustum, &ViewCuller, &VisibleEntities),
        &mut ShadowList,
        &mut PlanarShadowStats,
    )>,
    (sources, casters): (Query<Source>, Casters),
    (receivers, faces): (Receivers, Res<Faces>),
    (occluders, materials): (Res<Occluders>, Option<Res<Assets<StandardMaterial>>>),
    mut scratch: Local<Scratch>,
    // Each gets its place in the list with its first shadow.
    mut lights: Local<Vec<(Light, RenderLayers, Option<usize>)>>,
) {
    for (entity, camera, pose, layers, (frustum, state, visible), mut list, mut stats) in &mut cameras {
        list.clear();
        let drawn = visible.iter(TypeId::of::<Mesh3d>()).filter(|_| camera.is_active);
        scratch
            .receivers
            .extend(drawn.filter_map(|&mesh| Receiver::new(mesh, &receivers.get(mesh).ok()?, materials.as_deref())));
        scratch.receivers.sort_unstable_by_key(|receiver| (receiver.offset, receiver.entity));

        let clip_from_world = camera.clip_from_view().as_dmat4() * pose.to_matrix().as_dmat4().inverse();
        let scene = Scene {
            seen: Seen { frustum, state },
            eye: clip_from_world.inverse().z_axis,
            clip_from_world,
            faces: &faces,
            occluders: &occluders,
        };
        let has_receivers = !scratch.receivers.is_empty();
        let shining = sources
            .iter()
            .filter(|it| has_receivers && it.layers.unwrap_or_default().intersects(layers.unwrap_or_default()));
        lights.clear();
        lights.extend(shining.filter_map(|it| Some((it.light()?, it.layers.cloned().unwrap_or_default(), None))));
        for caster in (!lights.is_empty()).then(|| casters.iter(entity)).into_iter().flatten() {
            let (first, bounds) = (scratch.shadows.len(), caster.bounds.bounds());
            for (light, _, place) in lights
                .iter_mut()
                .filter(|(light, layers, _)| light.reaches(&bounds) && caster.layers.intersects(layers))
            {
                let before = scratch.shadows.len();
                scene.cast(&caster, light, place.unwrap_or(list.lights.len()), &mut scratch);
                if scratch.shadows.len() > before && place.is_none() {
                    *place = Some(list.lights.len());
                    list.lights.push(*light);
                }
            }
            let Scratch { shadows, targets, .. } = &mut *scratch;
            if shadows.len() > first {
                let pose = casters.write_pose(&caster, &mut list.poses, targets);
                shadows[first..].iter_mut().for_each(|(.., shadow)| shadow.pose = pose);
            }
        }
        if list.poses.len() > MOST_POSE_TEXELS {
            warn_once!("Planar shadows have too many joints and morphed vertices in view; use simpler casters.");
            scratch.shadows.retain(|(_, look, _)| !look.is_skinned && !look.is_morphed);
            list.poses.clear();
        }
        scratch.finish(&faces, &mut list);
        *stats = PlanarShadowStats { shadows: list.shadows.len(), faces: list.face_count, draws: list.batches.len() };
    }
}

impl Scene<'_> {
    fn cast(&self, caster: &Caster, light: &Light, light_index: usize, scratch: &mut Scratch) {
        let position = light.position.as_dvec4();
        let volume = ShadowVolume::new(position, &caster.bounds);
        let equations = || volume.planes().iter().map(|plane| plane.equation());
        let in_world = ConvexVolume::new(equations().map(|plane| plane.as_vec4()));
        let Scratch { receivers, faces: numbers, triangles, shaded, touched, shadows, .. } = scratch;

        for (index, receiver) in
            receivers.iter().enumerate().filter(|(_, it)| in_world.overlap(&it.bounds) != Overlap::Outside)
        {
            let Some(faces) = self.faces.of(receiver) else { continue };
            let to_local = DMat4::from(receiver.world_from_local).transpose();
            let local = ConvexVolume::new(equations().map(|plane| (to_local * plane).as_vec4()));
            shaded.clear();
            touched.clear();
            faces.search(|bounds| local.overlap(bounds), |triangle| touched.push(triangle));

            for &triangle in &*touched {
                let (corners, face) = faces.triangle(triangle);
                let plane = (!shaded.contains(&face)).then(|| receiver.facing(&faces.plane(face), self.eye)).flatten();
                let Some(projection) = plane.and_then(|plane| Projection::new(&plane, position)) else { continue };
                let corners =
                    corners.iter().map(|corner| receiver.world_from_local.transform_point3(corner.as_dvec3()));
                if !self.shows(&volume.clip(corners.collect()), caster, light, receiver) {
                    continue;
                }
                shaded.push(face);
                let next = numbers.len() as u32 + 1;
                let shadow =
                    self.shadow(caster, &projection, *numbers.entry((index, face)).or_insert(next), light_index);
                shadows.push((light_index / LIGHTS_PER_MASK, caster.look, shadow));
            }
            triangles
                .extend(touched.iter().filter(|&&it| shaded.contains(&faces.triangle(it).1)).map(|&it| (index, it)));
        }
    }

    /// Whether a shadow on this patch of a face could be seen.
    fn shows(&self, patch: &Polygon, caster: &Caster, light: &Light, receiver: &Receiver) -> bool {
        patch.corners().len() >= 3
            && light.reaches(&patch.bounds())
            && self.seen.reaches(&patch.bounds().into())
            && (!receiver.is_in_level || self.is_within_sight(patch, &caster.bounds))
    }

    /// Whether the level leaves a way from the caster to the patch, as it does not to the storey below.
    fn is_within_sight(&self, patch: &Polygon, caster: &OrientedBox) -> bool {
        let Bounds { min, max } = caster.bounds();
        let (middle, center) = (min.midpoint(max), patch.center());
        let is_reached = |point: DVec3| {
            let mut origins = [middle, middle.with_y(min.y.lerp(max.y, 0.9))].into_iter();
            origins.any(|origin| {
                !self
                    .occluders
                    .placements
                    .blocks(origin, point.as_vec3(), |owner| owner.is_in_level && owner.stops_sight)
            })
        };
        is_reached(center) || patch.corners().iter().any(|corner| is_reached(corner.lerp(center, 0.1)))
    }

    fn shadow(&self, caster: &Caster, projection: &Projection, face: u32, light_index: usize) -> Shadow {
        let world_from_posed = DMat4::from(caster.world_from_posed.as_daffine3());
        let clip_from_posed = self.clip_from_world * projection.matrix() * world_from_posed;
        let [above, below] = projection.limits();
        let skin = SKIN + 4.0 * f64::from(f32::EPSILON) * above.w.abs();
        Shadow {
            rows: [0, 1, 3].map(|row| clip_from_posed.row(row).as_vec4()),
            limits: [above - DVec4::W * skin, below].map(|limit| (world_from_posed.transpose() * limit).as_vec4()),
            uv: caster.uv,
            face,
            channel: (light_index % LIGHTS_PER_MASK) as u32,
            pose: 0,
            first_vertex: 0,
        }
    }
}

impl Scratch {
    /// Moves a camera's findings to its list.
    fn finish(&mut self, faces: &Faces, list: &mut ShadowList) {
        self.shadows.sort_unstable_by_key(|&(mask, look, _)| (mask, look));
        for run in self.shadows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let start = list.shadows.len() as u32;
            list.shadows.extend(run.iter().map(|&(.., shadow)| shadow));
            list.batches.push(Batch { mask: run[0].0, look: run[0].1, shadows: start..list.shadows.len() as u32 });
        }
        self.triangles.sort_unstable();
        self.triangles.dedup();
        for (index, triangle) in self.triangles.drain(..) {
            let receiver = &self.receivers[index];
            let Some((corners, face)) = faces.of(receiver).map(|faces| faces.triangle(triangle)) else { continue };
            let place = |corner: Vec3| receiver.world_from_local.transform_point3(corner.as_dvec3()).as_vec3();
            let face = self.faces[&(index, face)];
            list.add_triangle(corners.map(|corner| Corner { position: place(corner), face }), receiver.offset);
        }
        list.face_count = self.faces.len();
        self.receivers.clear();
        self.faces.clear();
        self.shadows.clear();
        self.targets.clear();
    }
}
