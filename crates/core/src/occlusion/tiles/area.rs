//! Places on screen and in depth, to the nearest tile and the nearest few percent.

use std::ops::{Range, RangeInclusive};

use fearless_simd::prelude::*;

use super::TILE;
use crate::simd::{LANES, Lanes, bits_from, low_bits, parts};

/// The tiles of a band that are tested at once, a bit to each.
pub(in crate::occlusion) const STRIP: usize = 32;

/// The place of a depth among 255 layers, the nearest first.
pub(in crate::occlusion) type Rank = i8;

/// How small on screen the polygons are that something offers, or wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::occlusion) enum Grain {
    Fine,
    Coarse,
}

/// Shares a view's range of depth out among the ranks. A float's bits go as its logarithm, so in
/// perspective each rank is a few percent farther off than the last.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::occlusion) struct Ranking {
    nearest: i32,
    shift: u32,
}

/// The tiles under something, and what it offers them or wants of them.
#[derive(Clone, Copy, Debug)]
pub(in crate::occlusion) struct Area {
    /// The first and the last.
    pub columns: [u16; 2],
    pub bands: [u16; 2],
    pub rank: Rank,
    pub grain: Grain,
}

/// Sixteen [`Area`]s.
#[derive(Clone, Debug, Default)]
pub(in crate::occlusion) struct Areas {
    /// Left and top, and then right and bottom, as the halves of a word.
    corners: [Lanes<i32>; 2],
    /// The rank in the low byte, and above it a set bit for a coarse grain.
    offers: Lanes<i32>,
}

/// The strips that a range of columns takes: the first column of each, and a bit for each of its tiles.
pub(in crate::occlusion) struct Strips(Range<usize>);

/// Up to four bands of each of sixteen areas, as far as their first strips go. That is the whole
/// of most, which can then be settled with no loop.
#[derive(Default)]
pub(super) struct Spotchecks {
    /// The index of each band's first tile.
    pub starts: [Lanes<u32>; 4],
    /// A bit for each column.
    pub columns: Lanes<u32>,
    /// A bit for each area that has more.
    pub partial: u64,
}

impl Ranking {
    /// The last rank, which holds all that is beyond the range.
    pub const LAST: Rank = Rank::MAX - 1;
    const SPAN: i32 = Self::LAST as i32 - Rank::MIN as i32;

    pub fn new(nearest: f32, farthest: f32) -> Self {
        let range = nearest.to_bits().saturating_sub(farthest.max(nearest * 1e-9).to_bits());
        Self { nearest: nearest.to_bits() as i32, shift: u32::BITS - (range / Self::SPAN as u32).leading_zeros() }
    }

    /// One that takes everything to be some ranks nearer.
    #[inline(always)]
    pub fn nearer_by(self, ranks: i32) -> Self {
        Self { nearest: self.nearest - (ranks << self.shift), ..self }
    }

    #[inline(always)]
    pub fn of(self, depth: f32) -> Rank {
        (((self.nearest - depth.abs().to_bits() as i32) >> self.shift).clamp(0, Self::SPAN) + i32::from(Rank::MIN))
            as Rank
    }

    /// The same for a vector, from the bits of its absolute values.
    #[inline(always)]
    pub fn of_each<S: Simd, V: SimdInt<S, Element = i32>>(self, simd: S, bits: V) -> V {
        ((V::splat(simd, self.nearest) - bits) >> self.shift).max(0).min(Self::SPAN) + i32::from(Rank::MIN)
    }
}

impl Area {
    #[inline(always)]
    pub fn bands(self) -> Range<usize> {
        self.bands[0].into()..usize::from(self.bands[1]) + 1
    }

    #[inline(always)]
    pub fn strips(self) -> Strips {
        Strips::of(self.columns[0].into()..=self.columns[1].into())
    }

    #[inline(always)]
    pub fn width(self) -> usize {
        usize::from(self.columns[1] - self.columns[0]) + 1
    }
}

impl Areas {
    /// Sets a vector's worth from lane `at`: the tiles under rectangles of pixels, each at one of `depths`.
    #[inline(always)]
    pub fn set<S: Simd>(
        &mut self,
        (simd, at): (S, usize),
        edges: &[Lanes<i32>; 4],
        (ranking, depths): (Ranking, S::f32s),
        is_coarse: S::mask32s,
    ) {
        self.place(simd, at, edges);
        let ranks = ranking.of_each(simd, depths.abs().bitcast::<S::i32s>());
        self.offers.set_part(at, ranks & 0xff | is_coarse.to_vector() & 0x100);
    }

    /// Sets only the tiles.
    #[inline(always)]
    pub fn place<S: Simd>(&mut self, simd: S, at: usize, [left, top, right, bottom]: &[Lanes<i32>; 4]) {
        for (corners, (x, y)) in self.corners.iter_mut().zip([(left, top), (right, bottom)]) {
            let (x, y): (S::i32s, S::i32s) = (x.part(simd, at), y.part(simd, at));
            corners.set_part(at, x >> TILE.x.ilog2() | y >> TILE.y.ilog2() << 16);
        }
    }

    /// The number of tiles under each of a vector's worth.
    #[inline(always)]
    pub fn tile_counts<S: Simd>(&self, simd: S, at: usize) -> S::f32s {
        let spread = self.corners[1].part::<S, S::i32s>(simd, at) - self.corners[0].part::<S, S::i32s>(simd, at);
        ((spread & 0xffff) + 1).to_float::<S::f32s>() * ((spread >> 16) + 1).to_float::<S::f32s>()
    }

    /// For a table with `stride` tiles to a band, which is read `width` tiles at a time. A coarse area's tiles
    /// start at `coarse`.
    #[inline(always)]
    pub(super) fn spotchecks<S: Simd>(
        &self,
        simd: S,
        lanes: u64,
        (stride, coarse, width): (usize, usize, usize),
    ) -> Spotchecks {
        let mut checks = Spotchecks::default();
        for at in parts::<S>(lanes) {
            let first: S::u32s = self.corners[0].part::<S, S::i32s>(simd, at).bitcast();
            let spread = self.corners[1].part::<S, S::i32s>(simd, at).bitcast::<S::u32s>() - first;
            let (columns, below) = ((spread & 0xffff) + 1, spread >> 16);
            let grain: S::u32s = (self.offers.part::<S, S::i32s>(simd, at) >> 8).bitcast();
            let top = (first >> 16) * stride as u32 + (first & 0xffff) + grain * coarse as u32;
            // About a third of the way down, and the same from the bottom up.
            let (third, bottom) = ((((below + 1) * 11) >> 5) * stride as u32, top + below * stride as u32);
            for (starts, values) in checks.starts.iter_mut().zip([top, top + third, bottom - third, bottom]) {
                starts.set_part(at, values);
            }
            checks.columns.set_part(at, !bits_from(simd, columns));
            checks.partial |= (below.simd_gt(3) | columns.simd_gt(width as u32)).to_bitmask() << at;
        }
        checks
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Area {
        let [first, last, offer] =
            [&self.corners[0], &self.corners[1], &self.offers].map(|values| values.0[lane % LANES]);
        Area {
            columns: [first as u16, last as u16],
            bands: [(first >> 16) as u16, (last >> 16) as u16],
            rank: offer as Rank,
            grain: if offer & 0x100 != 0 { Grain::Coarse } else { Grain::Fine },
        }
    }
}

impl Strips {
    #[inline(always)]
    pub(super) fn of(columns: RangeInclusive<usize>) -> Self {
        Self(*columns.start()..columns.end() + 1)
    }
}

impl Iterator for Strips {
    type Item = (usize, u64);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let Range { start, end } = self.0;
        self.0.start += STRIP;
        (start < end).then(|| (start, low_bits((end - start).min(STRIP))))
    }
}
