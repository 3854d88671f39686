//! Scenes that tell the methods apart.

use std::f32::consts::{FRAC_PI_2, GOLDEN_RATIO, PI, TAU};

use glam::{Quat, Vec2, Vec3, vec2, vec3};

use super::{Material, Scene};
use crate::geometry::Sides;
use crate::heights::Heights;

/// Where the two spreads are seen from.
const SPREAD_EYE: Vec3 = vec3(0.0, 0.0, 2.9);
/// The part of the plane z = 0 that the sideways spread tiles.
const SPREAD_FRAME: Vec2 = vec2(4.0, 3.0);
/// Makes whole rows.
const SPREAD_TRIANGLES: u32 = 312;

/// A built-in scene. From their eye, two spreads of as many triangles have the same area on the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exhibit {
    /// This many triangles that overlap on the screen, and never in depth.
    SpreadInDepth(u32),
    /// This many triangles that overlap in depth, and never on the screen.
    SpreadSideways(u32),
    /// Three triangles, each in front of the next, which no order of painting gets right.
    Cycle,
    /// Five tetrahedra, whose faces cut through each other.
    Piercing,
    /// Glass, mirror and painted spheres on a chequered floor.
    Spheres,
    /// The surface sin(r) / r.
    Sombrero,
}

impl Exhibit {
    /// One of each.
    pub const ALL: &[Self] = &[
        Self::SpreadInDepth(SPREAD_TRIANGLES),
        Self::SpreadSideways(SPREAD_TRIANGLES),
        Self::Cycle,
        Self::Piercing,
        Self::Spheres,
        Self::Sombrero,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::SpreadInDepth(_) => "spread-in-depth",
            Self::SpreadSideways(_) => "spread-sideways",
            Self::Cycle => "cycle",
            Self::Piercing => "piercing",
            Self::Spheres => "spheres",
            Self::Sombrero => "sombrero",
        }
    }

    /// Builds it, the same every time.
    pub fn scene(self) -> Scene {
        let mut scene = Scene::default();
        match self {
            Self::SpreadInDepth(count) => spread_in_depth(&mut scene, count),
            Self::SpreadSideways(count) => spread_sideways(&mut scene, count),
            Self::Cycle => cycle(&mut scene),
            Self::Piercing => piercing(&mut scene),
            Self::Spheres => spheres(&mut scene),
            Self::Sombrero => sombrero(&mut scene),
        }
        scene
    }

    /// A good pose for a lens of 60° and a picture at least 4:3 wide.
    pub fn eye_and_target(self) -> (Vec3, Vec3) {
        match self {
            Self::SpreadInDepth(_) | Self::SpreadSideways(_) => (SPREAD_EYE, Vec3::ZERO),
            Self::Cycle => (vec3(0.0, 0.3, 3.6), vec3(0.0, 0.3, 0.0)),
            Self::Piercing => (vec3(1.1, 1.5, 3.2), Vec3::ZERO),
            Self::Spheres => (vec3(0.7, 2.3, 4.6), vec3(0.0, 0.6, 0.0)),
            Self::Sombrero => (vec3(5.2, 6.5, 8.6), vec3(0.0, -0.4, 0.0)),
        }
    }
}

/// A flower on a sunflower's spiral, whose petals lie about four deep, each in a slab of its own.
fn spread_in_depth(scene: &mut Scene, count: u32) {
    const DEPTH: f32 = 5.0;
    let slab = DEPTH / count as f32;
    for index in 0..count {
        let share = (index as f32 + 0.5) / count as f32;
        let angle = TAU * (f64::from(index) * f64::from(GOLDEN_RATIO)).fract() as f32;
        let center = Vec2::from_angle(angle) * 0.9 * share.sqrt();
        let depths = [0.4, -0.4, 0.0].map(|tilt| 1.0 - DEPTH * share + tilt * slab);
        let shade = 1.0 - 0.2 * (index % 3) as f32;
        let paint = rainbow(0.2 - 0.75 * share);
        scene.add([tile(center, angle, tile_side(count), depths)], paint.with_color(paint.color * shade));
    }
}

/// A mosaic whose tiles all lean through one plane.
fn spread_sideways(scene: &mut Scene, count: u32) {
    let side = tile_side(count);
    let pitch = side * vec2(0.5, 0.75_f32.sqrt());
    let columns = ((SPREAD_FRAME.x / pitch.x) as u32).max(1);
    let middle = vec2(columns as f32 - 1.0, count.div_ceil(columns) as f32 - 1.0) / 2.0;
    for index in 0..count {
        let (column, row) = (index % columns, index / columns);
        let up = if (column + row) % 2 == 0 { 1.0 } else { -1.0 };
        let center = (vec2(column as f32, row as f32 - up / 6.0) - middle) * pitch;
        let mut depths = [0.2, -0.2, 0.0].map(|tilt| tilt * side);
        depths.rotate_left((column + 2 * row) as usize % 3);
        scene.add([tile(center, up * FRAC_PI_2, side, depths)], rainbow(0.18 * center.x + 0.1 * center.y));
    }
}

/// The side of the equilateral triangles of which `count` fill the frame.
fn tile_side(count: u32) -> f32 {
    (SPREAD_FRAME.element_product() / count as f32 * 4.0 / 3_f32.sqrt()).sqrt()
}

/// A triangle that looks equilateral from the spreads' eye, whatever the z of its corners.
fn tile(center: Vec2, angle: f32, side: f32, depths: [f32; 3]) -> [Vec3; 3] {
    // A little under 1/√3, to leave a joint.
    let radius = 0.53 * side;
    std::array::from_fn(|corner| {
        let seen_at = center + radius * Vec2::from_angle(angle + TAU * corner as f32 / 3.0);
        seen_at.extend(0.0).lerp(SPREAD_EYE, depths[corner] / SPREAD_EYE.z)
    })
}

fn cycle(scene: &mut Scene) {
    let blade = [vec3(-1.5, -0.15, -0.3), vec3(-1.3, -1.15, -0.3), vec3(1.75, -0.6, 0.3)];
    for third in [0.0, 1.0, 2.0].map(|step| step / 3.0) {
        let turn = Quat::from_rotation_z(TAU * third);
        scene.add([blade.map(|corner| turn * corner)], rainbow(third - 0.04));
    }
}

fn piercing(scene: &mut Scene) {
    let [a, b, c, d] = [Vec3::ONE, vec3(1.0, -1.0, -1.0), vec3(-1.0, 1.0, -1.0), vec3(-1.0, -1.0, 1.0)];
    let faces = [[a, b, c], [a, c, d], [a, d, b], [b, d, c]];
    let axis = vec3(0.0, 1.0, GOLDEN_RATIO).normalize();
    for fifth in (0..5).map(|step| step as f32 / 5.0) {
        let turn = Quat::from_axis_angle(axis, TAU * fifth);
        scene.add(faces.map(|face| face.map(|corner| turn * corner)), rainbow(fifth).with_sides(Sides::Front));
    }
}

fn spheres(scene: &mut Scene) {
    let plain = |red, green, blue| Material::default().with_color(vec3(red, green, blue));
    for (x, z) in (-8..8).flat_map(|x| (-8..8).map(move |z| (x, z))) {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(dx, dz)| vec3((x + dx) as f32, 0.0, (z + dz) as f32));
        let square = if (x + z) % 2 == 0 { plain(0.95, 0.85, 0.65) } else { plain(0.03, 0.2, 0.3) };
        scene.add([[a, b, c], [a, c, d]], square.with_reflectance(0.12));
    }
    let glass = plain(0.75, 0.95, 1.0).with_opacity(0.15).with_reflectance(0.08).with_refractive_index(1.5);
    for (x, z, radius, material) in [
        (-1.2, -0.6, 1.25, plain(0.9, 0.9, 0.95).with_reflectance(0.8)),
        (1.15, 1.2, 0.8, glass),
        (2.1, -1.6, 0.85, plain(0.95, 0.07, 0.05).with_reflectance(0.15)),
        (-1.1, 1.7, 0.42, plain(1.0, 0.55, 0.03).with_reflectance(0.2)),
    ] {
        // Just clear of the floor, so that no ray starts on both.
        scene.add_sphere(vec3(x, radius + 0.01, z), radius, material);
    }
}

fn sombrero(scene: &mut Scene) {
    for triangle in Heights::sombrero().triangles(vec3(10.0, 4.0, 10.0)) {
        let height = triangle.iter().map(|corner| corner.y).sum::<f32>() / 3.0;
        scene.add([triangle], rainbow(0.68 - 0.7 * ((height + 0.9) / 4.9).max(0.0).sqrt()));
    }
}

/// A bright two-sided paint. The hue runs from red at 0 through green and blue to red at 1.
fn rainbow(hue: f32) -> Material {
    let channel = |peak: f32| 0.03 + 0.97 * (PI * (hue - peak / 3.0)).cos().powi(4);
    let color = Vec3::from([0.0, 1.0, 2.0].map(channel));
    Material::default().with_color(color / color.max_element()).with_sides(Sides::Both)
}
