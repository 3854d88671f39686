//! Bounds the fragments in a pixel, from the meshes' rectangles.

use glam::{UVec2, Vec2, Vec3};

use super::Glass;
use super::hull::Hull;
use super::screen::Screen;
use super::shape::{Form, Shape};
use crate::geometry::Sides;

/// The cells along each side of the picture.
const CELLS: usize = 16;

pub(super) fn most_layers(screen: &Screen, glass: &[Glass], hulls: &[Hull], samples: usize) -> usize {
    let (mut counts, whole) = ([[0_usize; CELLS]; CELLS], screen.whole());
    let cell =
        |at: Vec2| ((at - whole.min) / whole.size() * CELLS as f32).as_uvec2().min(UVec2::splat(CELLS as u32 - 1));
    for (glass, hull) in glass.iter().zip(hulls) {
        let Some(shape) = &glass.shape else { return usize::MAX };
        let triangles = shape.triangles.len();
        let (rect, layers) = match shape.form {
            _ if glass.is_displaced => (whole, triangles),
            Form::Flat(_) if is_quad(shape) => (hull.rect, 1),
            Form::Convex => (hull.rect, if glass.sides == Sides::Both { 2 } else { 1 }),
            _ => (hull.rect, triangles),
        };
        if !rect.is_empty() {
            let (min, max) = (cell(rect.min - 1.0), cell(rect.max + 1.0));
            let cells = counts[min.y as usize..=max.y as usize]
                .iter_mut()
                .flat_map(|row| &mut row[min.x as usize..=max.x as usize]);
            // Each sample of a layer may belong to another triangle.
            cells.for_each(|count| *count += triangles.min(layers * samples));
        }
    }
    counts.as_flattened().iter().copied().max().unwrap_or(0)
}

/// Whether it is two triangles that are wound alike and share an edge, and so lie on either side of it.
fn is_quad(shape: &Shape) -> bool {
    let [one, other] = shape.triangles[..] else { return false };
    let [one, other] = [one, other].map(|triangle| triangle.map(|index| shape.positions[index as usize]));
    let normal = |[a, b, c]: [Vec3; 3]| (b - a).cross(c - a);
    let edges = |[a, b, c]: [Vec3; 3]| [(a, b), (b, c), (c, a)];
    normal(one).dot(normal(other)) > 0.0 && edges(one).iter().any(|&(from, to)| edges(other).contains(&(to, from)))
}
