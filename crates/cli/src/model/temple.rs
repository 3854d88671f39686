//! The built-in scene for pictures: few enough parts to read, with creases and curved outlines.

use std::f32::consts::TAU;

use glam::{Vec3, Vec4, vec3, vec4};

use super::{Material, Model, Triangle};

const STEP: f32 = 0.3;
const FLOOR: f32 = 3.0 * STEP;
const COLUMN_HEIGHT: f32 = 3.6;
const COLUMN_RADIUS: f32 = 0.32;
/// Enough that no edge between two sides is a crease.
const COLUMN_SIDES: u8 = 24;
const EAVES: f32 = FLOOR + COLUMN_HEIGHT + 0.5;

const GRANITE: Vec4 = vec4(0.35, 0.35, 0.38, 1.0);
const MARBLE: Vec4 = vec4(0.85, 0.82, 0.75, 1.0);
const TILE: Vec4 = vec4(0.55, 0.18, 0.08, 1.0);

pub fn build() -> Model {
    let mut model = Model::default();
    let mut add = |base_color, solids: &[Vec<Triangle>]| {
        model.triangles.extend(solids.iter().flatten());
        model.end_surface(Material { base_color, ..Material::default() });
    };

    let step = |level: f32| slab(Vec3::Y * level * STEP, vec3(12.0 - level, STEP, 7.0 - level));
    add(GRANITE, &[0.0, 1.0, 2.0].map(step));

    let row = |z| [-4.0, -2.0, 0.0, 2.0, 4.0].map(|x| column(vec3(x, FLOOR, z)));
    add(MARBLE, &[row(-1.6), row(1.6)].concat());
    add(MARBLE, &[slab(Vec3::Y * (FLOOR + COLUMN_HEIGHT), vec3(9.0, 0.5, 4.2))]);

    let gable = [vec3(-4.9, EAVES, 2.5), vec3(-4.9, EAVES, -2.5), vec3(-4.9, EAVES + 1.2, 0.0)];
    add(TILE, &[prism(&gable, Vec3::X * 9.8)]);
    model
}

fn column(foot: Vec3) -> Vec<Triangle> {
    let rim = |side: u8| {
        let (sin, cos) = (TAU * f32::from(side) / f32::from(COLUMN_SIDES)).sin_cos();
        foot + vec3(sin, 0.0, cos) * COLUMN_RADIUS
    };
    prism(&(0..COLUMN_SIDES).map(rim).collect::<Vec<_>>(), Vec3::Y * COLUMN_HEIGHT)
}

/// A box whose underside is centred on `foot`.
fn slab(foot: Vec3, size: Vec3) -> Vec<Triangle> {
    let corners = [(-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)];
    prism(&corners.map(|(x, z)| foot + vec3(x, 0.0, z) * size), Vec3::Y * size.y)
}

/// Sweeps a convex polygon, which winds counter-clockwise as seen from the end of the sweep.
fn prism(base: &[Vec3], sweep: Vec3) -> Vec<Triangle> {
    let sides = (base.iter().zip(base.iter().cycle().skip(1)))
        .flat_map(|(&a, &b)| [[a, b, b + sweep], [a, b + sweep, a + sweep]]);
    let ends = base[1..].windows(2).flat_map(|pair| {
        let [a, b, c] = [base[0], pair[0], pair[1]];
        [[a, c, b], [a + sweep, b + sweep, c + sweep]]
    });
    sides.chain(ends).collect()
}
