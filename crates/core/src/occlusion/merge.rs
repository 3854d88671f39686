//! Joins a surface's coplanar triangles into convex polygons, which are quicker to draw.

use std::collections::HashMap;

use glam::{DVec3, Vec3};
use smallvec::SmallVec;

use crate::geometry::Polygon;

/// Each round at most doubles a polygon's triangles.
const ROUNDS: usize = 10;
const MOST_CORNERS: usize = 8;
/// How far a corner may be from a plane or a line that it is on, as a share of its coordinates.
const TOLERANCE: f64 = f32::EPSILON as f64;

type Outline = SmallVec<[u32; MOST_CORNERS]>;

/// An edge of an outline, named by the position of its start.
#[derive(Clone, Copy)]
struct Edge {
    outline: u32,
    position: u32,
}

/// Polygons that cover what the triangles cover. Those without area are left out.
pub(super) fn merge(triangles: &[[Vec3; 3]]) -> Vec<Polygon> {
    let (points, mut outlines) = weld(triangles);
    for _ in 0..ROUNDS {
        let before = outlines.len();
        merge_pairs(&points, &mut outlines);
        if (before - outlines.len()) * 200 <= before {
            break;
        }
    }
    outlines.iter().map(|outline| polygon(&points, outline)).collect()
}

/// The distinct corners, and the distinct triangles as indices of them.
fn weld(triangles: &[[Vec3; 3]]) -> (Vec<DVec3>, Vec<Outline>) {
    let mut points = Vec::new();
    let mut indices = HashMap::with_capacity(triangles.len());
    let mut index_of = |corner: Vec3| {
        // Adding zero turns -0 into +0.
        *indices.entry((corner + 0.0).to_array().map(f32::to_bits)).or_insert_with(|| {
            points.push(corner.as_dvec3());
            points.len() as u32 - 1
        })
    };
    let with_area = triangles.iter().filter(|&&triangle| Polygon::from(triangle).plane().is_some());
    let mut welded: Vec<[u32; 3]> = with_area.map(|triangle| triangle.map(&mut index_of)).collect();
    for triangle in &mut welded {
        let lowest = glam::UVec3::from(*triangle).min_position();
        triangle.rotate_left(lowest);
    }
    welded.sort_unstable();
    welded.dedup();
    (points, welded.iter().map(|triangle| Outline::from_slice(triangle)).collect())
}

/// Joins neighbours two by two, across the longest edges first: those are the diagonals of quads.
fn merge_pairs(points: &[DVec3], outlines: &mut Vec<Outline>) {
    let mut edges = Vec::new();
    for (outline, corners) in (0..).zip(outlines.iter()) {
        for (position, &start) in (0..).zip(corners) {
            let end = corners[(position as usize + 1) % corners.len()];
            edges.push(((start.min(end), start.max(end)), start < end, Edge { outline, position }));
        }
    }
    edges.sort_unstable_by_key(|&(ends, ascending, edge)| (ends, ascending, edge.outline));
    let mut seams: Vec<_> = edges
        .array_windows()
        .filter(|[a, b]| a.0 == b.0 && a.1 != b.1)
        .map(|&[((start, end), _, a), (_, _, b)]| (points[start as usize].distance_squared(points[end as usize]), a, b))
        .collect();
    seams.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut taken = vec![false; outlines.len()];
    for (_, a, b) in seams {
        let (first, second) = (a.outline as usize, b.outline as usize);
        if first == second || taken[first] || taken[second] {
            continue;
        }
        let path = |edge: Edge| {
            let corners = &outlines[edge.outline as usize];
            corners.iter().copied().cycle().skip(edge.position as usize + 1).take(corners.len() - 1)
        };
        if let Some(joined) = flat_and_convex(points, path(a).chain(path(b)).collect()) {
            (outlines[first], outlines[second]) = (joined, Outline::new());
            (taken[first], taken[second]) = (true, true);
        }
    }
    outlines.retain(|outline| !outline.is_empty());
}

/// The outline less its corners on straight edges, if it is a flat convex polygon.
fn flat_and_convex(points: &[DVec3], mut outline: Outline) -> Option<Outline> {
    let whole = polygon(points, &outline);
    let plane = whole.plane()?;
    let tolerance = f64::from(whole.bounds().magnitude()) * TOLERANCE;
    if whole.corners().iter().any(|&corner| plane.distance(corner).abs() > tolerance) {
        return None;
    }
    let mut position = 0;
    while position < outline.len() && outline.len() >= 3 {
        let [before, corner, after] =
            [outline.len() - 1, 0, 1].map(|step| points[outline[(position + step) % outline.len()] as usize]);
        let bulge = (corner - before).cross(after - corner).dot(plane.normal) / before.distance(after);
        if bulge > tolerance {
            position += 1;
        } else if bulge >= -tolerance && (corner - before).dot(after - corner) > 0.0 {
            outline.remove(position);
        } else {
            return None;
        }
    }
    (3..=MOST_CORNERS).contains(&outline.len()).then_some(outline)
}

fn polygon(points: &[DVec3], outline: &[u32]) -> Polygon {
    outline.iter().map(|&index| points[index as usize]).collect()
}
