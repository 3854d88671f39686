//! The buffer's storage: tiles of 32×16 pixels, each of sixteen subtiles of 8×4. A row of tiles is a band.
//!
//! Painting only adds a fragment, a mask and its surface, to a tile's list, and notes when the masks
//! have come to cover the tile. Most tests need no more than the depth at which they did. The few that
//! do go through the list, so any number of surfaces can meet in a tile with no loss.
//!
//! Carpenter, "The A-buffer, an antialiased hidden surface method", 1984.

mod area;
mod brush;
mod coverage;
mod demand;
mod surface;

use std::ops::Range;

use fearless_simd::{f32x8, f32x16, prelude::*, u32x16};
use glam::UVec2;

pub(super) use area::{Area, Areas, Grain, Rank, Ranking, STRIP};
pub(super) use coverage::{Coverage, SAMPLES, subtile_masks};
pub(super) use demand::Demand;
pub(super) use surface::{DEPTH_BIAS, DepthPlane, Faces, Surface};

use area::Strips;

use crate::simd::{LANES, Lanes, low_bits, run, set_bits};

pub(super) const TILE: UVec2 = UVec2::new(32, 16);
pub(super) const SUBTILE: UVec2 = UVec2::new(8, 4);

/// The first fragment, mask and surface, which hide nothing.
const NONE: u32 = 0;
/// The tiles of a band whose depths are tested at once. Few boxes are wider.
const SPAN: usize = 8;

/// A rectangle of pixels, its edges included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rect {
    pub left: u16,
    pub top: u16,
    pub right: u16,
    pub bottom: u16,
}

/// Its tables go by tile, band after band, and end in a strip of padding.
#[derive(Clone, Debug, Default)]
pub(super) struct Tiles {
    size: UVec2,
    /// The tiles in a band, made up to whole strips.
    stride: usize,
    /// How many of [`SAMPLES`] a pixel has: one, or all.
    pub samples: usize,
    pub demand: Demand,
    /// A depth beyond which all of a tile is hidden.
    farthest: Vec<f32>,
    /// The best surface that covers a tile whole.
    fillers: Vec<u32>,
    lists: Vec<List>,
    fragments: Vec<Fragment>,
    /// A mask for each sample of each fragment, and of each list's union.
    masks: Vec<Lanes<u32>>,
    /// The places in those two that are taken. The rest are left over.
    taken: usize,
    surfaces: Vec<Surface>,
}

#[derive(Clone, Copy, Debug, Default)]
struct List {
    head: u32,
    /// The place of what its pending fragments cover together, once it has had one.
    union: u32,
    /// The farthest depth of the fragments that have yet to cover the tile. Its bits are inverted, so that
    /// the greater is the farther and 0 is none.
    pending: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Fragment {
    next: u32,
    surface: u32,
}

impl Rect {
    #[inline(always)]
    pub fn bands(&self) -> Range<usize> {
        usize::from(self.top) / TILE.y as usize..usize::from(self.bottom) / TILE.y as usize + 1
    }

    #[inline(always)]
    pub fn strips(&self) -> Strips {
        Strips::of(usize::from(self.left) / TILE.x as usize..=usize::from(self.right) / TILE.x as usize)
    }
}

impl Tiles {
    /// Empties the buffer, and makes it whole tiles that hold `size` pixels.
    pub fn reset(&mut self, size: UVec2, samples: usize, ranking: Ranking, everywhere: Option<Grain>) {
        let (columns, bands) = (size.x.div_ceil(TILE.x) as usize, size.y.div_ceil(TILE.y) as usize);
        (self.size, self.stride) = (UVec2::new(columns as u32, bands as u32) * TILE, columns.next_multiple_of(STRIP));
        self.demand.reset((self.stride, bands), ranking, everywhere);
        self.fragments.truncate(self.masks.len() / samples);
        (self.samples, self.taken) = (samples, 1);
        let count = self.stride * bands + STRIP;
        refill(&mut self.farthest, count);
        refill(&mut self.fillers, count);
        refill(&mut self.lists, count);
        refill(&mut self.surfaces, 1);
        self.make_room(0);
        self.masks[..samples].fill(Lanes::default());
    }

    pub fn size(&self) -> UVec2 {
        self.size
    }

    pub fn heap_bytes(&self) -> usize {
        self.demand.heap_bytes()
            + heap_bytes(&self.farthest)
            + heap_bytes(&self.fillers)
            + heap_bytes(&self.lists)
            + heap_bytes(&self.fragments)
            + heap_bytes(&self.masks)
            + heap_bytes(&self.surfaces)
    }

    #[inline(always)]
    fn index(&self, (column, band): (usize, usize)) -> usize {
        band * self.stride + column
    }

    #[inline(always)]
    fn make_room(&mut self, tile_count: usize) {
        let needed = self.taken + 2 * tile_count;
        if needed > self.fragments.len() {
            self.grow(needed);
        }
    }

    /// Masks are most of a camera's memory, so they grow by an eighth and not by doubling.
    #[cold]
    fn grow(&mut self, needed: usize) {
        let count = needed + needed / 8;
        self.fragments.reserve_exact(count - self.fragments.len());
        self.fragments.resize(count, Fragment::default());
        self.masks.reserve_exact((count * self.samples).saturating_sub(self.masks.len()));
        self.masks.resize(count * self.samples, Lanes::default());
    }

    /// Whether something that covers these pixels of a tile shows. It is nowhere in front of `depth`, nor of `faces`.
    #[inline(always)]
    pub fn shows<S: Simd>(
        &self,
        simd: S,
        (column, band): (usize, usize),
        pixels: u32x16<S>,
        (depth, faces): (f32x16<S>, &Faces),
    ) -> bool {
        let tile = self.index((column, band));
        let filler = &self.surfaces[self.fillers[tile] as usize];
        let whole = filler.in_subtiles(simd, column, band).max(self.farthest[tile]);
        let mut pixels = Coverage([pixels]).except(depth.simd_lt(whole));
        if self.fillers[tile] != NONE && !pixels.is_empty() {
            pixels = pixels.except(filler.hides(simd, faces, column, band));
        }
        for sample in 0..self.samples {
            let (mut uncovered, mut at) = (pixels, self.lists[tile].head);
            while !uncovered.is_empty() {
                if at == NONE {
                    return true;
                }
                let Fragment { next, surface } = self.fragments[at as usize];
                let surface = &self.surfaces[surface as usize];
                let is_behind = depth.simd_lt(surface.in_subtiles(simd, column, band));
                let mask = Coverage::load(simd, &self.masks[at as usize * self.samples + sample..]);
                (uncovered, at) = (uncovered.without(mask.except(!is_behind)), next);
                if !uncovered.without(uncovered.without(mask)).is_empty() {
                    uncovered = uncovered.without(mask.except(!surface.hides(simd, faces, column, band)));
                }
            }
        }
        false
    }

    /// Those of `lanes` in whose areas every tile is wholly in front of the lane's depth.
    #[inline(always)]
    pub fn hidden<S: Simd>(&self, simd: S, areas: &Areas, depths: &Lanes<f32>, lanes: u64) -> u64 {
        let (checks, mut hidden) = (areas.spotchecks(simd, lanes, (self.stride, 0, SPAN)), 0);
        let depth = |lane: usize| depths.0[lane % LANES] * (1.0 + DEPTH_BIAS);
        for lane in set_bits(lanes) {
            let mut farthest = f32x8::splat(simd, f32::MAX);
            for starts in &checks.starts {
                farthest = farthest.min(self.span(simd, starts.0[lane % LANES] as usize));
            }
            let open = !farthest.simd_gt(depth(lane)).to_bitmask() as u8;
            hidden |= u64::from(open & checks.columns.0[lane % LANES] as u8 == 0) << lane;
        }
        for lane in set_bits(hidden & checks.partial) {
            hidden &= !(u64::from(!self.hide(simd, areas.get(lane), depth(lane))) << lane);
        }
        hidden
    }

    #[inline(always)]
    fn hide<S: Simd>(&self, simd: S, area: Area, depth: f32) -> bool {
        let [mut column, last] = area.columns.map(usize::from);
        while column <= last {
            let [mut top, mut bottom] = area.bands.map(|band| self.index((column, band.into())));
            let mut farthest = self.span(simd, top).min(self.span(simd, bottom));
            while top + self.stride < bottom {
                (top, bottom) = (top + self.stride, bottom - self.stride);
                farthest = farthest.min(self.span(simd, top).min(self.span(simd, bottom)));
            }
            if !farthest.simd_gt(depth).to_bitmask() & low_bits((last + 1 - column).min(SPAN)) != 0 {
                return false;
            }
            column += SPAN;
        }
        true
    }

    #[inline(always)]
    fn span<S: Simd>(&self, simd: S, first_tile: usize) -> f32x8<S> {
        f32x8::load_array_ref(simd, run(&self.farthest, first_tile))
    }

    /// The farthest depths of a vector's worth of tiles in a row.
    #[inline(always)]
    pub fn farthest<S: Simd>(&self, simd: S, first: (usize, usize)) -> S::f32s {
        S::f32s::from_slice(simd, &run::<_, LANES>(&self.farthest, self.index(first))[..S::f32s::LEN])
    }

    /// Whether something at this depth shows at a pixel's centre.
    #[inline(always)]
    pub fn shows_point(&self, pixel: UVec2, depth: f32) -> bool {
        let (tile, lane, bit) = self.locate(pixel);
        let mut is_hidden =
            depth < self.farthest[tile] || depth < self.surfaces[self.fillers[tile] as usize].in_pixel(pixel);
        let mut at = self.lists[tile].head;
        while at != NONE && !is_hidden {
            let Fragment { next, surface } = self.fragments[at as usize];
            let is_covered = self.masks[at as usize * self.samples].0[lane % LANES] >> bit & 1 != 0;
            (is_hidden, at) = (is_covered && depth < self.surfaces[surface as usize].in_pixel(pixel), next);
        }
        !is_hidden
    }

    /// A pixel's tile, its subtile there, and its bit in that.
    #[inline(always)]
    fn locate(&self, pixel: UVec2) -> (usize, usize, u32) {
        let (tile, subtile, within) = ((pixel / TILE).as_usizevec2(), pixel % TILE / SUBTILE, pixel % SUBTILE);
        let lane = subtile.y * (TILE.x / SUBTILE.x) + subtile.x;
        (self.index(tile.into()), lane as usize, within.y * SUBTILE.x + within.x)
    }

    /// The depth beyond which a pixel is hidden.
    pub fn depth_at(&self, pixel: UVec2) -> f32 {
        let (tile, lane, bit) = self.locate(pixel);
        let whole = self.surfaces[self.fillers[tile] as usize].in_pixel(pixel).max(self.farthest[tile]);
        let at_sample = |sample: usize| {
            let (mut nearest, mut at) = (whole, self.lists[tile].head);
            while at != NONE {
                let Fragment { next, surface } = self.fragments[at as usize];
                if self.masks[at as usize * self.samples + sample].0[lane % LANES] >> bit & 1 != 0 {
                    nearest = nearest.max(self.surfaces[surface as usize].in_pixel(pixel));
                }
                at = next;
            }
            nearest
        };
        (0..self.samples).map(at_sample).fold(f32::MAX, f32::min)
    }
}

fn heap_bytes<T>(values: &Vec<T>) -> usize {
    values.capacity() * size_of::<T>()
}

fn refill<T: Clone + Default>(values: &mut Vec<T>, count: usize) {
    values.clear();
    values.resize(count, T::default());
}
