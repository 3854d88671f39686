//! What is known of each level: its meshes as they are now, and the trees built from them.
//!
//! A mesh that changes is switched off in the old tree at once, so the rest of the level goes on
//! hiding things while the new tree is built.

use std::sync::Arc;

use bevy::asset::UntypedAssetId;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::math::Affine3A;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::occlusion::OccluderTree;

use super::build::Build;
use super::chunks::Chunks;
use super::discard::discard;
use super::glazing::Glazing;
use super::surface::{Audience, Unfit};
use super::warnings::Warning;
use crate::peak::Peak;

/// A mesh that changes this many times without a rest is left out of builds, which would never end.
const RESTLESS_CHANGES: u32 = 8;
/// The updates without a change that count as a rest.
const REST: u64 = 30;

#[derive(Resource, Default)]
pub(super) struct Levels {
    pub levels: EntityHashMap<Level>,
    /// Each member's level.
    pub owners: EntityHashMap<Entity>,
    /// The chunks of levels that are gone.
    pub retired: Vec<Chunks>,
    /// Hidden chunks that wait their turn to be despawned.
    pub spent: Vec<Entity>,
    /// The number of updates so far.
    pub now: u64,
    most_members: Peak,
}

#[derive(Default)]
pub(super) struct Level {
    pub members: EntityHashMap<Member>,
    /// Members whose state can change with no event, which are looked at in each update.
    pub unsettled: EntityHashSet,
    /// At least the meshes and materials that the members use, and the meshes that have pieces.
    pub assets: HashSet<UntypedAssetId>,
    pub parts: Vec<Part>,
    pub chunks: Chunks,
    /// Its ordered glass, if it has any, and the update in which that build began.
    pub glazing: Option<(Result<Arc<Glazing>, TooManyPieces>, u64)>,
    pub recipe: Recipe,
    pub build: Option<Build>,
    /// Whether the members differ from those of the last build that was started.
    pub outdated: bool,
    /// The updates for which a build has been put off.
    pub waited: u32,
    /// Set for an update by a finished build, with a member that has broken triangles and how many.
    pub unreported: Option<Option<(Entity, usize)>>,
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
    pub audience: Audience,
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
    shown: bool,
    /// Its part and its surface there, while they are up to date.
    slot: Option<(usize, usize)>,
}

/// The surfaces that the same cameras draw.
pub(super) struct Part {
    pub tree: Arc<OccluderTree>,
    pub audience: Audience,
    pub entities: Arc<[Entity]>,
    pub enabled: Arc<[bool]>,
    pub disabled_count: usize,
}

impl Levels {
    /// Shrinks the tables once most members have gone.
    pub fn give_back_memory(&mut self) {
        if self.spent.is_empty() {
            self.spent.shrink_to(256);
        }
        if self.most_members.has_passed(self.owners.len()) {
            self.owners.shrink_to_fit();
            self.levels.shrink_to_fit();
            self.retired.shrink_to_fit();
            for level in self.levels.values_mut() {
                level.members.shrink_to_fit();
                level.unsettled.shrink_to_fit();
                level.chunks.shrink_to_fit();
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
    /// Whether the level's trees hold it as it is now.
    pub fn is_built(&self) -> bool {
        self.slot.is_some()
    }

    pub fn is_restless(&self) -> bool {
        self.changes_without_rest >= RESTLESS_CHANGES
    }
}

impl Level {
    /// Records a mesh as it is now. `edited` says that its asset has new contents.
    pub fn set(&mut self, entity: Entity, shape: Shape, shown: bool, edited: bool, now: u64) -> &Member {
        self.chunks.touch(entity);
        let member = self.members.entry(entity).or_insert_with(|| {
            self.outdated = true;
            Member { shape: shape.clone(), changed: now, changes_without_rest: 0, shown, slot: None }
        });
        if now - member.changed > REST {
            self.outdated |= member.is_restless();
            member.changes_without_rest = 0;
        }
        if member.changed != now && (edited || member.shape != shape) {
            self.outdated |= !member.is_restless();
            member.changes_without_rest += 1;
            member.changed = now;
            enable(&mut self.parts, member.slot.take(), false);
        }
        (member.shape, member.shown) = (shape, shown);
        enable(&mut self.parts, member.slot, shown);
        member
    }

    pub fn remove(&mut self, entity: Entity) {
        self.unsettled.remove(&entity);
        self.chunks.touch(entity);
        if let Some(member) = self.members.remove(&entity) {
            enable(&mut self.parts, member.slot, false);
            self.outdated = true;
        }
    }

    /// Starts `assets` afresh if most of them are out of use, and says whether it did. Every member
    /// must then be recorded again.
    pub fn forget_unused_assets(&mut self) -> bool {
        let is_bloated = self.assets.len() > 16 + 4 * self.members.len() + self.chunks.pieces.len();
        if is_bloated {
            self.assets = self.chunks.pieces.keys().map(|mesh| mesh.untyped()).collect();
        }
        is_bloated
    }

    /// Takes the parts of a build that began in update `started`, with every surface off, and
    /// switches on those that have not changed since.
    pub fn install(&mut self, parts: Vec<Part>, started: u64) {
        discard(std::mem::replace(&mut self.parts, parts));
        self.members.values_mut().for_each(|member| member.slot = None);
        for part in 0..self.parts.len() {
            for (surface, entity) in self.parts[part].entities.clone().iter().enumerate() {
                if let Some(member) = self.members.get_mut(entity).filter(|member| member.changed <= started) {
                    member.slot = Some((part, surface));
                    enable(&mut self.parts, member.slot, member.shown);
                }
            }
        }
    }
}

fn enable(parts: &mut [Part], slot: Option<(usize, usize)>, enabled: bool) {
    let Some((part, surface)) = slot.map(|(part, surface)| (&mut parts[part], surface)) else { return };
    if part.enabled[surface] != enabled {
        Arc::make_mut(&mut part.enabled)[surface] = enabled;
        part.disabled_count = if enabled { part.disabled_count - 1 } else { part.disabled_count + 1 };
    }
}
