//! Names the surface that is in front of a box, which the occlusion buffer does not record.

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::OrientedBox;

use super::Explainer;
use super::viewer::Viewer;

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
        let own = self.source(entity);
        votes.into_iter().max_by_key(|&(surface, count)| (surface != own, count, surface)).map(|(surface, _)| surface)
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
        let occluders = self
            .occluders
            .0
            .iter()
            .filter(|occluder| occluder.audience.includes(viewer.gate.layers, viewer.draws_deferred));
        let hits = occluders.filter_map(|it| Some((it, it.placed().cast_ray(start, end - start, 1.0)?)));
        hits.min_by(|a, b| a.1.distance.total_cmp(&b.1.distance)).map(|(occluder, hit)| occluder.owner(hit.surface))
    }
}

fn lattice(OrientedBox { local, transform }: &OrientedBox) -> impl Iterator<Item = Vec3> {
    (0..STEPS.pow(3)).map(|index| {
        let share = Vec3::from([1, STEPS, STEPS * STEPS].map(|stride| f32::from(index / stride % STEPS)));
        transform.transform_point3(local.min + (local.max - local.min) * share / f32::from(STEPS - 1))
    })
}
