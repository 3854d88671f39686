//! The parts of a mesh asset, which become assets themselves as chunks first need them.

use std::collections::VecDeque;

use bevy::camera::primitives::Aabb;
use bevy::prelude::*;

use crate::level::discard::discard;

/// Tells one set of pieces from another: their mesh, and the update in which their build began.
pub(super) type Origin = (AssetId<Mesh>, u64);

pub(in crate::level) struct Pieces {
    pub(super) origin: Origin,
    added: Vec<(Handle<Mesh>, Aabb)>,
    unadded: VecDeque<(Mesh, Aabb)>,
}

impl Pieces {
    pub fn new(mesh: AssetId<Mesh>, started: u64, pieces: Vec<(Mesh, Aabb)>) -> Self {
        Self { origin: (mesh, started), added: Vec::with_capacity(pieces.len()), unadded: pieces.into() }
    }

    pub(super) fn count(&self) -> usize {
        self.added.len() + self.unadded.len()
    }

    pub(super) fn get(&mut self, index: usize, meshes: &mut Assets<Mesh>) -> Option<(Handle<Mesh>, Aabb)> {
        while self.added.len() <= index {
            let (mesh, aabb) = self.unadded.pop_front()?;
            self.added.push((meshes.add(mesh), aabb));
        }
        if self.unadded.is_empty() {
            self.unadded.shrink_to_fit();
        }
        Some(self.added[index].clone())
    }
}

impl Drop for Pieces {
    fn drop(&mut self) {
        if !self.unadded.is_empty() {
            discard(std::mem::take(&mut self.unadded));
        }
    }
}
