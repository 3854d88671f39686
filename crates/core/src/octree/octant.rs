//! Opens an octree node by node, for a caller that chooses its own order.

use std::cell::Cell;

use glam::Vec3;
use smallvec::SmallVec;

use super::{NONE, Octree, STRAYS};
use crate::geometry::Bounds;

/// Names a node until the tree changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Octant(pub(super) u32);

impl<T: Copy> Octree<T> {
    /// The cells that hold anything at a depth, the root's being 0.
    pub fn cells(&self, depth: u32) -> Vec<Bounds> {
        let mut nodes = Vec::from_iter(self.root().map(|root| root.0));
        for _ in 0..depth.min(u8::MAX.into()) {
            nodes = nodes.iter().flat_map(|&node| self.node(node).children()).collect();
        }
        let in_use = nodes.iter().map(|&node| self.node(node)).filter(|node| node.count > 0);
        in_use.map(|node| Bounds::from_center(node.cell.center, Vec3::splat(node.cell.half))).collect()
    }

    /// Visits items in the order of the `distance` to their boxes, octant by octant, while that is within
    /// `limit`, which the visitor may lower. Those whose bounds are not finite are left out.
    pub(crate) fn nearest_first(
        &self,
        distance: impl Fn(&Bounds) -> Option<f32>,
        limit: &Cell<f32>,
        mut visit: impl FnMut(T),
    ) {
        let mut waiting =
            SmallVec::<[(f32, Result<T, u32>); 64]>::from_iter(self.root().map(|root| (0.0, Err(root.0))));
        while let Some((entry, next)) = waiting.pop() {
            match next {
                _ if entry > limit.get() => {}
                Ok(value) => visit(value),
                Err(index) => {
                    let (node, first) = (self.node(index), waiting.len());
                    let children = node.children().map(|child| (&self.node(child).bounds, Err(child)));
                    let all = node.items.iter().map(|item| (&item.bounds, Ok(item.value))).chain(children);
                    waiting.extend(all.filter_map(|(bounds, next)| Some((distance(bounds)?, next))));
                    waiting[first..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
                }
            }
        }
    }

    /// The octants that have no parent. Every item is in or below one of them.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Octant> {
        [Octant(STRAYS)].into_iter().chain(self.root())
    }

    /// The values whose bounds are not finite.
    pub(crate) fn strays(&self) -> impl Iterator<Item = T> {
        self.values(Octant(STRAYS))
    }

    /// The octant over every item whose bounds are finite.
    pub(crate) fn root(&self) -> Option<Octant> {
        (self.root != NONE).then_some(Octant(self.root))
    }

    pub(crate) fn item(&self, octant: Octant, slot: u32) -> (T, &Bounds) {
        let item = &self.node(octant.0).items[slot as usize];
        (item.value, &item.bounds)
    }

    pub(crate) fn children(&self, octant: Octant) -> impl Iterator<Item = Octant> {
        self.node(octant.0).children().map(Octant)
    }

    /// A box round every item in and below an octant.
    pub(crate) fn bounds(&self, octant: Octant) -> Bounds {
        if octant.0 == STRAYS { Bounds::EVERYTHING } else { self.node(octant.0).bounds }
    }

    /// How many items are in and below an octant.
    pub(crate) fn count(&self, octant: Octant) -> u32 {
        self.node(octant.0).count
    }

    /// The boxes in an octant itself.
    pub(crate) fn boxes(&self, octant: Octant) -> impl Iterator<Item = &Bounds> {
        self.node(octant.0).items.iter().map(|item| &item.bounds)
    }

    /// The values in an octant itself.
    pub(crate) fn values(&self, octant: Octant) -> impl Iterator<Item = T> {
        self.node(octant.0).items.iter().map(|item| item.value)
    }
}
