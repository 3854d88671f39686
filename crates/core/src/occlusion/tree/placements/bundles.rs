//! Puts a bundle in the octree in place of its members, and takes them out of it as they change.

use std::sync::Arc;

use glam::Affine3A;

use super::{Home, Placement, PlacementKey, Placements};
use crate::occlusion::tree::bundle::{FEWEST_MEMBERS, MOST_FACES, Member};
use crate::occlusion::tree::{Bundle, BundlePlan, OccluderTree, Placed};
use crate::octree::Key;

/// The index of the first bundle. Those of placements are below it.
const FIRST_BUNDLE: usize = 1 << 31;

#[derive(Clone, Debug)]
pub(super) struct PlacedBundle {
    transform: Affine3A,
    tree: OccluderTree,
    key: Key,
    /// For each surface, its placement, and whether that is still a member.
    members: Vec<u32>,
    is_member: Vec<bool>,
    member_count: usize,
    /// A member, which speaks for them all.
    speaker: u32,
}

impl<T> Placements<T> {
    /// Groups those of some placements that have one transform and share their space, where one tree would be
    /// quicker for views and for rays. A bundle copies faces, so give only meshes that are placed once.
    ///
    /// A view paints all of a bundle or none, so `are_alike` must hold only for values that no view tells apart.
    pub fn plan_bundles(
        &self,
        keys: impl IntoIterator<Item = PlacementKey>,
        are_alike: impl Fn(&T, &T) -> bool,
    ) -> Vec<BundlePlan> {
        let place = |placement: &Placement<T>| placement.transform.to_cols_array().map(f32::to_bits);
        let placements = keys.into_iter().filter_map(|key| Some((key.0, self.unbundled(key.0)?)));
        let mut placements = Vec::from_iter(placements.filter(|(_, placement)| placement.tree.sides.len() == 1));
        placements.sort_by_cached_key(|&(index, placement)| (place(placement), index));

        let (mut plans, mut room) = (Vec::new(), MOST_FACES);
        for run in placements.chunk_by(|a, b| place(a.1) == place(b.1)).filter(|run| run.len() >= FEWEST_MEMBERS) {
            let mut rest = run.to_vec();
            while let Some((index, first)) = rest.pop() {
                let alike = rest.extract_if(.., |(_, other)| are_alike(&first.value, &other.value));
                let members = alike.chain([(index, first)]).map(|(index, placement)| Member {
                    index,
                    tree: placement.tree.clone(),
                    sides: placement.sides,
                });
                plans.extend(BundlePlan::new(first.transform, members.collect(), &mut room));
            }
        }
        plans
    }

    /// Has a bundle stand for those of its members that are as they were planned, and still alike.
    pub fn add_bundle(&mut self, Bundle { plan, tree }: Bundle, are_alike: impl Fn(&T, &T) -> bool) {
        let unchanged = |member: &Member| {
            self.unbundled(member.index).filter(|now| {
                Arc::ptr_eq(&now.tree, &member.tree) && now.transform == plan.transform && now.sides == member.sides
            })
        };
        let Some((speaker, first)) = plan.members.iter().find_map(|it| Some((it.index, unchanged(it)?))) else {
            return;
        };
        let stays = |member| unchanged(member).is_some_and(|now| are_alike(&first.value, &now.value));
        let is_member = Vec::from_iter(plan.members.iter().map(stays));
        let member_count = is_member.iter().filter(|&&is_member| is_member).count();
        if 2 * member_count <= is_member.len() {
            return;
        }

        let place = self.bundles.iter().position(Option::is_none).unwrap_or(self.bundles.len());
        self.bundles.resize(self.bundles.len().max(place + 1), None);
        let members = Vec::from_iter(plan.members.iter().map(|member| member.index));
        for (surface, &index) in (0..).zip(&members).filter(|&(surface, _)| is_member[surface as usize]) {
            if let Some(placement) = &mut self.slots[index as usize]
                && let Home::Octree(key) = std::mem::replace(&mut placement.home, Home::Bundle(place as u32, surface))
            {
                self.octree.remove(key);
            }
        }
        let bounds = Placed::new(&tree).with_transform(plan.transform).bounds();
        let key = self.octree.insert((FIRST_BUNDLE + place) as u32, bounds);
        self.bundles[place] =
            Some(PlacedBundle { transform: plan.transform, tree, key, members, is_member, member_count, speaker });
    }

    /// The bundle at an index, if that is a bundle's.
    #[inline]
    pub(super) fn bundle(&self, index: usize) -> Option<&PlacedBundle> {
        self.bundles.get(index.checked_sub(FIRST_BUNDLE)?)?.as_ref()
    }

    /// Whose a surface at an index is, and its number in that placement's own tree.
    pub(super) fn source(&self, index: usize, surface: u32) -> Option<(&T, u32)> {
        let (index, surface) = match self.bundle(index) {
            Some(bundle) => (*bundle.members.get(surface as usize)? as usize, 0),
            None => (index, surface),
        };
        Some((&self.slots.get(index)?.as_ref()?.value, surface))
    }

    /// Takes a member out of a bundle, which is dropped once half have left.
    pub(super) fn leave_bundle(&mut self, place: u32, surface: u32) {
        let Some(bundle) = &mut self.bundles[place as usize] else { return };
        bundle.is_member[surface as usize] = false;
        bundle.member_count -= 1;
        let speaker = bundle.remaining().next();
        bundle.speaker = speaker.unwrap_or_default();
        if let Some(bundle) = self.bundles[place as usize].take_if(|it| 2 * it.member_count <= it.members.len()) {
            self.octree.remove(bundle.key);
            for index in bundle.remaining() {
                if let Some(placement) = &mut self.slots[index as usize] {
                    placement.home = Home::Octree(self.octree.insert(index, placement.placed().bounds()));
                }
            }
        }
    }

    fn unbundled(&self, index: u32) -> Option<&Placement<T>> {
        self.slots.get(index as usize)?.as_ref().filter(|placement| matches!(placement.home, Home::Octree(_)))
    }
}

impl PlacedBundle {
    /// A member's index, and the tree without the surfaces of those that have left.
    #[inline]
    pub fn placed(&self) -> (usize, Placed<'_>) {
        let placed = Placed::new(&self.tree).with_transform(self.transform);
        let is_whole = self.member_count == self.members.len();
        (self.speaker as usize, if is_whole { placed } else { placed.with_enabled_surfaces(&self.is_member) })
    }

    pub fn heap_bytes(&self) -> usize {
        self.tree.heap_bytes() + size_of_val(&*self.members) + size_of_val(&*self.is_member)
    }

    fn remaining(&self) -> impl Iterator<Item = u32> {
        self.members.iter().zip(&self.is_member).filter_map(|(&index, is_member)| is_member.then_some(index))
    }
}
