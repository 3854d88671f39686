//! Finds the casters whose shadows can be seen, by marking in a light's own space where the seen receivers are.
//!
//! Bittner, Mattausch, Silvennoinen and Wimmer, "Shadow caster culling for efficient shadow mapping", 2011.

mod grid;
mod lamp;
mod receivers;
mod sun;

pub use lamp::LampMask;
pub use receivers::Receivers;
pub use sun::{Cascade, SunMask};

use crate::geometry::Bounds;
use crate::octree::{Octant, Octree};

/// Where a light's shadows can be seen, in each of up to 64 shadow maps. A set of maps has a bit for each.
pub trait ReceiverMask {
    /// Those of `maps` that a finite box reaches into, and those of them in which it may shade a receiver.
    fn test(&self, bounds: &Bounds, maps: u64) -> (u64, u64);

    /// Visits each item that may shade a receiver, with the maps in which it may. An octant that cannot goes
    /// whole. An item whose bounds are not finite is in every map.
    fn search<T: Copy>(&self, octree: &Octree<T>, mut visit: impl FnMut(T, u64)) -> CasterCounts {
        let mut counts = CasterCounts::default();
        octree.strays().for_each(|value| visit(value, u64::MAX));
        if let Some(root) = octree.root() {
            search_octant(self, octree, (root, u64::MAX), &mut counts, &mut visit);
        }
        counts
    }
}

/// What a search for casters did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CasterCounts {
    /// The boxes that it tested, of octants and of items.
    pub tested: usize,
    /// The items in a map that shade nothing. An octant counts whole, even if it reaches out of the maps.
    pub dropped: usize,
}

// Recursion is bounded: there are under 50 sizes of octant.
fn search_octant<T: Copy>(
    mask: &(impl ReceiverMask + ?Sized),
    octree: &Octree<T>,
    (octant, maps): (Octant, u64),
    counts: &mut CasterCounts,
    visit: &mut impl FnMut(T, u64),
) {
    let mut test = |bounds: &Bounds, maps: u64, count: usize| {
        let (reached, shaded) = mask.test(bounds, maps);
        counts.tested += 1;
        counts.dropped += if reached != 0 && shaded == 0 { count } else { 0 };
        shaded
    };
    let count = octree.count(octant) as usize;
    let maps = if count > 0 { test(&octree.bounds(octant), maps, count) } else { 0 };
    if maps == 0 {
        return;
    }
    for (value, bounds) in octree.values(octant).zip(octree.boxes(octant)) {
        match test(bounds, maps, 1) {
            0 => {}
            maps => visit(value, maps),
        }
    }
    octree.children(octant).for_each(|child| search_octant(mask, octree, (child, maps), counts, visit));
}
