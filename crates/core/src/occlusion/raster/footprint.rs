//! The rectangles and ranges of depth that hold shapes on screen.

use fearless_simd::prelude::*;
use glam::Vec2;

use super::projector::{Projected, Projector, SMALLEST_W};
use crate::geometry::BoxBatch;
use crate::occlusion::tiles::Rect;
use crate::simd::{Lanes, Vec3s, parts};

/// A box is distant when it is this many times as far off as it reaches towards the eye.
const DISTANT: f32 = 8.0;

/// The pixels that may be touched: those whose centres are within `reach` of a shape.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::occlusion) struct Window {
    pub size: Vec2,
    pub reach: f32,
}

/// The ranges of x, y and depth of a vector of shapes.
pub(super) struct Extents<S: Simd> {
    pub min: [S::f32s; 3],
    pub max: [S::f32s; 3],
}

/// Sixteen rectangles of pixels, with the range of depth in each.
#[derive(Default)]
pub(in crate::occlusion) struct Footprints {
    /// Left, top, right and bottom.
    pub edges: [Lanes<i32>; 4],
    pub nearest: Lanes<f32>,
    pub farthest: Lanes<f32>,
    /// For boxes, the largest `1 / w²`, to which an area on screen is proportional.
    pub closeness: Lanes<f32>,
}

impl Window {
    /// The pixels that a shape within these limits may touch, if there are any.
    #[inline(always)]
    pub fn rect(self, min: Vec2, max: Vec2) -> Option<Rect> {
        let first = (min - (0.5 + self.reach)).ceil().max(Vec2::ZERO);
        let last = (max - (0.5 - self.reach)).floor().min(self.size - 1.0);
        let rect = Rect { left: first.x as u16, top: first.y as u16, right: last.x as u16, bottom: last.y as u16 };
        first.cmple(last).all().then_some(rect)
    }
}

impl<S: Simd> Extents<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { min: [S::f32s::splat(simd, f32::MAX); 3], max: [S::f32s::splat(simd, -f32::MAX); 3] }
    }

    /// Adds points that are known to be in front of the eye.
    #[inline(always)]
    pub fn add(&mut self, point: Projected<S::f32s>) {
        let scale = point.w.recip();
        for (axis, value) in [point.x * scale, point.y * scale, point.z * scale].into_iter().enumerate() {
            (self.min[axis], self.max[axis]) = (self.min[axis].min(value), self.max[axis].max(value));
        }
    }

    #[inline(always)]
    pub fn add_if_in_front(&mut self, point: Projected<S::f32s>) {
        let (is_in_front, min, max) = (point.w.simd_gt(SMALLEST_W), self.min, self.max);
        self.add(point);
        for axis in 0..3 {
            self.min[axis] = is_in_front.select(self.min[axis], min[axis]);
            self.max[axis] = is_in_front.select(self.max[axis], max[axis]);
        }
    }

    /// Takes away the low limit of some lanes on an axis, and the high limit of some.
    #[inline(always)]
    pub fn open(&mut self, simd: S, axis: usize, [low, high]: [S::mask32s; 2]) {
        self.min[axis] = low.select(S::f32s::splat(simd, -f32::MAX), self.min[axis]);
        self.max[axis] = high.select(S::f32s::splat(simd, f32::MAX), self.max[axis]);
    }
}

impl Footprints {
    /// Finds those of boxes, each first grown by `slack` and by `slack_per_unit` of its distance from the
    /// projector's origin. Returns those of `lanes` that reach the window.
    #[inline(always)]
    pub fn set_boxes<S: Simd>(
        &mut self,
        simd: S,
        projector: &Projector,
        (boxes, lanes): (&BoxBatch, u64),
        (slack, slack_per_unit): (f32, f32),
        window: Window,
    ) -> u64 {
        let mut in_view = 0;
        for at in parts::<S>(lanes) {
            let (center, half) = boxes.load(simd, at, projector.origin);
            let far_corner = (center.x.abs() + half.x).max(center.y.abs() + half.y).max(center.z.abs() + half.z);
            let slack = far_corner.mul_add(slack_per_unit, slack);
            let half = Vec3s::<S>::new(half.x + slack, half.y + slack, half.z + slack);
            let (middle, w_reach, z_reach) =
                (projector.project(center), half.reach(projector.rows[3]), half.reach(projector.rows[2]));
            let is_behind = (middle.w - w_reach).simd_le(SMALLEST_W);
            let largest_scale = (middle.w - w_reach).max(SMALLEST_W).recip();

            let (mut extents, mut is_clipped) = (Extents::<S>::new(simd), 0);
            if lanes >> at & middle.w.simd_le(w_reach.mul_add(DISTANT, SMALLEST_W)).to_bitmask() == 0 {
                // Bounds from the centres alone are close for boxes that are small for their distance.
                let scale = middle.w.recip();
                for (axis, value) in [middle.x * scale, middle.y * scale].into_iter().enumerate() {
                    let reach = half.dot(projector.normals::<S>(axis, value).abs()) * largest_scale;
                    (extents.min[axis], extents.max[axis]) = (value - reach, value + reach);
                }
            } else if lanes >> at & is_behind.to_bitmask() == 0 {
                for corner in projector.corners(middle, half) {
                    extents.add(corner);
                }
            } else {
                for corner in projector.corners(middle, half) {
                    extents.add_if_in_front(corner);
                }
                // Such a box spreads without end towards each side that a corner behind the eye is on.
                for axis in 0..2 {
                    let (at_low, reach_low) = projector.beyond(axis, extents.min[axis] - 1.0, center, half);
                    let (at_high, reach_high) = projector.beyond(axis, extents.max[axis] + 1.0, center, half);
                    let is_unbounded =
                        [is_behind & !at_low.simd_gt(reach_low), is_behind & !at_high.simd_lt(-reach_high)];
                    extents.open(simd, axis, is_unbounded);
                }
                is_clipped =
                    (middle.w - middle.z).simd_lt(-half.reach(projector.rows[3] - projector.rows[2])).to_bitmask();
            }
            // Depth is a quotient of two ranges. That is exact unless the near plane is oblique.
            extents.min[2] = (middle.z - z_reach) / (middle.w + w_reach).max(SMALLEST_W);
            extents.max[2] = is_behind.select(S::f32s::splat(simd, 1.0), (middle.z + z_reach) * largest_scale);
            self.closeness.set_part(at, largest_scale * largest_scale);
            in_view |= self.set(at, &extents, window) & !(is_clipped << at);
        }
        lanes & in_view
    }

    /// Sets a vector's worth from lane `at`. Returns those whose rectangles hold a pixel.
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, at: usize, extents: &Extents<S>, window: Window) -> u64 {
        let mut lanes = u64::MAX;
        for axis in 0..2 {
            let first = (extents.min[axis] - (0.5 + window.reach)).ceil().max(0.0);
            let last = (extents.max[axis] - (0.5 - window.reach)).floor().min(window.size[axis] - 1.0);
            lanes &= first.simd_le(last).to_bitmask();
            self.edges[axis].set_part(at, first.to_int::<S::i32s>());
            self.edges[2 + axis].set_part(at, last.to_int::<S::i32s>());
        }
        self.farthest.set_part(at, extents.min[2].max(0.0));
        self.nearest.set_part(at, extents.max[2].max(0.0).min(1.0));
        lanes << at
    }

    /// The areas, in pixels, of a vector's worth of rectangles.
    #[inline(always)]
    pub fn sizes<S: Simd>(&self, simd: S, at: usize) -> S::f32s {
        let [left, top, right, bottom] = &self.edges;
        let width = right.part::<S, S::i32s>(simd, at) - left.part::<S, S::i32s>(simd, at) + 1;
        let height = bottom.part::<S, S::i32s>(simd, at) - top.part::<S, S::i32s>(simd, at) + 1;
        width.to_float::<S::f32s>() * height.to_float::<S::f32s>()
    }

    #[inline(always)]
    pub fn rect(&self, lane: usize) -> Rect {
        let [left, top, right, bottom] = &self.edges;
        Rect {
            left: left.0[lane] as u16,
            top: top.0[lane] as u16,
            right: right.0[lane] as u16,
            bottom: bottom.0[lane] as u16,
        }
    }
}
