//! Walks a tree front to back, passing over what is out of view or already hidden.

use fearless_simd::prelude::*;

use super::draw::{Subject, whole_buffer};
use super::projector::Footprints;
use super::tiles::{Rect, Tiles};
use super::tree::{Branch, Child};
use crate::simd::{LANES, apart, low_bits, set_bits};

/// A subtree or a leaf that is in view.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stop<T> {
    pub what: T,
    pub rect: Rect,
    pub nearest: f32,
}

/// The subtrees that are left, the nearest last.
#[derive(Clone, Debug, Default)]
pub(super) struct Walk(Vec<Stop<Child>>);

impl Walk {
    pub fn start(&mut self, subject: &Subject, rect: Rect, nearest: f32) {
        self.0.clear();
        self.0.extend(subject.tree.root.map(|what| Stop { what, rect, nearest }));
    }

    /// The index of the nearest leaf that may add to the buffer.
    #[inline(always)]
    pub fn next_leaf<S: Simd>(&mut self, simd: S, subject: &Subject, tiles: &Tiles) -> Option<Stop<u32>> {
        loop {
            let Stop { what, rect, nearest } = self.0.pop()?;
            if !subject.may_show(simd, tiles, rect, nearest) {
                continue;
            }
            match what {
                Child::Leaf(index) => return Some(Stop { what: index, rect, nearest }),
                Child::Branch(index) => apart(
                    simd,
                    #[inline(always)]
                    || self.open(simd, &subject.tree.branches[index as usize], subject, tiles),
                ),
            }
        }
    }

    /// Makes a leaf the next again.
    pub fn put_back(&mut self, Stop { what, rect, nearest }: Stop<u32>) {
        self.0.push(Stop { what: Child::Leaf(what), rect, nearest });
    }

    #[inline(always)]
    fn open<S: Simd>(&mut self, simd: S, branch: &Branch, subject: &Subject, tiles: &Tiles) {
        let projector = &subject.projector;
        let mut footprints = Footprints::default();
        let in_view = projector.footprints(
            simd,
            (&branch.boxes, low_bits(branch.count.into())),
            (0.0, 0.0),
            whole_buffer(tiles),
            &mut footprints,
        );

        let eye = projector.eye();
        let ranks = branch.ranks(simd, eye + (projector.origin * eye.w).extend(0.0));
        let (mut lanes, mut places) = ([0; LANES], 0);
        for lane in set_bits(in_view) {
            // What is hidden now stays hidden, and what is not will soon be read.
            if !subject.may_show(simd, tiles, footprints.rect(lane % LANES), footprints.nearest.0[lane % LANES]) {
                continue;
            }
            subject.tree.prefetch(branch.children[lane % LANES]);
            let place = LANES - 1 - ranks[lane % LANES] as usize % LANES;
            lanes[place] = lane;
            places |= 1 << place;
        }
        for place in set_bits(places) {
            let lane = lanes[place % LANES] % LANES;
            self.0.push(Stop {
                what: branch.children[lane],
                rect: footprints.rect(lane),
                nearest: footprints.nearest.0[lane],
            });
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.capacity() * size_of::<Stop<Child>>()
    }
}
