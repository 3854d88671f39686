//! Which samples of a tile's pixels are covered.

use std::ops::BitOr;

use fearless_simd::{mask32x16, prelude::*, u32x16};
use glam::Vec2;

use crate::simd::Lanes;

/// A pixel has three samples, its centre and this far to either side, and is covered when all are.
/// So an outline stops short of every centre that a GPU might round either way, and a hairline gap
/// over a centre stays open, while two polygons that meet still cover the pixels between them.
pub(super) const SAMPLE_OFFSET: Vec2 = Vec2::new(0.06, 0.04);

/// A mask for each sample, with a subtile to a lane and a pixel to a bit.
#[derive(Clone, Copy)]
pub(super) struct Coverage<S: Simd>(pub [u32x16<S>; 3]);

/// A [`Coverage`] in memory.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StoredCoverage([Lanes<u32>; 3]);

impl<S: Simd> Coverage<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        Self([u32x16::splat(simd, 0); 3])
    }

    /// The pixels with every sample covered.
    #[inline(always)]
    pub fn pixels(self) -> u32x16<S> {
        self.0[0] & self.0[1] & self.0[2]
    }

    /// The subtiles with a sample covered.
    #[inline(always)]
    pub fn subtiles(self) -> mask32x16<S> {
        (self.0[0] | self.0[1] | self.0[2]).simd_ne(0)
    }

    /// Empties the subtiles that are not in `subtiles`.
    #[inline(always)]
    pub fn only(self, subtiles: mask32x16<S>) -> Self {
        let [a, b, c] = self.0;
        let kept = subtiles.select(u32x16::splat(a.simd, u32::MAX), u32x16::splat(a.simd, 0));
        Self([a & kept, b & kept, c & kept])
    }

    #[inline(always)]
    pub fn without(self, Self(other): Self) -> Self {
        Self([self.0[0] & !other[0], self.0[1] & !other[1], self.0[2] & !other[2]])
    }
}

impl<S: Simd> BitOr for Coverage<S> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, Self(other): Self) -> Self {
        Self([self.0[0] | other[0], self.0[1] | other[1], self.0[2] | other[2]])
    }
}

impl StoredCoverage {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Coverage<S> {
        let [Lanes(a), Lanes(b), Lanes(c)] = &self.0;
        Coverage([u32x16::load_array_ref(simd, a), u32x16::load_array_ref(simd, b), u32x16::load_array_ref(simd, c)])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, coverage: Coverage<S>) {
        for sample in 0..3 {
            coverage.0[sample].store_array(&mut self.0[sample].0);
        }
    }

    /// [`Coverage::pixels`] for one subtile.
    #[inline(always)]
    pub fn pixels(&self, lane: usize) -> u32 {
        self.0.iter().fold(u32::MAX, |pixels, mask| pixels & mask.0[lane])
    }
}
