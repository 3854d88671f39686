//! Draws a level's large meshes in parts, so that the hidden ones can be left out.
//!
//! A part is a run of a reordered index buffer over the mesh's own vertices. The game's entity stays on
//! each view's list, and the renderer is told which of its runs to draw there.

mod division;
mod legacy;
mod partition;
mod render;
mod selection;

use std::sync::Arc;

use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, ConvexVolume, OrientedBox};
use bevy_sightline_core::octree::{Key, Octree};

pub(super) use division::{Divisions, divide_meshes};
pub use legacy::LevelChunk;
pub(super) use legacy::retire_saved_chunks;
use partition::Partition;
pub(super) use render::add_renderer;
pub(crate) use selection::Selections;

use crate::peak::Peak;

/// Every mesh of every level, and the parts of those that are divided.
#[derive(Resource, Default)]
pub(crate) struct Parts {
    /// The parts of the meshes that are shown.
    pub octree: Octree<PartId>,
    /// Changes whenever a mesh or a part does.
    pub revision: u64,
    /// The number of triangles of each mesh that is shown.
    meshes: Octree<usize>,
    triangle_count: usize,
    /// By entity index.
    members: Vec<Option<Box<Member>>>,
    member_count: usize,
    most_members: Peak,
}

/// The parts of one mesh sort together, in the order of its index buffer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PartId {
    entity_index: u32,
    number: u32,
}

/// A level's mesh as it is now.
#[derive(Clone, PartialEq)]
pub(super) struct Placing {
    pub entity: Entity,
    pub triangle_count: usize,
    pub transform: Affine3A,
    pub local_bounds: Option<Bounds>,
    pub is_shown: bool,
    /// `None` if it is drawn whole.
    pub partition: Option<Arc<Partition>>,
}

struct Member {
    placing: Placing,
    /// These are in use while it is shown.
    key: Option<Key>,
    part_keys: Vec<Key>,
}

impl Parts {
    /// The triangles of all the levels.
    pub fn triangle_count(&self) -> usize {
        self.triangle_count
    }

    /// Those of the meshes that are shown, and reach into a volume.
    pub fn triangles_in(&self, volume: &ConvexVolume) -> usize {
        let mut count = 0;
        self.meshes.search(|bounds| volume.overlap(bounds), |triangles, _| count += triangles);
        count
    }

    /// Those of a mesh, if it is a level's.
    #[inline]
    pub fn whole_triangles(&self, entity: Entity) -> Option<usize> {
        self.placing(entity).map(|placing| placing.triangle_count)
    }

    #[inline]
    pub fn is_divided(&self, entity: Entity) -> bool {
        self.partition(entity).is_some()
    }

    /// How many parts a mesh has, if it is divided.
    pub fn part_count(&self, entity: Entity) -> Option<usize> {
        self.partition(entity).map(|partition| partition.boxes().len())
    }

    /// A part's mesh, and its box.
    pub fn get(&self, part: PartId) -> Option<(Entity, OrientedBox)> {
        let Placing { entity, transform, partition, .. } =
            &self.members.get(part.entity_index as usize)?.as_ref()?.placing;
        Some((
            *entity,
            OrientedBox { local: *partition.as_ref()?.boxes().get(part.number as usize)?, transform: *transform },
        ))
    }

    /// Records a mesh as it is now.
    pub(super) fn set(&mut self, mut placing: Placing) {
        // NaN would differ from itself, and so look like a move in every update.
        if !placing.transform.is_finite() {
            (placing.transform, placing.partition) = (Affine3A::ZERO, None);
        }
        if self.placing(placing.entity) == Some(&placing) {
            return;
        }
        let index = placing.entity.index_u32() as usize;
        self.members.resize_with(self.members.len().max(index + 1), || None);
        let mut member = self.take(index, |old| old.is_shown && placing.is_shown && old.partition == placing.partition);
        match &mut member {
            Some(member) => member.placing = placing,
            None => member = Some(Box::new(Member { placing, key: None, part_keys: Vec::new() })),
        }
        self.members[index] = member;
        self.place(index);
    }

    fn set_partition(&mut self, entity: Entity, partition: Option<Arc<Partition>>) {
        if let Some(placing) = self.placing(entity) {
            self.set(Placing { partition, ..placing.clone() });
        }
    }

    pub(super) fn remove(&mut self, entity: Entity) {
        if self.placing(entity).is_some() {
            self.take(entity.index_u32() as usize, |_| false);
        }
    }

    /// Ends an update's changes, and gives memory back once most meshes or parts have gone.
    fn tidy(&mut self) {
        if self.most_members.has_passed(self.member_count + self.octree.len()) {
            let old = std::mem::replace(self, Self { revision: self.revision + 1, ..default() });
            old.members.into_iter().flatten().for_each(|member| self.set(member.placing));
        }
        self.octree.refit();
        self.meshes.refit();
    }

    #[inline]
    fn placing(&self, entity: Entity) -> Option<&Placing> {
        let member = self.members.get(entity.index_u32() as usize)?.as_ref()?;
        Some(&member.placing).filter(|placing| placing.entity == entity)
    }

    #[inline]
    fn partition(&self, entity: Entity) -> Option<&Arc<Partition>> {
        self.placing(entity)?.partition.as_ref()
    }

    /// Takes a member out of the counts, and out of the octrees unless it `only_moves`.
    fn take(&mut self, index: usize, only_moves: impl FnOnce(&Placing) -> bool) -> Option<Box<Member>> {
        let mut member = self.members[index].take()?;
        self.triangle_count -= member.placing.triangle_count;
        (self.member_count, self.revision) = (self.member_count - 1, self.revision + 1);
        member.key.take().into_iter().for_each(|key| _ = self.meshes.remove(key));
        if !only_moves(&member.placing) {
            member.part_keys.drain(..).for_each(|key| _ = self.octree.remove(key));
        }
        Some(member)
    }

    fn place(&mut self, index: usize) {
        let Some(Member { placing, key, part_keys }) = self.members[index].as_deref_mut() else { return };
        self.triangle_count += placing.triangle_count;
        (self.member_count, self.revision) = (self.member_count + 1, self.revision + 1);
        if !placing.is_shown {
            return;
        }
        let in_world = |local: Bounds| OrientedBox { local, transform: placing.transform }.bounds();
        *key =
            Some(self.meshes.insert(placing.triangle_count, placing.local_bounds.map_or(Bounds::EVERYTHING, in_world)));
        for (&local, number) in placing.partition.iter().flat_map(|partition| partition.boxes()).zip(0..) {
            match part_keys.get(number as usize) {
                Some(&key) => self.octree.update(key, in_world(local)),
                None => {
                    part_keys.push(self.octree.insert(PartId { entity_index: index as u32, number }, in_world(local)))
                }
            }
        }
    }
}
