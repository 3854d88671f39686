//! Draws a level's large meshes as chunks, which are culled like any entity.
//!
//! A chunk is no child of its mesh and has no shape for rays, so a game that walks its hierarchy or
//! picks meets only its own entities. When a mesh's style changes, the mesh is drawn whole
//! again in that frame, and gets new chunks.

mod cut;
mod division;
mod pieces;
mod style;

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::lifecycle::HookContext;
use bevy::ecs::world::DeferredWorld;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

pub(super) use cut::cut;
use division::{Division, Placement, Workshop};
pub(super) use pieces::Pieces;

use super::state::{Level, Levels, Member};

/// The most chunks that are spawned in an update, and the most that are despawned.
const CHUNKS_PER_UPDATE: usize = 256;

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

/// One level's chunks.
#[derive(Default)]
pub(super) struct Chunks {
    /// For each mesh asset that has been looked at. One that is drawn whole has no pieces.
    pub pieces: HashMap<AssetId<Mesh>, Pieces>,
    /// Members that may need chunks.
    pub waiting: Vec<Entity>,
    /// The update in which the last build's chunks have all taken over, once that is known.
    pub ready_at: Option<u64>,
    /// Members that changed or left in this update.
    touched: EntityHashSet,
    divisions: EntityHashMap<Division>,
}

impl Chunks {
    /// Has a member's chunks, if it has any, looked at in this update.
    pub fn touch(&mut self, member: Entity) {
        if self.divisions.contains_key(&member) {
            self.touched.insert(member);
        }
    }

    pub fn shrink_to_fit(&mut self) {
        self.waiting.shrink_to_fit();
        self.touched.shrink_to_fit();
        self.divisions.shrink_to_fit();
    }

    /// Forgets how every mesh was cut.
    pub fn forget_pieces(&mut self) {
        self.pieces.clear();
        self.touched.extend(self.divisions.keys());
    }
}

pub(super) fn has_chunks(levels: Res<Levels>) -> bool {
    let in_use =
        |chunks: &Chunks| chunks.ready_at.is_none() || !chunks.waiting.is_empty() || !chunks.divisions.is_empty();
    !levels.retired.is_empty() || !levels.spent.is_empty() || levels.levels.values().any(|level| in_use(&level.chunks))
}

pub(super) fn update_chunks(world: &mut World, placements: &mut QueryState<Placement>) {
    world.resource_scope(|world, levels: Mut<Levels>| {
        let Levels { levels, retired, spent, now, .. } = levels.into_inner();
        let shop = &mut Workshop { world, placements, spent, budget: CHUNKS_PER_UPDATE, now: *now };
        for (source, mut division) in retired.drain(..).flat_map(|chunks| chunks.divisions) {
            division.dissolve(shop, source);
        }
        for level in levels.values_mut() {
            tend_divisions(level, shop);
            start_divisions(level, shop);
        }
        for chunk in spent.drain(spent.len().saturating_sub(CHUNKS_PER_UPDATE)..) {
            _ = world.try_despawn(chunk);
        }
    });
}

fn tend_divisions(level: &mut Level, shop: &mut Workshop) {
    let Chunks { pieces, waiting, touched, divisions, .. } = &mut level.chunks;
    divisions.retain(|&source, division| {
        if !touched.contains(&source) && division.is_settled(shop.world, source, shop.now) {
            return true;
        }
        let Some(pieces) = pieces_of(level.members.get(&source), pieces).filter(|it| it.origin == division.origin)
        else {
            division.dissolve(shop, source);
            return false;
        };
        // New chunks wait for an update without a change, or some meshes would get them in each.
        let was_stale = division.is_stale;
        division.is_stale = !division.follow(shop, source);
        if division.is_stale {
            division.dissolve(shop, source);
        }
        division.grow(shop, source, pieces);
        let has_rested = was_stale && !division.is_stale;
        waiting.extend(has_rested.then_some(source));
        !has_rested
    });
    touched.clear();
}

fn start_divisions(level: &mut Level, shop: &mut Workshop) {
    let Chunks { pieces, waiting, ready_at, divisions, .. } = &mut level.chunks;
    while shop.budget > 0
        && let Some(source) = waiting.pop()
    {
        if let Some(pieces) = pieces_of(level.members.get(&source), pieces).filter(|_| !divisions.contains_key(&source))
            && let Some(mut division) = Division::new(shop.world, source, pieces.origin)
        {
            division.grow(shop, source, pieces);
            divisions.insert(source, division);
        }
    }
    if ready_at.is_none() && waiting.is_empty() {
        // Another plugin needs an update to take in a byproduct.
        let earliest = shop.now + u64::from(level.recipe.has_byproduct);
        *ready_at = divisions.values().try_fold(earliest, |latest, division| Some(latest.max(division.due?)));
    }
}

/// What a member is to be drawn as, unless it is drawn whole.
fn pieces_of<'a>(member: Option<&Member>, all: &'a mut HashMap<AssetId<Mesh>, Pieces>) -> Option<&'a mut Pieces> {
    let shape = &member?.shape;
    all.get_mut(&shape.mesh).filter(|pieces| shape.is_divisible && pieces.count() > 0)
}
