//! The upper level of the walk: the tree of placements.

use fearless_simd::prelude::*;

use super::{Instance, Job, Task, Walker};
use crate::geometry::Bounds;
use crate::occlusion::raster::occluders::Listing;
use crate::occlusion::raster::projector::Projector;
use crate::occlusion::tiles::Grain;
use crate::occlusion::tree::{Child, Placed};
use crate::octree::{Octant, Octree};
use crate::simd::{LANES, apart, low_bits, parts, set_bits};

impl<'a> Walker<'_, 'a> {
    /// Queues the top of the listing.
    #[inline(always)]
    pub(super) fn start<S: Simd>(&mut self, simd: S) {
        match self.occluders.listing {
            Listing::Spatial(octree) => {
                if let Some(root) = octree.root() {
                    self.open_octant(simd, octree, root);
                }
            }
            Listing::Counted(count) => {
                for index in 0..count {
                    if let Some(bounds) = self.occluders.bounds_of(index) {
                        self.offer(simd, Task::Placement(index as u32), &bounds);
                    }
                }
                self.flush(simd);
            }
        }
    }

    #[inline(always)]
    pub(super) fn open_octant<S: Simd>(&mut self, simd: S, octree: &Octree<u32>, octant: Octant) {
        for child in octree.children(octant) {
            if octree.count(child) > 0 {
                self.offer(simd, Task::Octant(child), &octree.bounds(child));
            }
        }
        for (index, bounds) in octree.values(octant).zip(octree.boxes(octant)) {
            self.offer(simd, Task::Placement(index), bounds);
        }
        self.flush(simd);
    }

    /// Starts on a placement's tree, if any of it is worth painting. Makes `job` that of its root.
    #[inline(always)]
    pub(super) fn enter<S: Simd>(&mut self, simd: S, occluder: u32, job: &mut Job) -> Option<(Placed<'a>, u32, Child)> {
        let placed = (self.occluders.placed)(occluder as usize)?;
        let (root, stretch) = (placed.tree.root?, placed.stretch());
        job.magnification *= stretch;
        let size = placed.tree.worth * job.magnification;
        if size < self.walk.budget.coarse() {
            (job.area.grain, self.walk.has_met_fine) = (Grain::Fine, true);
            if size < self.walk.budget.least() || !self.tiles.demand.wants(simd, job.area) {
                return None;
            }
        }
        let projector = Projector::new(self.view, &placed.transform, placed.tree.anchor)?;
        self.walk.instances.push(Instance { occluder, projector, magnification: self.prober.magnification * stretch });
        Some((placed, self.walk.instances.len() as u32 - 1, root))
    }

    #[inline(always)]
    fn offer<S: Simd>(&mut self, simd: S, task: Task, bounds: &Bounds) {
        self.tasks[self.task_count % LANES] = task;
        self.boxes.set(self.task_count % LANES, bounds);
        self.task_count += 1;
        if self.task_count == LANES {
            self.flush(simd);
        }
    }

    /// Queues those of the offered boxes that are wanted.
    #[inline(always)]
    fn flush<S: Simd>(&mut self, simd: S) {
        apart(
            simd,
            #[inline(always)]
            || {
                let offered = (&self.boxes, low_bits(std::mem::take(&mut self.task_count)));
                let in_view = self.prober.footprints(simd, offered, self.window, &mut self.screen.footprints);
                let mut large = 0;
                for at in parts::<S>(in_view) {
                    // Nothing in a box is larger than the box.
                    large |= self.weigh(simd, at, in_view, self.screen.footprints.sizes(simd, at));
                }
                for lane in set_bits(self.tiles.demand.wanted(simd, &self.areas, large)) {
                    self.postpone(self.tasks[lane % LANES], lane % LANES, self.prober.magnification);
                }
            },
        );
    }
}
