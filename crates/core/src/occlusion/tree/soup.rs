//! A mesh's triangles with no tree, which rays can meet while that is being built.

use glam::{Affine3A, DVec3, Vec3};

use super::Hit;
use super::ray::{LocalRay, between};
use crate::geometry::Bounds;

/// A ray may miss a triangle by this share of its size, so that none slips through a seam.
const SLACK: f64 = 1e-6;

/// A mesh's triangles as they came. Making one takes about as long as copying them.
#[derive(Clone, Debug, Default)]
pub struct TriangleSoup {
    positions: Vec<[f32; 3]>,
    /// `None` if each three positions are a triangle.
    indices: Option<Vec<[u32; 3]>>,
    bounds: Bounds,
}

impl TriangleSoup {
    /// Without indices, each three positions are a triangle.
    pub fn new(positions: Vec<[f32; 3]>, indices: Option<Vec<[u32; 3]>>) -> Self {
        let bounds = Bounds::from_points(positions.iter().map(|&at| Vec3::from(at)).filter(|at| at.is_finite()));
        Self { positions, indices, bounds }
    }

    /// The number of triangles, sound or not.
    pub fn len(&self) -> usize {
        self.indices.as_ref().map_or(self.positions.len() / 3, Vec::len)
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The box round its finite positions.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The triangles whose corners exist and are finite.
    pub fn triangles(&self) -> impl Iterator<Item = [Vec3; 3]> {
        let corner = |index: usize| self.positions.get(index).map(|&at| Vec3::from(at)).filter(|at| at.is_finite());
        (0..self.len()).filter_map(move |triangle| {
            let [a, b, c] = match &self.indices {
                Some(indices) => indices[triangle].map(|index| index as usize),
                None => [0, 1, 2].map(|step| 3 * triangle + step),
            };
            Some([corner(a)?, corner(b)?, corner(c)?])
        })
    }

    /// As [`Placed::cast_ray`](super::Placed::cast_ray), by testing every triangle.
    pub fn cast_ray(&self, transform: Affine3A, origin: Vec3, direction: Vec3, limit: f32) -> Option<Hit> {
        let ray = LocalRay::new(transform, origin, direction);
        ray.entry(&self.bounds).filter(|&start| start <= limit.into())?;
        let hits = self.triangles().filter_map(|corners| meet(&ray, corners));
        let (distance, normal) =
            hits.filter(|hit| hit.0 <= limit.min(f32::MAX).into()).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Hit::new(distance as f32, normal, 0, &ray).placed(transform, direction))
    }

    /// As [`Placed::blocks`](super::Placed::blocks), in the same way.
    pub fn blocks(&self, transform: Affine3A, from: Vec3, to: Vec3) -> bool {
        let (origin, direction, limit) = between(from, to);
        self.cast_ray(transform, origin, direction, limit).is_some()
    }
}

/// How far along the ray a triangle is, and its normal.
///
/// Möller and Trumbore, "Fast, minimum storage ray-triangle intersection", 1997.
fn meet(ray: &LocalRay, corners: [Vec3; 3]) -> Option<(f64, DVec3)> {
    let [a, b, c] = corners.map(|corner| corner.as_dvec3());
    let (normal, to_origin) = ((b - a).cross(c - a), ray.origin - a);
    let (scale, across) = (-normal.dot(ray.direction).recip(), to_origin.cross(ray.direction));
    let (u, v, distance) = (across.dot(c - a) * scale, -across.dot(b - a) * scale, to_origin.dot(normal) * scale);
    (u >= -SLACK && v >= -SLACK && u + v <= 1.0 + SLACK && distance >= 0.0).then_some((distance, normal))
}
