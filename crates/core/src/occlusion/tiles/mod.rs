//! The buffer's storage: tiles of 32×16 pixels, each of sixteen subtiles of 8×4. A row of tiles is a band.
//!
//! Painting only adds a fragment, a mask and its surface, to a tile's list, and notes when the masks
//! have come to cover the tile. Most tests need no more than the depth at which they did. The few that
//! do go through the list, so any number of surfaces can meet in a tile with no loss.
//!
//! Carpenter, "The A-buffer, an antialiased hidden surface method", 1984.

mod area;
mod coverage;
mod demand;
mod surface;

use std::ops::{Range, RangeInclusive};

use fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};
use glam::UVec2;

pub(super) use area::{Area, Areas, Grain, Rank, Ranking, STRIP};
pub(super) use coverage::{Coverage, SAMPLES, subtile_masks};
pub(super) use demand::Demand;
pub(super) use surface::{DEPTH_BIAS, DepthPlane, Surface};

use area::Strips;

use crate::simd::{LANES, Lanes, low_bits};

pub(super) const TILE: UVec2 = UVec2::new(32, 16);
pub(super) const SUBTILE: UVec2 = UVec2::new(8, 4);

/// The first fragment, coverage and surface, which hide nothing.
const NONE: u32 = 0;
/// Marks a union that has a coverage to itself, and so can grow in place.
const BORROWED: u32 = 1 << 31;

/// A rectangle of pixels, its edges included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rect {
    pub left: u16,
    pub top: u16,
    pub right: u16,
    pub bottom: u16,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tiles {
    size: UVec2,
    groups_per_band: usize,
    /// How many of [`SAMPLES`] a pixel has: one, or all.
    pub samples: usize,
    pub demand: Demand,
    groups: Vec<Group>,
    fragments: Vec<Fragment>,
    /// A mask for each sample of each coverage. Those from `coverage_count` on are left over.
    masks: Vec<Lanes<u32>>,
    coverage_count: u32,
    /// Coverages that unions have given back.
    spare: Vec<u32>,
    surfaces: Vec<Surface>,
}

/// Sixteen tiles in a row.
#[derive(Clone, Copy, Debug, Default)]
struct Group {
    /// A depth beyond which all of a tile is hidden.
    farthest: Lanes<f32>,
    /// The best surface that covers a tile whole.
    fillers: Lanes<u32>,
    lists: [List; LANES],
}

#[derive(Clone, Copy, Debug, Default)]
struct List {
    head: u32,
    /// The coverage of the fragments that have yet to cover the tile.
    union: u32,
    /// The bits of their farthest depth, inverted, so that the greater is the farther and 0 is none.
    pending: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Fragment {
    next: u32,
    surface: u32,
    coverage: u32,
}

impl Rect {
    #[inline(always)]
    pub fn bands(&self) -> Range<usize> {
        usize::from(self.top) / TILE.y as usize..usize::from(self.bottom) / TILE.y as usize + 1
    }

    #[inline(always)]
    pub fn strips(&self) -> Strips {
        Strips::of(self.columns())
    }

    #[inline(always)]
    fn columns(&self) -> RangeInclusive<usize> {
        usize::from(self.left) / TILE.x as usize..=usize::from(self.right) / TILE.x as usize
    }
}

impl Tiles {
    /// Empties the buffer, and makes it whole tiles that hold `size` pixels.
    pub fn reset(&mut self, size: UVec2, samples: usize, ranking: Ranking, everywhere: Option<Grain>) {
        let (columns, bands) = (size.x.div_ceil(TILE.x) as usize, size.y.div_ceil(TILE.y) as usize);
        (self.size, self.groups_per_band) = (UVec2::new(columns as u32, bands as u32) * TILE, columns.div_ceil(LANES));
        self.demand.reset((columns, bands), ranking, everywhere);
        self.samples = samples;
        refill(&mut self.groups, self.groups_per_band * bands);
        refill(&mut self.fragments, 1);
        refill(&mut self.surfaces, 1);
        self.coverage_count = 1;
        self.spare.clear();
        self.make_room(0);
        self.masks[..samples].fill(Lanes::default());
    }

    pub fn size(&self) -> UVec2 {
        self.size
    }

    pub fn heap_bytes(&self) -> usize {
        self.demand.heap_bytes()
            + self.groups.capacity() * size_of::<Group>()
            + self.fragments.capacity() * size_of::<Fragment>()
            + self.spare.capacity() * size_of::<u32>()
            + self.surfaces.capacity() * size_of::<Surface>()
            + self.masks.capacity() * size_of::<Lanes<u32>>()
    }

    /// The group that holds a tile, and its lane there.
    #[inline(always)]
    fn group(&self, (column, band): (usize, usize)) -> (&Group, usize) {
        (&self.groups[band * self.groups_per_band + column / LANES], column % LANES)
    }

    /// Starts on a polygon that may cover this many tiles. What is painted until the next is a part of it.
    #[inline(always)]
    pub fn begin(&mut self, surface: Surface, tile_count: usize) {
        self.surfaces.push(surface);
        self.make_room(tile_count);
    }

    #[inline(always)]
    fn make_room(&mut self, tile_count: usize) {
        let needed = (self.coverage_count as usize + 2 * tile_count) * self.samples;
        if needed > self.masks.len() {
            self.grow(needed);
        }
    }

    /// Masks are most of a camera's memory, so they grow by an eighth and not by doubling.
    #[cold]
    fn grow(&mut self, needed: usize) {
        let count = needed + needed / 8;
        self.masks.reserve_exact(count - self.masks.len());
        self.masks.resize(count, Lanes::default());
    }

    /// Covers whole tiles of a band: a bit for each of a strip.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, surface: &Surface, (strip, band): (usize, usize), mut tiles: u64) {
        while tiles != 0 {
            let first = tiles.trailing_zeros() as usize / LANES * LANES;
            let group = (strip * STRIP + first) / LANES;
            let Group { farthest, fillers, .. } = &mut self.groups[band * self.groups_per_band + group];
            let is_filled = mask32x16::from_bitmask(simd, tiles >> first);
            let (old, new) = (farthest.load(simd), surface.in_tiles(simd, group * LANES, band));
            let depths = is_filled.select(new, f32x16::splat(simd, 0.0));
            let filler = u32x16::splat(simd, self.surfaces.len() as u32 - 1);
            depths.simd_gt(old).select(filler, u32x16::load_array_ref(simd, &fillers.0)).store_array(&mut fillers.0);
            depths.max(old).store_array(&mut farthest.0);
            self.demand.satisfy_group(simd, (group, band), depths);
            tiles &= !(low_bits(LANES) << first);
        }
    }

    /// Covers some samples of a tile.
    #[inline(always)]
    pub fn cover<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        surface: &Surface,
        (column, band): (usize, usize),
        coverage: Coverage<S, N>,
    ) {
        let (group, depth) =
            (&mut self.groups[band * self.groups_per_band + column / LANES], surface.in_tile(column, band));
        let (list, own) = (&mut group.lists[column % LANES], self.coverage_count);
        let old = Coverage::load(simd, &self.masks[(list.union & !BORROWED) as usize * N..]);
        let new = old | coverage;
        if coverage.without(old).is_empty() && !depth.to_bits() >= list.pending {
            return;
        }
        list.pending = list.pending.max(!depth.to_bits());
        // The first fragment's coverage serves as the union. The second borrows a place for it, until it is full.
        let (is_full, is_first, has_place) = (new.is_full(), list.union == NONE, list.union & BORROWED != 0);
        let spare = self.spare.last().copied().unwrap_or(own + 1);
        let place = if has_place { list.union & !BORROWED } else { spare };
        coverage.store(&mut self.masks[own as usize * N..]);
        new.store(&mut self.masks[place as usize * N..]);
        list.union = if is_first { own } else { place | BORROWED };
        let borrows = !is_first & !has_place & !is_full;
        self.coverage_count = own + 1 + u32::from(borrows & self.spare.is_empty());
        self.spare.truncate(self.spare.len().saturating_sub(borrows.into()));

        let next = std::mem::replace(&mut list.head, self.fragments.len() as u32);
        self.fragments.push(Fragment { next, surface: self.surfaces.len() as u32 - 1, coverage: own });
        if is_full {
            let depth = f32::from_bits(!list.pending);
            (list.union, list.pending) = (NONE, 0);
            if has_place {
                self.spare.push(place);
            }
            let farthest = &mut group.farthest.0[column % LANES];
            *farthest = if depth > *farthest { depth } else { *farthest };
            self.demand.satisfy((column, band), depth);
        }
    }

    /// Whether something that covers these pixels of a tile, nowhere in front of `depth`, shows.
    #[inline(always)]
    pub fn shows<S: Simd>(&self, simd: S, (column, band): (usize, usize), pixels: u32x16<S>, depth: f32x16<S>) -> bool {
        let (group, tile) = self.group((column, band));
        let whole =
            self.surfaces[group.fillers.0[tile] as usize].in_subtiles(simd, column, band).max(group.farthest.0[tile]);
        let pixels = Coverage([pixels]).except(depth.simd_lt(whole));
        for sample in 0..self.samples {
            let (mut uncovered, mut at) = (pixels, group.lists[tile].head);
            while !uncovered.is_empty() {
                if at == NONE {
                    return true;
                }
                let Fragment { next, surface, coverage } = self.fragments[at as usize];
                let is_behind = depth.simd_lt(self.surfaces[surface as usize].in_subtiles(simd, column, band));
                let mask = Coverage::load(simd, &self.masks[coverage as usize * self.samples + sample..]);
                (uncovered, at) = (uncovered.without(mask.except(!is_behind)), next);
            }
        }
        false
    }

    /// Whether every tile under the rectangle is wholly in front of `depth`.
    #[inline(always)]
    pub fn hide<S: Simd>(&self, simd: S, rect: Rect, depth: f32) -> bool {
        let (mut column, last) = rect.columns().into_inner();
        loop {
            let (top, lane) = (rect.bands().start * self.groups_per_band + column / LANES, column % LANES);
            let groups = &self.groups[top..=top + (rect.bands().len() - 1) * self.groups_per_band];
            // The first and the last need no loop, and are all that most rectangles have.
            let mut farthest = groups[0].farthest.load(simd).min(groups[groups.len() - 1].farthest.load(simd));
            let mut between = self.groups_per_band;
            while between < groups.len() - 1 {
                farthest = farthest.min(groups[between].farthest.load(simd));
                between += self.groups_per_band;
            }
            let is_hidden =
                !farthest.simd_gt(depth).to_bitmask() >> lane & low_bits((last + 1 - column).min(LANES - lane)) == 0;
            column += LANES - lane;
            if (column > last) | !is_hidden {
                return is_hidden;
            }
        }
    }

    /// The farthest depths of the group of sixteen tiles that holds one.
    #[inline(always)]
    pub fn farthest(&self, column: usize, band: usize) -> &Lanes<f32> {
        &self.group((column, band)).0.farthest
    }

    /// Whether something at this depth shows at a pixel's centre.
    #[inline(always)]
    pub fn shows_point(&self, pixel: UVec2, depth: f32) -> bool {
        let ((group, tile), lane, bit) = self.locate(pixel);
        let mut is_hidden =
            depth < group.farthest.0[tile] || depth < self.surfaces[group.fillers.0[tile] as usize].round(pixel);
        let mut at = group.lists[tile].head;
        while at != NONE && !is_hidden {
            let Fragment { next, surface, coverage } = self.fragments[at as usize];
            let is_covered = self.masks[coverage as usize * self.samples].0[lane % LANES] >> bit & 1 != 0;
            (is_hidden, at) = (is_covered && depth < self.surfaces[surface as usize].round(pixel), next);
        }
        !is_hidden
    }

    /// A pixel's tile, its subtile there, and its bit in that.
    #[inline(always)]
    fn locate(&self, pixel: UVec2) -> ((&Group, usize), usize, u32) {
        let (tile, subtile, within) = ((pixel / TILE).as_usizevec2(), pixel % TILE / SUBTILE, pixel % SUBTILE);
        let lane = subtile.y * (TILE.x / SUBTILE.x) + subtile.x;
        (self.group(tile.into()), lane as usize, within.y * SUBTILE.x + within.x)
    }

    /// The depth beyond which a pixel is hidden.
    pub fn depth_at(&self, pixel: UVec2) -> f32 {
        let ((group, tile), lane, bit) = self.locate(pixel);
        let whole = self.surfaces[group.fillers.0[tile] as usize].round(pixel).max(group.farthest.0[tile]);
        let at_sample = |sample: usize| {
            let (mut nearest, mut at) = (whole, group.lists[tile].head);
            while at != NONE {
                let Fragment { next, surface, coverage } = self.fragments[at as usize];
                if self.masks[coverage as usize * self.samples + sample].0[lane % LANES] >> bit & 1 != 0 {
                    nearest = nearest.max(self.surfaces[surface as usize].round(pixel));
                }
                at = next;
            }
            nearest
        };
        (0..self.samples).map(at_sample).fold(f32::MAX, f32::min)
    }
}

fn refill<T: Clone + Default>(values: &mut Vec<T>, count: usize) {
    values.clear();
    values.resize(count, T::default());
}
