//! Turns a tile's triangles into layers, a row at a time so that its lists stay in the nearest cache.

use std::ops::Range;

use fearless_simd::{dispatch, prelude::*};
use glam::{UVec2, dvec2, uvec2};

use super::coverage::RowCoverage;
use super::list::FragmentList;
use super::{Fragment, Frame, Layer, ResolvedTile, Run, Shader, TILE_SIDE, Tile};
use crate::InstructionSet;
use crate::simd::{apart, set_bits};

/// One thread's working memory.
#[derive(Debug, Default)]
pub struct Rasterizer {
    instructions: InstructionSet,
    /// The longest that a list may be, if lists are pruned.
    pruned_length: Option<usize>,
    /// The tile's pieces, by their depth at its centre, so that each list starts nearly sorted.
    order: Vec<(f32, u32)>,
    /// The pieces in the current row.
    row: Vec<(u32, RowCoverage)>,
    list: FragmentList,
    layers: Vec<Layer>,
    resolved: ResolvedTile,
}

/// A row of a tile, and what its pixels share.
struct Row<'a> {
    frame: &'a Frame,
    start: UVec2,
    shader: &'a Shader<'a>,
    layer_limit: usize,
}

impl Rasterizer {
    /// Uses these instructions rather than the widest.
    pub fn with_instructions(self, instructions: InstructionSet) -> Self {
        Self { instructions, ..self }
    }

    /// Leaves out of the lists what opaque fragments hide, and gives up a tile if one still passes this length.
    pub(crate) fn with_pruning(self, length: usize) -> Self {
        Self { pruned_length: Some(length), ..self }
    }

    /// Finds the layers of a tile's pixels. Past `layer_limit`, which is at least 1, the farthest merge.
    pub fn resolve(&mut self, tile: Tile, layer_limit: usize, shader: &Shader) -> &ResolvedTile {
        self.begin(tile);
        for y in 0..TILE_SIDE {
            let start = tile.corner() + uvec2(0, y);
            let row = Row { frame: tile.frame, start, shader, layer_limit: layer_limit.max(1) };
            dispatch!(self.instructions.0, simd => self.resolve_row(simd, &row));
        }
        &self.resolved
    }

    /// A pixel's list, nearest first, for debugging.
    pub fn fragments_at(&mut self, frame: &Frame, pixel: UVec2, shader: &Shader) -> &[Fragment] {
        let Some(tile) = frame.tile_at(pixel) else { return &[] };
        let row = Row { frame, start: tile.corner().with_y(pixel.y), shader, layer_limit: usize::MAX };
        let x = pixel.x % TILE_SIDE;
        self.begin(tile);
        dispatch!(self.instructions.0, simd => self.cover(simd, &row));
        self.gather(&row, &(x..x + 1));
        for fragment in &mut self.list.fragments {
            fragment.depth += frame.depth_origin;
        }
        &self.list.fragments
    }

    fn begin(&mut self, tile: Tile) {
        let center = (tile.corner() + TILE_SIDE / 2).as_dvec2();
        let depth = |piece: u32| tile.frame.pieces[piece as usize].triangle.depth_at(center);
        self.order.clear();
        self.order.extend(tile.pieces().map(|piece| (depth(piece), piece)));
        self.order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
        self.resolved.runs.clear();
        (self.resolved.corner, self.resolved.most_layers, self.resolved.merged) = (tile.corner(), 0, 0);
        (self.resolved.fragments, self.resolved.overflowed) = (0, false);
    }

    #[inline(always)]
    fn resolve_row<S: Simd>(&mut self, simd: S, row: &Row) {
        let mut starts = self.cover(simd, row);
        while let Some(start) = set_bits(starts.into()).next() {
            let rest = starts & (starts - 1);
            let span = start as u32..rest.trailing_zeros().min(TILE_SIDE);
            self.gather(row, &span);
            if self.resolved.overflowed {
                return;
            }
            self.layers.clear();
            if self.list.is_plain(span.len() as f32) {
                self.layers.extend(self.list.fragments.iter().map(|fragment| Layer::new(fragment, 1.0)));
            } else if span.len() > 1 {
                // Surfaces cross somewhere in it. Each half gets its own try.
                starts |= 1 << span.start.midpoint(span.end);
                continue;
            } else {
                apart(
                    simd,
                    #[inline(always)]
                    || self.list.weigh(simd, &mut self.layers),
                );
            }
            self.emit(row, &span);
            starts = rest;
        }
    }

    /// Finds the pieces in a row. Returns a bit for each pixel that starts a span: a single pixel, or
    /// several that the same painted triangles cover wholly, for which one list can stand.
    #[inline(always)]
    fn cover<S: Simd>(&mut self, simd: S, row: &Row) -> u32 {
        self.row.clear();
        let mut starts = 0;
        for &(_, index) in &self.order {
            let piece = &row.frame.pieces[index as usize];
            if let Some(coverage) = piece.outline.cover(simd, row.start) {
                let shaded = if piece.triangle.surface.paint.is_none() { coverage.whole } else { 0 };
                let single = coverage.partial | shaded;
                starts |= single | single << 1 | (coverage.whole ^ coverage.whole << 1);
                self.row.push((index, coverage));
            }
        }
        starts & ((1 << TILE_SIDE) - 1)
    }

    /// Makes the list for the middle of a span.
    #[inline(always)]
    fn gather(&mut self, row: &Row, span: &Range<u32>) {
        let center = row.start.as_dvec2() + dvec2(f64::from(span.start + span.end) / 2.0, 0.5);
        self.list.fragments.clear();
        let mut wall: Option<Fragment> = None;
        for (index, coverage) in &self.row {
            if (coverage.whole | coverage.partial) >> span.start & 1 != 0 {
                let triangle = &row.frame.pieces[*index as usize].triangle;
                let fragment = triangle.fragment(center, coverage.masks[span.start as usize], row.shader);
                if let Some(length) = self.pruned_length {
                    if wall.is_some_and(|wall| wall.stays_before(&fragment, span.len() as f32)) {
                        continue;
                    } else if self.list.fragments.len() == length {
                        self.resolved.overflowed = true;
                        return;
                    } else if fragment.fills_pixel() && wall.is_none_or(|wall| wall.sorts_after(&fragment)) {
                        wall = Some(fragment);
                    }
                }
                self.list.add(fragment);
            }
        }
        self.list.sort();
    }

    #[inline(always)]
    fn emit(&mut self, row: &Row, span: &Range<u32>) {
        let resolved = &mut self.resolved;
        resolved.fragments += (self.list.fragments.len() * span.len()) as u64;
        resolved.most_layers = resolved.most_layers.max(self.layers.len());
        if self.layers.len() > row.layer_limit {
            let (last, excess) = (row.layer_limit - 1, &self.layers[row.layer_limit..]);
            resolved.merged += excess.len() * span.len();
            self.layers[last] = self.layers[last].merged_with(excess);
            self.layers.truncate(row.layer_limit);
        }
        let (start, length) = ((row.start.y % TILE_SIDE * TILE_SIDE + span.start) as u16, span.len() as u16);
        let to_middle = f32::from(length - 1) / 2.0;
        resolved.runs.extend(self.layers.iter().enumerate().map(|(rank, layer)| {
            let depth = layer.depth - layer.depth_step * to_middle + row.frame.depth_origin;
            Run { start, length, rank: rank as u32, layer: Layer { depth, ..*layer } }
        }));
    }
}
