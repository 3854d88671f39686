//! A convex outline on screen, as the span that it covers in each row.
//!
//! Its edges come from homogeneous coordinates. Nothing is clipped, so a shape that passes behind the
//! eye costs no more and opens no cracks.

use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};
use glam::Vec2;

use super::projector::Projected;
use crate::occlusion::tiles::{Rect, SAMPLES, TILE, subtile_masks};
use crate::simd::{LANES, Lanes, bits_from, lane_numbers, low_bits, set_bits};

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

/// A vector of edges, each of which bounds a span on one side or on none.
#[derive(Clone, Copy)]
pub(in crate::occlusion) struct Edges<S: Simd, V: SimdBase<S>> {
    slope: V,
    intercept: V,
    /// Those that bound it on the left, and those on the right.
    sides: [V::Mask; 2],
}

/// The outlines of sixteen quads.
#[derive(Default)]
pub(super) struct Outlines {
    /// As in an [`Outline`], each side as its slopes and its intercepts.
    edges: [[[Lanes<f32>; 4]; 2]; 2],
    longer_sides: Lanes<i32>,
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
    /// Those on the left and those on the right. The spare places come last, and bound nothing.
    edges: [[Edge; N]; 2],
    /// How many the side with more has. Most outlines have no more than two.
    longer_side: usize,
    pub rect: Rect,
}

/// For each of a band's sixteen rows, the first covered pixel and the one after the last.
#[derive(Clone, Copy)]
pub(in crate::occlusion) struct Spans<S: Simd> {
    start: i32x16<S>,
    end: i32x16<S>,
}

/// For each of a vector's worth of bands, a bit for each tile of a strip.
pub(in crate::occlusion) struct Reach<S: Simd> {
    /// Those that an outline may touch.
    pub touched: S::u32s,
    /// Those that it covers whole. It is convex, so those whose corner samples it holds.
    pub filled: S::u32s,
}

impl<S: Simd, V: SimdFloat<S, Element = f32>> Lines<S, V> {
    /// The lines through pairs of points, times `sign`.
    #[inline(always)]
    pub fn through(start: Projected<V>, end: Projected<V>, sign: V) -> Self {
        // This form of their cross product is precise for short edges, and only changes sign when the ends are
        // swapped, so that neighbours agree on their shared edge.
        Self::along(start + end, end - start, sign)
    }

    /// The lines through points, each along a step, times `sign`.
    #[inline(always)]
    pub fn along(point: Projected<V>, step: Projected<V>, sign: V) -> Self {
        let a = point.y.mul_sub(step.w, point.w * step.y);
        let b = point.w.mul_sub(step.x, point.x * step.w);
        let c = point.x.mul_sub(step.y, point.y * step.x);
        let size = a.abs().max(b.abs()).max(c.abs() * 1e-7);
        let scale = sign / size;
        Self { a: a * scale, b: b * scale, c: c * scale, usable: size.simd_gt(1e-30) & size.simd_lt(1e30) }
    }

    /// Keeps the positive side of each, moved out by `growth`.
    #[inline(always)]
    pub fn edges(self, growth: V) -> Edges<S, V> {
        let Self { a, b, c, usable } = self;
        // A level edge is tilted by a hair, so that every edge is an x for each y.
        let across = -a.abs().max(1e-7).copysign(a).recip();
        let is_left = across.simd_lt(0.0);
        Edges { slope: b * across, intercept: (c + growth) * across, sides: [usable & is_left, usable & !is_left] }
    }
}

impl Outlines {
    /// Sets a vector's worth from lane `at`.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, simd: S, at: usize, edges: &[Edges<S, S::f32s>; 4]) {
        let (left, right) = (self.set_side(simd, at, edges, 0), self.set_side(simd, at, edges, 1));
        self.longer_sides.set_part(at, left.max(right));
    }

    /// Packs the edges of one side, and returns how many they are.
    #[inline(always)]
    fn set_side<S: Simd>(&mut self, simd: S, at: usize, [a, b, c, d]: &[Edges<S, S::f32s>; 4], side: usize) -> S::i32s {
        let is_here = [a.sides[side], b.sides[side], c.sides[side], d.sides[side]];
        let ([slopes, intercepts], open) = (&mut self.edges[side], Edge::OPEN[side]);
        pack(simd, is_here, [a.slope, b.slope, c.slope, d.slope], open.slope, (slopes, at));
        pack(simd, is_here, [a.intercept, b.intercept, c.intercept, d.intercept], open.intercept, (intercepts, at));
        -(is_here[0].to_vector() + is_here[1].to_vector() + is_here[2].to_vector() + is_here[3].to_vector())
    }

    #[inline(always)]
    pub fn get(&self, lane: usize, rect: Rect) -> Outline<4> {
        let edges = self.edges.each_ref().map(|[slopes, intercepts]| {
            std::array::from_fn(|place| Edge { slope: slopes[place].0[lane], intercept: intercepts[place].0[lane] })
        });
        Outline { edges, longer_side: self.longer_sides.0[lane] as usize, rect }
    }
}

impl Edge {
    /// One on the left and one on the right, which bound nothing.
    const OPEN: [Self; 2] = [Self { slope: 0.0, intercept: -UNBOUNDED }, Self { slope: 0.0, intercept: UNBOUNDED }];

    #[inline(always)]
    fn at<S: Simd, V: SimdFloat<S, Element = f32>>(self, y: V) -> V {
        y.mul_add(self.slope, self.intercept)
    }
}

impl<const N: usize> Outline<N> {
    /// From the first `N` of some edges.
    #[inline(always)]
    pub fn new<S: Simd, V: SimdFloat<S, Element = f32>>(edges: Edges<S, V>, rect: Rect) -> Self {
        let mut outline = Self { edges: [[Edge::OPEN[0]; N], [Edge::OPEN[1]; N]], longer_side: 0, rect };
        for (places, side) in outline.edges.iter_mut().zip(edges.sides) {
            let lanes = side.to_bitmask() & low_bits(N);
            for (place, lane) in places.iter_mut().zip(set_bits(lanes)) {
                *place = Edge { slope: edges.slope[lane], intercept: edges.intercept[lane] };
            }
            outline.longer_side = outline.longer_side.max(lanes.count_ones() as usize);
        }
        outline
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

    /// Its tiles in the strip and the bands that start at one.
    #[inline(always)]
    pub fn reach<S: Simd>(&self, simd: S, (column, band): (usize, usize)) -> Reach<S> {
        // The highest and the lowest sample in each band.
        let bands = S::f32s::from_fn(simd, |lane| lane as f32) + band as i32 as f32;
        let top = bands.mul_add(TILE.y as f32, 0.5 - SAMPLES[1].y);
        let bottom = top + (TILE.y as f32 - 1.0 + 2.0 * SAMPLES[1].y);
        let [mut outer, mut inner] = [(S::f32s::splat(simd, -UNBOUNDED), S::f32s::splat(simd, UNBOUNDED)); 2];
        for side in 0..self.longer_side.clamp(2, N) {
            let [left, right] = [self.edges[0][side], self.edges[1][side]];
            let (left, right) = ((left.at(top), left.at(bottom)), (right.at(top), right.at(bottom)));
            outer = (outer.0.max(left.0.min(left.1)), outer.1.min(right.0.max(right.1)));
            inner = (inner.0.max(left.0.max(left.1)), inner.1.min(right.0.min(right.1)));
        }
        Reach {
            touched: tiles_from(simd, outer.0, column) & !tiles_from(simd, outer.1 + TILE.x as f32, column),
            filled: tiles_from(simd, inner.0 + (TILE.x as f32 - 0.25), column)
                & !tiles_from(simd, inner.1 + 0.25, column),
        }
    }

    /// Where it starts and ends on sixteen level lines.
    #[inline(always)]
    fn crossings<S: Simd>(&self, y: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let [lefts, rights] = &self.edges;
        let (mut left, mut right) = (lefts[0].at(y).max(lefts[1].at(y)), rights[0].at(y).min(rights[1].at(y)));
        for side in 2..self.longer_side.min(N) {
            (left, right) = (left.max(lefts[side].at(y)), right.min(rights[side].at(y)));
        }
        (left, right)
    }
}

/// In each lane, puts the values that are kept first, and `spare` after them.
#[inline(always)]
fn pack<S: Simd>(
    simd: S,
    [a, b, c, d]: [S::mask32s; 4],
    values: [S::f32s; 4],
    spare: f32,
    (places, at): (&mut [Lanes<f32>; 4], usize),
) {
    // Each in turn goes to the front.
    let spare = S::f32s::splat(simd, spare);
    let one = a.select(values[0], spare);
    let two = [b.select(values[1], one), b.select(one, spare)];
    let three = [c.select(values[2], two[0]), c.select(two[0], two[1]), c.select(two[1], spare)];
    places[0].set_part(at, d.select(values[3], three[0]));
    places[1].set_part(at, d.select(three[0], three[1]));
    places[2].set_part(at, d.select(three[1], three[2]));
    places[3].set_part(at, d.select(three[2], spare));
}

/// A bit for each tile of the strip at `column`, from the one that holds `x`.
#[inline(always)]
fn tiles_from<S: Simd>(simd: S, x: S::f32s, column: usize) -> S::u32s {
    let tile = x.mul_sub(1.0 / TILE.x as f32, column as i32 as f32).max(0.0).min(u32::BITS as f32);
    bits_from(simd, tile.to_int::<S::i32s>().bitcast())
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
    let (mut before, mut bits) = (Lanes::default(), Lanes::default());
    (start.bitcast::<u32x16<S>>().max(x) - x).store_array(&mut before.0);
    for at in (0..LANES).step_by(S::u32s::LEN) {
        bits.set_part(at, bits_from(simd, before.part(simd, at)));
    }
    u32x16::load_array_ref(simd, &bits.0)
}
