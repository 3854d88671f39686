//! Divides triangles, uncut, into compact groups: the leaves of a BSP of axis planes.
//!
//! Wald, "On fast construction of SAH-based bounding volume hierarchies", 2007.

use glam::Vec3;

use crate::geometry::Bounds;
use crate::pace::{self, Meter};

const BINS: usize = 16;
/// Cuts are costed on at most about this many triangles.
const SAMPLE: usize = 256;
/// A group's fixed cost, as a share of the most triangles that it may have.
const OVERHEAD: f32 = 1.0;

#[derive(Clone, Copy)]
struct Item {
    index: u32,
    bounds: Bounds,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    count: usize,
    bounds: Bounds,
}

/// Groups of indices of the triangles, each ascending. A group has at most `most` of them, unless
/// it fits in a cube of side `smallest`. It has fewer where they lie far apart.
pub fn clusters(triangles: &[[Vec3; 3]], most: usize, smallest: f32) -> Vec<Vec<u32>> {
    pace::finish(clusters_paced(triangles, most, smallest))
}

/// [`clusters`], [in slices](pace).
pub async fn clusters_paced(triangles: &[[Vec3; 3]], most: usize, smallest: f32) -> Vec<Vec<u32>> {
    let item = |(index, &triangle)| Item { index, bounds: Bounds::from_points(triangle) };
    let mut items = pace::collect((0..).zip(triangles).map(item)).await;
    let overhead = OVERHEAD * most as f32;
    let (mut groups, mut meter) = (Vec::new(), Meter::default());
    let mut jobs = Vec::from_iter(Some(&mut items[..]).filter(|items| !items.is_empty()));
    while let Some(items) = jobs.pop() {
        meter.add(items.len()).await;
        let whole = pace::fold(&*items, Bin::default(), |all, it| all.with(Bin { count: 1, bounds: it.bounds })).await;
        let is_small = items.len() <= most.div_ceil(2) || 2.0 * whole.bounds.half_size().max_element() <= smallest;
        // An odd step does not line up with the rows of a grid.
        let step = if items.len() > most { (items.len() / SAMPLE) | 1 } else { 1 };
        let cut = || cheapest_cut(items, step, overhead).or_else(|| cheapest_cut(items, 1, overhead));
        let cut = if is_small { None } else { cut() };
        match cut {
            Some(Cut { cost, axis, below }) if items.len() > most || cost < whole.cost(overhead) => {
                let along = |item: &Item| item.bounds.center()[axis];
                pace::select_nth(items, below, |a, b| along(a).total_cmp(&along(b))).await;
                jobs.extend(<[_; 2]>::from(items.split_at_mut(below)));
            }
            _ => {
                let mut group = pace::collect(items.iter().map(|item| item.index)).await;
                pace::sort_by(&mut group, u32::cmp).await;
                groups.push(group);
            }
        }
    }
    groups
}

struct Cut {
    cost: f32,
    axis: usize,
    /// How many items are on the low side.
    below: usize,
}

/// Judged by one in every `step`. `None` if those all have one centre.
fn cheapest_cut(items: &[Item], step: usize, overhead: f32) -> Option<Cut> {
    let centers = Bounds::from_points(items.iter().step_by(step).map(|item| item.bounds.center()));
    let cuts_along = |axis: usize| {
        let mut bins = [Bin::default(); BINS];
        for item in items.iter().step_by(step) {
            let share = (item.bounds.center()[axis] - centers.min[axis]) / (centers.max[axis] - centers.min[axis]);
            let bin = &mut bins[((share * BINS as f32) as usize).min(BINS - 1)];
            *bin = bin.with(Bin { count: step, bounds: item.bounds });
        }
        let (mut above, mut low) = (bins, Bin::default());
        (1..BINS - 1).rev().for_each(|place| above[place] = above[place].with(above[place + 1]));
        (1..BINS).filter_map(move |place| {
            let high = above[place];
            low = low.with(bins[place - 1]);
            let cut = || Cut { cost: low.cost(overhead) + high.cost(overhead), axis, below: low.count };
            (low.count > 0 && high.count > 0).then(cut)
        })
    };
    (0..3).flat_map(cuts_along).min_by(|a, b| a.cost.total_cmp(&b.cost))
}

impl Bin {
    fn with(self, other: Self) -> Self {
        Self { count: self.count + other.count, bounds: self.bounds.union(&other.bounds) }
    }

    /// What drawing it costs, times the chance that it is seen.
    fn cost(&self, overhead: f32) -> f32 {
        let size = self.bounds.half_size();
        (self.count as f32 + overhead) * (size.x * size.y + size.y * size.z + size.z * size.x)
    }
}
