//! Names the surface that is in front of a box, which the occlusion buffer does not record.

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::prelude::*;
use bevy_sightline_core::geometry::{OrientedBox, Overlap};

use super::Explainer;
use super::viewer::Viewer;
use crate::level::Owner;

/// Rays go to this many points along each side of the box.
const STEPS: u16 = 4;
/// Takes a reversed depth to just behind the surface that has it.
const JUST_BEHIND: f64 = 0.999;

impl Explainer<'_, '_> {
    /// The surface that covers most of an entity's box: the entity's own only if no other covers any.
    pub(super) fn blocker(&self, viewer: &Viewer, entity: Entity, oriented: &OrientedBox) -> Option<Entity> {
        let mut votes = EntityHashMap::<u32>::default();
        for surface in lattice(oriented).filter_map(|point| self.surface_before(viewer, point)) {
            *votes.entry(surface).or_default() += 1;
        }
        votes
            .into_iter()
            .max_by_key(|&(surface, count)| (surface != entity, count, surface))
            .map(|(surface, _)| surface)
    }

    /// The ray runs from the buffer's depth towards the eye. The other way, it could stop at the back
    /// of a one-sided face, which hides nothing.
    fn surface_before(&self, viewer: &Viewer, point: Vec3) -> Option<Entity> {
        let (view, buffer) = (viewer.view()?, viewer.buffer()?);
        let clip = Some(view.screen_from_world() * point.as_dvec3().extend(1.0)).filter(|clip| clip.w > clip.z)?;
        let on_screen = clip.truncate() / clip.w;
        let pixel = on_screen.truncate().as_uvec2().min(view.size() - 1);
        let depth = Some(f64::from(buffer.depth_at(pixel))).filter(|&depth| depth > on_screen.z.max(0.0))?;

        let unproject =
            |depth| view.world_from_screen().project_point3((pixel.as_dvec2() + 0.5).extend(depth)).as_vec3();
        let (start, end) = (unproject(on_screen.z.max(depth * JUST_BEHIND)), unproject(1.0));
        let (owner, _) = self.occluders.placements.cast_ray(start, end - start, 1.0, |owner| viewer.draws(owner))?;
        Some(owner.entity)
    }

    /// The occluder in front of most of a box, if drawn faces are in front of all of it, painted or not.
    pub(super) fn unpainted_blocker(&self, viewer: &Viewer, entity: Entity, oriented: &OrientedBox) -> Option<Entity> {
        let view = viewer.view()?;
        let in_front = |point: Vec3| {
            let on_screen = view.screen_from_world().project_point3(point.as_dvec3());
            let start = view.world_from_screen().project_point3(on_screen.with_z(1.0)).as_vec3();
            let counts = |owner: &Owner| viewer.draws(owner) && owner.entity != entity;
            let (owner, mut hit) = self.occluders.placements.cast_ray(start, point - start, 1.0, counts)?;
            hit.is_front ^= viewer.camera.invert_culling;
            self.occluders.placed(owner.entity)?.1.draws(&hit).then_some(owner.entity)
        };
        let mut votes = EntityHashMap::<u32>::default();
        for point in lattice(oriented) {
            let surface = in_front(point)?;
            *votes.entry(surface).or_default() += u32::from(self.surface_before(viewer, point).is_none());
        }
        let unpainted = votes.into_iter().filter(|&(_, count)| count > 0);
        unpainted.max_by_key(|&(surface, count)| (count, surface)).map(|(surface, _)| surface)
    }

    /// The meshes of which something was painted.
    pub(super) fn painted(&self, viewer: &Viewer) -> EntityHashSet {
        let owners = viewer.buffer().into_iter().flat_map(|buffer| self.occluders.placements.painted(buffer));
        owners.map(|owner| owner.entity).collect()
    }

    /// Whether an occluder is in view, and all its faces are too small there to be worth painting.
    pub(super) fn is_too_small(&self, viewer: &Viewer, mesh: Entity) -> bool {
        let Some(((view, buffer), (owner, placed))) =
            viewer.view().zip(viewer.buffer()).zip(self.occluders.placed(mesh))
        else {
            return false;
        };
        viewer.draws(owner)
            && view.volume().overlap(&placed.bounds()) != Overlap::Outside
            && buffer.is_too_small(view, &placed)
    }
}

fn lattice(OrientedBox { local, transform }: &OrientedBox) -> impl Iterator<Item = Vec3> {
    (0..STEPS.pow(3)).map(|index| {
        let share = Vec3::from([1, STEPS, STEPS * STEPS].map(|stride| f32::from(index / stride % STEPS)));
        transform.transform_point3(local.min + (local.max - local.min) * share / f32::from(STEPS - 1))
    })
}
