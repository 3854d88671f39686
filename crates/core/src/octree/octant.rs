//! Opens an octree node by node, for a caller that chooses its own order.

use super::{NONE, Octree, STRAYS};
use crate::geometry::Bounds;

/// Names a node until the tree changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Octant(u32);

impl<T: Copy> Octree<T> {
    /// The octants that have no parent. Every item is in or below one of them.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Octant> {
        [STRAYS].into_iter().chain((self.root != NONE).then_some(self.root)).map(Octant)
    }

    pub(crate) fn children(&self, octant: Octant) -> impl Iterator<Item = Octant> {
        self.node(octant.0).children().map(Octant)
    }

    /// A box round every item in and below an octant.
    pub(crate) fn bounds(&self, octant: Octant) -> Bounds {
        if octant.0 == STRAYS { Bounds::EVERYTHING } else { self.node(octant.0).bounds }
    }

    /// The values in an octant itself.
    pub(crate) fn values(&self, octant: Octant) -> impl Iterator<Item = T> {
        self.node(octant.0).items.iter().map(|item| item.value)
    }
}
