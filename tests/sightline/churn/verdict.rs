//! Holds the plugin's lists against what brute force sees.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoCpuCulling;
use bevy::ecs::system::SystemState;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::brute_force::{self, Body, Sighting};
use super::stage::{Kept, Stage};
use super::{lighting, renderer};

type Paint = MeshMaterial3d<StandardMaterial>;

/// Sums over all the updates and cameras that were checked.
#[derive(Debug, Default)]
pub struct Tally {
    pub updates: usize,
    pub views: usize,
    /// Meshes that show, and those of them that were drawn in parts.
    pub seen: usize,
    pub seen_in_parts: usize,
    /// Meshes that are in the picture but behind occluders, and those of them that were not drawn.
    pub hidden: usize,
    pub culled: usize,
    /// Meshes that were listed, and that the renderer could not draw yet.
    pub undrawn: usize,
    /// Lamps that light something seen, and meshes that shade something seen.
    pub lamps: usize,
    pub casters: usize,
}

pub fn check(stage: &mut Stage, tally: &mut Tally) -> Result<(), String> {
    follow_events(stage);
    let mut state = SystemState::<Explainer>::new(stage.game.world_mut());
    let (bodies, world) = (brute_force::bodies(stage), stage.game.world());
    let explainer = &state.get(world).expect("the plugins are added");
    tally.updates += 1;
    for &camera in stage.cameras.iter().filter(|&&camera| stage.is_active(camera)) {
        let list = List { world, explainer, viewer: camera, entities: &stage.game.get::<Kept>(camera).0 };
        // What Bevy itself loses need not be drawn, but must then hide nothing.
        let counts = |body: &&Body| list.has(body.entity) || !body.is_lost_by_bevy(world, camera);
        // A proxy with no material is taken at the game's word.
        let was_drawn = |mesh| !stage.game.has::<Paint>(mesh) || renderer::drew(&stage.game, camera, mesh);
        let sightings = brute_force::look(world, camera, bodies.iter().filter(counts), was_drawn);
        tally.views += 1;
        for Sighting { body, shown } in &sightings {
            let is_listed = list.has(body.entity);
            tally.undrawn += usize::from(is_listed && !was_drawn(body.entity));
            if shown.is_empty() {
                tally.hidden += 1;
                tally.culled += usize::from(!is_listed);
                continue;
            }
            list.check_for(body, shown.iter().map(|&(triangle, _)| triangle))
                .map_err(|fault| format!("{fault}\nfor the camera {}", describe(world, camera)))?;
            if is_listed && stage.game.has::<Watched>(body.entity) && !stage.in_view.contains(&body.entity) {
                return Err(format!("{} came into view with no event", body.entity));
            }
            tally.seen += 1;
            tally.seen_in_parts += usize::from(explainer.drawn_parts(camera, body.entity).is_some());
        }
        lighting::check(stage, (explainer, camera), &bodies, &sightings, tally)?;
    }
    Ok(())
}

fn follow_events(stage: &mut Stage) {
    let world = stage.game.world_mut();
    stage.in_view.extend(world.resource_mut::<Messages<EnteredView>>().drain().map(|event| event.entity));
    for event in world.resource_mut::<Messages<LeftView>>().drain() {
        stage.in_view.remove(&event.entity);
    }
}

/// The meshes that a camera or a light draws.
pub struct List<'a, 'w, 's> {
    pub world: &'a World,
    pub explainer: &'a Explainer<'w, 's>,
    pub viewer: Entity,
    pub entities: &'a [Entity],
}

impl List<'_, '_, '_> {
    fn has(&self, entity: Entity) -> bool {
        self.entities.binary_search(&entity).is_ok()
    }

    /// These triangles of the body must be drawn, with the whole of it or in its parts.
    pub fn check_for(&self, body: &Body, mut triangles: impl Iterator<Item = usize>) -> Result<(), String> {
        if self.world.get::<NoCpuCulling>(body.entity).is_some() {
            return Ok(());
        }
        let is_listed =
            self.has(body.entity) && self.world.get::<ViewVisibility>(body.entity).is_some_and(|it| it.get());
        let parts = self.explainer.drawn_parts(self.viewer, body.entity);
        let is_drawn = |triangle: usize| {
            let holds = |part: &Aabb| {
                let is_within =
                    |&at: &Vec3| (Vec3A::from(at) - part.center).abs().cmple(part.half_extents + 1e-4).all();
                body.local[triangle].iter().all(is_within)
            };
            is_listed && parts.as_ref().is_none_or(|parts| parts.iter().any(holds))
        };
        match triangles.find(|&triangle| !is_drawn(triangle)) {
            Some(triangle) => Err(format!("triangle {triangle} is missing of {}", describe(self.world, body.entity))),
            None => Ok(()),
        }
    }
}

/// An entity's components, and those of the entities above it.
pub fn describe(world: &World, entity: Entity) -> String {
    let components = world.inspect_entity(entity).into_iter().flatten();
    let names: Vec<_> = components.map(|component| component.name().shortname().to_string()).collect();
    let above = world.get::<ChildOf>(entity).map(|it| format!("\n below {}", describe(world, it.parent())));
    format!("{entity} ({}){}", names.join(", "), above.unwrap_or_default())
}
