//! Sets triangles up and bins them to tiles.

use std::ops::Range;

use glam::{DVec4, UVec2, Vec3, Vec4Swizzles, uvec2};

use super::clip::clip;
use super::coverage::{Outline, snap};
use super::triangle::{Triangle, depth_origin};
use super::{Surface, TILE_SIDE};
use crate::geometry::View;

/// The triangles of one picture, binned to the tiles that they touch.
#[derive(Debug, Default)]
pub struct Frame {
    pub(super) pieces: Vec<Piece>,
    pub(super) depth_origin: f32,
    /// The rows of tiles that are binned.
    tile_rows: Range<u32>,
    /// A tile's key and a piece's index, sorted. Tiles that nothing touches cost nothing.
    entries: Vec<(u32, u32)>,
    /// Each tile's part of `entries`.
    bins: Vec<Range<usize>>,
}

/// A triangle, or one of the fan that clipping made of it.
#[derive(Debug)]
pub(super) struct Piece {
    pub outline: Outline,
    pub triangle: Triangle,
}

/// A square of the picture, [`TILE_SIDE`] pixels wide, for a [`Rasterizer`](super::Rasterizer).
#[derive(Clone, Copy, Debug)]
pub struct Tile<'a> {
    pub(super) frame: &'a Frame,
    corner: UVec2,
    entries: &'a [(u32, u32)],
}

impl Tile<'_> {
    /// Its top left pixel.
    pub fn corner(&self) -> UVec2 {
        self.corner
    }

    pub(super) fn pieces(&self) -> impl Iterator<Item = u32> {
        self.entries.iter().map(|&(_, piece)| piece)
    }
}

impl Frame {
    /// Replaces what it holds by these triangles, which are in world space. Broken ones are skipped.
    pub fn fill(&mut self, view: &View, triangles: impl IntoIterator<Item = (Surface, [Vec3; 3])>) {
        self.fill_rows(view, &(0..view.size().y), triangles);
    }

    /// The same, for only the tiles that hold these rows of pixels.
    pub(crate) fn fill_rows(
        &mut self,
        view: &View,
        rows: &Range<u32>,
        triangles: impl IntoIterator<Item = (Surface, [Vec3; 3])>,
    ) {
        self.tile_rows = rows.start / TILE_SIDE..rows.end.div_ceil(TILE_SIDE);
        self.pieces.clear();
        self.entries.clear();
        let origin = depth_origin(view);
        self.depth_origin = origin as f32;
        for (index, (surface, corners)) in triangles.into_iter().enumerate() {
            self.add(view, origin, (index, surface), corners);
        }
        self.gather_bins();
    }

    /// The tiles that a triangle may touch, row by row.
    pub fn tiles(&self) -> impl ExactSizeIterator<Item = Tile<'_>> {
        self.bins.iter().map(|bin| self.tile(bin))
    }

    pub(super) fn tile_at(&self, pixel: UVec2) -> Option<Tile<'_>> {
        let wanted = (pixel.max_element() < View::MAX_SIDE).then(|| key(pixel / TILE_SIDE))?;
        let place = self.bins.binary_search_by_key(&wanted, |bin| self.entries[bin.start].0).ok()?;
        Some(self.tile(&self.bins[place]))
    }

    fn tile(&self, bin: &Range<usize>) -> Tile<'_> {
        let key = self.entries[bin.start].0;
        Tile { frame: self, corner: uvec2(key & 0xFFFF, key >> 16) * TILE_SIDE, entries: &self.entries[bin.clone()] }
    }

    fn add(&mut self, view: &View, depth_origin: f64, source: (usize, Surface), corners: [Vec3; 3]) {
        if !corners.iter().all(|corner| corner.is_finite()) {
            return;
        }
        let corners = corners.map(Vec3::as_dvec3);
        let projected = corners.map(|corner| view.screen_from_world() * corner.extend(1.0));
        let polygon = clip(projected, view.size());
        // Rounding can throw a cut of a vast triangle anywhere.
        let limit = f64::from(2 * View::MAX_SIDE);
        let place = |corner: DVec4| snap((corner.xy() / corner.w).map(|at| at.clamp(-limit, limit)));
        for last in 2..polygon.len() {
            if let Some(outline) = Outline::new([0, last - 1, last].map(|at| place(polygon[at])), view.size())
                && source.1.sides.draws(outline.is_counter_clockwise != view.swaps_sides())
                && let Some(triangle) = Triangle::new(view, depth_origin, source, corners, projected)
            {
                self.bin(Piece { outline, triangle });
            }
        }
    }

    fn bin(&mut self, piece: Piece) {
        let (min, max) = (piece.outline.min / TILE_SIDE, piece.outline.max / TILE_SIDE);
        for y in min.y.max(self.tile_rows.start)..(max.y + 1).min(self.tile_rows.end) {
            let row = (min.x..=max.x).map(|x| uvec2(x, y));
            let touched = row.filter(|&tile| piece.outline.may_touch_tile(tile * TILE_SIDE));
            self.entries.extend(touched.map(|tile| (key(tile), self.pieces.len() as u32)));
        }
        self.pieces.push(piece);
    }

    fn gather_bins(&mut self) {
        self.entries.sort_unstable_by_key(|&(tile, piece)| u64::from(tile) << 32 | u64::from(piece));
        self.bins.clear();
        let mut start = 0;
        for bin in self.entries.chunk_by(|a, b| a.0 == b.0) {
            self.bins.push(start..start + bin.len());
            start += bin.len();
        }
    }
}

fn key(tile: UVec2) -> u32 {
    tile.y << 16 | tile.x
}
