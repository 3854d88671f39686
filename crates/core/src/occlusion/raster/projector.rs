//! Takes points from one space to the buffer's pixels.

use std::ops::{Add, Sub};

use fearless_simd::prelude::*;
use glam::{Affine3A, DAffine3, DMat3, DMat4, DVec4, Mat4, Vec3, Vec4};

use crate::geometry::View;
use crate::occlusion::tiles::DepthPlane;
use crate::simd::Vec3s;

/// A homogeneous `w` at or below this is taken to be behind the eye.
pub(in crate::occlusion) const SMALLEST_W: f32 = 1e-12;

/// A projection in single precision. It works on positions relative to `origin`, a point beside
/// the camera, so it is as precise far from the world's origin as near it.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::occlusion) struct Projector {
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

/// A vector of homogeneous points of the screen.
#[derive(Clone, Copy)]
pub(in crate::occlusion) struct Projected<V> {
    pub x: V,
    pub y: V,
    pub z: V,
    pub w: V,
}

impl Projector {
    /// For points relative to `anchor` in the space that `transform` places. `None` if that is flat or
    /// not finite.
    #[inline(always)]
    pub fn new(view: &View, transform: &Affine3A, anchor: Vec3) -> Option<Self> {
        let DAffine3 { matrix3: world_from_local, translation } = transform.as_daffine3();
        let local_from_world = world_from_local.inverse();
        let translation = translation + world_from_local * anchor.as_dvec3();
        let origin = (local_from_world * (view.position() - translation)).as_vec3();
        let origin_in_world = world_from_local * origin.as_dvec3() + translation;

        // The buffer starts a margin before the picture does.
        let margin = f64::from(view.margin());
        let mut forward = Mat4::ZERO;
        let DMat3 { x_axis, y_axis, z_axis } = world_from_local;
        let basis = [x_axis.extend(0.0), y_axis.extend(0.0), z_axis.extend(0.0), origin_in_world.extend(1.0)];
        let DMat4 { x_axis, y_axis, z_axis, w_axis } = view.world_from_screen();
        let (inverse, mut columns) = ([x_axis, y_axis, z_axis, w_axis - (x_axis + y_axis) * margin], [Vec4::ZERO; 4]);
        for index in 0..4 {
            let on_screen = view.screen_from_world() * basis[index];
            *forward.col_mut(index) = (on_screen + DVec4::new(margin, margin, 0.0, 0.0) * on_screen.w).as_vec4();
            let (point, w) = (inverse[index].truncate(), inverse[index].w);
            columns[index] = (local_from_world * (point - origin_in_world * w)).extend(w).as_vec4();
        }
        let forward = forward.transpose();
        let scales = Vec4::from(columns.map(|column| column.w.abs()));
        let projector = Self {
            origin,
            rows: [forward.x_axis, forward.y_axis, forward.z_axis, forward.w_axis],
            columns,
            mirrored: view.is_mirrored() != (world_from_local.determinant() < 0.0),
            near_setback: scales.dot(view.size().as_vec2().extend(1.0).extend(1.0)),
        };
        // Anything that is not finite makes this NaN.
        let zero = projector.rows.iter().chain(&projector.columns).fold(Vec4::ZERO, |sum, &values| sum + values * 0.0);
        (zero == Vec4::ZERO).then_some(projector)
    }

    /// The depth on screen of a plane relative to `origin`, unless the eye is not in front of that.
    #[inline(always)]
    pub fn depth_plane(&self, equation: Vec4) -> Option<DepthPlane> {
        let [x, y, eye, constant] =
            (Mat4::from_cols(self.columns[0], self.columns[1], self.columns[2], self.columns[3]).transpose()
                * equation)
                .to_array();
        let terms = Vec3::new(x, y, constant) / -eye;
        (eye > 0.0 && terms.abs().cmplt(Vec3::splat(1e30)).all())
            .then_some(DepthPlane { gradient: terms.truncate(), at_origin: terms.z })
    }

    /// [`Self::rows`] as a matrix.
    #[inline(always)]
    pub fn matrix(&self) -> Mat4 {
        Mat4::from_cols(self.rows[0], self.rows[1], self.rows[2], self.rows[3]).transpose()
    }

    /// The homogeneous eye, relative to `origin`.
    #[inline(always)]
    pub fn eye(&self) -> Vec4 {
        self.columns[2]
    }

    #[inline(always)]
    pub fn project<S: Simd>(&self, points: Vec3s<S>) -> Projected<S::f32s> {
        let [x, y, z, w] = self.rows;
        Projected { x: points.affine_dot(x), y: points.affine_dot(y), z: points.affine_dot(z), w: points.affine_dot(w) }
    }

    /// The corners of boxes, from their centres on screen.
    #[inline(always)]
    pub fn corners<S: Simd>(&self, middle: Projected<S::f32s>, half: Vec3s<S>) -> [Projected<S::f32s>; 8] {
        let (x, y, z) = (self.along::<S>(0, half.x), self.along::<S>(1, half.y), self.along::<S>(2, half.z));
        let [a, b, c, d] = [middle - x - y, middle - x + y, middle + x - y, middle + x + y];
        [a - z, a + z, b - z, b + z, c - z, c + z, d - z, d + z]
    }

    /// The normals of the planes in which a screen coordinate is `at`.
    #[inline(always)]
    pub fn normals<S: Simd>(&self, axis: usize, at: S::f32s) -> Vec3s<S> {
        let (row, w) = (self.rows[axis], self.rows[3]);
        Vec3s::new(at.mul_add(-w.x, row.x), at.mul_add(-w.y, row.y), at.mul_add(-w.z, row.z))
    }

    #[inline(always)]
    fn along<S: Simd>(&self, axis: usize, length: S::f32s) -> Projected<S::f32s> {
        let [x, y, z, w] = self.rows;
        Projected { x: length * x[axis], y: length * y[axis], z: length * z[axis], w: length * w[axis] }
    }

    /// How far past the screen coordinate `at` a box's centre is, and how far the box strays from it.
    #[inline(always)]
    pub fn beyond<S: Simd>(&self, axis: usize, at: S::f32s, center: Vec3s<S>, half: Vec3s<S>) -> (S::f32s, S::f32s) {
        let normals = self.normals(axis, at);
        (center.dot(normals) + at.mul_add(-self.rows[3].w, self.rows[axis].w), half.dot(normals.abs()))
    }
}

impl<V: Add<Output = V>> Add for Projected<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, z: self.z + other.z, w: self.w + other.w }
    }
}

impl<V: Sub<Output = V>> Sub for Projected<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y, z: self.z - other.z, w: self.w - other.w }
    }
}
