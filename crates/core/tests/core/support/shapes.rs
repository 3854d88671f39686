//! Triangle meshes.

use std::f32::consts::{PI, TAU};

use bevy_sightline_core::geometry::Bounds;
use fastrand::Rng;
use glam::{Affine3A, Vec3, vec3};

use super::random::Random;

pub type Triangle = [Vec3; 3];

/// The side of one of the [`rooms`].
pub const ROOM: f32 = 6.0;

/// A grid of `columns` by `rows` cells over a surface whose parameters run from 0 to 1.
pub fn grid(columns: u32, rows: u32, surface: impl Fn(f32, f32) -> Vec3) -> Vec<Triangle> {
    let at = |column: u32, row: u32| surface(column as f32 / columns as f32, row as f32 / rows as f32);
    let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row)));
    cells
        .flat_map(|(x, y)| [[at(x, y), at(x + 1, y), at(x + 1, y + 1)], [at(x, y), at(x + 1, y + 1), at(x, y + 1)]])
        .collect()
}

/// A parallelogram that faces along `across × up`.
pub fn panel(corner: Vec3, across: Vec3, up: Vec3) -> Vec<Triangle> {
    grid(1, 1, |u, v| corner + across * u + up * v)
}

/// A square round the origin that faces +Z.
pub fn wall(reach: f32, cells: u32) -> Vec<Triangle> {
    grid(cells, cells, |u, v| vec3(2.0 * u - 1.0, 2.0 * v - 1.0, 0.0) * reach)
}

/// A box that faces outwards.
pub fn cuboid(Bounds { min, max }: Bounds) -> Vec<Triangle> {
    let side = |axis: usize| Vec3::AXES[axis % 3] * (max - min);
    let faces = |axis| [panel(min, side(axis + 1), side(axis)), panel(max, -side(axis), -side(axis + 1))];
    (0..3).flat_map(faces).flatten().collect()
}

/// A closed sphere round the origin that faces outwards, of `4 · rings²` triangles. Half of those
/// at the poles have no area.
pub fn sphere(radius: f32, rings: u32) -> Vec<Triangle> {
    grid(2 * rings, rings, |u, v| {
        let ((sin, cos), ring) = ((u.fract() * TAU).sin_cos(), (v.min(1.0 - v) * PI).sin());
        vec3(ring * cos, (v * PI).cos(), ring * sin) * radius
    })
}

/// Unrelated triangles, of every size up to `largest`.
pub fn soup(rng: &mut Rng, count: usize, reach: f32, largest: f32) -> Vec<Triangle> {
    let triangle = |_| {
        let (center, size) = (rng.point(reach), rng.scale(largest / 20.0, largest));
        [(); 3].map(|()| center + rng.point(size))
    };
    (0..count).map(triangle).collect()
}

/// A square of rooms round the origin, 3 high, with doorways and crates.
pub fn rooms(rng: &mut Rng, per_side: u32) -> Vec<Triangle> {
    let reach = per_side as f32 * ROOM / 2.0;
    let slab = |y: f32| cuboid(Bounds::from_center(Vec3::Y * y, vec3(reach, 0.1, reach)));
    let mut triangles = [slab(-1.6), slab(1.6)].concat();
    for room in 0..per_side * per_side {
        let corner = vec3((room % per_side) as f32 * ROOM - reach, -1.5, (room / per_side) as f32 * ROOM - reach);
        for (along, through) in [(Vec3::X, Vec3::Z), (Vec3::Z, Vec3::X)] {
            let door = rng.between(0.5, ROOM - 2.0);
            for (start, end, bottom) in [(0.0, door, 0.0), (door, door + 1.2, 2.2), (door + 1.2, ROOM, 0.0)] {
                let min = corner + along * start + Vec3::Y * bottom;
                triangles.extend(cuboid(Bounds { min, max: corner + along * end + through * 0.2 + Vec3::Y * 3.0 }));
            }
        }
        let place = corner + vec3(rng.between(1.0, ROOM - 1.0), 0.4, rng.between(1.0, ROOM - 1.0));
        let unit = cuboid(Bounds::from_center(Vec3::ZERO, Vec3::splat(0.5)));
        triangles.extend(moved(&unit, Affine3A::from_rotation_translation(rng.rotation(), place)));
    }
    triangles
}

pub fn moved(triangles: &[Triangle], transform: Affine3A) -> Vec<Triangle> {
    triangles.iter().map(|triangle| triangle.map(|corner| transform.transform_point3(corner))).collect()
}
