//! The lower level of the walk: a mesh's branches and leaves.

use fearless_simd::prelude::*;

use super::{Instance, Job, SLACK, Task, Walker};
use crate::occlusion::raster::occluders::{Drawn, Shape};
use crate::occlusion::raster::paint::paint_quad;
use crate::occlusion::tiles::SAMPLES;
use crate::occlusion::tree::{Branch, Child, Placed};
use crate::simd::{LANES, apart, low_bits, parts, set_bits};

/// Opening a branch or a leaf costs as much as painting this many quads.
const NODE_COST: usize = 2;

impl Walker<'_, '_> {
    #[inline(always)]
    pub(super) fn open<S: Simd>(&mut self, simd: S, placed: &Placed, instance: u32, mut child: Child, job: &Job) {
        if let Child::Patch(index) = child {
            let is_settled = apart(
                simd,
                #[inline(always)]
                || self.try_patch(simd, placed, instance, index, job),
            );
            if is_settled {
                return;
            }
            child = placed.tree.patches[index as usize].detail;
        }
        self.walk.budget.spend(NODE_COST);
        match child {
            Child::Branch(index) => apart(
                simd,
                #[inline(always)]
                || self.open_branch(simd, placed, instance, &placed.tree.branches[index as usize]),
            ),
            Child::Leaf(index) => apart(
                simd,
                #[inline(always)]
                || self.open_leaf(simd, placed, instance, index, job),
            ),
            Child::Patch(_) => {}
        }
    }

    #[inline(always)]
    fn open_branch<S: Simd>(&mut self, simd: S, placed: &Placed, instance: u32, branch: &Branch) {
        let Instance { projector, magnification, .. } = &self.walk.instances[instance as usize];
        let (boxes, magnification) = ((&branch.boxes, low_bits(branch.count.into())), *magnification);
        let in_view = self.screen.footprints.set_boxes(simd, projector, boxes, (0.0, SLACK), self.window);
        let mut large = 0;
        for at in parts::<S>(in_view) {
            let closeness: S::f32s = self.screen.footprints.closeness.part(simd, at);
            large |=
                self.weigh(simd, at, in_view, closeness * magnification * branch.worths.part::<S, S::f32s>(simd, at));
        }
        for lane in set_bits(self.tiles.demand.wanted(simd, &self.areas, large)) {
            let child = branch.children[lane % LANES];
            self.postpone(Task::Subtree { instance, child }, lane % LANES, magnification);
            placed.tree.prefetch(child);
        }
    }

    #[inline(always)]
    fn open_leaf<S: Simd>(&mut self, simd: S, placed: &Placed, instance: u32, index: u32, job: &Job) {
        let Instance { occluder, ref projector, .. } = self.walk.instances[instance as usize];
        let leaf = placed.tree.leaves[index as usize];
        let (front, back) = placed.drawn_lanes(leaf);
        let (front, back) = if self.view.swaps_sides() != projector.mirrored { (back, front) } else { (front, back) };
        let slack = SLACK * leaf.magnitude.max(projector.origin.abs().max_element());

        // Each step is dearer than the last, and is taken only if a quad is left: facing the eye and
        // large enough, then in view and wanted, then set up.
        let mut ready = 0;
        for at in parts::<S>(front | back) {
            let projector = &self.walk.instances[instance as usize].projector;
            let sizes = placed.tree.worths(simd, leaf, at) * job.magnification;
            let facing = placed.tree.quads(simd, leaf, at, projector.origin).facing(projector);
            let lanes = facing.simd_gt(0.0).to_bitmask() << at & front | facing.simd_lt(0.0).to_bitmask() << at & back;
            if lanes & sizes.simd_ge(self.walk.budget.least()).to_bitmask() << at == 0 {
                self.walk.has_met_fine |= lanes != 0;
                continue;
            }
            ready |= apart(
                simd,
                #[inline(always)]
                || {
                    let projector = &self.walk.instances[instance as usize].projector;
                    let quads = placed.tree.quads(simd, leaf, at, projector.origin);
                    let corners = quads.project(projector);
                    let in_view = lanes & self.screen.set_extents(simd, at, &corners, self.window);
                    let large = self.weigh(simd, at, in_view, sizes);
                    let wanted = self.tiles.demand.wanted(simd, &self.areas, large);
                    if wanted == 0 {
                        return 0;
                    }
                    let (projector, errors) =
                        (&self.walk.instances[instance as usize].projector, (slack, self.tiles.samples));
                    wanted & self.screen.set_outlines((simd, at), &quads, &corners, projector, errors)
                },
            );
        }

        match self.tiles.samples {
            _ if ready == 0 => return,
            1 => self.paint::<S, 1>(simd, ready),
            _ => self.paint::<S, { SAMPLES.len() }>(simd, ready),
        }
        let shapes = set_bits(ready).map(|lane| Shape::Quad { leaf: index, lane: lane as u8 });
        shapes.for_each(|shape| self.walk.drawn.push(Drawn { occluder, shape }));
        self.walk.budget.spend(ready.count_ones() as usize);
    }

    /// Paints some of the quads in hand, with `N` samples a pixel.
    #[inline(always)]
    fn paint<S: Simd, const N: usize>(&mut self, simd: S, lanes: u64) {
        apart(
            simd,
            #[inline(always)]
            || {
                for lane in set_bits(lanes) {
                    paint_quad::<S, N>(simd, self.tiles, &self.screen.get(lane % LANES), self.areas.get(lane));
                }
            },
        );
    }
}
