//! Meshes of many small faces, as today's art has them.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{IVec3, Vec3, ivec3, vec3};

use super::random::Random;
use super::shapes::{Triangle, grid, panel, sphere};

/// A smooth random function of space, between about -1 and 1.
pub fn noise(rng: &mut Rng, frequency: f32) -> impl Fn(Vec3) -> f32 + use<> {
    let waves = [1.0, 1.7, 3.1, 6.3].map(|pitch| (rng.point(frequency * pitch), rng.f32() * TAU, 0.5 / pitch));
    move |at| waves.iter().map(|(wave, phase, height)| (wave.dot(at) + phase).sin() * height).sum()
}

/// A closed lump of radius about 2. With a `roughness` over 1 it passes through itself.
pub fn sculpt(rng: &mut Rng, rings: u32, roughness: f32) -> Vec<Triangle> {
    let bumps = noise(rng, 1.5);
    sphere(2.0, rings).iter().map(|corners| corners.map(|at| at * (1.0 + roughness * bumps(at)))).collect()
}

/// A closed ring with a tunnel through it.
pub fn ring(rng: &mut Rng, cells: u32) -> Vec<Triangle> {
    let bumps = noise(rng, 2.0);
    grid(2 * cells, cells, |u, v| {
        let ((sin, cos), (up, out)) = ((u.fract() * TAU).sin_cos(), (v.fract() * TAU).sin_cos());
        let (spine, normal) = (vec3(cos, sin, 0.0) * 2.0, vec3(cos * out, sin * out, up));
        spine + normal * (0.8 + 0.2 * bumps(spine + normal))
    })
}

/// A square of side `size` from `corner`, facing up.
pub fn hills(height: &impl Fn(Vec3) -> f32, corner: Vec3, size: f32, cells: u32) -> Vec<Triangle> {
    grid(cells, cells, |u, v| {
        let at = corner + vec3(v, 0.0, u) * size;
        at.with_y(height(at))
    })
}

/// A wall of 8 by 8 that faces +Z, whose bumps lean over each other.
pub fn bumpy_wall(rng: &mut Rng, cells: u32, depth: f32) -> Vec<Triangle> {
    let [x, y, z] = [(); 3].map(|()| noise(rng, 3.0));
    grid(cells, cells, |u, v| {
        let at = vec3(u - 0.5, v - 0.5, 0.0) * 8.0;
        at + vec3(x(at), y(at), 2.0 * z(at)) * depth
    })
}

/// The faces between solid and open cubes of a quarter unit, in a block round the origin with caves.
pub fn voxels(rng: &mut Rng, reach: i32) -> Vec<Triangle> {
    let caves = noise(rng, 0.25);
    let is_solid = |cell: IVec3| caves(cell.as_vec3()) > 0.03 * cell.y as f32;
    let span = || -reach..reach;
    let cells = span().flat_map(|x| span().flat_map(move |y| span().map(move |z| ivec3(x, y, z))));
    let faces = cells.flat_map(|cell| (0..3).map(move |axis| (cell, axis))).flat_map(|(cell, axis)| {
        let [first, second] = [1, 2].map(|step| Vec3::AXES[(axis + step) % 3] / 4.0);
        match (is_solid(cell - IVec3::AXES[axis]), is_solid(cell)) {
            (true, false) => panel(cell.as_vec3() / 4.0, first, second),
            (false, true) => panel(cell.as_vec3() / 4.0, second, first),
            _ => Vec::new(),
        }
    });
    faces.collect()
}

/// Leaves a mesh whole, or gives it pinholes, a large hole, faces that are turned over, or doubled ones.
pub fn damaged(rng: &mut Rng, mut triangles: Vec<Triangle>) -> Vec<Triangle> {
    let spot = rng.pick(&triangles)[0];
    match rng.u8(..6) {
        0 => triangles.retain(|_| rng.u8(..100) > 0),
        1 => triangles.retain(|corners| corners[0].distance(spot) > 1.2),
        2 => triangles.iter_mut().filter(|corners| corners[0].distance(spot) < 1.0).for_each(|it| it.reverse()),
        3 => triangles.extend(Vec::from_iter(triangles.iter().step_by(40).map(|&[a, b, c]| [a, c, b]))),
        _ => {}
    }
    triangles
}
