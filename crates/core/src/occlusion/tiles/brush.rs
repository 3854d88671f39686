//! Adds one polygon to the tiles.

use fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

use super::{Coverage, Demand, Fragment, List, NONE, Surface, Tiles};
use crate::simd::{LANES, Lanes, low_bits, run_mut};

/// The tiles while a polygon is painted with `N` samples a pixel. It holds their tables as slices, which
/// the compiler need not load again after each store.
pub(in crate::occlusion) struct Brush<'a, const N: usize> {
    pub demand: &'a mut Demand,
    surface: Surface,
    number: u32,
    stride: usize,
    farthest: &'a mut [f32],
    lists: &'a mut [List],
    fragments: &'a mut [Fragment],
    masks: &'a mut [[Lanes<u32>; N]],
    taken: &'a mut usize,
}

impl Tiles {
    /// Starts on a polygon. What is painted until the next is a part of it.
    #[inline(always)]
    pub fn begin(&mut self, surface: Surface) {
        self.surfaces.push(surface);
    }

    /// Covers whole tiles of a band: a bit for each from `column`.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, surface: &Surface, (column, band): (usize, usize), mut tiles: u64) {
        while tiles != 0 {
            let skipped = tiles.trailing_zeros() as usize;
            let first = band * self.stride + column + skipped;
            let (farthest, fillers) =
                (run_mut::<_, LANES>(&mut self.farthest, first), run_mut::<_, LANES>(&mut self.fillers, first));
            let is_filled = mask32x16::from_bitmask(simd, tiles >> skipped);
            let (old, new) = (f32x16::from_slice(simd, farthest), surface.in_tiles(simd, column + skipped, band));
            let depths = is_filled.select(new, f32x16::splat(simd, 0.0));
            let number = u32x16::splat(simd, self.surfaces.len() as u32 - 1);
            depths.simd_gt(old).select(number, u32x16::from_slice(simd, fillers)).store_slice(fillers);
            depths.max(old).store_slice(farthest);
            self.demand.satisfy_each(simd, first, depths);
            tiles &= !(low_bits(LANES) << skipped);
        }
    }

    /// A brush that may cover this many tiles.
    #[inline(always)]
    pub fn brush<const N: usize>(&mut self, surface: Surface, tile_count: usize) -> Brush<'_, N> {
        self.make_room(tile_count);
        let (tiles, room) = (self.lists.len(), self.fragments.len());
        Brush {
            demand: &mut self.demand,
            surface,
            number: self.surfaces.len() as u32 - 1,
            stride: self.stride,
            farthest: &mut self.farthest[..tiles],
            lists: &mut self.lists,
            fragments: &mut self.fragments,
            masks: &mut self.masks.as_chunks_mut().0[..room],
            taken: &mut self.taken,
        }
    }
}

impl<const N: usize> Brush<'_, N> {
    /// Covers some samples of a tile.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, simd: S, (column, band): (usize, usize), coverage: Coverage<S, N>) {
        let (tile, own) = (band * self.stride + column, *self.taken);
        let (List { head, union, pending }, depth) = (self.lists[tile], !self.surface.in_tile(column, band).to_bits());
        let old = Coverage::load(simd, &self.masks[union as usize]);
        if coverage.without(old).is_empty() && depth >= pending {
            return;
        }
        let (new, pending, is_first) = (old | coverage, pending.max(depth), union == NONE);
        let union = std::hint::select_unpredictable(is_first, own as u32 + 1, union);
        new.store(&mut self.masks[union as usize]);
        coverage.store(&mut self.masks[own]);
        self.fragments[own] = Fragment { next: head, surface: self.number };
        *self.taken = own + 1 + usize::from(is_first);
        self.lists[tile] = List { head: own as u32, union, pending };
        if new.is_full() {
            Coverage::<S, N>::none(simd).store(&mut self.masks[union as usize]);
            let (depth, farthest) = (f32::from_bits(!pending), &mut self.farthest[tile]);
            *farthest = if depth > *farthest { depth } else { *farthest };
            self.lists[tile].pending = 0;
            self.demand.satisfy(tile, depth);
        }
    }
}
