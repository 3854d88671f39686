//! The rule for which pixels a polygon fills, which the methods share.

use std::ops::Range;

use glam::{DVec2, UVec2, dvec2, uvec2};

/// Where a pixel is sampled: a hair off its centre, in no direction that an edge is likely to take.
/// A centre that lies on a shared edge then belongs to one side, however the edge was cut or rounded.
const SAMPLE: DVec2 = dvec2(0.5 + 2.718e-6, 0.5 + 3.141e-7);

pub(super) fn sample(x: u32, y: u32) -> DVec2 {
    uvec2(x, y).as_dvec2() + SAMPLE
}

/// The first column whose sample is right of `x`, and not less than 0.
pub(super) fn first_column(x: f64) -> u32 {
    (x + (1.0 - SAMPLE.x)) as u32
}

/// The first row whose sample is below `y`, and not less than 0.
pub(super) fn first_row(y: f64) -> u32 {
    (y + (1.0 - SAMPLE.y)) as u32
}

/// The pixels from `min` up to, but not including, `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rect {
    pub min: UVec2,
    pub max: UVec2,
}

impl Rect {
    pub fn of_size(size: UVec2) -> Self {
        Self { min: UVec2::ZERO, max: size }
    }

    /// The pixels that are sampled between two corners.
    pub fn between(min: DVec2, max: DVec2) -> Self {
        let first = |point: DVec2| uvec2(first_column(point.x), first_row(point.y));
        Self { min: first(min), max: first(max) }
    }

    pub fn is_empty(&self) -> bool {
        self.min.cmpge(self.max).any()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }
}

/// An edge that is not level, from its upper end. Both polygons that share it get the same one.
#[derive(Clone, Debug, Default)]
pub(super) struct Edge {
    pub rows: Range<u32>,
    top: DVec2,
    /// The change of x from a row to the next.
    pub step: f64,
}

impl Edge {
    pub fn new(a: DVec2, b: DVec2) -> Self {
        let (top, bottom) = if a.y < b.y { (a, b) } else { (b, a) };
        Self { rows: first_row(top.y)..first_row(bottom.y), top, step: (bottom.x - top.x) / (bottom.y - top.y) }
    }

    pub fn x_at(&self, y: u32) -> f64 {
        self.top.x + self.step * (sample(0, y).y - self.top.y)
    }
}

/// Visits the pixels of a convex polygon that are in `clip`, a row at a time from the top.
#[inline(always)]
pub(super) fn for_each_span(corners: &[DVec2], clip: &Rect, mut visit: impl FnMut(u32, Range<u32>)) {
    let count = corners.len();
    let Some(top) = (0..count).min_by(|&a, &b| corners[a].y.total_cmp(&corners[b].y)) else { return };
    // One side goes down by the corners after the top one, and the other by those before it.
    let mut sides = [1, count - 1].map(|turn| (Edge::default(), top, turn));
    let (mut y, mut unused) = (first_row(corners[top].y).max(clip.min.y), count);
    while y < clip.max.y {
        for (edge, corner, turn) in &mut sides {
            while edge.rows.end <= y {
                let Some(fewer) = unused.checked_sub(1) else { return };
                let next = (*corner + *turn) % count;
                (*edge, *corner, unused) = (Edge::new(corners[*corner], corners[next]), next, fewer);
            }
        }
        let [(a, ..), (b, ..)] = &sides;
        let (end, mut a_x, mut b_x) = (a.rows.end.min(b.rows.end).min(clip.max.y), a.x_at(y), b.x_at(y));
        for y in y..end {
            let [a_column, b_column] = [a_x, b_x].map(first_column);
            let columns = a_column.min(b_column).max(clip.min.x)..a_column.max(b_column).min(clip.max.x);
            if !columns.is_empty() {
                visit(y, columns);
            }
            (a_x, b_x) = (a_x + a.step, b_x + b.step);
        }
        y = end;
    }
}
