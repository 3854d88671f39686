//! Holds the plugin's lists against what brute force sees.

use std::collections::HashSet;

use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::brute_force::{self, Body, Sighting, triangles_of};
use super::lighting;
use super::stage::{Kept, Stage};

/// Sums over all the updates and cameras that were checked.
#[derive(Debug, Default)]
pub struct Tally {
    pub updates: usize,
    pub views: usize,
    /// Meshes that show, and those of them that were drawn as chunks.
    pub seen: usize,
    pub seen_as_chunks: usize,
    /// Meshes that are in the picture but behind occluders, and those of them that were not drawn.
    pub hidden: usize,
    pub culled: usize,
    /// Lamps that light something seen, and meshes that shade something seen.
    pub lamps: usize,
    pub casters: usize,
}

pub fn check(stage: &mut Stage, tally: &mut Tally) -> Result<(), String> {
    follow_events(stage);
    let (bodies, world) = (brute_force::bodies(stage), stage.game.world());
    tally.updates += 1;
    for &camera in stage.cameras.iter().filter(|&&camera| stage.is_active(camera)) {
        let list = List::new(world, &stage.game.get::<Kept>(camera).0);
        // What Bevy itself loses need not be drawn, but must then hide nothing.
        let counts = |body: &&Body| list.has_any_of(body.entity) || !body.is_lost_by_bevy(world, camera);
        let sightings = brute_force::look(world, camera, bodies.iter().filter(counts));
        tally.views += 1;
        list.check_for_ghosts(&bodies, world.get(camera).unwrap_or_default())?;
        for Sighting { body, shown } in &sightings {
            let is_listed = list.has_any_of(body.entity);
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
            tally.seen_as_chunks += usize::from(is_listed && !list.has(body.entity));
        }
        lighting::check(stage, camera, &bodies, &sightings, tally)?;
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
pub struct List<'a> {
    world: &'a World,
    entities: &'a [Entity],
    /// Each with its source.
    chunks: Vec<(Entity, Entity)>,
}

impl<'a> List<'a> {
    pub fn new(world: &'a World, entities: &'a [Entity]) -> Self {
        let chunks = entities.iter().filter_map(|&it| Some((it, world.get::<LevelChunk>(it)?.source())));
        Self { world, entities, chunks: chunks.collect() }
    }

    fn has(&self, entity: Entity) -> bool {
        self.entities.binary_search(&entity).is_ok()
    }

    fn chunks_of(&self, mesh: Entity) -> impl Iterator<Item = Entity> {
        self.chunks.iter().filter(move |&&(_, source)| source == mesh).map(|&(chunk, _)| chunk)
    }

    fn has_any_of(&self, mesh: Entity) -> bool {
        self.has(mesh) || self.chunks_of(mesh).next().is_some()
    }

    /// These triangles of the body must be drawn, with the whole of it or in its chunks.
    pub fn check_for(&self, body: &Body, mut triangles: impl Iterator<Item = usize>) -> Result<(), String> {
        let is_extracted = |&entity: &Entity| self.world.get::<ViewVisibility>(entity).is_some_and(|it| it.get());
        if self.world.get::<NoCpuCulling>(body.entity).is_some() || self.has(body.entity) && is_extracted(&body.entity)
        {
            return Ok(());
        }
        let chunks = self.chunks_of(body.entity).filter(is_extracted);
        let drawn: HashSet<_> = chunks.flat_map(|chunk| triangles_of(self.world, chunk)).map(bits).collect();
        match triangles.find(|&triangle| !drawn.contains(&bits(body.local[triangle]))) {
            Some(triangle) => Err(format!("triangle {triangle} is missing of {}", describe(self.world, body.entity))),
            None => Ok(()),
        }
    }

    /// No chunk may draw what its mesh would not, or draw it a second time.
    fn check_for_ghosts(&self, bodies: &[Body], layers: &RenderLayers) -> Result<(), String> {
        for &(chunk, source) in &self.chunks {
            let body = bodies.iter().find(|body| body.entity == source && body.layers.intersects(layers));
            let is_faithful = body.is_some_and(|body| {
                !self.has(source)
                    && self.world.get::<NoCpuCulling>(source).is_none()
                    && self.share::<GlobalTransform>(chunk, source)
                    && self.share::<MeshMaterial3d<StandardMaterial>>(chunk, source)
                    && triangles_of(self.world, chunk).iter().all(|triangle| body.local.contains(triangle))
            });
            if !is_faithful {
                return Err(format!("the chunk {chunk} does not stand for {}", describe(self.world, source)));
            }
        }
        Ok(())
    }

    fn share<C: Component + PartialEq>(&self, one: Entity, other: Entity) -> bool {
        self.world.get::<C>(one) == self.world.get::<C>(other)
    }
}

fn bits(triangle: [Vec3; 3]) -> [u32; 9] {
    std::array::from_fn(|index| triangle[index / 3][index % 3].to_bits())
}

/// An entity's components, and those of the entities above it.
pub fn describe(world: &World, entity: Entity) -> String {
    let components = world.inspect_entity(entity).into_iter().flatten();
    let names: Vec<_> = components.map(|component| component.name().shortname().to_string()).collect();
    let above = world.get::<ChildOf>(entity).map(|it| format!("\n below {}", describe(world, it.parent())));
    format!("{entity} ({}){}", names.join(", "), above.unwrap_or_default())
}
