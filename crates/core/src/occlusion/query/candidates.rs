//! Finds where on screen an octree's boxes are, so that occluders are painted only in front of them.

use fearless_simd::{dispatch, prelude::*};

use super::Prober;
use super::occludees::Rules;
use crate::InstructionSet;
use crate::geometry::{BoxBatch, ConvexVolume};
use crate::occlusion::raster::Footprints;
use crate::occlusion::tiles::{Areas, Demand, Tiles};
use crate::octree::{Octant, Octree};
use crate::simd::{LANES, Lanes, low_bits, parts, set_bits};

/// Boxes past this many do not count, since opening an octant places only its children.
const CROWD: f32 = 32.0;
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

/// Up to sixteen, which were put on the screen together.
#[derive(Clone, Debug)]
struct Waiting<T> {
    places: Places,
    what: [T; LANES],
}

#[derive(Clone, Debug)]
struct Places {
    areas: Areas,
    nearest: Lanes<f32>,
    /// Those that are in use.
    lanes: u64,
}

/// Boxes on their way to the screen. Its kernels are not generic, and so are compiled once, in this crate.
struct Batch<'a> {
    instructions: InstructionSet,
    prober: &'a Prober,
    volume: &'a ConvexVolume,
    demand: &'a mut Demand,
    rules: Rules,
    boxes: BoxBatch,
    /// How many boxes each stands for.
    counts: Lanes<f32>,
    footprints: Footprints,
    areas: Areas,
    /// A bit for each that is too large on screen to ask for anything, and for each that is worth opening.
    vast: u64,
    loose: u64,
}

impl Candidates {
    /// Adds the boxes' wishes to the demand. It leaves out the octree's strays, which have no place.
    pub(in crate::occlusion) fn ask<T: Copy>(
        &mut self,
        instructions: InstructionSet,
        (prober, volume): (&Prober, &ConvexVolume),
        (octree, rules): (&Octree<T>, Rules),
        demand: &mut Demand,
    ) {
        let (boxes, counts, footprints, areas) = Default::default();
        let mut batch =
            Batch { instructions, prober, volume, demand, boxes, counts, rules, footprints, areas, vast: 0, loose: 0 };
        self.place_octants(&mut batch, octree);
        self.place_items(&mut batch, octree);
    }

    /// Drops what is behind whole tiles, and returns how many boxes that was.
    pub(in crate::occlusion) fn drop_hidden<T: Copy>(
        &mut self,
        instructions: InstructionSet,
        tiles: &Tiles,
        octree: &Octree<T>,
    ) -> usize {
        let before = self.count(octree);
        self.octants.iter_mut().for_each(|waiting| waiting.places.drop_hidden(instructions, tiles));
        self.items.iter_mut().for_each(|waiting| waiting.places.drop_hidden(instructions, tiles));
        before - self.count(octree)
    }

    pub fn octants(&self) -> impl Iterator<Item = Octant> {
        self.octants.iter().flat_map(Waiting::each)
    }

    pub fn items(&self) -> impl Iterator<Item = (Octant, u32)> {
        self.items.iter().flat_map(Waiting::each)
    }

    fn count<T: Copy>(&self, octree: &Octree<T>) -> usize {
        let items = self.items.iter().map(|waiting| waiting.places.lanes.count_ones() as usize);
        items.sum::<usize>() + self.octants().map(|octant| octree.count(octant) as usize).sum::<usize>()
    }

    fn place_octants<T: Copy>(&mut self, batch: &mut Batch, octree: &Octree<T>) {
        self.octants.clear();
        self.opened.clear();
        self.unplaced.extend(octree.root());
        while let Some(&last) = self.unplaced.last() {
            let (mut octants, count) = ([last; LANES], self.unplaced.len().min(LANES));
            for (lane, octant) in self.unplaced.drain(self.unplaced.len() - count..).enumerate() {
                (octants[lane], batch.counts.0[lane]) = (octant, octree.count(octant) as f32);
                batch.boxes.set(lane, &octree.bounds(octant));
            }
            let lanes = batch.place(count);
            for lane in set_bits(lanes & batch.loose) {
                self.unplaced.extend(octree.children(octants[lane % LANES]));
                self.opened.push(octants[lane % LANES]);
            }
            batch.ask((octants, lanes & !batch.loose), &mut self.octants);
        }
    }

    fn place_items<T: Copy>(&mut self, batch: &mut Batch, octree: &Octree<T>) {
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
                    let lanes = batch.place(count);
                    batch.ask((items, lanes), &mut self.items);
                    count = 0;
                }
            }
        }
        let lanes = batch.place(count);
        batch.ask((items, lanes), &mut self.items);
    }
}

impl Batch<'_> {
    /// Returns those of the first lanes that are in view and may hold a pixel's centre.
    fn place(&mut self, count: usize) -> u64 {
        dispatch!(self.instructions.0, simd => self.place_with(simd, count))
    }

    #[inline(always)]
    fn place_with<S: Simd>(&mut self, simd: S, count: usize) -> u64 {
        let lanes = low_bits(count) & !self.volume.overlap_batch(simd, &self.boxes, low_bits(count)).0;
        if lanes == 0 {
            return 0;
        }
        let lanes = self.prober.footprints(simd, (&self.boxes, lanes), self.prober.window, &mut self.footprints);
        let share = (self.prober.window.size.element_product() / FULL_HD).min(1.0);
        (self.vast, self.loose) = (0, 0);
        for at in parts::<S>(lanes) {
            let counts: S::f32s = self.counts.part(simd, at);
            let is_large = self.footprints.sizes(simd, at).simd_gt(counts * self.rules.most_pixels);
            let nearest = (self.demand.ranking.nearer_by(self.rules.gap), self.footprints.nearest.part(simd, at));
            self.areas.set((simd, at), &self.footprints.edges, nearest, is_large);
            let tiles = self.areas.tile_counts(simd, at);
            let most_tiles = (counts.min(CROWD) * (self.rules.tiles_per_box * share)).max(1.0);
            self.vast |= tiles.simd_gt(counts * self.rules.most_tiles).to_bitmask() << at;
            self.loose |= tiles.simd_gt(most_tiles).to_bitmask() << at;
        }
        lanes
    }

    /// Has some of those that were placed ask for their occluders, and wait.
    fn ask<T>(&mut self, (what, lanes): ([T; LANES], u64), waiting: &mut Vec<Waiting<T>>) {
        if lanes != 0 {
            self.want(lanes & !self.vast);
            let places = Places { areas: self.areas.clone(), nearest: self.footprints.nearest, lanes };
            waiting.push(Waiting { places, what });
        }
    }

    fn want(&mut self, lanes: u64) {
        dispatch!(self.instructions.0, simd => self.demand.want(simd, &self.areas, lanes));
    }
}

impl Places {
    fn drop_hidden(&mut self, instructions: InstructionSet, tiles: &Tiles) {
        self.lanes &= !dispatch!(instructions.0, simd => tiles.hidden(simd, &self.areas, &self.nearest, self.lanes));
    }
}

impl<T: Copy> Waiting<T> {
    fn each(&self) -> impl Iterator<Item = T> {
        set_bits(self.places.lanes).map(|lane| self.what[lane % LANES])
    }
}
