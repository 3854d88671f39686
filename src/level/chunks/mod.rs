//! Draws a level's large meshes as chunks, which are culled like any entity.
//!
//! A chunk is no child of its mesh and has no shape for rays, so a game that walks its hierarchy or
//! picks meets only its own entities. When a mesh's style changes, the mesh is drawn whole
//! again in that frame, and gets new chunks.

mod cut;
mod style;

use std::sync::Arc;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoAutoAabb;
use bevy::ecs::entity::{EntityCloner, EntityHashMap};
use bevy::ecs::lifecycle::HookContext;
use bevy::ecs::world::DeferredWorld;
use bevy::picking::mesh_picking::ray_cast::SimplifiedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

pub(super) use cut::cut;
use style::Style;

use super::state::Levels;

/// Spawning stops for an update once it passes this many chunks.
const CHUNKS_PER_UPDATE: usize = 512;
/// The updates that the renderer needs to learn of a new mesh asset and a new entity's material.
const WARM_UP: u64 = 2;

/// On each entity that the plugin spawns to draw a part of a level's mesh.
#[derive(Component, Clone, Debug)]
#[component(on_remove = give_way)]
pub struct LevelChunk {
    source: Entity,
}

impl LevelChunk {
    /// The game's own entity, whose mesh this is a part of.
    pub fn source(&self) -> Entity {
        self.source
    }
}

/// On a mesh while these chunks are drawn in its place.
#[derive(Component)]
#[component(clone_behavior = Ignore)]
pub(crate) struct Divided(pub Vec<Entity>);

/// A game may despawn chunks, as when it clears every mesh.
fn give_way(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    if let Some(source) = world.get::<LevelChunk>(entity).map(LevelChunk::source)
        && world.get::<Divided>(source).is_some_and(|divided| divided.0.contains(&entity))
    {
        world.commands().entity(source).try_remove::<Divided>();
    }
}

pub(super) type Pieces = Arc<[(Handle<Mesh>, Aabb)]>;

/// One level's chunks.
#[derive(Default)]
pub(super) struct Chunks {
    /// For each mesh asset that has been looked at. One that is drawn whole has no pieces.
    pub pieces: HashMap<AssetId<Mesh>, Pieces>,
    /// Members that may need chunks.
    pub waiting: Vec<Entity>,
    /// The update in which the last build's chunks have all taken over, once that is known.
    pub ready_at: Option<u64>,
    divisions: EntityHashMap<Division>,
}

struct Division {
    pieces: Pieces,
    style: Style,
    chunks: Vec<Entity>,
    /// The update in which the chunks take over.
    due: u64,
    is_stale: bool,
}

pub(super) fn has_chunks(levels: Res<Levels>) -> bool {
    let in_use = |chunks: &Chunks| chunks.ready_at.is_none() || !chunks.divisions.is_empty();
    !levels.retired.is_empty() || levels.levels.values().any(|level| in_use(&level.chunks))
}

pub(super) fn update_chunks(world: &mut World) {
    world.resource_scope(|world, mut levels: Mut<Levels>| {
        for (source, mut division) in levels.retired.drain(..).flat_map(|chunks| chunks.divisions) {
            division.dissolve(world, source);
        }
        let (now, mut budget) = (levels.now, CHUNKS_PER_UPDATE);
        for level in levels.levels.values_mut() {
            let Chunks { pieces, waiting, ready_at, divisions } = &mut level.chunks;
            let pieces_of = |source| {
                let shape = &level.members.get(&source)?.shape;
                pieces.get(&shape.mesh).filter(|pieces| shape.is_divisible && !pieces.is_empty())
            };
            divisions.retain(|&source, division| {
                if !pieces_of(source).is_some_and(|pieces| Arc::ptr_eq(pieces, &division.pieces)) {
                    division.dissolve(world, source);
                    return false;
                }
                // New chunks wait for an update without a change, or some meshes would get them in each.
                let was_stale = division.is_stale;
                division.is_stale = !division.follow(world, source, now);
                if division.is_stale {
                    division.dissolve(world, source);
                }
                let has_rested = was_stale && !division.is_stale;
                waiting.extend(has_rested.then_some(source));
                !has_rested
            });
            while budget > 0
                && let Some(source) = waiting.pop()
            {
                if let Some(pieces) = pieces_of(source).filter(|_| !divisions.contains_key(&source))
                    && let Some(division) = Division::spawn(world, source, pieces, now + WARM_UP)
                {
                    budget = budget.saturating_sub(pieces.len());
                    divisions.insert(source, division);
                }
            }
            if ready_at.is_none() && waiting.is_empty() {
                // Another plugin needs an update to take in a byproduct.
                let earliest = now + u64::from(level.recipe.has_byproduct);
                *ready_at = Some(divisions.values().map(|division| division.due).fold(earliest, u64::max));
            }
        }
    });
}

impl Division {
    fn spawn(world: &mut World, source: Entity, pieces: &Pieces, due: u64) -> Option<Self> {
        let mesh = world.get_entity(source).ok()?;
        let (style, transform) = (Style::of(world, mesh), *mesh.get::<GlobalTransform>()?);
        let mut chunks = Vec::new();
        if let Some(components) = &style.components {
            let mut cloner = EntityCloner::build_opt_in(world);
            cloner.allow_by_ids(&components[..]);
            let mut cloner = cloner.finish();
            for (handle, aabb) in pieces.iter() {
                let mesh = (Mesh3d(handle.clone()), *aabb, NoAutoAabb, SimplifiedMesh(Handle::default()));
                let chunk = (LevelChunk { source }, mesh, Visibility::Hidden);
                // Without a `Transform`, propagation leaves the `GlobalTransform` to us.
                let chunk = world.spawn((chunk, transform)).remove::<Transform>().id();
                cloner.clone_entity(world, source, chunk);
                chunks.push(chunk);
            }
        }
        Some(Self { pieces: pieces.clone(), style, chunks, due, is_stale: false })
    }

    /// Moves and hides the chunks with their mesh. Returns whether they can still stand for it.
    fn follow(&mut self, world: &mut World, source: Entity, now: u64) -> bool {
        let Ok(mesh) = world.get_entity(source) else { return false };
        let (Some(transform), Some(shown)) = (mesh.get_ref::<GlobalTransform>(), mesh.get_ref::<InheritedVisibility>())
        else {
            return false;
        };
        if !self.style.holds(world, mesh) {
            return false;
        }
        if self.chunks.is_empty() {
            return true;
        }
        if now > self.due && !mesh.contains::<Divided>() {
            return false;
        }
        if now == self.due || transform.is_changed() || shown.is_changed() {
            let (transform, shown) = (*transform, if now < self.due { InheritedVisibility::HIDDEN } else { *shown });
            let visibility = if shown.get() { Visibility::Inherited } else { Visibility::Hidden };
            for &chunk in &self.chunks {
                let Ok(mut chunk) = world.get_entity_mut(chunk) else { return false };
                chunk.insert((transform, visibility, shown));
            }
        }
        if now == self.due {
            world.entity_mut(source).insert(Divided(self.chunks.clone()));
        }
        true
    }

    fn dissolve(&mut self, world: &mut World, source: Entity) {
        if let Ok(mut mesh) = world.get_entity_mut(source) {
            mesh.remove::<Divided>();
        }
        self.chunks.drain(..).for_each(|chunk| _ = world.try_despawn(chunk));
    }
}
