//! Casts rays among the placements.

use std::cell::Cell;

use glam::{Vec3, Vec3A};

use super::Placements;
use crate::geometry::Bounds;
use crate::occlusion::tree::ray::{Query, between};
use crate::occlusion::tree::{Hit, Placed};

impl<T> Placements<T> {
    /// The nearest [hit](Placed::cast_ray) among the placements that `counts` accepts.
    pub fn cast_ray(
        &self,
        origin: Vec3,
        direction: Vec3,
        limit: f32,
        counts: impl Fn(&T) -> bool,
    ) -> Option<(&T, Hit)> {
        let (limit, mut nearest) = (Cell::new(limit), None);
        self.along(origin, direction, &limit, |index| {
            if let Some((placed, hit)) = self.cast_at(index, (origin, direction, limit.get()), Query::Nearest, &counts)
            {
                limit.set(hit.distance);
                nearest = Some((index, hit, placed.transform));
            }
        });
        let (index, hit, transform) = nearest?;
        let (value, surface) = self.source(index, hit.surface)?;
        Some((value, Hit { surface, ..hit }.placed(transform, direction)))
    }

    /// Whether a placement that `counts` accepts [lies between](Placed::blocks) two points.
    pub fn blocks(&self, from: Vec3, to: Vec3, counts: impl Fn(&T) -> bool) -> bool {
        let limit = Cell::new(1.0);
        self.along(from, to - from, &limit, |index| {
            if self.cast_at(index, between(from, to), Query::Any, &counts).is_some() {
                limit.set(-1.0);
            }
        });
        limit.get() < 0.0
    }

    /// Casts a ray at one placement or bundle.
    fn cast_at(
        &self,
        index: usize,
        ray: (Vec3, Vec3, f32),
        query: Query,
        counts: impl Fn(&T) -> bool,
    ) -> Option<(Placed<'_>, Hit)> {
        let (_, placed) = self.get(index).filter(|(value, _)| self.bundle(index).is_some() || counts(value))?;
        let counts = |surface| self.source(index, surface).is_some_and(|(value, _)| counts(value));
        Some((placed, placed.cast(ray, query, &counts)?))
    }

    /// Visits the placements and bundles whose boxes a ray enters within `limit`, which the visitor may shorten.
    fn along(&self, origin: Vec3, direction: Vec3, limit: &Cell<f32>, mut visit: impl FnMut(usize)) {
        let origin = Vec3A::from(origin);
        let scale = Vec3A::from(direction.map(|value| value.abs().max(1e-30).copysign(value)).recip());
        let entry = |bounds: &Bounds| {
            let (min, max) = (Vec3A::from(bounds.min) - origin, Vec3A::from(bounds.max) - origin);
            // Far more than rounding, so that a flat box stops every ray that its mesh does.
            let slack = 1e-5 * (min.abs().max(max.abs()) + origin.abs()).max_element();
            let (low, high) = ((min - slack) * scale, (max + slack) * scale);
            let entry = low.min(high).max_element().max(0.0);
            (entry <= low.max(high).min_element()).then_some(entry)
        };
        self.octree.nearest_first(entry, limit, |index| visit(index as usize));
    }
}
