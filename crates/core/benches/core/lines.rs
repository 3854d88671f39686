//! The time to find a level's edges and to draw them exactly, and how it grows.

use std::f32::consts::TAU;

use bevy_sightline_core::geometry::{Bounds, View};
use bevy_sightline_core::lines::{DEFAULT_CREASE_ANGLE, Drawing, edges, outline};
use glam::{Vec3, uvec2, vec3};

use crate::scenes::{LEVEL_SIZE, Scene};
use crate::timing::best_times;

pub fn report() {
    println!("{:<24}{:>10}{:>10}{:>12}{:>8}", "lines", "triangles", "ms", "ms for 10x", "ratio");
    for (small, large) in Scene::all(LEVEL_SIZE).iter().zip(&Scene::all(10 * LEVEL_SIZE)) {
        let scenes = [small, large];
        let find_edges = |size: usize| edges(&scenes[size].triangles, DEFAULT_CREASE_ANGLE);
        row(small.name, "edges", &small.triangles, &best_times(2, 2, find_edges));

        let edges = [0, 1].map(find_edges);
        for (name, views) in [("from inside", scenes.map(|scene| scene.views()[0])), ("from above", scenes.map(above))]
        {
            let draw = |size: usize| {
                let (view, faces) = (&views[size], &scenes[size].triangles);
                Drawing::new(view, faces, &outline(faces, &edges[size], view.eye()))
            };
            row(small.name, name, &small.triangles, &best_times(2, 2, draw));
        }
    }
    let view = View::perspective(vec3(3.0, 3.0, 5.0), Vec3::ZERO, 0.6, 0.1, uvec2(1920, 1080)).unwrap();
    for (name, hub) in [("from the middle", Vec3::ZERO), ("from the rim", Vec3::X), ("as cones", Vec3::Y)] {
        let cylinders = [2_000, 20_000].map(|sides| cylinder(sides, hub));
        let draw = |size: usize| {
            let faces = &cylinders[size];
            Drawing::new(&view, faces, &outline(faces, &edges(faces, DEFAULT_CREASE_ANGLE), view.eye()))
        };
        row("fans", name, &cylinders[0], &best_times(2, 2, draw));
    }
}

/// Each of its caps is a fan round a hub, which is given from the middle of the upper one.
fn cylinder(sides: u32, hub: Vec3) -> Vec<[Vec3; 3]> {
    let rim = |side: u32| Vec3::X.rotate_y(TAU * (side % sides) as f32 / sides as f32) + Vec3::Y;
    let below = |point: Vec3| point.with_y(-point.y);
    let slice = |side| {
        let [a, b, hub] = [rim(side), rim(side + 1), hub + Vec3::Y];
        [[hub, a, b], [hub, b, a].map(below), [a, below(a), below(b)], [a, below(b), b]]
    };
    (0..sides).flat_map(slice).collect()
}

/// A view of the whole scene.
fn above(scene: &Scene) -> View {
    let bounds = Bounds::from_points(scene.triangles.as_flattened().iter().copied());
    let eye = bounds.center() + vec3(1.0, 0.8, 1.7) * bounds.half_size().length();
    View::perspective(eye, bounds.center(), 60_f32.to_radians(), 0.1, uvec2(1920, 1080)).unwrap()
}

fn row(name: &str, job: &str, triangles: &[[Vec3; 3]], times: &[f64]) {
    let triangles = triangles.len();
    let (small, large) = (times[0] * 1e3, times[1] * 1e3);
    println!("{name:<8}{job:<16}{triangles:>10}{small:>10.0}{large:>12.0}{:>8.1}", large / small);
}
