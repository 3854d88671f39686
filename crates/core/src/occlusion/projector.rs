//! Takes points and boxes from one space to the buffer's pixels.

use fearless_simd::{f32x16, i32x16, prelude::*};
use glam::{DAffine3, DMat4, UVec2, Vec2, Vec3, Vec4};

use super::tiles::Rect;
use crate::geometry::{BoxBatch, View};
use crate::simd::{Lanes, Vec3x16};

/// A homogeneous `w` at or below this is taken to be behind the eye.
pub(super) const SMALLEST_W: f32 = 1e-12;

/// A box is distant when it is this many times as far off as it reaches towards the eye.
const DISTANT: f32 = 8.0;

/// A projection in single precision. It works on positions relative to `origin`, a point beside
/// the camera, so it is as precise far from the world's origin as near it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Projector {
    pub origin: Vec3,
    /// These give homogeneous x, y, depth and w.
    pub rows: [Vec4; 4],
    /// The inverse's columns, which take a plane to the screen. The third is the eye.
    pub columns: [Vec4; 4],
    /// Whether a face that is counter-clockwise in this space is clockwise to the camera.
    pub mirrored: bool,
    /// The largest inverse `w` on the near plane, which scales what a unit of slack costs in depth.
    pub near_setback: f32,
}

/// Sixteen homogeneous points of the screen.
#[derive(Clone, Copy)]
pub(super) struct Projected<S: Simd> {
    pub x: f32x16<S>,
    pub y: f32x16<S>,
    pub z: f32x16<S>,
    pub w: f32x16<S>,
}

/// The pixels that may be touched: those whose centres are within `reach` of a shape.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Window {
    pub size: Vec2,
    pub reach: f32,
}

/// The ranges of the corners of sixteen shapes that are in front of the eye.
pub(super) struct Extents<S: Simd> {
    pub min: [f32x16<S>; 3],
    pub max: [f32x16<S>; 3],
    /// The lanes with a corner behind the eye, which the ranges leave out.
    pub behind: fearless_simd::mask32x16<S>,
}

/// Sixteen rectangles of pixels, with the range of depth in each.
#[derive(Default)]
pub(super) struct Footprints {
    edges: [Lanes<i32>; 4],
    pub nearest: Lanes<f32>,
    pub farthest: Lanes<f32>,
}

impl Projector {
    /// For the space that `world_from_local` places, or `None` if it is flat or not finite.
    pub fn new(view: &View, world_from_local: DAffine3) -> Option<Self> {
        let local_from_world = world_from_local.inverse();
        let origin = local_from_world.transform_point3(view.position()).as_vec3();
        let border = UVec2::splat(view.margin()).as_dvec2().extend(0.0);
        let forward = DMat4::from_translation(border)
            * view.screen_from_world()
            * world_from_local
            * DMat4::from_translation(origin.as_dvec3());
        let inverse = DMat4::from_translation(-origin.as_dvec3())
            * local_from_world
            * view.world_from_screen()
            * DMat4::from_translation(-border);
        let projector = Self {
            origin,
            rows: [0, 1, 2, 3].map(|row| forward.row(row).as_vec4()),
            columns: [0, 1, 2, 3].map(|column| inverse.col(column).as_vec4()),
            mirrored: forward.determinant() > 0.0,
            near_setback: (inverse.row(3).abs().dot(view.size().as_dvec2().extend(1.0).extend(1.0))) as f32,
        };
        projector.rows.iter().chain(&projector.columns).all(|values| values.is_finite()).then_some(projector)
    }

    /// The homogeneous eye, relative to `origin`.
    #[inline(always)]
    pub fn eye(&self) -> Vec4 {
        self.columns[2]
    }

    #[inline(always)]
    pub fn project<S: Simd>(&self, points: Vec3x16<S>) -> Projected<S> {
        let [x, y, z, w] = self.rows;
        Projected { x: points.affine_dot(x), y: points.affine_dot(y), z: points.affine_dot(z), w: points.affine_dot(w) }
    }

    /// The footprints of boxes, each first grown by `slack` and by `slack_per_unit` of its distance
    /// from `origin`. Returns those of `lanes` that reach the window.
    #[inline(always)]
    pub fn footprints<S: Simd>(
        &self,
        simd: S,
        (boxes, lanes): (&BoxBatch, u64),
        (slack, slack_per_unit): (f32, f32),
        window: Window,
        footprints: &mut Footprints,
    ) -> u64 {
        let (center, half) = boxes.load(simd, self.origin);
        let far_corner = (center.x.abs() + half.x).max(center.y.abs() + half.y).max(center.z.abs() + half.z);
        let slack = far_corner.mul_add(slack_per_unit, slack);
        let half = Vec3x16::new(half.x + slack, half.y + slack, half.z + slack);

        let middle = self.project(center);
        let depth_reach = half.reach(self.rows[3]);
        if lanes & !middle.w.simd_gt(depth_reach.mul_add(DISTANT, SMALLEST_W)).to_bitmask() == 0 {
            return lanes & footprints.set(simd, &self.distant_extents(simd, middle, half, depth_reach), window);
        }
        let [along_x, along_y, along_z] = [self.along(0, half.x), self.along(1, half.y), self.along(2, half.z)];
        let mut extents = Extents::new(simd);
        for face in [middle.minus(along_x), middle.plus(along_x)] {
            for edge in [face.minus(along_y), face.plus(along_y)] {
                extents.add(edge.minus(along_z));
                extents.add(edge.plus(along_z));
            }
        }

        let mut beyond_near = u64::MAX;
        if extents.behind.any_true() {
            // Such a box spreads without end towards each side that a corner behind the eye is on.
            for axis in 0..2 {
                let (low, high) = (extents.min[axis] - 1.0, extents.max[axis] + 1.0);
                let (at_low, reach_low) = self.beyond(axis, low, center, half);
                let (at_high, reach_high) = self.beyond(axis, high, center, half);
                let bounded_low = !extents.behind | at_low.simd_gt(reach_low);
                let bounded_high = !extents.behind | at_high.simd_lt(-reach_high);
                extents.min[axis] = bounded_low.select(extents.min[axis], f32x16::splat(simd, -f32::MAX));
                extents.max[axis] = bounded_high.select(extents.max[axis], f32x16::splat(simd, f32::MAX));
            }
            extents.max[2] = extents.behind.select(f32x16::splat(simd, 1.0), extents.max[2]);
            let near_plane = self.rows[3] - self.rows[2];
            beyond_near = !center.affine_dot(near_plane).simd_lt(-half.reach(near_plane)).to_bitmask();
        }
        lanes & footprints.set(simd, &extents, window) & beyond_near
    }

    /// Bounds on boxes that are in front of the eye, from their centres alone. They are close for boxes
    /// that are small for their distance, and a quarter of the work.
    #[inline(always)]
    fn distant_extents<S: Simd>(
        &self,
        simd: S,
        middle: Projected<S>,
        half: Vec3x16<S>,
        depth_reach: f32x16<S>,
    ) -> Extents<S> {
        let (scale, largest_scale) = (middle.w.recip(), (middle.w - depth_reach).recip());
        let mut extents = Extents::new(simd);
        for (axis, value) in [middle.x, middle.y, middle.z].into_iter().enumerate() {
            let at = value * scale;
            let reach = half.dot(self.normals(axis, at).abs()) * largest_scale;
            (extents.min[axis], extents.max[axis]) = (at - reach, at + reach);
        }
        extents
    }

    /// The normals of the planes in which a screen coordinate is `at`.
    #[inline(always)]
    fn normals<S: Simd>(&self, axis: usize, at: f32x16<S>) -> Vec3x16<S> {
        let (row, w) = (self.rows[axis], self.rows[3]);
        Vec3x16::new(at.mul_add(-w.x, row.x), at.mul_add(-w.y, row.y), at.mul_add(-w.z, row.z))
    }

    #[inline(always)]
    fn along<S: Simd>(&self, axis: usize, length: f32x16<S>) -> Projected<S> {
        let [x, y, z, w] = self.rows;
        Projected { x: length * x[axis], y: length * y[axis], z: length * z[axis], w: length * w[axis] }
    }

    /// How far past the screen coordinate `at` a box's centre is, and how far the box strays from it.
    #[inline(always)]
    fn beyond<S: Simd>(
        &self,
        axis: usize,
        at: f32x16<S>,
        center: Vec3x16<S>,
        half: Vec3x16<S>,
    ) -> (f32x16<S>, f32x16<S>) {
        let normals = self.normals(axis, at);
        (center.dot(normals) + at.mul_add(-self.rows[3].w, self.rows[axis].w), half.dot(normals.abs()))
    }
}

impl<S: Simd> Projected<S> {
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, z: self.z + other.z, w: self.w + other.w }
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y, z: self.z - other.z, w: self.w - other.w }
    }
}

impl<S: Simd> Extents<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self {
            min: [f32x16::splat(simd, f32::MAX); 3],
            max: [f32x16::splat(simd, -f32::MAX); 3],
            behind: fearless_simd::mask32x16::splat(simd, false),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, point: Projected<S>) {
        let in_front = point.w.simd_gt(SMALLEST_W);
        let scale = point.w.recip();
        for (axis, value) in [point.x * scale, point.y * scale, point.z * scale].into_iter().enumerate() {
            self.min[axis] = in_front.select(self.min[axis].min(value), self.min[axis]);
            self.max[axis] = in_front.select(self.max[axis].max(value), self.max[axis]);
        }
        self.behind |= !in_front;
    }
}

impl Footprints {
    /// Returns the lanes whose rectangles hold a pixel.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, simd: S, extents: &Extents<S>, window: Window) -> u64 {
        let mut lanes = u64::MAX;
        for axis in 0..2 {
            let last_pixel = window.size[axis] - 1.0;
            let first = (extents.min[axis] - (0.5 + window.reach)).ceil().max(0.0);
            let last = (extents.max[axis] - (0.5 - window.reach)).floor().min(last_pixel);
            lanes &= first.simd_le(last).to_bitmask();
            first.to_int::<i32x16<S>>().store_array(&mut self.edges[axis].0);
            last.to_int::<i32x16<S>>().store_array(&mut self.edges[2 + axis].0);
        }
        extents.min[2].max(0.0).store_array(&mut self.farthest.0);
        extents.max[2].clamp(f32x16::splat(simd, 0.0), 1.0).store_array(&mut self.nearest.0);
        lanes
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
