//! Walks the placements and their trees together, nearest first, and paints what is wanted.
//!
//! Octants, placements and subtrees all wait in one queue by their nearest depth. So the
//! tiles are filled from front to back however the meshes interlock, and each hides the most that it
//! can of what is still to come.

mod meshes;
mod patches;
mod placements;

use fearless_simd::prelude::*;

use super::budget::Budget;
use super::footprint::{Footprints, Window};
use super::occluders::{Drawn, Listing, Occluders};
use super::projector::Projector;
use super::quads::ScreenQuads;
use super::queue::Queue;
use super::rim::RimPainter;
use crate::geometry::{BoxBatch, View};
use crate::occlusion::query::Prober;
use crate::occlusion::tiles::{Area, Areas, SAMPLES, Tiles};
use crate::occlusion::tree::{Child, Placed};
use crate::octree::Octant;
use crate::simd::LANES;

/// Rounding and merging move a surface by less than this share of its coordinates.
const SLACK: f32 = 12.0 * f32::EPSILON;
/// What is nowhere nearer than this depth is clear of the near plane, however it is rounded.
const CLEAR_OF_NEAR: f32 = 0.999;

/// One view's work, kept between views for its memory.
#[derive(Clone, Debug, Default)]
pub(in crate::occlusion) struct Walk {
    pub drawn: Vec<Drawn>,
    /// Whether it met anything of a fine grain, which is painted only in front of small boxes, if at all.
    pub has_met_fine: bool,
    budget: Budget,
    queue: Queue<Job>,
    instances: Vec<Instance>,
    rims: RimPainter,
}

/// Something in view that waits for its turn.
#[derive(Clone, Copy, Debug)]
struct Job {
    task: Task,
    area: Area,
    /// Whether it is wholly beyond the near plane.
    is_unclipped: bool,
    farthest: f32,
    /// The square pixels that a unit of area covers at its nearest.
    magnification: f32,
}

#[derive(Clone, Copy, Debug)]
enum Task {
    Octant(Octant),
    Placement(u32),
    Subtree { instance: u32, child: Child },
}

/// A placement that is in use, as this view sees it.
#[derive(Clone, Copy, Debug)]
struct Instance {
    occluder: u32,
    projector: Projector,
    /// [`Job::magnification`] in its own units, where `w` is 1.
    magnification: f32,
}

/// A [`Walk`] under way.
struct Walker<'w, 'a> {
    walk: &'w mut Walk,
    view: &'w View,
    prober: &'w Prober,
    tiles: &'w mut Tiles,
    occluders: Occluders<'w, 'a>,
    window: Window,
    /// The boxes or quads in hand, and their areas.
    screen: ScreenQuads,
    areas: Areas,
    /// Octants and placements that wait to be put on the screen together.
    boxes: BoxBatch,
    tasks: [Task; LANES],
    task_count: usize,
}

impl Walk {
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        (view, prober): (&View, &Prober),
        tiles: &mut Tiles,
        occluders: Occluders,
        budget: Budget,
    ) {
        tiles.demand.settle();
        (self.budget, self.has_met_fine) = (budget, false);
        self.queue.clear();
        self.instances.clear();
        // All the tiles, and not only the picture, so that those at its edge can fill.
        let window = Window { size: tiles.size().as_vec2(), reach: SAMPLES[1].max_element() };
        let (screen, areas, boxes) = Default::default();
        let (tasks, task_count) = ([Task::Placement(0); LANES], 0);
        Walker { walk: self, view, prober, tiles, occluders, window, screen, areas, boxes, tasks, task_count }
            .run(simd);
    }

    /// Whether a tree would be passed over for its size, where a unit of area covers this many square pixels.
    pub fn is_too_fine(&self, placed: &Placed, magnification: f32) -> bool {
        placed.tree.worth * placed.stretch() * magnification < self.budget.least()
    }

    pub fn heap_bytes(&self) -> usize {
        self.drawn.capacity() * size_of::<Drawn>()
            + self.queue.heap_bytes()
            + self.instances.capacity() * size_of::<Instance>()
            + self.rims.heap_bytes()
    }
}

impl Walker<'_, '_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S) {
        self.start(simd);
        while let Some(mut job) = self.walk.queue.pop() {
            // What was painted while it waited may have hidden it.
            if !self.tiles.demand.wants(simd, job.area) {
                continue;
            }
            let subtree = match job.task {
                Task::Octant(octant) => {
                    if let Listing::Spatial(octree) = self.occluders.listing {
                        self.open_octant(simd, octree, octant);
                    }
                    None
                }
                Task::Placement(occluder) => self.enter(simd, occluder, &mut job),
                Task::Subtree { instance, child } => {
                    let occluder = self.walk.instances[instance as usize].occluder;
                    (self.occluders.placed)(occluder as usize).map(|placed| (placed, instance, child))
                }
            };
            if let Some((placed, instance, child)) = subtree {
                self.open(simd, &placed, instance, child, &job);
            }
        }
    }

    /// Finds the areas of a vector's worth of the footprints in hand, given each one's size for a quad's
    /// worth of work. Returns those of `lanes` that are large enough to paint.
    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S, at: usize, lanes: u64, sizes: S::f32s) -> u64 {
        let (footprints, budget) = (&self.screen.footprints, self.walk.budget);
        let (nearest, is_coarse) = (footprints.nearest.part(simd, at), sizes.simd_ge(budget.coarse()));
        self.areas.set((simd, at), &footprints.edges, (self.tiles.demand.ranking, nearest), is_coarse);
        self.walk.has_met_fine |= lanes >> at & (!is_coarse).to_bitmask() != 0;
        lanes & sizes.simd_ge(budget.least()).to_bitmask() << at
    }

    /// Queues one of the boxes in hand.
    #[inline(always)]
    fn postpone(&mut self, task: Task, lane: usize, magnification: f32) {
        let (Footprints { nearest, farthest, closeness, .. }, area) = (&self.screen.footprints, self.areas.get(lane));
        let (is_unclipped, farthest) = (nearest.0[lane] < CLEAR_OF_NEAR, farthest.0[lane]);
        let magnification = magnification * closeness.0[lane];
        self.walk.queue.push(area.rank, Job { task, area, is_unclipped, farthest, magnification });
    }
}
