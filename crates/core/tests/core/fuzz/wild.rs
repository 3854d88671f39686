//! Sane scenes, at any scale and place, in which some floats are replaced by arbitrary ones.

use bevy_sightline_core::geometry::{Ball, Bounds, OrientedBox, Plane, View};
use fastrand::Rng;
use glam::{Affine3A, DVec4, Mat4, Quat, UVec2, Vec3, Vec4, uvec2, vec3};

use crate::support::dense::{bumpy_wall, damaged, ring, sculpt, voxels};
use crate::support::random::Random;
use crate::support::shapes::{Triangle, cuboid, grid, moved, rooms, soup, sphere, wall};

/// How far a scene reaches from its centre, before it is scaled.
const REACH: f32 = 6.0;

const SPECIAL: [f32; 7] = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN_POSITIVE, f32::EPSILON, 0.0, 1.0];

pub struct Wild {
    pub rng: Rng,
    /// The share of floats that are replaced.
    rate: f32,
    scale: f32,
    center: Vec3,
    has_spoiled: bool,
}

impl Wild {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let rate = rng.scale(0.001, 0.3);
        let scale = match rng.u8(..8) {
            0 => rng.scale(1e-44, 1e38),
            1 => rng.scale(1e-12, 1e12),
            _ => 1.0,
        };
        let distance = if rng.u8(..6) == 0 { scale * rng.scale(1.0, 1e9) } else { 0.0 };
        Self { center: rng.point(distance), rng, rate, scale, has_spoiled: false }
    }

    pub fn has_spoiled(&self) -> bool {
        self.has_spoiled
    }

    /// Most often `sane` itself.
    pub fn float(&mut self, sane: f32) -> f32 {
        if self.rng.f32() >= self.rate {
            return sane;
        }
        self.has_spoiled = true;
        let rng = &mut self.rng;
        let value = match rng.u8(..7) {
            0 => f32::from_bits(rng.u32(..)),
            1 => f32::from_bits(rng.u32(..f32::MIN_POSITIVE.to_bits())),
            2 => rng.scale(1e3, 1e13),
            3 => rng.scale(1e-13, 1e-3),
            4 => return rng.pick(&[sane.next_up(), sane.next_down(), -sane]),
            _ => rng.pick(&SPECIAL),
        };
        if rng.bool() { value } else { -value }
    }

    pub fn floats<const N: usize>(&mut self, sane: [f32; N]) -> [f32; N] {
        sane.map(|value| self.float(value))
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        let sane = self.rng.between(low, high);
        self.float(sane)
    }

    /// Most often up to `most`, and otherwise at an end of its range.
    pub fn count(&mut self, most: usize) -> usize {
        if self.rng.u8(..8) == 0 { self.rng.pick(&[0, 1, usize::MAX]) } else { self.rng.usize(..=most) }
    }

    pub fn several<T>(&mut self, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.usize(..=most)).map(|_| make(self)).collect()
    }

    pub fn length(&mut self, most: f32) -> f32 {
        self.between(0.0, most * self.scale)
    }

    pub fn vector(&mut self, sane: Vec3) -> Vec3 {
        self.floats(sane.to_array()).into()
    }

    pub fn color(&mut self) -> Vec3 {
        Vec3::from([(); 3].map(|()| self.between(0.0, 1.0)))
    }

    pub fn direction(&mut self) -> Vec3 {
        let sane = if self.rng.u8(..4) == 0 { self.rng.pick(&Vec3::AXES) } else { self.rng.rotation() * Vec3::Z };
        self.vector(sane)
    }

    pub fn point(&mut self) -> Vec3 {
        let point = self.rng.point(REACH);
        self.place(point)
    }

    /// A point or a direction, as an eye or a light is.
    pub fn homogeneous(&mut self) -> DVec4 {
        let (xyz, w) = if self.rng.bool() { (self.point(), 1.0) } else { (self.direction(), 0.0) };
        let sane = xyz.extend(self.float(w)).as_dvec4();
        let spoil = |value| if self.rng.f32() < self.rate / 4.0 { f64::from_bits(self.rng.u64(..)) } else { value };
        sane.to_array().map(spoil).into()
    }

    pub fn plane(&mut self) -> Plane {
        let (point, normal) = (self.point().as_dvec3(), self.direction().as_dvec3());
        Plane { normal, offset: -normal.dot(point) }
    }

    pub fn ball(&mut self) -> Ball {
        Ball { center: self.point(), radius: self.length(3.0 * REACH) }
    }

    pub fn bounds(&mut self) -> Bounds {
        let (center, size) = (self.rng.point(REACH), self.rng.scale(0.05, REACH));
        let Bounds { min, max } = self.rng.bounds(center, size);
        Bounds { min: self.place(min), max: self.place(max) }
    }

    pub fn oriented_box(&mut self) -> OrientedBox {
        OrientedBox { local: self.bounds(), transform: self.transform() }
    }

    /// Keeps the scene about where it is.
    pub fn transform(&mut self) -> Affine3A {
        let shift = self.center + self.rng.point(self.scale);
        let sane = match self.rng.bool() {
            true => self.rng.transform(shift) * Affine3A::from_translation(-self.center),
            false => Affine3A::IDENTITY,
        };
        Affine3A::from_cols_array(&self.floats(sane.to_cols_array()))
    }

    /// Up to a few hundred triangles.
    pub fn mesh(&mut self) -> Vec<Triangle> {
        let (rng, mut sane) = (&mut self.rng, Vec::new());
        for _ in 0..rng.usize(1..4) {
            let (detail, place) = (rng.u32(1..6), rng.point(REACH / 2.0));
            let shape = match rng.u8(..7) {
                0 => rooms(rng, 1),
                1 => sphere(REACH / 2.0, detail + 1),
                2 => cuboid(rng.bounds(Vec3::ZERO, REACH)),
                3 => soup(rng, 10 * detail as usize, REACH / 2.0, REACH),
                4 => grid(detail, detail, |u, v| vec3(u, (9.0 * u * v).sin() / 4.0, v) * REACH),
                5 => wall(REACH, 1).repeat(4 * detail as usize),
                _ => wall(REACH, detail),
            };
            let rotation = if rng.bool() { rng.rotation() } else { Quat::IDENTITY };
            sane.extend(moved(&shape, Affine3A::from_rotation_translation(rotation, place)));
        }
        self.spoiled(&sane)
    }

    /// Up to a few thousand small triangles that share their edges, and so are merged or get rims.
    pub fn dense_mesh(&mut self) -> Vec<Triangle> {
        let (rng, roughness) = (&mut self.rng, 0.3);
        let shape = match rng.u8(..4) {
            0 => sculpt(rng, 16, roughness),
            1 => ring(rng, 14),
            2 => bumpy_wall(rng, 20, roughness),
            _ => [voxels(rng, 6), wall(1.0, 1)].concat(),
        };
        let sane = damaged(rng, shape);
        // At the usual rate no patch would be left whole.
        let rate = self.rate;
        self.rate /= 50.0;
        let triangles = self.spoiled(&sane);
        self.rate = rate;
        triangles
    }

    fn spoiled(&mut self, sane: &[Triangle]) -> Vec<Triangle> {
        let mut triangles: Vec<_> = sane.iter().map(|corners| corners.map(|corner| self.place(corner))).collect();
        if self.rng.u8(..4) == 0 {
            // A bad vertex is bad in every triangle that shares it.
            let &shared = self.rng.choice(triangles.as_flattened()).expect("a shape has triangles");
            let far = shared + self.direction() * self.rng.scale(1.0, f32::MAX);
            triangles.as_flattened_mut().iter_mut().filter(|corner| **corner == shared).for_each(|it| *it = far);
        }
        triangles
    }

    /// Most often up to `side` each way, and otherwise a strip of the greatest length.
    pub fn picture_size(&mut self, side: u32) -> UVec2 {
        match self.rng.u8(..100) {
            0 => uvec2(View::MAX_SIDE, self.rng.u32(1..3)),
            1 => uvec2(self.rng.u32(1..3), View::MAX_SIDE),
            _ => uvec2(self.rng.u32(1..=side), self.rng.u32(1..=side)),
        }
    }

    /// `None` if the constructor refuses it.
    pub fn try_view(&mut self, size: UVec2) -> Option<View> {
        let (eye, target) = (self.rng.point(2.0 * REACH), self.rng.point(REACH / 3.0));
        let (eye, target, near) = (self.place(eye), self.place(target), self.length(0.5));
        let view = match self.rng.u8(..4) {
            0 => View::orthographic(eye, target, self.length(4.0 * REACH), near, self.length(20.0 * REACH), size),
            1 => View::perspective(eye, target, self.between(0.1, 2.5), near, size),
            _ => {
                let pose = Affine3A::look_at_rh(eye, target, Vec3::Y).inverse().to_cols_array();
                let mut lens = Mat4::perspective_infinite_reverse_rh(1.0, 1.0, near);
                if self.rng.bool() {
                    // An oblique near plane, and a far one.
                    let tilt = self.rng.point(0.1 * near);
                    (lens.x_axis.z, lens.y_axis.z, lens.z_axis.z) = tilt.into();
                }
                let lens = Mat4::from_cols_array(&self.floats(lens.to_cols_array()));
                View::new(Affine3A::from_cols_array(&self.floats(pose)), lens, size)
            }
        };
        let margin = self.rng.pick(&[0, 0, 0, 1, 1, u32::MAX]);
        Some(view.ok()?.with_margin(margin).with_swapped_sides(self.rng.u8(..8) == 0))
    }

    /// A plain view stands in if the scene's scale allows no other.
    pub fn view(&mut self, side: u32) -> View {
        let size = self.picture_size(side);
        let plain = || View::perspective(Vec3::Z, Vec3::ZERO, 1.0, 0.1, size).unwrap();
        (0..20).find_map(|_| self.try_view(size)).unwrap_or_else(plain)
    }

    pub fn equation(&mut self) -> Vec4 {
        self.plane().equation().as_vec4()
    }

    fn place(&mut self, point: Vec3) -> Vec3 {
        self.vector(self.center + point * self.scale)
    }
}
