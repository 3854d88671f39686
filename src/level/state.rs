//! What is known of each level: its meshes as they are now, and what has been built from them.

use std::sync::Arc;

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;

use super::build::Build;
use super::byproduct::Byproduct;
use super::glazing::Glazing;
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
    /// Those that have changed, or wait for anything. The others cost nothing in an update.
    pub busy: EntityHashSet,
    /// Those that have ordered glass.
    pub glazed: EntityHashSet,
    /// The number of updates so far.
    pub now: u64,
    most_levels: Peak,
}

#[derive(Default)]
pub(super) struct Level {
    pub members: EntityHashMap<Member>,
    /// Members whose assets, trees or parts may not be there yet.
    pub awaited: EntityHashSet,
    pub byproduct: Option<Byproduct>,
    /// Its ordered glass, if it has any, and the update in which that build began.
    pub glazing: Option<(Result<Arc<Glazing>, TooManyPieces>, u64)>,
    pub build: Option<Build>,
    /// How its glass and its byproduct differ from those of the last build that was started.
    pub outdated: Outdated,
    /// The update from which its last build is in use.
    pub ready_at: u64,
    /// Whether everything in it has loaded, at some time, and whether it has been ready.
    pub has_loaded: bool,
    pub has_been_ready: bool,
    /// Whether a member or a scene is loading.
    pub is_loading: bool,
    /// The updates for which an asset has been missing.
    pub waited: u32,
    /// Whether it is as it was when it was last looked over for faults to warn of.
    pub is_reported: bool,
    /// What was then most wrong with it, and for how many updates it had been.
    pub fault: Option<(Warning, u32)>,
    most_members: Peak,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outdated {
    #[default]
    No,
    /// Something has gone. All that is left is in them, so nothing need wait.
    ByLoss,
    ByGain,
}

/// All that a build depends on, for one mesh.
#[derive(Clone, PartialEq)]
pub(super) struct Shape {
    pub mesh: AssetId<Mesh>,
    pub root_from_mesh: Affine3A,
    /// The sides that are drawn, if it goes into the level's byproduct.
    pub solid: Option<Sides>,
    pub is_ordered_glass: bool,
}

pub(super) struct Member {
    pub shape: Shape,
    /// Why it hides nothing, and why its assets are not there.
    pub unfit: Option<Unfit>,
    pub absence: Option<Unfit>,
    /// Whether it came after the level was first ready.
    pub is_late: bool,
    /// The update in which its shape or its mesh last changed.
    pub changed: u64,
    changes_without_rest: u32,
}

impl Levels {
    /// A level to change.
    pub fn wake(&mut self, root: Entity) -> Option<&mut Level> {
        self.levels.get_mut(&root).inspect(|_| _ = self.busy.insert(root))
    }

    /// Shrinks the tables once most levels have gone, or gone quiet.
    pub fn give_back_memory(&mut self) {
        if self.most_levels.has_passed(self.levels.len()) {
            self.levels.shrink_to_fit();
        }
        let room = 64 + 2 * self.busy.len();
        self.busy.shrink_to(room);
    }
}

impl Member {
    pub fn is_restless(&self) -> bool {
        self.changes_without_rest >= RESTLESS_CHANGES
    }

    /// Whether the level's own build makes anything of it.
    pub fn is_ingredient(&self) -> bool {
        (self.shape.solid.is_some() || self.shape.is_ordered_glass) && !self.is_restless()
    }
}

impl Level {
    /// Whether nothing new in it is being built, or waits to be.
    pub fn is_built(&self) -> bool {
        let building = self.build.as_ref().map_or(Outdated::No, |build| build.cause);
        self.outdated.max(building) < Outdated::ByGain && self.awaited.is_empty() && !self.is_loading
    }

    /// Records a mesh as it is now. `edited` says that its asset has new contents.
    pub fn set(&mut self, entity: Entity, shape: Shape, edited: bool, now: u64) -> &mut Member {
        let was_ingredient = self.members.get(&entity).is_some_and(Member::is_ingredient);
        let member = self.members.entry(entity).or_insert_with(|| Member {
            shape: shape.clone(),
            unfit: None,
            absence: None,
            is_late: self.has_been_ready,
            changed: now,
            changes_without_rest: 0,
        });
        if now - member.changed > REST {
            member.changes_without_rest = 0;
        }
        let has_changed = edited || member.shape != shape;
        if has_changed && member.changed != now {
            (member.changed, member.changes_without_rest) = (now, member.changes_without_rest.saturating_add(1));
        }
        member.shape = shape;
        self.outdated = self.outdated.max(match (was_ingredient, member.is_ingredient()) {
            (true, false) => Outdated::ByLoss,
            (false, true) => Outdated::ByGain,
            (true, true) if has_changed => Outdated::ByGain,
            _ => Outdated::No,
        });
        member
    }

    pub fn remove(&mut self, entity: Entity) {
        self.awaited.remove(&entity);
        if self.members.remove(&entity).is_some_and(|member| member.is_ingredient()) {
            self.outdated = self.outdated.max(Outdated::ByLoss);
        }
    }

    /// Shrinks the tables once most members have gone, or arrived.
    pub fn give_back_memory(&mut self) {
        if self.most_members.has_passed(self.members.len()) {
            self.members.shrink_to_fit();
        }
        let room = 16 + 2 * self.awaited.len();
        self.awaited.shrink_to(room);
    }
}
