//! A mesh's triangles, and what can be known of their order from any eye.

use glam::{DVec3, Vec3};

use crate::geometry::{Bounds, Plane};

/// The share of a coordinate that arithmetic in `f32` may get wrong.
pub(super) const ROUNDING: f64 = 2.0 * f32::EPSILON as f64;
/// A mesh that would take more tests of a vertex against a face is not asked whether it is convex.
const MOST_TESTS: usize = 1 << 22;

/// A mesh's triangles, in its own space.
#[derive(Clone, Debug)]
pub struct Shape {
    pub(super) positions: Vec<Vec3>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) bounds: Bounds,
    pub(super) form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Flat(Plane),
    /// Every vertex is behind every face, so a ray meets one front and then one back at most.
    Convex,
    Any,
}

impl Shape {
    /// Triangles with a corner that is missing or not finite are left out.
    pub fn new(positions: Vec<Vec3>, mut triangles: Vec<[u32; 3]>) -> Self {
        let is_sound = |index: &u32| positions.get(*index as usize).is_some_and(|corner| corner.is_finite());
        triangles.retain(|triangle| triangle.iter().all(is_sound));
        let mut shape = Self { bounds: bounds(&positions), positions, triangles, form: Form::Any };
        shape.form = shape.flat_form().unwrap_or(if shape.is_convex() { Form::Convex } else { Form::Any });
        shape
    }

    /// Moves its vertices, as a skin or a morph does.
    pub fn deform(&mut self, deform: impl FnOnce(&mut [Vec3])) {
        deform(&mut self.positions);
        self.bounds = bounds(&self.positions);
        self.form = self.flat_form().unwrap_or(Form::Any);
    }

    fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|index| self.positions[index as usize].as_dvec3())
    }

    fn tolerance(&self) -> f64 {
        f64::from(self.bounds.min.abs().max(self.bounds.max.abs()).max_element()) * ROUNDING
    }

    fn flat_form(&self) -> Option<Form> {
        let areas =
            self.triangles.iter().map(|&triangle| self.corners(triangle)).map(|[a, b, c]| (a, (b - a).cross(c - a)));
        let (corner, normal) = areas.max_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()))?;
        let (plane, tolerance) = (Plane::through(corner, normal)?, self.tolerance());
        let is_in_plane = |position: &Vec3| plane.distance(position.as_dvec3()).abs() <= tolerance;
        self.positions.iter().all(is_in_plane).then_some(Form::Flat(plane))
    }

    fn is_convex(&self) -> bool {
        // Rounding tilts a small face, which counts for more across the whole mesh.
        let tolerance = (32.0 * self.tolerance()) as f32;
        let has_all_behind = |plane: Plane| {
            let (normal, limit) = (plane.normal.as_vec3(), tolerance - plane.offset as f32);
            self.positions.iter().fold(true, |all, position| all & (normal.dot(*position) <= limit))
        };
        let area = |[a, b, c]: [DVec3; 3]| (a, (b - a).cross(c - a));
        // The poles of a sphere have slivers, whose planes are rounding alone.
        let least = f64::from(tolerance) * f64::from(self.bounds.half_size().max_element());
        let faces = self.triangles.iter().map(|&triangle| area(self.corners(triangle)));
        self.positions.len().saturating_mul(self.triangles.len()) <= MOST_TESTS
            && faces
                .filter(|(_, normal)| normal.length() > least)
                .filter_map(|(corner, normal)| Plane::through(corner, normal))
                .all(has_all_behind)
    }
}

fn bounds(positions: &[Vec3]) -> Bounds {
    Bounds::from_points(positions.iter().copied().filter(|position| position.is_finite()))
}
