//! Finds where on screen an octree's boxes are, so that occluders are painted only in front of them.

use fearless_simd::prelude::*;

use super::Prober;
use super::occludees::Rules;
use crate::geometry::{BoxBatch, ConvexVolume};
use crate::occlusion::raster::Footprints;
use crate::occlusion::tiles::{Areas, DEPTH_BIAS, Demand, Rect, Tiles};
use crate::octree::{Octant, Octree};
use crate::simd::{LANES, Lanes, apart, low_bits, parts, set_bits};

/// Boxes past this many do not count, since opening an octant places only its children.
const CROWD: u32 = 32;
/// In a picture of fewer pixels, octants are opened at the same angular size as in this one. One that stays
/// shut asks only for what is in front of all its boxes, which is little if it fills the view.
const FULL_HD: f32 = 1920.0 * 1080.0;

/// What is in view and waits for its test. Each box of the octree that can show is in one of these.
#[derive(Clone, Debug, Default)]
pub(crate) struct Candidates {
    /// Octants that are too small on screen to be worth opening yet.
    octants: Vec<Waiting<Octant>>,
    /// The other boxes, each by its octant and its place there.
    items: Vec<Waiting<(Octant, u32)>>,
    unplaced: Vec<Octant>,
    opened: Vec<Octant>,
}

#[derive(Clone, Copy, Debug)]
struct Waiting<T> {
    what: T,
    rect: Rect,
    nearest: f32,
}

/// Boxes that are put on the screen together.
struct Batch<'a> {
    prober: &'a Prober,
    volume: &'a ConvexVolume,
    demand: &'a mut Demand,
    boxes: BoxBatch,
    /// How many boxes each stands for.
    counts: Lanes<f32>,
    rules: Rules,
    footprints: Footprints,
    areas: Areas,
}

impl Candidates {
    /// Adds the boxes' wishes to the demand. It leaves out the octree's strays, which have no place.
    #[inline(always)]
    pub(in crate::occlusion) fn ask<S: Simd, T: Copy>(
        &mut self,
        simd: S,
        (prober, volume): (&Prober, &ConvexVolume),
        (octree, rules): (&Octree<T>, Rules),
        demand: &mut Demand,
    ) {
        let (boxes, counts, footprints, areas) = Default::default();
        let mut batch = Batch { prober, volume, demand, boxes, counts, rules, footprints, areas };
        self.place_octants(simd, &mut batch, octree);
        self.place_items(simd, &mut batch, octree);
    }

    /// Drops what is behind whole tiles, and returns how many boxes that was.
    #[inline(always)]
    pub(in crate::occlusion) fn drop_hidden<S: Simd, T: Copy>(
        &mut self,
        simd: S,
        tiles: &Tiles,
        octree: &Octree<T>,
    ) -> usize {
        let before = self.count(octree);
        drop_hidden(simd, tiles, &mut self.octants);
        drop_hidden(simd, tiles, &mut self.items);
        before - self.count(octree)
    }

    pub fn octants(&self) -> impl Iterator<Item = Octant> {
        self.octants.iter().map(|waiting| waiting.what)
    }

    pub fn items(&self) -> impl Iterator<Item = (Octant, u32)> {
        self.items.iter().map(|waiting| waiting.what)
    }

    fn count<T: Copy>(&self, octree: &Octree<T>) -> usize {
        self.items.len() + self.octants().map(|octant| octree.count(octant) as usize).sum::<usize>()
    }

    #[inline(always)]
    fn place_octants<S: Simd, T: Copy>(&mut self, simd: S, batch: &mut Batch, octree: &Octree<T>) {
        self.octants.clear();
        self.opened.clear();
        self.unplaced.extend(octree.root());
        let share = (batch.prober.window.size.element_product() / FULL_HD).min(1.0);
        let tiles_per_box = batch.rules.tiles_per_box * share;
        while let Some(&last) = self.unplaced.last() {
            let (mut octants, count) = ([last; LANES], self.unplaced.len().min(LANES));
            for (lane, octant) in self.unplaced.drain(self.unplaced.len() - count..).enumerate() {
                (octants[lane], batch.counts.0[lane]) = (octant, octree.count(octant) as f32);
                batch.boxes.set(lane, &octree.bounds(octant));
            }
            for lane in set_bits(batch.place(simd, count)) {
                let octant = octants[lane % LANES];
                let most_tiles = (tiles_per_box * octree.count(octant).min(CROWD) as f32) as usize;
                if batch.areas.get(lane).tile_count() > most_tiles.max(1) {
                    self.unplaced.extend(octree.children(octant));
                    self.opened.push(octant);
                } else {
                    self.octants.push(batch.ask(simd, lane, octant));
                }
            }
        }
    }

    #[inline(always)]
    fn place_items<S: Simd, T: Copy>(&mut self, simd: S, batch: &mut Batch, octree: &Octree<T>) {
        self.items.clear();
        let Some(&first) = self.opened.first() else { return };
        let (mut items, mut count) = ([(first, 0); LANES], 0);
        batch.counts.0.fill(1.0);
        for &octant in &self.opened {
            for (bounds, slot) in octree.boxes(octant).zip(0..) {
                items[count % LANES] = (octant, slot);
                batch.boxes.set(count % LANES, bounds);
                count += 1;
                if count == LANES {
                    batch.ask_all(simd, &items, &mut self.items);
                    count = 0;
                }
            }
        }
        batch.ask_all(simd, &items[..count], &mut self.items);
    }
}

impl Batch<'_> {
    /// Returns those of the first lanes that are in view and may hold a pixel's centre.
    #[inline(always)]
    fn place<S: Simd>(&mut self, simd: S, count: usize) -> u64 {
        apart(
            simd,
            #[inline(always)]
            || {
                let lanes = low_bits(count) & !self.volume.overlap_batch(simd, &self.boxes, low_bits(count)).0;
                if lanes == 0 {
                    return 0;
                }
                let lanes =
                    self.prober.footprints(simd, (&self.boxes, lanes), self.prober.window, &mut self.footprints);
                for at in parts::<S>(lanes) {
                    let counts: S::f32s = self.counts.part(simd, at);
                    let is_large = self.footprints.sizes(simd, at).simd_gt(counts * self.rules.most_pixels);
                    let nearest =
                        (self.demand.ranking.nearer_by(self.rules.gap), self.footprints.nearest.part(simd, at));
                    self.areas.set((simd, at), &self.footprints.edges, nearest, is_large);
                }
                lanes
            },
        )
    }

    #[inline(always)]
    fn ask<S: Simd, T>(&mut self, simd: S, lane: usize, what: T) -> Waiting<T> {
        let area = self.areas.get(lane);
        if area.tile_count() as i32 as f32 <= self.rules.most_tiles * self.counts.0[lane % LANES] {
            self.demand.want(simd, area);
        }
        Waiting { what, rect: self.footprints.rect(lane % LANES), nearest: self.footprints.nearest.0[lane % LANES] }
    }

    #[inline(always)]
    fn ask_all<S: Simd, T: Copy>(&mut self, simd: S, all: &[T], waiting: &mut Vec<Waiting<T>>) {
        for lane in set_bits(self.place(simd, all.len())) {
            waiting.push(self.ask(simd, lane, all[lane]));
        }
    }
}

/// A loop of its own, since the closure of a `retain` would not be compiled for the chosen instructions.
#[inline(always)]
fn drop_hidden<S: Simd, T: Copy>(simd: S, tiles: &Tiles, all: &mut Vec<Waiting<T>>) {
    let mut kept = 0;
    for index in 0..all.len() {
        let waiting = all[index];
        all[kept] = waiting;
        kept += usize::from(!tiles.hide(simd, waiting.rect, waiting.nearest * (1.0 + DEPTH_BIAS)));
    }
    all.truncate(kept);
}
