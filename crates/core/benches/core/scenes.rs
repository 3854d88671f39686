//! Levels of any size, with boxes and views on their floors.

use std::f32::consts::TAU;

use bevy_sightline_core::geometry::{Bounds, Sides, View};
use bevy_sightline_core::occlusion::OccluderTree;
use bevy_sightline_core::octree::Octree;
use fastrand::Rng;
use glam::{Affine3A, UVec2, Vec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::shapes::{ROOM, Triangle, grid, moved, rooms, sphere};

/// The triangles of a large game level.
pub const LEVEL_SIZE: usize = 60_000;

pub struct Scene {
    pub name: &'static str,
    pub triangles: Vec<Triangle>,
    /// How far its floor reaches from the origin.
    pub reach: f32,
    floor: fn(f32, f32) -> f32,
}

impl Scene {
    /// Each kind, with about this many triangles.
    pub fn all(triangles: usize) -> [Self; 3] {
        [Self::rooms(triangles), Self::hills(triangles), Self::ball(triangles)]
    }

    /// Flat walls along the axes.
    pub fn rooms(triangles: usize) -> Self {
        let per_side = (triangles as f32 / 84.0).sqrt().round();
        let triangles = rooms(&mut Rng::with_seed(0), per_side as u32);
        Self { name: "rooms", triangles, reach: per_side * ROOM / 2.0, floor: |_, _| -1.5 }
    }

    /// Open land, where no two triangles share a plane.
    fn hills(triangles: usize) -> Self {
        let cells = (triangles as f32 / 2.0).sqrt();
        let floor = |x: f32, z: f32| 4.0 * (x / 13.0).sin() * (z / 17.0).cos() + (x / 3.0 + z / 5.0).sin();
        let triangles = grid(cells as u32, cells as u32, |u, v| {
            let (x, z) = ((u - 0.5) * cells, (0.5 - v) * cells);
            vec3(x, floor(x, z), z)
        });
        Self { name: "hills", triangles, reach: cells / 2.0, floor }
    }

    /// One convex shape, the worst case for a BSP, sunk in the floor.
    fn ball(triangles: usize) -> Self {
        let ball = sphere(30.0, (triangles as f32 / 4.0).sqrt() as u32);
        Self {
            name: "sphere",
            triangles: moved(&ball, Affine3A::from_translation(Vec3::Y * 10.0)),
            reach: 100.0,
            floor: |_, _| 0.0,
        }
    }

    pub fn tree(&self) -> OccluderTree {
        let mut builder = OccluderTree::builder();
        builder.add_surface(self.triangles.iter().copied(), Sides::Front);
        builder.build()
    }

    pub fn boxes(&self) -> Octree<u32> {
        let (rng, mut octree) = (&mut Rng::with_seed(1), Octree::default());
        for id in 0..4000 {
            octree.insert(id, Bounds::from_center(self.spot(rng, 0.3), Vec3::splat(0.3)));
        }
        octree
    }

    /// At eye height, in 1080p.
    pub fn views(&self) -> Vec<View> {
        self.views_of_size(uvec2(1920, 1080))
    }

    pub fn views_of_size(&self, size: UVec2) -> Vec<View> {
        let rng = &mut Rng::with_seed(2);
        let view = |_| {
            let (eye, (sin, cos)) = (self.spot(rng, 1.6), rng.between(0.0, TAU).sin_cos());
            View::perspective(eye, eye + vec3(cos, 0.0, sin), 60_f32.to_radians(), 0.1, size).unwrap()
        };
        (0..32).map(view).collect()
    }

    pub fn spot(&self, rng: &mut Rng, height: f32) -> Vec3 {
        let point = rng.point(self.reach);
        point.with_y((self.floor)(point.x, point.z) + height)
    }
}
