//! A mesh's triangles with no tree, which rays can meet while that is being built.

use glam::{Affine3A, DVec3, Vec3, Vec3A};

use super::Hit;
use super::ray::{LocalRay, between};
use crate::geometry::Bounds;

/// A ray may miss a triangle by this share of its size, so that none slips through a seam.
const SLACK: f64 = 1e-6;

/// A mesh's triangles as they came. Making one takes about as long as copying them.
#[derive(Clone, Debug, Default)]
pub struct TriangleSoup {
    positions: Vec<[f32; 3]>,
    indices: Indices,
    bounds: Bounds,
}

#[derive(Clone, Debug, Default)]
enum Indices {
    /// Each three positions are a triangle.
    #[default]
    None,
    Short(Vec<[u16; 3]>),
    Long(Vec<[u32; 3]>),
}

impl TriangleSoup {
    /// Without indices, each three positions are a triangle.
    pub fn new(positions: Vec<[f32; 3]>, indices: Option<Vec<[u32; 3]>>) -> Self {
        // Without a branch, since a game does this between two frames.
        let (mut min, mut max) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY);
        for at in positions.iter().map(|&at| Vec3A::from(at)) {
            let is_finite = at.is_finite_mask();
            (min, max) = (Vec3A::select(is_finite, min.min(at), min), Vec3A::select(is_finite, max.max(at), max));
        }
        let bounds = Bounds { min: min.into(), max: max.into() };
        Self { positions, indices: indices.map_or(Indices::None, Indices::Long), bounds }
    }

    /// The same for indices of sixteen bits.
    pub fn with_short_indices(positions: Vec<[f32; 3]>, indices: Vec<[u16; 3]>) -> Self {
        Self { indices: Indices::Short(indices), ..Self::new(positions, None) }
    }

    /// The number of triangles, sound or not.
    pub fn len(&self) -> usize {
        match &self.indices {
            Indices::None => self.positions.len() / 3,
            Indices::Short(indices) => indices.len(),
            Indices::Long(indices) => indices.len(),
        }
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The box round its finite coordinates.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The triangles whose corners exist and are finite.
    pub fn triangles(&self) -> impl Iterator<Item = [Vec3; 3]> {
        let corner = |index: usize| self.positions.get(index).map(|&at| Vec3::from(at)).filter(|at| at.is_finite());
        (0..self.len()).filter_map(move |triangle| {
            let [a, b, c] = match &self.indices {
                Indices::None => [0, 1, 2].map(|step| 3 * triangle + step),
                Indices::Short(indices) => indices[triangle].map(usize::from),
                Indices::Long(indices) => indices[triangle].map(|index| index as usize),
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
