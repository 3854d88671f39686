//! Divides a mesh's faces by a BSP of axis planes, down to leaves of sixteen.
//!
//! No face is cut: it goes to the side of its centre. The walk orders faces by their depth, so it
//! needs tight boxes from the tree, and not an exact order.
//!
//! Wald, "On fast construction of SAH-based bounding volume hierarchies", 2007.

use std::ops::Range;

use glam::{Vec3, Vec3A};

use crate::geometry::Bounds;
use crate::pace::{self, Meter};
use crate::simd::LANES;

const BINS: usize = 16;
/// Planes are costed on at most about this many faces.
const SAMPLE: usize = 256;

/// A face, as the partition sees it.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub bounds: Bounds,
    /// Its area, or less if it is trim.
    pub worth: f32,
    pub face: u32,
}

pub(super) struct Node {
    pub items: Range<usize>,
    /// Its plane and the first of its two children, which lie together. `None` for a leaf.
    pub fork: Option<(AxisPlane, usize)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct AxisPlane {
    pub axis: u8,
    pub at: f32,
}

/// Orders the items so that each node's lie together. The root is first, and parents precede children.
pub(super) async fn partition(items: &mut [Item]) -> Vec<Node> {
    let mut nodes = vec![Node { items: 0..items.len(), fork: None }];
    let (mut unopened, mut meter) = (vec![0], Meter::default());
    while let Some(index) = unopened.pop() {
        let Range { start, end } = nodes[index].items;
        if end - start > LANES {
            let (plane, below) = divide(&mut items[start..end]).await;
            meter.add(end - start).await;
            nodes[index].fork = Some((plane, nodes.len()));
            unopened.extend([nodes.len(), nodes.len() + 1]);
            let halves = [start..start + below, start + below..end];
            nodes.extend(halves.map(|items| Node { items, fork: None }));
        }
    }
    nodes
}

/// Puts the items of one side first, and returns how many they are: never none or all.
async fn divide(items: &mut [Item]) -> (AxisPlane, usize) {
    if let Some(plane) = cheapest_plane(items) {
        let below = pace::move_to_front(items, |item| item.bounds.center()[plane.axis.into()] < plane.at).await;
        // A lopsided plane at each level would make the build quadratic.
        if below.min(items.len() - below) > items.len() / 64 {
            return (plane, below);
        }
    }
    let axis = Bounds::from_points(sample(items).map(|item| item.bounds.center())).half_size().max_position();
    let middle = items.len() / 2;
    pace::select_nth(items, middle, |a, b| a.bounds.center()[axis].total_cmp(&b.bounds.center()[axis])).await;
    (AxisPlane { axis: axis as u8, at: items[middle].bounds.center()[axis] }, middle)
}

fn sample(items: &[Item]) -> impl Iterator<Item = &Item> + Clone {
    // An odd step does not line up with the rows of a grid.
    items.iter().step_by((items.len() / SAMPLE) | 1)
}

/// By the surface area heuristic. `None` if all have one centre.
fn cheapest_plane(items: &[Item]) -> Option<AxisPlane> {
    let centers = sample(items).fold(Bin::EMPTY, |all, item| all.with(Bin::at(item.bounds.center())));
    let scale = BINS as f32 / (centers.max - centers.min);
    let mut bins = [[Bin::EMPTY; BINS]; 3];
    let weight = items.len() as f32 / centers.count;
    for item in sample(items) {
        let places = ((Vec3A::from(item.bounds.center()) - centers.min) * scale).as_uvec3();
        for (bins, place) in bins.iter_mut().zip(places.to_array()) {
            let bin = &mut bins[(place as usize).min(BINS - 1)];
            *bin = bin.with(Bin { min: item.bounds.min.into(), max: item.bounds.max.into(), count: weight });
        }
    }
    let (mut cheapest, mut least) = (None, f32::INFINITY);
    for (axis, bins) in bins.iter().enumerate() {
        let (mut above, mut below) = (*bins, Bin::EMPTY);
        (1..BINS - 1).rev().for_each(|place| above[place] = above[place].with(above[place + 1]));
        for place in 1..BINS {
            below = below.with(bins[place - 1]);
            let cost = below.cost() + above[place].cost();
            if below.count > 0.0 && above[place].count > 0.0 && cost < least {
                least = cost;
                cheapest = Some(AxisPlane { axis: axis as u8, at: centers.min[axis] + place as f32 / scale[axis] });
            }
        }
    }
    cheapest
}

#[derive(Clone, Copy)]
struct Bin {
    min: Vec3A,
    max: Vec3A,
    count: f32,
}

impl Bin {
    const EMPTY: Self = Self { min: Vec3A::INFINITY, max: Vec3A::NEG_INFINITY, count: 0.0 };

    fn at(point: Vec3) -> Self {
        Self { min: point.into(), max: point.into(), count: 1.0 }
    }

    fn with(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max), count: self.count + other.count }
    }

    /// The leaves that it needs, times the chance that a ray meets it.
    fn cost(&self) -> f32 {
        let size = self.max - self.min;
        (self.count as u32).div_ceil(LANES as u32) as f32 * (size.x * size.y + size.y * size.z + size.z * size.x)
    }
}
