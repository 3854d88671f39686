//! The time to find a level's edges and to draw them exactly, and how it grows.

use bevy_sightline_core::geometry::{Bounds, View};
use bevy_sightline_core::lines::{DEFAULT_CREASE_ANGLE, Drawing, edges, outline};
use glam::{uvec2, vec3};

use crate::scenes::{LEVEL_SIZE, Scene};
use crate::timing::best_times;

pub fn report() {
    println!("{:<22}{:>10}{:>10}{:>12}{:>8}", "lines", "triangles", "ms", "ms for 10x", "ratio");
    for (small, large) in Scene::all(LEVEL_SIZE).iter().zip(&Scene::all(10 * LEVEL_SIZE)) {
        let scenes = [small, large];
        let find_edges = |size: usize| edges(&scenes[size].triangles, DEFAULT_CREASE_ANGLE);
        row("edges", small, &best_times(2, 2, find_edges));

        let edges = [0, 1].map(find_edges);
        for (name, views) in [("from inside", scenes.map(|scene| scene.views()[0])), ("from above", scenes.map(above))]
        {
            let draw = |size: usize| {
                let (view, faces) = (&views[size], &scenes[size].triangles);
                Drawing::new(view, faces, &outline(faces, &edges[size], view.eye()))
            };
            row(name, small, &best_times(2, 2, draw));
        }
    }
}

/// A view of the whole scene.
fn above(scene: &Scene) -> View {
    let bounds = Bounds::from_points(scene.triangles.as_flattened().iter().copied());
    let eye = bounds.center() + vec3(1.0, 0.8, 1.7) * bounds.half_size().length();
    View::perspective(eye, bounds.center(), 60_f32.to_radians(), 0.1, uvec2(1920, 1080)).unwrap()
}

fn row(job: &str, scene: &Scene, times: &[f64]) {
    let (name, triangles) = (scene.name, scene.triangles.len());
    let (small, large) = (times[0] * 1e3, times[1] * 1e3);
    println!("{name:<8}{job:<14}{triangles:>10}{small:>10.0}{large:>12.0}{:>8.1}", large / small);
}
