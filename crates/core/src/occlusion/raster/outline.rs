//! A convex outline on screen, as the span that it covers in each row.
//!
//! Its edges come from homogeneous coordinates. Nothing is clipped, so a shape that passes behind the
//! eye costs no more and opens no cracks.

use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};
use glam::Vec2;

use super::projector::Projected;
use crate::occlusion::tiles::{Rect, SAMPLES, STRIP, TILE, subtile_masks};
use crate::simd::{LANES, Lanes, lane_numbers};

/// An edge's x for the side of the span that it does not bound.
const UNBOUNDED: f32 = 1e30;

/// A vector of lines `a · x + b · y + c = 0`, scaled so that the larger of `a` and `b` is about 1.
#[derive(Clone, Copy)]
pub(in crate::occlusion) struct Lines<S: Simd, V: SimdBase<S>> {
    pub a: V,
    pub b: V,
    pub c: V,
    /// False for an edge that has no length on screen, and so bounds nothing.
    pub usable: V::Mask,
}

/// Sixteen edges.
#[derive(Default)]
pub(in crate::occlusion) struct Edges {
    slopes: Lanes<f32>,
    intercepts: Lanes<f32>,
    /// 0 for one that bounds the span on the left, 1 on the right, and 2 for one that bounds nothing.
    sides: Lanes<f32>,
}

/// x = slope · y + intercept.
#[derive(Clone, Copy, Debug)]
struct Edge {
    slope: f32,
    intercept: f32,
}

/// What is within at most `N` edges, and a rectangle's columns.
#[derive(Clone, Copy, Debug)]
pub(in crate::occlusion) struct Outline<const N: usize> {
    /// Those on the left and those on the right. The places past each count bound nothing.
    edges: [[Edge; N]; 2],
    counts: [u8; 2],
    pub rect: Rect,
}

/// For each of a band's sixteen rows, the first covered pixel and the one after the last.
#[derive(Clone, Copy)]
pub(in crate::occlusion) struct Spans<S: Simd> {
    start: i32x16<S>,
    end: i32x16<S>,
}

/// For each of sixteen bands, a range of a strip's tiles.
#[derive(Default)]
pub(in crate::occlusion) struct TileRanges([Lanes<i32>; 2]);

impl<S: Simd, V: SimdFloat<S, Element = f32>> Lines<S, V> {
    /// The lines through pairs of points, times `sign`.
    #[inline(always)]
    pub fn through(start: Projected<V>, end: Projected<V>, sign: V) -> Self {
        // The cross product of the ends, in a form that is precise for short edges and that only
        // changes sign when the ends are swapped, so that neighbours agree on their shared edge.
        let (sum, step) = (start + end, end - start);
        let a = sum.y.mul_sub(step.w, sum.w * step.y);
        let b = sum.w.mul_sub(step.x, sum.x * step.w);
        let c = sum.x.mul_sub(step.y, sum.y * step.x);
        let size = a.abs().max(b.abs()).max(c.abs() * 1e-7);
        let scale = sign / size;
        Self { a: a * scale, b: b * scale, c: c * scale, usable: size.simd_gt(1e-30) & size.simd_lt(1e30) }
    }
}

impl Edges {
    /// From lane `at`, keeps the positive side of each line, moved out by `growth`.
    #[inline(always)]
    pub fn set<S: Simd, V: SimdFloat<S, Element = f32>>(&mut self, simd: S, at: usize, lines: Lines<S, V>, growth: V) {
        let Lines { a, b, c, usable } = lines;
        // A level edge is tilted by a hair, so that every edge is an x for each y.
        let across = -a.abs().max(1e-7).copysign(a).recip();
        let side = across.simd_lt(0.0).select(V::splat(simd, 0.0), V::splat(simd, 1.0));
        self.slopes.set_part(at, b * across);
        self.intercepts.set_part(at, (c + growth) * across);
        self.sides.set_part(at, usable.select(side, V::splat(simd, 2.0)));
    }
}

impl Edge {
    #[inline(always)]
    fn at<S: Simd>(self, y: f32x16<S>) -> f32x16<S> {
        y.mul_add(self.slope, self.intercept)
    }
}

impl<const N: usize> Outline<N> {
    /// From a lane of each of some sets of edges.
    #[inline(always)]
    pub fn new(lanes: [(&Edges, usize); N], rect: Rect) -> Self {
        let open = |intercept| [Edge { slope: 0.0, intercept }; N];
        // The third row takes the edges that bound nothing, which spares a branch.
        let (mut edges, mut counts) = ([open(-UNBOUNDED), open(UNBOUNDED), open(0.0)], [0; 3]);
        for (set, lane) in lanes {
            let side = usize::from(set.sides.0[lane] > 0.5) + usize::from(set.sides.0[lane] > 1.5);
            edges[side][usize::from(counts[side]) % N] =
                Edge { slope: set.slopes.0[lane], intercept: set.intercepts.0[lane] };
            counts[side] += 1;
        }
        Self { edges: [edges[0], edges[1]], counts: [counts[0], counts[1]], rect }
    }

    /// The pixels of a band whose sample at `offset` from the centre is covered.
    #[inline(always)]
    pub fn spans<S: Simd>(&self, simd: S, band: usize, offset: Vec2) -> Spans<S> {
        let y = lane_numbers(simd) + ((band as i32 * TILE.y as i32) as f32 + 0.5 + offset.y);
        let (left, right) = self.crossings(y);
        let (first, end) = (f32::from(self.rect.left), f32::from(self.rect.right) + 1.0);
        // Truncation rounds these down, as they are not negative.
        Spans {
            start: (left + (0.5 - offset.x)).max(first).min(end).to_int(),
            end: (right + (0.5 - offset.x)).max(first).min(end).to_int(),
        }
    }

    /// The tiles of a strip that it may touch, in sixteen bands.
    #[inline(always)]
    pub fn touched<S: Simd>(&self, simd: S, strip: usize, first_band: usize) -> TileRanges {
        let (top, bottom) = outermost_samples(simd, first_band);
        let [lefts, rights] = &self.edges;
        let (mut left, mut right) = (f32x16::splat(simd, -UNBOUNDED), f32x16::splat(simd, UNBOUNDED));
        for side in 0..self.longer_side() {
            left = left.max(lefts[side].at(top).min(lefts[side].at(bottom)));
            right = right.min(rights[side].at(top).max(rights[side].at(bottom)));
        }
        TileRanges::new(left, right + TILE.x as f32, strip)
    }

    /// Those that it covers whole. It is convex, so those whose corner samples it holds.
    #[inline(always)]
    pub fn filled<S: Simd>(&self, simd: S, strip: usize, first_band: usize) -> TileRanges {
        let (top, bottom) = outermost_samples(simd, first_band);
        let (above, below) = (self.crossings(top), self.crossings(bottom));
        TileRanges::new(above.0.max(below.0) + (TILE.x as f32 - 0.25), above.1.min(below.1) + 0.25, strip)
    }

    /// How many edges of each side to look at. Most outlines have no more than two.
    #[inline(always)]
    fn longer_side(&self) -> usize {
        usize::from(self.counts[0].max(self.counts[1])).clamp(2, N)
    }

    /// Where it starts and ends on sixteen level lines.
    #[inline(always)]
    fn crossings<S: Simd>(&self, y: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let [lefts, rights] = &self.edges;
        let (mut left, mut right) = (lefts[0].at(y).max(lefts[1].at(y)), rights[0].at(y).min(rights[1].at(y)));
        for side in 2..self.longer_side() {
            (left, right) = (left.max(lefts[side].at(y)), right.min(rights[side].at(y)));
        }
        (left, right)
    }
}

/// The y of the highest and the lowest sample in each of sixteen bands.
#[inline(always)]
fn outermost_samples<S: Simd>(simd: S, first_band: usize) -> (f32x16<S>, f32x16<S>) {
    let top = (lane_numbers(simd) + first_band as i32 as f32) * TILE.y as f32 + (0.5 - SAMPLES[1].y);
    (top, top + (TILE.y as f32 - 1.0 + 2.0 * SAMPLES[1].y))
}

impl TileRanges {
    /// From the tile that holds `left`, up to the one that holds `right`.
    #[inline(always)]
    fn new<S: Simd>(left: f32x16<S>, right: f32x16<S>, strip: usize) -> Self {
        let mut ranges = Self::default();
        for (tiles, x) in ranges.0.iter_mut().zip([left, right]) {
            let tile = x.mul_sub(1.0 / TILE.x as f32, (strip * STRIP) as i32 as f32).max(0.0).min(STRIP as f32);
            tile.to_int::<i32x16<S>>().store_array(&mut tiles.0);
        }
        ranges
    }

    /// A bit for each tile of one band's range.
    #[inline(always)]
    pub fn bits(&self, lane: usize) -> u64 {
        let [start, end] = &self.0;
        u64::MAX.unbounded_shl(start.0[lane % LANES] as u32) & !u64::MAX.unbounded_shl(end.0[lane % LANES] as u32)
    }
}

impl<S: Simd> Spans<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        Self { start: i32x16::splat(simd, 0), end: i32x16::splat(simd, 0) }
    }

    /// Empties the rows that are not in `rows`.
    #[inline(always)]
    pub fn only(self, rows: mask32x16<S>) -> Self {
        Self { start: self.start, end: rows.select(self.end, self.start) }
    }

    /// The coverage of a tile, a subtile to a lane.
    #[inline(always)]
    pub fn coverage(&self, simd: S, column: usize) -> u32x16<S> {
        let x = column as u32 * TILE.x;
        subtile_masks(pixels_from(simd, self.start, x) & !pixels_from(simd, self.end, x))
    }
}

/// For each row, a bit for each pixel of the tile at `x` that is not before `start`.
#[inline(always)]
fn pixels_from<S: Simd>(simd: S, start: i32x16<S>, x: u32) -> u32x16<S> {
    let before = start.bitcast::<u32x16<S>>().max(x) - x;
    // Shifts by 32 or more differ between instruction sets. On x86 this compiles to the bare shift.
    before.simd_lt(32).select(u32x16::splat(simd, u32::MAX) << before, u32x16::splat(simd, 0))
}
