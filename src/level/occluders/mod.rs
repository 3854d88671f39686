//! What hides things in this update: every opaque mesh of a level or an `Occluder`, and every proxy, as a placement of
//! its asset's tree.
//!
//! A change to an entity only adds, moves or removes its placement. Trees are built once for each mesh
//! asset, by [`trees`].

mod bundles;
mod rays;
mod revisions;
mod trees;

use bevy::ecs::entity::EntityHashMap;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::occlusion::{Placed, PlacementKey, Placements};

use bundles::Bundling;
use revisions::Revisions;
use trees::Trees;
pub(super) use trees::build_trees;

use super::audience::Audience;
use crate::peak::Peak;

#[derive(Resource, Default)]
pub(crate) struct Occluders {
    /// The meshes that are shown, and whose trees are built.
    pub placements: Placements<Owner>,
    pub revisions: Revisions,
    triangle_count: usize,
    members: EntityHashMap<Member>,
    trees: Trees,
    bundling: Bundling,
    most_members: Peak,
}

/// Whose a placement is.
#[derive(Clone, PartialEq)]
pub(crate) struct Owner {
    pub entity: Entity,
    pub audience: Audience,
    pub is_in_level: bool,
    pub stops_sight: bool,
}

/// An opaque mesh as it is now.
#[derive(Clone, PartialEq)]
pub(super) struct Occluding {
    pub owner: Owner,
    pub mesh: AssetId<Mesh>,
    pub sides: Sides,
    /// One that is not shown still has its tree built, so that it hides things as soon as it is.
    pub is_shown: bool,
}

struct Member {
    occluding: Occluding,
    transform: Affine3A,
    key: Option<PlacementKey>,
    /// Of its placement.
    triangle_count: usize,
}

impl Occluders {
    /// Whether nothing hides anything.
    pub fn is_empty(&self) -> bool {
        self.placements.is_empty()
    }

    /// The triangles of all the placements.
    pub fn triangle_count(&self) -> usize {
        self.triangle_count
    }

    /// A mesh's tree at its place, if it hides things.
    pub fn placed(&self, entity: Entity) -> Option<(&Owner, Placed<'_>)> {
        self.placements.get(self.members.get(&entity)?.key?.index())
    }

    /// Whether a mesh waits for its tree.
    pub(super) fn is_building(&self, entity: Entity) -> bool {
        self.members.get(&entity).is_some_and(|member| self.trees.get(member.occluding.mesh).is_none())
    }

    /// Whether a mesh asset's tree is waited for.
    pub(super) fn is_building_asset(&self, mesh: AssetId<Mesh>) -> bool {
        self.trees.is_pending(mesh)
    }

    /// Whether the bundles that were planned as the last tree was built are still being made.
    pub(super) fn is_bundling(&self) -> bool {
        self.bundling.is_awaited()
    }

    /// Whether any mesh may come to hide things.
    pub(super) fn has_members(&self) -> bool {
        !self.members.is_empty()
    }

    /// Whether a mesh's tree is built, and has a face.
    pub(super) fn has_faces(&self, entity: Entity) -> bool {
        self.built(entity).is_some_and(|built| !built.tree.is_empty())
    }

    /// How many of a mesh's triangles its tree left out, for corners that are not finite or not there.
    pub(super) fn broken_triangles(&self, entity: Entity) -> usize {
        self.built(entity).map_or(0, |built| built.broken_triangles)
    }

    /// Records a mesh as it is now.
    pub(super) fn set(&mut self, occluding: Occluding, transform: Affine3A) {
        let entity = occluding.owner.entity;
        // NaN would differ from itself, and so look like a move in every update.
        let transform = if transform.is_finite() { transform } else { Affine3A::ZERO };
        match self.members.get_mut(&entity) {
            Some(member) if member.occluding == occluding => {
                let has_moved = std::mem::replace(&mut member.transform, transform) != transform;
                if let Some(key) = member.key.filter(|_| has_moved) {
                    self.placements.set_transform(key, transform);
                    self.bundling.note_change(&occluding.owner);
                    self.revisions.advance(&occluding.owner.audience.layers);
                }
            }
            _ => {
                self.remove(entity);
                self.trees.add_user(occluding.mesh, entity);
                self.members.insert(entity, Member { occluding, transform, key: None, triangle_count: 0 });
                self.place(entity);
            }
        }
    }

    /// Has a mesh hide nothing.
    pub(super) fn remove(&mut self, entity: Entity) {
        self.unplace(entity);
        if let Some(member) = self.members.remove(&entity) {
            self.trees.remove_user(member.occluding.mesh, entity);
        }
    }

    fn built(&self, entity: Entity) -> Option<&trees::Built> {
        self.trees.get(self.members.get(&entity)?.occluding.mesh)
    }

    /// Gives a member its placement, if it is shown and its tree is built.
    fn place(&mut self, entity: Entity) {
        if let Some(Member { occluding, transform, key: key @ None, triangle_count }) = self.members.get_mut(&entity)
            && let Some(built) = self.trees.get(occluding.mesh)
            && occluding.is_shown
            && !built.tree.is_empty()
        {
            *key =
                Some(self.placements.insert(occluding.owner.clone(), built.tree.clone(), *transform, occluding.sides));
            self.bundling.note_change(&occluding.owner);
            *triangle_count = built.tree.triangle_count();
            self.triangle_count += *triangle_count;
            self.revisions.advance(&occluding.owner.audience.layers);
        }
    }

    fn unplace(&mut self, entity: Entity) {
        if let Some(member) = self.members.get_mut(&entity)
            && let Some(key) = member.key.take()
        {
            self.placements.remove(key);
            self.bundling.forget(entity);
            self.triangle_count -= member.triangle_count;
            self.revisions.advance(&member.occluding.owner.audience.layers);
        }
    }

    /// Ends an update's changes, and shrinks the tables once most members have gone.
    fn tidy(&mut self) {
        if self.most_members.has_passed(self.members.len()) {
            self.members.shrink_to_fit();
            self.members.values_mut().for_each(|member| member.key = None);
            (self.placements, self.triangle_count) = default();
            self.revisions.advance_all();
            Vec::from_iter(self.members.keys().copied()).into_iter().for_each(|entity| self.place(entity));
        }
        self.placements.refit();
    }
}
