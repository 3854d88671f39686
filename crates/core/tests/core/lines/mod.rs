//! Edges, and exact drawings of them.

mod edges;
mod rays;
mod scenes;
mod svg;

use bevy_sightline_core::geometry::{Bounds, View};
use bevy_sightline_core::lines::{self, DEFAULT_CREASE_ANGLE, Drawing};
use glam::{DVec2, UVec2, Vec2, Vec3, uvec2};

use crate::support::shapes::{Triangle, cuboid};

const SIZE: UVec2 = uvec2(800, 600);

fn perspective(eye: Vec3, target: Vec3) -> View {
    View::perspective(eye, target, 1.0, 0.1, SIZE).unwrap()
}

/// At 100 pixels to the unit.
fn orthographic(eye: Vec3, target: Vec3) -> View {
    View::orthographic(eye, target, 6.0, 0.1, 100.0, SIZE).unwrap()
}

fn cube(center: Vec3, half_size: f32) -> Vec<Triangle> {
    cuboid(Bounds::from_center(center, Vec3::splat(half_size)))
}

fn outline(view: &View, faces: &[Triangle]) -> Vec<[Vec3; 2]> {
    lines::outline(faces, &lines::edges(faces, DEFAULT_CREASE_ANGLE), view.eye())
}

fn draw(view: &View, faces: &[Triangle]) -> Drawing {
    Drawing::new(view, faces, &outline(view, faces))
}

fn length(segments: &[[Vec2; 2]]) -> f64 {
    segments.iter().map(|[a, b]| f64::from(a.distance(*b))).sum()
}

fn touches(segments: &[[Vec2; 2]], pixel: DVec2) -> bool {
    segments.iter().map(|segment| segment.map(|end| end.as_dvec2())).any(|[a, b]| {
        let along = (pixel - a).dot(b - a) / a.distance_squared(b);
        a.lerp(b, along.clamp(0.0, 1.0)).distance(pixel) < 0.02
    })
}

/// Of visible and of hidden segments.
fn counts(drawing: &Drawing) -> [usize; 2] {
    [drawing.visible.len(), drawing.hidden.len()]
}
