//! One mesh's chunks, which are spawned hidden over some updates and then take over all at once.

use bevy::camera::visibility::NoAutoAabb;
use bevy::ecs::entity::EntityCloner;
use bevy::picking::mesh_picking::ray_cast::SimplifiedMesh;
use bevy::prelude::*;

use super::pieces::{Origin, Pieces};
use super::style::Style;
use super::{Divided, LevelChunk};

/// The updates that the renderer needs to learn of a new mesh asset and a new entity's material.
const WARM_UP: u64 = 2;

pub(in crate::level) type Placement =
    (&'static mut GlobalTransform, &'static mut Visibility, &'static mut InheritedVisibility);

/// What divisions work with in one update.
pub(super) struct Workshop<'a> {
    pub world: &'a mut World,
    pub placements: &'a mut QueryState<Placement>,
    /// Hidden chunks that wait to be despawned.
    pub spent: &'a mut Vec<Entity>,
    /// How many more chunks may be spawned.
    pub budget: usize,
    pub now: u64,
}

pub(super) struct Division {
    pub origin: Origin,
    /// The update in which the chunks take over, once they are all spawned.
    pub due: Option<u64>,
    pub is_stale: bool,
    style: Style,
    chunks: Vec<Entity>,
    /// Where the chunks are and whether they show, once they have taken over.
    placed: Option<(GlobalTransform, InheritedVisibility)>,
}

impl Division {
    pub fn new(world: &World, source: Entity, origin: Origin) -> Option<Self> {
        let style = Style::of(world, world.get_entity(source).ok()?);
        Some(Self { origin, due: None, is_stale: false, style, chunks: Vec::new(), placed: None })
    }

    /// Whether it needs no care, provided that the level has seen no change to its mesh.
    pub fn is_settled(&self, world: &World, source: Entity, now: u64) -> bool {
        // The update after the takeover notes the archetype with `Divided`, so that its loss shows.
        !self.is_stale && self.due.is_some_and(|due| due + 1 < now) && self.style.is_quiet(world, source)
    }

    /// Spawns the chunks that it lacks, as far as the budget goes.
    pub fn grow(&mut self, shop: &mut Workshop, source: Entity, pieces: &mut Pieces) {
        if self.due.is_some() || shop.budget == 0 {
            return;
        }
        if let (Some(components), Some(&transform)) =
            (&self.style.components, shop.world.get::<GlobalTransform>(source))
        {
            let mut cloner = EntityCloner::build_opt_in(shop.world);
            cloner.allow_by_ids(&components[..]);
            let mut cloner = cloner.finish();
            while self.chunks.len() < pieces.count() {
                if shop.budget == 0 {
                    return;
                }
                let meshes = shop.world.get_resource_mut::<Assets<Mesh>>();
                let Some((handle, aabb)) = meshes.and_then(|mut all| pieces.get(self.chunks.len(), &mut all)) else {
                    return self.dissolve(shop, source);
                };
                let mesh = (Mesh3d(handle), aabb, NoAutoAabb, SimplifiedMesh(Handle::default()));
                let chunk = (LevelChunk { source }, mesh, Visibility::Hidden);
                // Without a `Transform`, propagation leaves the `GlobalTransform` to us.
                let chunk = shop.world.spawn((chunk, transform)).remove::<Transform>().id();
                cloner.clone_entity(shop.world, source, chunk);
                self.chunks.push(chunk);
                shop.budget -= 1;
            }
        }
        self.due = Some(shop.now + WARM_UP);
    }

    /// Moves and hides the chunks with their mesh. Returns whether they can still stand for it.
    pub fn follow(&mut self, shop: &mut Workshop, source: Entity) -> bool {
        let Ok(mesh) = shop.world.get_entity(source) else { return false };
        let (Some(&transform), Some(&shown)) = (mesh.get::<GlobalTransform>(), mesh.get::<InheritedVisibility>())
        else {
            return false;
        };
        if !self.style.holds(shop.world, mesh) {
            return false;
        }
        if self.chunks.is_empty() || self.due.is_none_or(|due| shop.now < due) {
            return true;
        }
        if self.placed.is_some() && !mesh.contains::<Divided>() {
            return false;
        }
        let former = self.placed.replace((transform, shown));
        if former != self.placed && !self.place(shop, transform, shown) {
            return false;
        }
        if former.is_none() {
            shop.world.entity_mut(source).insert(Divided(self.chunks.clone()));
        }
        true
    }

    /// Has the mesh drawn whole from this update on.
    pub fn dissolve(&mut self, shop: &mut Workshop, source: Entity) {
        if let Ok(mut mesh) = shop.world.get_entity_mut(source) {
            mesh.remove::<Divided>();
        }
        if let Some((transform, _)) = self.placed.take() {
            self.place(shop, transform, InheritedVisibility::HIDDEN);
        }
        shop.spent.append(&mut self.chunks);
        self.due.get_or_insert(shop.now);
    }

    /// Returns whether every chunk is still there.
    fn place(&self, shop: &mut Workshop, transform: GlobalTransform, shown: InheritedVisibility) -> bool {
        let visibility = if shown.get() { Visibility::Inherited } else { Visibility::Hidden };
        let mut chunks = shop.placements.iter_many_mut(shop.world, &self.chunks);
        let mut found = 0;
        while let Some((mut its_transform, mut its_visibility, mut its_shown)) = chunks.fetch_next() {
            its_transform.set_if_neq(transform);
            its_visibility.set_if_neq(visibility);
            its_shown.set_if_neq(shown);
            found += 1;
        }
        found == self.chunks.len()
    }
}
