//! How far off an occluder may be and still be of use, tile by tile.
//!
//! A box that waits pushes its tiles' limits out to itself, and a tile that fills pulls its own back in.
//! So one test passes over both what nobody asked about and what is already hidden. It only ever leaves
//! occluders out, which is safe, so depths can be rounded to a byte and a whole strip tested at once.

use fearless_simd::{f32x16, i8x16, i8x64, i32x16, mask8x64, prelude::*};

use super::area::{Area, Areas, Grain, Rank, Ranking, STRIP};
use crate::simd::{LANES, set_bits};

/// For each tile of a strip in one band, the first rank that is of no use.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct Limits([Rank; STRIP]);

#[derive(Clone, Debug, Default)]
pub(in crate::occlusion) struct Demand {
    pub ranking: Ranking,
    /// By strip, then by grain, then by band.
    rows: Vec<Limits>,
    bands: usize,
}

impl Limits {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> i8x64<S> {
        i8x64::load_array_ref(simd, &self.0)
    }
}

impl Demand {
    /// Wants polygons of this grain and coarser ones everywhere, and no others anywhere.
    pub(super) fn reset(&mut self, (columns, bands): (usize, usize), ranking: Ranking, everywhere: Option<Grain>) {
        (self.bands, self.ranking) = (bands, ranking);
        self.rows.clear();
        for _ in 0..columns.div_ceil(STRIP) {
            for is_wanted in [everywhere == Some(Grain::Fine), everywhere.is_some()] {
                let limit = if is_wanted { Rank::MAX } else { Rank::MIN };
                self.rows.resize(self.rows.len() + bands, Limits([limit; STRIP]));
            }
        }
    }

    /// Wants what is no farther off than an area. [`Self::settle`] must follow.
    #[inline(always)]
    pub fn want<S: Simd>(&mut self, simd: S, area: Area) {
        for (strip, tiles) in area.strips() {
            let is_under = mask8x64::from_bitmask(simd, tiles);
            let limit = is_under.select(i8x64::splat(simd, area.rank + 1), i8x64::splat(simd, Rank::MIN));
            let first = self.index(strip, area.grain, 0);
            for row in &mut self.rows[first + area.bands().start..first + area.bands().end] {
                row.load(simd).max(limit).store_array(&mut row.0);
            }
        }
    }

    /// Whoever wants fine polygons wants coarse ones too.
    #[inline(always)]
    pub fn settle<S: Simd>(&mut self, simd: S) {
        for strip in self.rows.chunks_mut(2 * self.bands) {
            let (fine, coarse) = strip.split_at_mut(self.bands);
            for (fine, coarse) in fine.iter().zip(coarse) {
                coarse.load(simd).max(fine.load(simd)).store_array(&mut coarse.0);
            }
        }
    }

    /// Notes that a tile hides all that is beyond `depth`. The last rank has no end, and so says nothing.
    #[inline(always)]
    pub(super) fn satisfy(&mut self, (column, band): (usize, usize), depth: f32) {
        let rank = self.ranking.of(depth);
        for grain in [Grain::Fine, Grain::Coarse] {
            let row = self.index(column / STRIP, grain, band);
            let limit = &mut self.rows[row].0[column % STRIP];
            *limit = (*limit).min(rank + Rank::from(rank == Ranking::LAST));
        }
    }

    /// The same for a group of sixteen tiles.
    #[inline(always)]
    pub(super) fn satisfy_group<S: Simd>(&mut self, simd: S, (group, band): (usize, usize), depths: f32x16<S>) {
        let (left, right) = self.ranking.of_each(simd, depths.bitcast::<i32x16<S>>()).split();
        let (left, right) = left.relaxed_narrow(right).split();
        let ranks = left.relaxed_narrow(right);
        let ranks = ranks - ranks.simd_eq(Ranking::LAST).to_vector();
        for grain in [Grain::Fine, Grain::Coarse] {
            let row = self.index(group * LANES / STRIP, grain, band);
            let limits = &mut self.rows[row].0[group * LANES % STRIP..][..LANES];
            i8x16::from_slice(simd, limits).min(ranks).store_slice(limits);
        }
    }

    /// A bit for each tile of a strip that wants something of an area's rank and grain.
    #[inline(always)]
    pub fn open<S: Simd>(&self, simd: S, area: Area, strip: usize, band: usize) -> u64 {
        self.rows[self.index(strip, area.grain, band)].load(simd).simd_gt(area.rank).to_bitmask()
    }

    /// Whether any tile of an area does.
    #[inline(always)]
    pub fn wants<S: Simd>(&self, simd: S, area: Area) -> bool {
        for (strip, tiles) in area.strips() {
            let rows = self.rows_of(area, strip);
            let mut limits = sample(simd, rows);
            for four in rows.as_chunks::<4>().0 {
                limits = limits.max(sample(simd, four));
            }
            if limits.simd_gt(area.rank).to_bitmask() & tiles != 0 {
                return true;
            }
        }
        false
    }

    /// Those of `lanes` whose areas are wanted.
    #[inline(always)]
    pub fn wanted<S: Simd>(&self, simd: S, areas: &Areas, lanes: u64) -> u64 {
        // Most areas are small, and are settled here with no branch.
        let (mut wanted, mut large) = (0, 0);
        for lane in set_bits(lanes) {
            let area = areas.get(lane);
            let (strip, tiles) = area.strips().peek();
            let rows = self.rows_of(area, strip);
            wanted |= u64::from(sample(simd, rows).simd_gt(area.rank).to_bitmask() & tiles != 0) << lane;
            large |= u64::from((rows.len() > 4) | (usize::from(area.columns[1]) / STRIP != strip)) << lane;
        }
        for lane in set_bits(large & !wanted) {
            wanted |= u64::from(self.wants(simd, areas.get(lane))) << lane;
        }
        wanted
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.rows.capacity() * size_of::<Limits>()
    }

    #[inline(always)]
    fn index(&self, strip: usize, grain: Grain, band: usize) -> usize {
        (2 * strip + grain as usize) * self.bands + band
    }

    #[inline(always)]
    fn rows_of(&self, area: Area, strip: usize) -> &[Limits] {
        let first = self.index(strip, area.grain, 0);
        &self.rows[first + area.bands().start..first + area.bands().end]
    }
}

/// The greatest limits in the last four rows, or in all if there are fewer.
#[inline(always)]
fn sample<S: Simd>(simd: S, rows: &[Limits]) -> i8x64<S> {
    let last = rows.len() - 1;
    let (near, far) = (rows[last].load(simd).max(rows[last.saturating_sub(1)].load(simd)), last.saturating_sub(2));
    near.max(rows[far].load(simd).max(rows[last.saturating_sub(3)].load(simd)))
}
