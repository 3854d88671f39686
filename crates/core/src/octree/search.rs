//! Searches an octree sixteen boxes at a time, so that a SIMD kernel can judge them.

use super::{NONE, Octant, Octree, STRAYS};
use crate::geometry::{Bounds, BoxBatch};
use crate::simd::{LANES, low_bits, set_bits};

/// What a search did without visiting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchCounts {
    /// The items found to be hidden. A hidden node counts whole, even if it reaches out of view.
    pub hidden: usize,
}

/// A kernel's verdicts on a batch, one bit to a lane. A box in neither `kept` nor `hidden` is
/// outside the volume.
pub(crate) struct Sifted {
    pub kept: u64,
    pub hidden: u64,
    /// Wholly inside the volume.
    pub inside: u64,
}

/// Scratch space, kept between searches.
#[derive(Clone, Debug, Default)]
pub(crate) struct Search {
    /// Nodes that wait for a verdict: those that may cross the volume's planes, then those inside.
    nodes: [Vec<u32>; 2],
    /// Nodes that were kept, whose own items wait, divided in the same way.
    kept: [Vec<u32>; 2],
}

impl Search {
    /// Has the next run look in an octant.
    pub fn include(&mut self, octant: Octant) {
        self.nodes[0].push(octant.0);
    }

    /// The same for one that is known to be kept, and so needs no verdict of its own.
    pub fn open<T: Copy>(&mut self, octree: &Octree<T>, octant: Octant) {
        self.nodes[0].extend(octree.node(octant.0).children());
        self.kept[0].push(octant.0);
    }

    /// Visits the strays, and the included items that `sift` keeps. It is given a batch, the lanes in use,
    /// and whether they are known to be inside its volume.
    pub fn run<T: Copy>(
        &mut self,
        octree: &Octree<T>,
        mut sift: impl FnMut(&BoxBatch, u64, bool) -> Sifted,
        mut visit: impl FnMut(T, &Bounds),
    ) -> SearchCounts {
        octree.node(STRAYS).items.iter().for_each(|item| visit(item.value, &item.bounds));
        let mut counts = SearchCounts::default();
        for inside in [false, true] {
            counts.hidden += self.sift_nodes(octree, inside, &mut sift);
            counts.hidden += self.sift_items(octree, inside, &mut sift, &mut visit);
        }
        counts
    }

    fn sift_nodes<T: Copy>(
        &mut self,
        octree: &Octree<T>,
        inside: bool,
        sift: &mut impl FnMut(&BoxBatch, u64, bool) -> Sifted,
    ) -> usize {
        let (mut boxes, mut indices) = (BoxBatch::default(), [NONE; LANES]);
        let mut hidden = 0;
        loop {
            let waiting = &mut self.nodes[usize::from(inside)];
            let count = waiting.len().min(LANES);
            if count == 0 {
                return hidden;
            }
            for (lane, index) in waiting.drain(waiting.len() - count..).enumerate() {
                indices[lane] = index;
                boxes.set(lane, &octree.node(index).bounds);
            }
            let sifted = sift(&boxes, low_bits(count), inside);
            hidden += set_bits(sifted.hidden).map(|lane| octree.node(indices[lane]).count as usize).sum::<usize>();
            for lane in set_bits(sifted.kept) {
                let queue = (sifted.inside >> lane & 1) as usize;
                let children = octree.node(indices[lane]).children();
                self.nodes[queue].extend(children.filter(|&child| octree.node(child).count > 0));
                self.kept[queue].push(indices[lane]);
            }
        }
    }

    fn sift_items<T: Copy>(
        &mut self,
        octree: &Octree<T>,
        inside: bool,
        sift: &mut impl FnMut(&BoxBatch, u64, bool) -> Sifted,
        visit: &mut impl FnMut(T, &Bounds),
    ) -> usize {
        let mut items = self.kept[usize::from(inside)].drain(..).flat_map(|index| &octree.node(index).items);
        let (mut boxes, mut batch) = (BoxBatch::default(), [None; LANES]);
        let mut hidden = 0;
        loop {
            let mut count = 0;
            for item in items.by_ref().take(LANES) {
                batch[count] = Some(item);
                boxes.set(count, &item.bounds);
                count += 1;
            }
            if count == 0 {
                return hidden;
            }
            let sifted = sift(&boxes, low_bits(count), inside);
            hidden += sifted.hidden.count_ones() as usize;
            set_bits(sifted.kept).filter_map(|lane| batch[lane]).for_each(|item| visit(item.value, &item.bounds));
        }
    }
}
