//! Places on screen and in depth, to the nearest tile and the nearest few percent.

use std::ops::{Range, RangeInclusive};

use fearless_simd::prelude::*;

use super::TILE;
use crate::simd::{LANES, Lanes};

/// The tiles of a band that are tested at once, a bit to each.
pub(in crate::occlusion) const STRIP: usize = 64;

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
#[derive(Default)]
pub(in crate::occlusion) struct Areas {
    /// Left and top, and then right and bottom, as the halves of a word.
    corners: [Lanes<i32>; 2],
    /// The rank in the low byte, and above it a set bit for a coarse grain.
    offers: Lanes<i32>,
}

/// Each strip that a range of columns crosses, with a bit for each of its tiles there.
pub(in crate::occlusion) struct Strips(Range<usize>);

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

    #[inline(always)]
    pub fn tile_count(self) -> usize {
        (usize::from(self.bands[1] - self.bands[0]) + 1) * self.width()
    }
}

impl Areas {
    /// Sets a vector's worth from lane `at`: the tiles under rectangles of pixels, each at one of `depths`.
    #[inline(always)]
    pub fn set<S: Simd>(
        &mut self,
        (simd, at): (S, usize),
        [left, top, right, bottom]: &[Lanes<i32>; 4],
        (ranking, depths): (Ranking, S::f32s),
        is_coarse: S::mask32s,
    ) {
        for (corners, (x, y)) in self.corners.iter_mut().zip([(left, top), (right, bottom)]) {
            let (x, y): (S::i32s, S::i32s) = (x.part(simd, at), y.part(simd, at));
            corners.set_part(at, x >> TILE.x.ilog2() | y >> TILE.y.ilog2() << 16);
        }
        let ranks = ranking.of_each(simd, depths.abs().bitcast::<S::i32s>());
        self.offers.set_part(at, ranks & 0xff | is_coarse.to_vector() & 0x100);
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

    /// The next, which there must be.
    #[inline(always)]
    pub fn peek(&self) -> (usize, u64) {
        let Range { start, end } = self.0;
        let last = (end - 1).min(start | (STRIP - 1));
        (start / STRIP, u64::MAX << (start % STRIP) & u64::MAX >> (!last % STRIP))
    }
}

impl Iterator for Strips {
    type Item = (usize, u64);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.0.is_empty() {
            return None;
        }
        let (strip, tiles) = self.peek();
        self.0.start = (strip + 1) * STRIP;
        Some((strip, tiles))
    }
}
