//! The tree of placements: where each mesh's tree stands in a world.

use std::cell::Cell;
use std::sync::Arc;

use glam::{Affine3A, Vec3, Vec3A};

use super::{Hit, OccluderTree, Placed};
use crate::geometry::{Bounds, Overlap, Sides};
use crate::octree::{Key, Octree};

/// Trees at their places in a world, each with a value of the caller's.
///
/// Placements share their trees, and live in a loose octree. So adding, moving or removing one builds
/// nothing, and a view or a ray meets only those near it.
#[derive(Clone, Debug)]
pub struct Placements<T> {
    slots: Vec<Option<Placement<T>>>,
    spare: Vec<u32>,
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
    key: Key,
    value: T,
}

impl PlacementKey {
    /// The index by which an [`OcclusionBuffer`](crate::occlusion::OcclusionBuffer) knows it.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl<T> Default for Placements<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), spare: Vec::new(), octree: Octree::default() }
    }
}

impl<T> Placements<T> {
    /// The number of placements.
    pub fn len(&self) -> usize {
        self.octree.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.octree.is_empty()
    }

    /// Places a tree, with all its surfaces drawn from `sides`.
    pub fn insert(&mut self, value: T, tree: Arc<OccluderTree>, transform: Affine3A, sides: Sides) -> PlacementKey {
        let index = self.spare.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        let key = self.octree.insert(index, Placed::new(&tree).with_transform(transform).bounds());
        self.slots[index as usize] = Some(Placement { transform, tree, sides, key, value });
        PlacementKey(index)
    }

    /// Moves a placement.
    pub fn set_transform(&mut self, key: PlacementKey, transform: Affine3A) {
        if let Some(Some(placement)) = self.slots.get_mut(key.index()) {
            placement.transform = transform;
            self.octree.update(placement.key, placement.placed().bounds());
        }
    }

    /// Removes a placement and returns its value.
    pub fn remove(&mut self, key: PlacementKey) -> Option<T> {
        let placement = self.slots.get_mut(key.index())?.take()?;
        self.octree.remove(placement.key);
        self.spare.push(key.0);
        Some(placement.value)
    }

    /// Tidies up after changes, as [`Octree::refit`] does.
    pub fn refit(&mut self) {
        self.octree.refit();
    }

    /// The placement at an [index](PlacementKey::index).
    #[inline]
    pub fn get(&self, index: usize) -> Option<(&T, Placed<'_>)> {
        self.slots.get(index)?.as_ref().map(|placement| (&placement.value, placement.placed()))
    }

    /// Gives by index the placements that `counts` accepts.
    pub(crate) fn those<'a>(&'a self, counts: impl Fn(&T) -> bool) -> impl Fn(usize) -> Option<Placed<'a>> {
        move |index| self.get(index).filter(|(value, _)| counts(value)).map(|(_, placed)| placed)
    }

    /// Visits the placements whose boxes are not outside a region, as [`Octree::search`] does.
    pub fn search<'a>(&'a self, overlap: impl FnMut(&Bounds) -> Overlap, mut visit: impl FnMut(&'a T, Placed<'a>)) {
        self.octree.search(overlap, |index, _| {
            if let Some((value, placed)) = self.get(index as usize) {
                visit(value, placed);
            }
        });
    }

    /// The nearest [hit](Placed::cast_ray) among the placements that `counts` accepts.
    pub fn cast_ray(
        &self,
        origin: Vec3,
        direction: Vec3,
        limit: f32,
        counts: impl Fn(&T) -> bool,
    ) -> Option<(&T, Hit)> {
        let (limit, mut nearest) = (Cell::new(limit), None);
        self.along(origin, direction, &limit, |value, placed| {
            if let Some(hit) = counts(value).then(|| placed.cast(origin, direction, limit.get(), false)).flatten() {
                limit.set(hit.distance);
                nearest = Some((value, hit, placed.transform));
            }
        });
        nearest.map(|(value, hit, transform)| (value, hit.placed(transform, direction)))
    }

    /// Whether a placement that `counts` accepts [lies between](Placed::blocks) two points.
    pub fn blocks(&self, from: Vec3, to: Vec3, counts: impl Fn(&T) -> bool) -> bool {
        let limit = Cell::new(1.0);
        self.along(from, to - from, &limit, |value, placed| {
            if counts(value) && placed.blocks(from, to) {
                limit.set(-1.0);
            }
        });
        limit.get() < 0.0
    }

    /// The bytes that it holds on the heap, without its trees.
    pub fn heap_bytes(&self) -> usize {
        self.slots.capacity() * size_of::<Option<Placement<T>>>()
            + self.spare.capacity() * size_of::<u32>()
            + self.octree.heap_bytes()
    }

    /// Visits the placements whose boxes a ray enters within `limit`, which the visitor may shorten.
    fn along<'a>(&'a self, origin: Vec3, direction: Vec3, limit: &Cell<f32>, mut visit: impl FnMut(&'a T, Placed<'a>)) {
        let origin = Vec3A::from(origin);
        let scale = Vec3A::from(direction.map(|value| value.abs().max(1e-30).copysign(value)).recip());
        let entry = |bounds: &Bounds| {
            let (min, max) = (Vec3A::from(bounds.min) - origin, Vec3A::from(bounds.max) - origin);
            // Far more than rounding, so that a flat box stops every ray that its mesh does.
            let slack = 1e-5 * (min.abs().max(max.abs()) + origin.abs()).max_element();
            let (low, high) = ((min - slack) * scale, (max + slack) * scale);
            let entry = low.min(high).max_element().max(0.0);
            (entry <= low.max(high).min_element()).then_some(entry)
        };
        self.octree.nearest_first(entry, limit, |index| {
            if let Some((value, placed)) = self.get(index as usize) {
                visit(value, placed);
            }
        });
    }
}

impl<T> Placement<T> {
    fn placed(&self) -> Placed<'_> {
        Placed::new(&self.tree).with_transform(self.transform).with_sides(self.sides)
    }
}
