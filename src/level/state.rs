//! What is known of each level: its meshes as they are now, and what has been built from them.

use std::sync::Arc;

use bevy::asset::UntypedAssetId;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::math::Affine3A;
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;

use super::build::Build;
use super::glazing::Glazing;
use super::parts::Partition;
use super::surface::Unfit;
use super::warnings::Warning;
use crate::peak::Peak;

/// A mesh that changes this many times without a rest is left out of the level's own builds, which
/// would never end, and is not waited for.
const RESTLESS_CHANGES: u32 = 8;
/// The updates without a change that count as a rest.
const REST: u64 = 30;

#[derive(Resource, Default)]
pub(super) struct Levels {
    pub levels: EntityHashMap<Level>,
    /// Each member's level.
    pub owners: EntityHashMap<Entity>,
    /// The number of updates so far.
    pub now: u64,
    most_members: Peak,
}

#[derive(Default)]
pub(super) struct Level {
    pub members: EntityHashMap<Member>,
    /// Members whose state can change with no event, which are looked at in each update.
    pub unsettled: EntityHashSet,
    /// At least the meshes and materials that the members use, and the meshes that have partitions.
    pub assets: HashSet<UntypedAssetId>,
    /// Members whose trees may not be built yet.
    pub unbuilt: EntityHashSet,
    /// For each mesh asset that has been looked at. One that is drawn whole has none.
    pub partitions: HashMap<AssetId<Mesh>, Option<Arc<Partition>>>,
    /// The mesh assets whose members have yet to take up a change to those.
    pub repartitioned: HashSet<AssetId<Mesh>>,
    /// The update from which its last build is in use.
    pub ready_at: u64,
    /// Its ordered glass, if it has any, and the update in which that build began.
    pub glazing: Option<(Result<Arc<Glazing>, TooManyPieces>, u64)>,
    pub recipe: Recipe,
    pub build: Option<Build>,
    /// Whether the members differ from those of the last build that was started.
    pub outdated: bool,
    /// The updates for which a build has been put off.
    pub waited: u32,
    /// Whether it has changed since it was last looked over for faults to warn of.
    pub is_unreported: bool,
    pub warned: HashSet<Warning>,
}

/// All that a build depends on, for the level as a whole.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Recipe {
    pub chunk_size: Option<u32>,
    pub has_byproduct: bool,
}

/// All that a build depends on, for one mesh.
#[derive(Clone, PartialEq)]
pub(super) struct Shape {
    pub mesh: AssetId<Mesh>,
    pub root_from_mesh: Affine3A,
    pub sides: Result<Sides, Unfit>,
    /// The sides that are drawn, if it is rigid and its triangles can be read.
    pub solid: Result<Sides, Unfit>,
    pub is_divisible: bool,
    pub is_ordered_glass: bool,
}

pub(super) struct Member {
    pub shape: Shape,
    /// The update in which its shape or its mesh last changed.
    pub changed: u64,
    changes_without_rest: u32,
}

impl Levels {
    /// Shrinks the tables once most members have gone.
    pub fn give_back_memory(&mut self) {
        if self.most_members.has_passed(self.owners.len()) {
            self.owners.shrink_to_fit();
            self.levels.shrink_to_fit();
            for level in self.levels.values_mut() {
                level.members.shrink_to_fit();
                level.unsettled.shrink_to_fit();
                level.unbuilt.shrink_to_fit();
            }
        }
    }
}

impl Shape {
    /// Why a build cannot use all of it.
    pub fn shortfalls(&self) -> impl Iterator<Item = Unfit> {
        self.sides.err().into_iter().chain(self.solid.err())
    }
}

impl Member {
    pub fn is_restless(&self) -> bool {
        self.changes_without_rest >= RESTLESS_CHANGES
    }
}

impl Level {
    /// Whether nothing of it is being built, or waits to be.
    pub fn is_built(&self) -> bool {
        !self.outdated && self.build.is_none() && self.unbuilt.is_empty()
    }

    /// Records a mesh as it is now. `edited` says that its asset has new contents.
    pub fn set(&mut self, entity: Entity, shape: Shape, edited: bool, now: u64) -> &Member {
        let member = self.members.entry(entity).or_insert_with(|| {
            self.outdated = true;
            Member { shape: shape.clone(), changed: now, changes_without_rest: 0 }
        });
        if now - member.changed > REST {
            self.outdated |= member.is_restless();
            member.changes_without_rest = 0;
        }
        if member.changed != now && (edited || member.shape != shape) {
            self.outdated |= !member.is_restless();
            member.changes_without_rest += 1;
            member.changed = now;
        }
        member.shape = shape;
        member
    }

    pub fn remove(&mut self, entity: Entity) {
        self.unsettled.remove(&entity);
        self.unbuilt.remove(&entity);
        self.outdated |= self.members.remove(&entity).is_some();
    }

    /// Starts `assets` afresh if most of them are out of use, and says whether it did. Every member
    /// must then be recorded again.
    pub fn forget_unused_assets(&mut self) -> bool {
        let is_bloated = self.assets.len() > 16 + 4 * self.members.len() + self.partitions.len();
        if is_bloated {
            self.assets = self.partitions.keys().map(|mesh| mesh.untyped()).collect();
        }
        is_bloated
    }
}
