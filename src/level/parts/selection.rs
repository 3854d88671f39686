//! Which parts of each divided mesh each view draws in this update.

use std::ops::Range;

use bevy::prelude::*;
use bevy::render::view::RetainedViewEntity;
use bevy_sightline_core::geometry::Bounds;

use super::{PartId, Parts};

/// A mesh that a view lists, and that has no entry here, is drawn whole.
#[derive(Resource, Default)]
pub(crate) struct Selections {
    pub(super) entries: Vec<Selection>,
    /// Of parts' numbers. Neighbours are joined, and so are one draw.
    pub(super) runs: Vec<Range<u32>>,
}

pub(super) struct Selection {
    pub view: RetainedViewEntity,
    pub mesh: Entity,
    pub runs: Range<usize>,
}

impl Selections {
    /// Starts an update.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.runs.clear();
    }

    /// Has a view draw only some parts of a mesh, if that is divided: those of `found` that have the bit `map`.
    /// `found` is sorted. Returns how many triangles are left, if it is a level's mesh.
    #[inline]
    pub fn select(
        &mut self,
        (view, mesh): (RetainedViewEntity, Entity),
        parts: &Parts,
        (found, map): (&[(PartId, u64)], u64),
    ) -> Option<usize> {
        let Some(partition) = parts.partition(mesh) else { return parts.whole_triangles(mesh) };
        let (first, own) =
            (self.runs.len(), &found[found.partition_point(|it| it.0.entity_index < mesh.index_u32())..]);
        let own = own.iter().take_while(|(part, _)| part.entity_index == mesh.index_u32());
        for &(PartId { number, .. }, _) in own.filter(|(_, maps)| maps & map != 0) {
            match self.runs[first..].last_mut() {
                Some(run) if run.end == number => run.end += 1,
                _ => self.runs.push(number..number + 1),
            }
        }
        self.entries.push(Selection { view, mesh, runs: first..self.runs.len() });
        Some(self.runs[first..].iter().map(|run| partition.triangles(run).len()).sum())
    }

    /// The boxes of the parts of a mesh that a camera draws, or that a light does in any of its shadow maps.
    pub fn boxes(&self, viewer: Entity, mesh: Entity, parts: &Parts) -> Option<Vec<Bounds>> {
        let entries = self.entries.iter().filter(|it| it.view.main_entity.id() == viewer && it.mesh == mesh);
        let (partition, _) = parts.partition(mesh).zip(entries.clone().next())?;
        let mut numbers = Vec::from_iter(entries.flat_map(|it| &self.runs[it.runs.clone()]).cloned().flatten());
        numbers.sort_unstable();
        numbers.dedup();
        Some(numbers.iter().filter_map(|&number| partition.boxes().get(number as usize).copied()).collect())
    }
}
