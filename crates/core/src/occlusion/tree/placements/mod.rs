//! The tree of placements: where each mesh's tree stands in a world.

mod bundles;
mod rays;

use std::sync::Arc;

use glam::Affine3A;

use bundles::PlacedBundle;

use super::{OccluderTree, Placed};
use crate::geometry::{Bounds, Overlap, Sides};
use crate::occlusion::OcclusionBuffer;
use crate::octree::{Key, Octree};

/// Trees at their places in a world, each with a value of the caller's.
///
/// Placements share their trees, and live in a loose octree. So adding, moving or removing one builds
/// nothing, and a view or a ray meets only those near it.
#[derive(Clone, Debug)]
pub struct Placements<T> {
    slots: Vec<Option<Placement<T>>>,
    spare: Vec<u32>,
    bundles: Vec<Option<PlacedBundle>>,
    pub(crate) octree: Octree<u32>,
}

/// Names a placement from its insertion until its removal, after which it may name another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlacementKey(u32);

#[derive(Clone, Debug)]
struct Placement<T> {
    transform: Affine3A,
    tree: Arc<OccluderTree>,
    sides: Sides,
    home: Home,
    value: T,
}

/// How views and rays find a placement.
#[derive(Clone, Copy, Debug)]
enum Home {
    Octree(Key),
    /// As a surface of a bundle.
    Bundle(u32, u32),
}

impl PlacementKey {
    /// The index by which an [`OcclusionBuffer`](crate::occlusion::OcclusionBuffer) knows it.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl<T> Default for Placements<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), spare: Vec::new(), bundles: Vec::new(), octree: Octree::default() }
    }
}

impl<T> Placements<T> {
    /// The number of placements.
    pub fn len(&self) -> usize {
        self.slots.len() - self.spare.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Places a tree, with all its surfaces drawn from `sides`.
    pub fn insert(&mut self, value: T, tree: Arc<OccluderTree>, transform: Affine3A, sides: Sides) -> PlacementKey {
        let index = self.spare.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        let key = self.octree.insert(index, Placed::new(&tree).with_transform(transform).bounds());
        self.slots[index as usize] = Some(Placement { transform, tree, sides, home: Home::Octree(key), value });
        PlacementKey(index)
    }

    /// Moves a placement.
    pub fn set_transform(&mut self, key: PlacementKey, transform: Affine3A) {
        if let Some(Some(placement)) = self.slots.get_mut(key.index()) {
            placement.transform = transform;
            let bounds = placement.placed().bounds();
            match placement.home {
                Home::Octree(key) => self.octree.update(key, bounds),
                Home::Bundle(bundle, surface) => {
                    placement.home = Home::Octree(self.octree.insert(key.0, bounds));
                    self.leave_bundle(bundle, surface);
                }
            }
        }
    }

    /// Removes a placement and returns its value.
    pub fn remove(&mut self, key: PlacementKey) -> Option<T> {
        let placement = self.slots.get_mut(key.index())?.take()?;
        match placement.home {
            Home::Octree(key) => _ = self.octree.remove(key),
            Home::Bundle(bundle, surface) => self.leave_bundle(bundle, surface),
        }
        self.spare.push(key.0);
        Some(placement.value)
    }

    /// Tidies up after changes, as [`Octree::refit`] does.
    pub fn refit(&mut self) {
        self.octree.refit();
    }

    /// The placement at an [index](PlacementKey::index). A buffer may also give the index of a
    /// [`Bundle`](super::Bundle), whose value is one of its members'.
    #[inline]
    pub fn get(&self, index: usize) -> Option<(&T, Placed<'_>)> {
        if let Some(slot) = self.slots.get(index) {
            return slot.as_ref().map(|placement| (&placement.value, placement.placed()));
        }
        let (member, placed) = self.bundle(index)?.placed();
        Some((&self.slots[member].as_ref()?.value, placed))
    }

    /// For each polygon that a buffer has painted from these, the value of its placement.
    pub fn painted(&self, buffer: &OcclusionBuffer) -> impl Iterator<Item = &T> {
        buffer.drawn().iter().filter_map(|drawn| {
            let index = drawn.occluder as usize;
            Some(self.source(index, self.get(index)?.1.surface_of(drawn.shape)?)?.0)
        })
    }

    /// Gives by index the placements that `counts` accepts.
    pub(crate) fn those<'a>(&'a self, counts: impl Fn(&T) -> bool) -> impl Fn(usize) -> Option<Placed<'a>> {
        move |index| self.get(index).filter(|(value, _)| counts(value)).map(|(_, placed)| placed)
    }

    /// Visits the placements whose boxes are not outside a region, as [`Octree::search`] does. A bundle
    /// is visited in place of its members.
    pub fn search<'a>(&'a self, overlap: impl FnMut(&Bounds) -> Overlap, mut visit: impl FnMut(&'a T, Placed<'a>)) {
        self.octree.search(overlap, |index, _| {
            if let Some((value, placed)) = self.get(index as usize) {
                visit(value, placed);
            }
        });
    }

    /// The bytes that it holds on the heap, without the trees that it was given.
    pub fn heap_bytes(&self) -> usize {
        self.slots.capacity() * size_of::<Option<Placement<T>>>()
            + self.spare.capacity() * size_of::<u32>()
            + self.bundles.iter().flatten().map(PlacedBundle::heap_bytes).sum::<usize>()
            + self.octree.heap_bytes()
    }
}

impl<T> Placement<T> {
    fn placed(&self) -> Placed<'_> {
        Placed::new(&self.tree).with_transform(self.transform).with_sides(self.sides)
    }
}
