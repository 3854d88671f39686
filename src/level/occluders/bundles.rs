//! Bundles the meshes of a level that has one for each material, in the background.

use bevy::ecs::entity::EntityHashSet;
use bevy::prelude::*;
use bevy_sightline_core::occlusion::{Bundle, BundlePlan};

use super::{Occluders, Owner};
use crate::background::Job;

/// The updates without a change after which meshes that were shown or moved are looked at again.
const REST: u32 = 30;
/// Fewer meshes than this make no bundle, and are not worth a look.
const FEWEST: usize = 8;

#[derive(Default)]
pub(super) struct Bundling {
    /// Levels' meshes that were placed or moved since the last plan.
    loose: EntityHashSet,
    rested: u32,
    job: Option<Job<Vec<Bundle>>>,
    /// Whether the job is the last step of a level's build, which `LevelReady` waits for.
    is_awaited: bool,
}

impl Bundling {
    pub fn note_change(&mut self, owner: &Owner) {
        if owner.is_in_level {
            self.loose.insert(owner.entity);
            self.rested = 0;
        }
    }

    pub fn forget(&mut self, entity: Entity) {
        self.loose.remove(&entity);
    }

    pub fn is_awaited(&self) -> bool {
        self.is_awaited
    }
}

impl Occluders {
    /// `has_built` says that the last tree that was waited for has been built in this update.
    pub(super) fn bundle(&mut self, has_built: bool) {
        if let Some(bundles) = self.bundling.job.as_mut().and_then(Job::take) {
            bundles.into_iter().for_each(|bundle| self.placements.add_bundle(bundle, are_alike));
            (self.bundling.job, self.bundling.is_awaited) = (None, false);
            self.revisions.advance_all();
        }
        let Bundling { loose, rested, job, is_awaited } = &mut self.bundling;
        *rested = rested.saturating_add(1);
        if loose.len() < FEWEST || job.is_some() || !(has_built || *rested > REST && self.trees.are_built()) {
            return;
        }
        let members = loose.drain().filter_map(|entity| self.members.get(&entity));
        let placed_once = members.filter(|member| self.trees.user_count(member.occluding.mesh) == 1);
        let plans = self.placements.plan_bundles(placed_once.filter_map(|member| member.key), are_alike);
        loose.shrink_to(64);
        if !plans.is_empty() {
            (*job, *is_awaited) = (Some(Job::start(async || build(plans).await)), has_built);
        }
    }
}

async fn build(plans: Vec<BundlePlan>) -> Vec<Bundle> {
    let mut bundles = Vec::new();
    for plan in plans {
        bundles.push(plan.build_paced().await);
    }
    bundles
}

fn are_alike(a: &Owner, b: &Owner) -> bool {
    a.audience == b.audience && (a.is_in_level, a.stops_sight) == (b.is_in_level, b.stops_sight)
}
