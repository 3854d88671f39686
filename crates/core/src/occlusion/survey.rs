//! Finds where on screen an octree's boxes are, before any occluder is drawn.

use fearless_simd::prelude::*;

use super::demand::Demand;
use super::probe::Prober;
use super::projector::Footprints;
use super::quads::DEPTH_BIAS;
use super::tiles::Tiles;
use super::walk::Stop;
use crate::geometry::{BoxBatch, ConvexVolume};
use crate::octree::{Octant, Octree};
use crate::simd::{LANES, apart, low_bits, set_bits};

/// An octant is opened when it covers more than this many tiles for each of its boxes: placing a box
/// costs about as much as painting them.
const TILES_PER_BOX: usize = 4;
/// Boxes past this many do not count, since opening an octant places only its children.
const CROWD: u32 = 32;

/// What is in view and waits for its test. Each box of the octree that can show is in one of these.
#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    /// Octants that are too small on screen to be worth opening yet.
    octants: Vec<Stop<Octant>>,
    /// The other boxes, each by its octant and its place there.
    items: Vec<Stop<(Octant, u32)>>,
    unseen: Vec<Octant>,
    opened: Vec<Octant>,
}

/// Places batches of boxes on the screen.
struct Surveyor<'a> {
    prober: &'a Prober,
    volume: &'a ConvexVolume,
    boxes: BoxBatch,
    footprints: Footprints,
}

impl Survey {
    /// Leaves out the octree's strays, which have no place.
    #[inline(always)]
    pub(super) fn run<S: Simd, T: Copy>(
        &mut self,
        simd: S,
        (prober, volume): (&Prober, &ConvexVolume),
        octree: &Octree<T>,
        demand: &mut Demand,
    ) {
        let mut surveyor = Surveyor { prober, volume, boxes: BoxBatch::default(), footprints: Footprints::default() };
        demand.want_none();
        self.place_octants(simd, &mut surveyor, octree, demand);
        self.place_items(simd, &mut surveyor, octree, demand);
        demand.settle();
    }

    /// Drops what is behind whole tiles.
    #[inline(always)]
    pub(super) fn drop_hidden<S: Simd>(&mut self, simd: S, tiles: &Tiles) {
        drop_hidden(simd, tiles, &mut self.octants);
        drop_hidden(simd, tiles, &mut self.items);
    }

    pub fn octants(&self) -> impl Iterator<Item = Octant> {
        self.octants.iter().map(|stop| stop.what)
    }

    pub fn items(&self) -> impl Iterator<Item = (Octant, u32)> {
        self.items.iter().map(|stop| stop.what)
    }

    #[inline(always)]
    fn place_octants<S: Simd, T: Copy>(
        &mut self,
        simd: S,
        surveyor: &mut Surveyor,
        octree: &Octree<T>,
        demand: &mut Demand,
    ) {
        self.octants.clear();
        self.opened.clear();
        self.unseen.extend(octree.root());
        while let Some(&last) = self.unseen.last() {
            let (mut batch, count) = ([last; LANES], self.unseen.len().min(LANES));
            for (lane, octant) in self.unseen.drain(self.unseen.len() - count..).enumerate() {
                batch[lane] = octant;
                surveyor.boxes.set(lane, &octree.bounds(octant));
            }
            for lane in set_bits(surveyor.place(simd, count)) {
                let stop = surveyor.stop(lane, batch[lane % LANES]);
                if stop.rect.tile_count() > TILES_PER_BOX * octree.count(stop.what).min(CROWD) as usize {
                    self.unseen.extend(octree.children(stop.what).filter(|&child| octree.count(child) > 0));
                    self.opened.push(stop.what);
                } else {
                    demand.want(simd, stop.rect, surveyor.footprints.farthest.0[lane % LANES]);
                    self.octants.push(stop);
                }
            }
        }
    }

    #[inline(always)]
    fn place_items<S: Simd, T: Copy>(
        &mut self,
        simd: S,
        surveyor: &mut Surveyor,
        octree: &Octree<T>,
        demand: &mut Demand,
    ) {
        self.items.clear();
        let Some(&first) = self.opened.first() else { return };
        let (mut batch, mut count) = ([(first, 0); LANES], 0);
        for &octant in &self.opened {
            for (bounds, slot) in octree.boxes(octant).zip(0..) {
                batch[count % LANES] = (octant, slot);
                surveyor.boxes.set(count % LANES, bounds);
                count += 1;
                if count == LANES {
                    surveyor.want(simd, &batch, demand, &mut self.items);
                    count = 0;
                }
            }
        }
        surveyor.want(simd, &batch[..count], demand, &mut self.items);
    }
}

impl Surveyor<'_> {
    /// Returns the lanes that are in view and may hold a pixel's centre.
    #[inline(always)]
    fn place<S: Simd>(&mut self, simd: S, count: usize) -> u64 {
        apart(
            simd,
            #[inline(always)]
            || {
                let lanes = low_bits(count) & !self.volume.overlap_batch(simd, &self.boxes).0;
                if lanes == 0 {
                    0
                } else {
                    self.prober.footprints(simd, (&self.boxes, lanes), self.prober.window, &mut self.footprints)
                }
            },
        )
    }

    #[inline(always)]
    fn stop<T>(&self, lane: usize, what: T) -> Stop<T> {
        Stop { what, rect: self.footprints.rect(lane % LANES), nearest: self.footprints.nearest.0[lane % LANES] }
    }

    #[inline(always)]
    fn want<S: Simd, T: Copy>(&mut self, simd: S, batch: &[T], demand: &mut Demand, waiting: &mut Vec<Stop<T>>) {
        for lane in set_bits(self.place(simd, batch.len())) {
            let stop = self.stop(lane, batch[lane]);
            demand.want(simd, stop.rect, self.footprints.farthest.0[lane % LANES]);
            waiting.push(stop);
        }
    }
}

/// A loop of its own, since the closure of a `retain` would not be compiled for the chosen instructions.
#[inline(always)]
fn drop_hidden<S: Simd, T: Copy>(simd: S, tiles: &Tiles, stops: &mut Vec<Stop<T>>) {
    let mut kept = 0;
    for index in 0..stops.len() {
        let stop = stops[index];
        stops[kept] = stop;
        kept += usize::from(!tiles.hide(simd, stop.rect, stop.nearest * (1.0 + DEPTH_BIAS)));
    }
    stops.truncate(kept);
}
