//! What one tile knows, a subtile to a lane, and how a polygon is merged into it.
//!
//! A subtile has three depths. `far` holds for all its pixels, and `near` for those in its masks. When
//! a farther polygon joins the masks and drags `near` back, `front` remembers what was known before.
//! Depth is reversed, so 0 means that nothing is hidden.

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::coverage::{Coverage, StoredCoverage};
use crate::simd::Lanes;

#[derive(Clone, Copy)]
pub(super) struct Tile<S: Simd> {
    pub far: f32x16<S>,
    coverage: Coverage<S>,
    near: f32x16<S>,
    front_pixels: u32x16<S>,
    front: f32x16<S>,
}

/// A [`Tile`] in memory, less its far depths.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Layers {
    coverage: StoredCoverage,
    near: Lanes<f32>,
    front_pixels: Lanes<u32>,
    front: Lanes<f32>,
}

impl<S: Simd> Tile<S> {
    #[inline(always)]
    pub fn without_layers(simd: S, far: f32x16<S>) -> Self {
        let (no_pixels, nowhere) = (u32x16::splat(simd, 0), f32x16::splat(simd, 0.0));
        Self { far, coverage: Coverage::none(simd), near: nowhere, front_pixels: no_pixels, front: nowhere }
    }

    /// An empty tile [`with`](Self::with) a polygon, for a fraction of the work.
    #[inline(always)]
    pub fn new(simd: S, coverage: Coverage<S>, depth: f32x16<S>) -> Self {
        let fills = coverage.pixels().simd_eq(u32::MAX);
        Self {
            far: fills.select(depth, f32x16::splat(simd, 0.0)),
            coverage: coverage.only(!fills & depth.simd_gt(0.0)),
            near: depth,
            front_pixels: u32x16::splat(simd, 0),
            front: f32x16::splat(simd, 0.0),
        }
    }

    /// Adds a polygon that covers these samples and is nowhere behind `depth`.
    #[inline(always)]
    pub fn with(self, coverage: Coverage<S>, depth: f32x16<S>) -> Self {
        let live = coverage.subtiles() & depth.simd_gt(self.far);
        // A layer that is closer to the far depth than to the polygon would only drag it back.
        let spent = live & self.far.simd_gt(0.0) & (depth - self.near).simd_gt(self.near - self.far);
        let old = self.coverage.only(!spent);

        let adds = live & coverage.without(old).subtiles();
        let joint_depth = old.without(coverage).subtiles().select(depth.min(self.near), depth);

        // Once a subtile is full the joint depth is its far depth. The old layer stays if it is
        // nearer: that keeps an outline exact to the pixel against whatever is drawn behind it.
        let fills = adds & (old | coverage).pixels().simd_eq(u32::MAX);
        let joins = adds & !fills;
        let dropped = fills & self.near.simd_le(joint_depth);
        // Of the front, the layer and the polygon, the two that are closest in depth become one.
        let is_nearer = depth.simd_gt(self.near);
        let (dragged, dragged_pixels) = (depth.max(self.near), is_nearer.select(coverage.pixels(), old.pixels()));
        let is_closer = (dragged * dragged).simd_gt(self.front * joint_depth);
        let saves = (joins | fills & is_nearer) & is_closer & dragged_pixels.simd_ne(0);
        Self {
            front_pixels: saves.select(dragged_pixels, self.front_pixels),
            front: saves.select(dragged, self.front),
            far: fills.select(joint_depth, self.far),
            coverage: old.only(!dropped) | coverage.only(joins),
            near: joins.select(joint_depth, self.near),
        }
    }

    /// Whether something that covers these pixels, nowhere in front of `depth`, shows.
    #[inline(always)]
    pub fn shows(&self, coverage: u32x16<S>, depth: f32x16<S>) -> bool {
        let coverage = depth.simd_lt(self.front).select(coverage & !self.front_pixels, coverage);
        let past_layer = depth.simd_lt(self.near).select(coverage & !self.coverage.pixels(), coverage);
        (past_layer.simd_ne(0) & !depth.simd_lt(self.far)).any_true()
    }
}

impl Layers {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, far: f32x16<S>) -> Tile<S> {
        Tile {
            far,
            coverage: self.coverage.load(simd),
            near: self.near.load(simd),
            front_pixels: u32x16::load_array_ref(simd, &self.front_pixels.0),
            front: self.front.load(simd),
        }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, tile: Tile<S>) {
        self.coverage.store(tile.coverage);
        tile.near.store_array(&mut self.near.0);
        tile.front_pixels.store_array(&mut self.front_pixels.0);
        tile.front.store_array(&mut self.front.0);
    }

    /// The nearest depth that holds for one pixel of a subtile.
    #[inline(always)]
    pub fn depth_at(&self, subtile: usize, pixel: u32) -> f32 {
        let under = |pixels: u32, depths: &Lanes<f32>| if pixels >> pixel & 1 != 0 { depths.0[subtile] } else { 0.0 };
        under(self.coverage.pixels(subtile), &self.near).max(under(self.front_pixels.0[subtile], &self.front))
    }
}
