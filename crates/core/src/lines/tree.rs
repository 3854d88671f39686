//! A hierarchy of bounding volumes, searched along segments.
//!
//! Kay and Kajiya, "Ray Tracing Complex Scenes", 1986.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::span::Span;
use super::strip::Strip;
use crate::geometry::Bounds;
use crate::pace::{self, STRIDE};

const LEAF_SIZE: usize = 4;

/// An axis-aligned box in double precision.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub min: DVec3,
    pub max: DVec3,
}

impl Extent {
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    pub fn point(point: DVec3) -> Self {
        Self { min: point, max: point }
    }
}

pub(super) trait Volume: Copy {
    fn union(self, other: Self) -> Self;

    /// The part of a probe that may touch it.
    fn reach(&self, probe: &Probe) -> Span;

    fn greatest_z(&self) -> f64;
}

impl Volume for Extent {
    fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    fn reach(&self, probe: &Probe) -> Span {
        let low = (self.min - probe.margin - probe.ends[0]) * probe.inverse_step;
        let high = (self.max + probe.margin - probe.ends[0]) * probe.inverse_step;
        Span { start: low.min(high).max_element(), end: low.max(high).min_element() }.intersection(Span::WHOLE)
    }

    fn greatest_z(&self) -> f64 {
        self.max.z
    }
}

/// What is in both.
impl Volume for (Extent, Strip) {
    fn union(self, other: Self) -> Self {
        (self.0.union(other.0), self.1.union(other.1))
    }

    fn reach(&self, probe: &Probe) -> Span {
        let part = self.0.reach(probe);
        if part.is_empty() {
            part
        } else {
            part.intersection(self.1.reach(probe.ends.map(DVec3::truncate), probe.margin.x))
        }
    }

    fn greatest_z(&self) -> f64 {
        self.0.max.z
    }
}

/// A segment with some thickness.
pub(super) struct Probe {
    ends: [DVec3; 2],
    inverse_step: DVec3,
    margin: DVec3,
}

impl Probe {
    pub fn new(ends @ [start, end]: [DVec3; 2], margin: DVec3) -> Self {
        // A finite inverse keeps 0 × ∞ out of the slab test.
        Self { ends, inverse_step: (end - start).recip().clamp(DVec3::MIN, DVec3::MAX), margin }
    }
}

/// What a search looks for.
pub(super) trait Search<T> {
    /// Whether anything that touches only this part of the probe could matter.
    fn wants(&self, _part: Span) -> bool {
        true
    }

    fn visit(&mut self, item: &T);
}

enum Content {
    Items(Range<usize>),
    /// The one that reaches the greater z comes first.
    Children([usize; 2]),
}

struct Node<V> {
    extent: V,
    content: Content,
}

pub(super) struct Tree<T, V> {
    items: Vec<T>,
    /// Each item's place and index, with those of a node together.
    order: Vec<(Vec3, usize)>,
    /// The root is last.
    nodes: Vec<Node<V>>,
}

impl<T, V: Volume> Tree<T, V> {
    /// Groups items by their `place`, which need not be in the same space as their `extent`.
    pub async fn new(items: Vec<T>, place: impl Fn(&T) -> Vec3, extent: impl Fn(&T) -> V) -> Self {
        let order = pace::collect(items.iter().map(place).zip(0..)).await;
        let mut tree = Self { nodes: Vec::with_capacity(items.len()), items, order };
        if !tree.items.is_empty() {
            tree.add_node(0..tree.items.len(), &extent).await;
        }
        tree
    }

    /// Visits every item whose extent the probe touches, and some others, roughly from high z to low.
    pub fn search(&self, probe: &Probe, search: &mut impl Search<T>) {
        if let Some(root) = self.nodes.last() {
            self.descend(root, probe, search);
        }
    }

    fn descend(&self, node: &Node<V>, probe: &Probe, search: &mut impl Search<T>) {
        let part = node.extent.reach(probe);
        if part.is_empty() || !search.wants(part) {
            return;
        }
        match &node.content {
            Content::Items(range) => {
                self.order[range.clone()].iter().for_each(|&(_, item)| search.visit(&self.items[item]));
            }
            Content::Children(children) => {
                children.iter().for_each(|&child| self.descend(&self.nodes[child], probe, search));
            }
        }
    }

    async fn add_node(&mut self, range: Range<usize>, extent_of: &impl Fn(&T) -> V) -> usize {
        let entries = &mut self.order[range.clone()];
        let node = if entries.len() <= LEAF_SIZE {
            let extents = entries.iter().map(|&(_, item)| extent_of(&self.items[item]));
            Node { extent: extents.reduce(V::union).expect("a node has an item"), content: Content::Items(range) }
        } else {
            let bounds = pace::fold(&*entries, Bounds::EMPTY, |all, it| all.union(&Bounds::from_points([it.0]))).await;
            let (axis, half) = (bounds.half_size().max_position(), entries.len() / 2);
            pace::select_nth(entries, half, |a, b| a.0[axis].total_cmp(&b.0[axis])).await;
            if half > STRIDE / 8 {
                pace::pause().await;
            }
            let a = Box::pin(self.add_node(range.start..range.start + half, extent_of)).await;
            let b = Box::pin(self.add_node(range.start + half..range.end, extent_of)).await;
            let (first, second) = (self.nodes[a].extent, self.nodes[b].extent);
            let children = if first.greatest_z() >= second.greatest_z() { [a, b] } else { [b, a] };
            Node { extent: first.union(second), content: Content::Children(children) }
        };
        self.nodes.push(node);
        self.nodes.len() - 1
    }
}
