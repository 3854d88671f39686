//! Tells whether a mesh is closed, so that its faces that are turned to a light cast all of its shadow.

use std::collections::HashMap;

use glam::Vec3;

/// Corners within this share of the mesh's size are one, as where a sphere's seam has been rounded two ways.
const WELD: f32 = 1e-5;

/// Whether each edge has as many triangles along it one way as the other, and they face outwards.
pub fn is_closed(triangles: &[[Vec3; 3]]) -> bool {
    let size = triangles.iter().flatten().fold(0.0, |size: f32, corner| size.max(corner.abs().max_element()));
    let (mut edges, mut volume) = (HashMap::<_, i32>::default(), 0.0);
    for corners in triangles {
        let [a, b, c] = corners.map(|corner| (corner / (WELD * size)).round().as_ivec3().to_array());
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *edges.entry((from.min(to), from.max(to))).or_default() += from.cmp(&to) as i32;
        }
        let [a, b, c] = corners.map(|corner| corner.as_dvec3());
        volume += a.dot(b.cross(c));
    }
    volume >= 0.0 && edges.values().all(|&balance| balance == 0)
}
