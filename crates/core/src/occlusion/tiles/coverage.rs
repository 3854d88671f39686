//! Which samples of a tile's pixels are covered.

use std::ops::BitOr;

use fearless_simd::{mask32x16, prelude::*, u8x16, u8x64, u32x16};
use glam::Vec2;

use crate::simd::Lanes;

/// Where a pixel's samples are, from its centre. It is covered when all are.
///
/// With all three, an outline stops short of every centre that a GPU might round either way, and a
/// hairline gap over a centre stays open, while two polygons that meet still cover the pixels between
/// them. A view with a margin does not sample at the centres, and grows what it tests by a whole pixel
/// instead, so the first is enough.
pub(in crate::occlusion) const SAMPLES: [Vec2; 3] = [Vec2::ZERO, Vec2::new(0.06, 0.04), Vec2::new(-0.06, -0.04)];

/// A mask for each of `N` samples, with a subtile to a lane and bit `8 · row + x` for a pixel.
#[derive(Clone, Copy)]
pub(in crate::occlusion) struct Coverage<S: Simd, const N: usize>(pub [u32x16<S>; N]);

/// Turns a mask for each of a tile's rows into one for each of its subtiles.
#[inline(always)]
pub(in crate::occlusion) fn subtile_masks<S: Simd>(rows: u32x16<S>) -> u32x16<S> {
    let transpose = u8x16::from_fn(rows.simd, |byte| (byte % 4 * 4 + byte / 4) as u8);
    rows.swizzle_dyn_within_blocks(u8x64::block_splat(transpose))
}

// Plain loops, since the closure of a `map` or a `fold` might not be compiled for the chosen instructions.
impl<S: Simd, const N: usize> Coverage<S, N> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        Self([u32x16::splat(simd, 0); N])
    }

    #[inline(always)]
    pub(super) fn load(simd: S, masks: &[Lanes<u32>]) -> Self {
        let mut coverage = Self::none(simd);
        for (mask, stored) in coverage.0.iter_mut().zip(&masks[..N]) {
            *mask = u32x16::load_array_ref(simd, &stored.0);
        }
        coverage
    }

    #[inline(always)]
    pub(super) fn store(self, masks: &mut [Lanes<u32>]) {
        for (mask, stored) in self.0.iter().zip(&mut masks[..N]) {
            mask.store_array(&mut stored.0);
        }
    }

    #[inline(always)]
    pub fn is_full(self) -> bool {
        let mut pixels = self.0[0];
        for sample in 1..N {
            pixels &= self.0[sample];
        }
        let (upper, lower) = pixels.split();
        (upper & lower).simd_eq(u32::MAX).all_true()
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        let mut touched = self.0[0];
        for sample in 1..N {
            touched |= self.0[sample];
        }
        let (upper, lower) = touched.split();
        (upper | lower).simd_eq(0).all_true()
    }

    /// Empties these subtiles.
    #[inline(always)]
    pub fn except(mut self, subtiles: mask32x16<S>) -> Self {
        for sample in 0..N {
            self.0[sample] &= !subtiles.to_vector().bitcast::<u32x16<S>>();
        }
        self
    }

    #[inline(always)]
    pub fn without(mut self, other: Self) -> Self {
        for sample in 0..N {
            self.0[sample] &= !other.0[sample];
        }
        self
    }
}

impl<S: Simd, const N: usize> BitOr for Coverage<S, N> {
    type Output = Self;

    #[inline(always)]
    fn bitor(mut self, other: Self) -> Self {
        for sample in 0..N {
            self.0[sample] |= other.0[sample];
        }
        self
    }
}
