//! How far off an occluder may be and still be of use, tile by tile.
//!
//! A box that waits pushes its tiles' limits out to itself, and a tile that fills pulls its own back in.
//! So one test passes over both what nobody asked about and what is already hidden. It only ever leaves
//! occluders out, which is safe, so depths can be rounded to a byte and a whole strip tested at once.

use fearless_simd::{f32x16, i8x16, i8x32, i32x16, prelude::*};

use super::area::{Area, Areas, Grain, Rank, Ranking, STRIP};
use crate::simd::{LANES, run, run_mut, set_bits};

#[derive(Clone, Debug, Default)]
pub(in crate::occlusion) struct Demand {
    pub ranking: Ranking,
    /// For each tile, the first rank that is of no use: for fine polygons, and then for coarse ones. Four
    /// bands of padding follow.
    limits: Vec<Rank>,
    /// The tiles in a band, and in all.
    stride: usize,
    tile_count: usize,
}

impl Demand {
    /// Wants polygons of this grain and coarser ones everywhere, and no others anywhere.
    pub(super) fn reset(&mut self, (stride, bands): (usize, usize), ranking: Ranking, everywhere: Option<Grain>) {
        (self.stride, self.tile_count, self.ranking) = (stride, stride * bands, ranking);
        let limit = |is_wanted| if is_wanted { Rank::MAX } else { Rank::MIN };
        self.limits.clear();
        self.limits.resize(self.tile_count, limit(everywhere == Some(Grain::Fine)));
        self.limits.resize(2 * self.tile_count + 4 * stride, limit(everywhere.is_some()));
    }

    /// Wants what is no farther off than each of some areas. [`Self::settle`] must follow.
    #[inline(always)]
    pub fn want<S: Simd>(&mut self, simd: S, areas: &Areas, lanes: u64) {
        let checks = areas.spotchecks(simd, lanes, (self.stride, self.tile_count, LANES));
        let (limits, stride) = (&mut self.limits[..], self.stride);
        for lane in set_bits(lanes & !checks.partial) {
            let area = areas.get(lane);
            let limit = limit_of(simd, area.rank, area.width());
            for starts in &checks.starts {
                raise(simd, limits, starts.0[lane % LANES] as usize, limit);
            }
        }
        for lane in set_bits(lanes & checks.partial) {
            let (area, mut done) = (areas.get(lane), 0);
            while done < area.width() {
                let limit = limit_of(simd, area.rank, area.width() - done);
                let mut at = checks.starts[0].0[lane % LANES] as usize + done;
                for _ in area.bands() {
                    raise(simd, limits, at, limit);
                    at += stride;
                }
                done += LANES;
            }
        }
    }

    /// Whoever wants fine polygons wants coarse ones too.
    #[inline(always)]
    pub fn settle(&mut self) {
        let (fine, coarse) = self.limits.split_at_mut(self.tile_count);
        fine.iter().zip(coarse).for_each(|(fine, coarse)| *coarse = *fine.max(coarse));
    }

    /// Notes that a tile hides all that is beyond `depth`. The last rank has no end, and so says nothing.
    #[inline(always)]
    pub(super) fn satisfy(&mut self, tile: usize, depth: f32) {
        let rank = self.ranking.of(depth);
        for at in [tile, self.tile_count + tile] {
            self.limits[at] = self.limits[at].min(rank + Rank::from(rank == Ranking::LAST));
        }
    }

    /// The same for sixteen tiles in a row.
    #[inline(always)]
    pub(super) fn satisfy_each<S: Simd>(&mut self, simd: S, first_tile: usize, depths: f32x16<S>) {
        let (left, right) = self.ranking.of_each(simd, depths.bitcast::<i32x16<S>>()).split();
        let (left, right) = left.relaxed_narrow(right).split();
        let ranks = left.relaxed_narrow(right);
        let ranks = ranks - ranks.simd_eq(Ranking::LAST).to_vector();
        for at in [first_tile, self.tile_count + first_tile] {
            let limits = run_mut(&mut self.limits, at);
            i8x16::load_array_ref(simd, limits).min(ranks).store_array(limits);
        }
    }

    /// A bit for each tile of a strip that wants something of an area's rank and grain.
    #[inline(always)]
    pub fn open<S: Simd>(&self, simd: S, area: Area, (column, band): (usize, usize)) -> u64 {
        self.strip(simd, self.index(area.grain, column, band)).simd_gt(area.rank).to_bitmask()
    }

    /// The same for a vector's worth of bands, as far as the area goes.
    #[inline(always)]
    pub fn open_each<S: Simd>(&self, simd: S, area: Area, (column, band): (usize, usize)) -> S::u32s {
        let (first, count) = (self.index(area.grain, column, band), area.bands().end - band);
        let mut open = S::u32s::splat(simd, 0);
        // By fours, since a loop that stopped at the very band would often be mispredicted.
        for four in 0..S::u32s::LEN / 4 {
            if 4 * four < count {
                for lane in 4 * four..4 * four + 4 {
                    open[lane] = self.strip(simd, first + lane * self.stride).simd_gt(area.rank).to_bitmask() as u32;
                }
            }
        }
        let is_within = S::u32s::from_fn(simd, |lane| lane as u32).simd_lt(count as u32);
        is_within.select(open, S::u32s::splat(simd, 0))
    }

    /// Whether any tile of an area does.
    #[inline(always)]
    pub fn wants<S: Simd>(&self, simd: S, area: Area) -> bool {
        for (column, tiles) in area.strips() {
            let [mut top, mut bottom] = area.bands.map(|band| self.index(area.grain, column, band.into()));
            let middle = self.index(area.grain, column, area.bands[0].midpoint(area.bands[1]).into());
            let mut limits = self.strip(simd, middle).max(self.strip(simd, top).max(self.strip(simd, bottom)));
            if limits.simd_gt(area.rank).to_bitmask() & tiles != 0 {
                return true;
            }
            while top + self.stride < bottom {
                (top, bottom) = (top + self.stride, bottom - self.stride);
                limits = limits.max(self.strip(simd, top).max(self.strip(simd, bottom)));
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
        let (checks, mut wanted) = (areas.spotchecks(simd, lanes, (self.stride, self.tile_count, STRIP)), 0);
        for lane in set_bits(lanes) {
            let mut limits = i8x32::splat(simd, Rank::MIN);
            for starts in &checks.starts {
                limits = limits.max(self.strip(simd, starts.0[lane % LANES] as usize));
            }
            let open = limits.simd_gt(areas.get(lane).rank).to_bitmask() as u32;
            wanted |= u64::from(open & checks.columns.0[lane % LANES] != 0) << lane;
        }
        for lane in set_bits(lanes & checks.partial & !wanted) {
            wanted |= u64::from(self.wants(simd, areas.get(lane))) << lane;
        }
        wanted
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.limits.capacity()
    }

    #[inline(always)]
    fn index(&self, grain: Grain, column: usize, band: usize) -> usize {
        grain as usize * self.tile_count + band * self.stride + column
    }

    #[inline(always)]
    fn strip<S: Simd>(&self, simd: S, at: usize) -> i8x32<S> {
        i8x32::from_slice(simd, run::<_, STRIP>(&self.limits, at))
    }
}

/// What a rank asks of the first `width` of sixteen tiles.
#[inline(always)]
fn limit_of<S: Simd>(simd: S, rank: Rank, width: usize) -> i8x16<S> {
    static CAPS: [[Rank; LANES]; 2] = [[Rank::MAX; LANES], [Rank::MIN; LANES]];
    i8x16::from_slice(simd, &CAPS.as_flattened()[LANES - width.min(LANES)..][..LANES]).min(rank + 1)
}

#[inline(always)]
fn raise<S: Simd>(simd: S, limits: &mut [Rank], at: usize, to: i8x16<S>) {
    let limits = run_mut(limits, at);
    i8x16::load_array_ref(simd, limits).max(to).store_array(limits);
}
