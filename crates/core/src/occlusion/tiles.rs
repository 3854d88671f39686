//! The buffer's storage: tiles of 32×16 pixels, each of sixteen subtiles of 8×4.

use std::ops::RangeInclusive;

use fearless_simd::{f32x16, prelude::*, u64x8};
use glam::UVec2;

use super::demand::Demand;
use super::tile::{Layers, Tile};
use crate::simd::{LANES, Lanes, low_bits};

pub(super) const TILE: UVec2 = UVec2::new(32, 16);
pub(super) const SUBTILE: UVec2 = UVec2::new(8, 4);
/// The tiles of a band that share a word of flags.
pub(super) const STRIP: usize = 64;

/// The words of flags in a vector, which are those of as many bands.
pub(super) const WORDS: usize = 8;

/// A rectangle of pixels, its edges included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rect {
    pub left: u16,
    pub top: u16,
    pub right: u16,
    pub bottom: u16,
}

/// One bit for each tile of a strip. Only these are cleared for a frame, not the tiles.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flags {
    /// Its far depths are valid.
    pub drawn: u64,
    /// Its near layer is valid.
    pub layered: u64,
    /// Drawn by an earlier tree, so that the order of this one's walk says nothing about it.
    pub foreign: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tiles {
    pub columns: usize,
    pub bands: usize,
    /// Strip by strip, and band by band within a strip.
    pub flags: Vec<Flags>,
    /// Laid out as the flags, and padded: the tiles that this tree has filled.
    pub full: Vec<u64>,
    /// Those of them that were filled by leaves in front of all that is left of the walk.
    pub closed: Vec<u64>,
    /// Each tile's farthest depth, and then a vector of padding.
    pub farthest: Vec<f32>,
    pub far: Vec<Lanes<f32>>,
    /// Handed out in order as tiles need them, so that each frame uses the same few, which are in the cache.
    layers: Vec<Layers>,
    layer_count: u32,
    /// Each layered tile's place in `layers`.
    layer_of: Vec<u32>,
    pub demand: Demand,
}

impl Rect {
    #[inline(always)]
    pub fn bands(&self) -> std::ops::Range<usize> {
        usize::from(self.top) / TILE.y as usize..usize::from(self.bottom) / TILE.y as usize + 1
    }

    #[inline(always)]
    pub fn columns(&self) -> RangeInclusive<usize> {
        usize::from(self.left) / TILE.x as usize..=usize::from(self.right) / TILE.x as usize
    }

    #[inline(always)]
    pub fn tile_count(&self) -> usize {
        self.bands().len() * (self.columns().end() + 1 - self.columns().start())
    }

    /// Each strip that it crosses, with a bit for each of its tiles there.
    #[inline(always)]
    pub fn strips(&self) -> impl Iterator<Item = (usize, u64)> + use<> {
        let (first, last) = self.columns().into_inner();
        (first / STRIP..last / STRIP + 1).map(move |strip| {
            let low = u64::MAX << first.saturating_sub(strip * STRIP);
            let high = u64::MAX >> (strip * STRIP + STRIP - 1).saturating_sub(last);
            (strip, low & high)
        })
    }
}

impl Tiles {
    /// Empties the buffer, and makes it whole tiles that hold `size` pixels.
    pub fn reset(&mut self, size: UVec2) {
        (self.columns, self.bands) = (size.x.div_ceil(TILE.x) as usize, size.y.div_ceil(TILE.y) as usize);
        let count = self.columns * self.bands;
        self.flags.clear();
        self.flags.resize(self.columns.div_ceil(STRIP) * self.bands, Flags::default());
        for words in [&mut self.full, &mut self.closed] {
            words.clear();
            words.resize(self.flags.len() + 2 * WORDS, 0);
        }
        self.demand.want_all(self.columns.div_ceil(STRIP), self.bands);
        self.farthest.clear();
        self.farthest.resize(count + LANES, 0.0);
        self.far.resize(count, Lanes::default());
        self.layers.resize(count, Layers::default());
        self.layer_of.resize(count, 0);
        self.layer_count = 0;
    }

    pub fn size(&self) -> UVec2 {
        UVec2::new(self.columns as u32, self.bands as u32) * TILE
    }

    pub fn heap_bytes(&self) -> usize {
        self.demand.heap_bytes()
            + (self.full.capacity() + self.closed.capacity()) * size_of::<u64>()
            + self.flags.capacity() * size_of::<Flags>()
            + self.farthest.capacity() * size_of::<f32>()
            + self.far.capacity() * size_of::<Lanes<f32>>()
            + self.layer_of.capacity() * size_of::<u32>()
            + self.layers.capacity() * size_of::<Layers>()
    }

    /// For eight bands from the word `at`, the tiles that are `wanted` and, if that counts, not closed.
    #[inline(always)]
    pub fn open<S: Simd>(&self, simd: S, at: usize, wanted: &[u64], skips_closed: bool) -> u64x8<S> {
        let closed = load_words(simd, &self.closed, at) & if skips_closed { u64::MAX } else { 0 };
        load_words(simd, wanted, at) & !closed
    }

    /// Whether a tile under the rectangle is [open](Self::open) to something no nearer than `depth`.
    #[inline(always)]
    pub fn any_open<S: Simd>(&self, simd: S, rect: Rect, depth: f32, skips_closed: bool) -> bool {
        let wanted = self.demand.behind(depth);
        for (strip, tiles) in rect.strips() {
            let (mut band, end) = (rect.bands().start, rect.bands().end);
            while band < end {
                let open = self.open(simd, strip * self.bands + band, wanted, skips_closed) & tiles;
                if open.simd_ne(0).to_bitmask() & low_bits((end - band).min(WORDS)) != 0 {
                    return true;
                }
                band += WORDS;
            }
        }
        false
    }

    /// Closes the full tiles of the bands under a leaf that has just been drawn, and maybe of others.
    #[inline(always)]
    pub fn close<S: Simd>(&mut self, simd: S, rect: Rect) {
        for (strip, _) in rect.strips() {
            let (mut at, end) = (strip * self.bands + rect.bands().start, strip * self.bands + rect.bands().end);
            while at < end {
                load_words(simd, &self.full, at).store_slice(&mut self.closed[at..][..WORDS]);
                at += WORDS;
            }
        }
    }

    /// Ends one tree's walk, so that the next can draw in front of it.
    pub fn reopen(&mut self) {
        self.flags.iter_mut().for_each(|flags| flags.foreign = flags.drawn);
        self.full.fill(0);
        self.closed.fill(0);
    }

    /// Whether every tile under the rectangle is wholly in front of `depth`.
    #[inline(always)]
    pub fn hide<S: Simd>(&self, simd: S, rect: Rect, depth: f32) -> bool {
        let (mut column, last) = rect.columns().into_inner();
        while column <= last {
            let mut farthest = f32x16::splat(simd, f32::MAX);
            for band in rect.bands() {
                farthest = farthest.min(self.farthest(simd, column, band));
            }
            if !farthest.simd_gt(depth).to_bitmask() & low_bits((last + 1 - column).min(LANES)) != 0 {
                return false;
            }
            column += LANES;
        }
        true
    }

    /// The farthest depths of sixteen tiles in a row. Those past the band's end mean nothing.
    #[inline(always)]
    pub fn farthest<S: Simd>(&self, simd: S, first_column: usize, band: usize) -> f32x16<S> {
        f32x16::from_slice(simd, &self.farthest[band * self.columns + first_column..][..LANES])
    }

    /// The tile at `index`, which is `bit` of `flags`.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, index: usize, flags: &Flags, bit: usize) -> Tile<S> {
        let far = if flags.drawn >> bit & 1 != 0 { self.far[index].load(simd) } else { f32x16::splat(simd, 0.0) };
        if flags.layered >> bit & 1 != 0 {
            self.layers[self.layer_of[index] as usize].load(simd, far)
        } else {
            Tile::without_layers(simd, far)
        }
    }

    /// The tile must be marked as layered afterwards.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, index: usize, tile: Tile<S>, is_layered: bool) {
        tile.far.store_array(&mut self.far[index].0);
        let place = std::hint::select_unpredictable(is_layered, self.layer_of[index], self.layer_count);
        (self.layer_of[index], self.layer_count) = (place, self.layer_count + u32::from(!is_layered));
        self.layers[place as usize].store(tile);
    }

    /// The depth beyond which a pixel is hidden.
    #[inline(always)]
    pub fn depth_at(&self, pixel: UVec2) -> f32 {
        let (tile, within) = ((pixel / TILE).as_usizevec2(), pixel % TILE);
        let (flags, bit) = (&self.flags[tile.x / STRIP * self.bands + tile.y], tile.x % STRIP);
        if flags.drawn >> bit & 1 == 0 {
            return 0.0;
        }
        let index = tile.y * self.columns + tile.x;
        let (subtile, within) = (within / SUBTILE, within % SUBTILE);
        let lane = (subtile.y * (TILE.x / SUBTILE.x) + subtile.x) as usize;
        let far = self.far[index].0[lane];
        if flags.layered >> bit & 1 == 0 {
            return far;
        }
        self.layers[self.layer_of[index] as usize].depth_at(lane, within.y * SUBTILE.x + within.x).max(far)
    }
}

#[inline(always)]
pub(super) fn load_words<S: Simd>(simd: S, words: &[u64], at: usize) -> u64x8<S> {
    u64x8::from_slice(simd, &words[at..][..WORDS])
}
