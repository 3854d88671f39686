//! Tells whether a mesh is closed, so that its faces that are turned to a light cast all of its shadow.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use glam::Vec3;

use crate::pace;

/// Corners within this share of the mesh's size are one, as where a sphere's seam has been rounded two ways.
const WELD: f32 = 1e-5;

/// Whether each edge has as many triangles along it one way as the other, and they face outwards.
/// It works [in slices](pace).
pub async fn is_closed(triangles: &[[Vec3; 3]]) -> bool {
    let size = pace::bounds(triangles.iter().copied()).await.magnitude();
    let mut edges = HashMap::<_, i32, _>::with_capacity_and_hasher(2 * triangles.len(), FixedState::default());
    let volume = pace::fold(triangles, 0.0, |volume, corners| {
        let [a, b, c] = corners.map(|corner| (corner / (WELD * size)).round().as_ivec3().to_array());
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *edges.entry((from.min(to), from.max(to))).or_default() += from.cmp(&to) as i32;
        }
        let [a, b, c] = corners.map(|corner| corner.as_dvec3());
        volume + a.dot(b.cross(c))
    })
    .await;
    volume >= 0.0 && pace::fold(edges.values(), true, |is_even, &balance| is_even && balance == 0).await
}
