//! Rays, and where they meet triangles and spheres, in double precision.
//!
//! Woop, Benthin and Wald, "Watertight ray/triangle intersection", 2013.

use glam::{DVec3, Vec3, dvec2};

use crate::geometry::{Ball, Bounds, Plane, Sides};
use crate::methods::{Counters, Scene};

#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub origin: DVec3,
    /// Of unit length.
    pub direction: DVec3,
    pub reach: f64,
    pub culling: Culling,
}

/// Whether a ray passes through the sides that a material does not draw.
#[derive(Clone, Copy)]
pub(super) enum Culling {
    Off,
    On,
    /// On, with fronts and backs exchanged.
    Swapped,
}

pub(super) struct Surface {
    pub id: u32,
    pub object: u32,
    sides: Sides,
    pub shape: Shape,
}

pub(super) enum Shape {
    Triangle { corners: [Vec3; 3], plane: Plane, color: [u8; 3] },
    Sphere(Ball),
}

pub(super) struct Hit<'a> {
    pub surface: &'a Surface,
    pub distance: f64,
}

impl Ray {
    #[inline]
    pub fn at(&self, distance: f64) -> DVec3 {
        self.origin + self.direction * distance
    }
}

impl Surface {
    /// All that can show, in the order of their ids.
    pub fn all(scene: &Scene) -> Vec<Self> {
        let mut surfaces = Vec::new();
        for (index, object) in (0..).zip(&scene.objects) {
            let surface =
                |place: u32, shape| Self { id: place + 1, object: index, sides: object.material.sides, shape };
            match object.sphere {
                Some((center, radius)) => {
                    surfaces.push(surface(object.triangles.start, Shape::Sphere(Ball { center, radius })));
                }
                None => surfaces.extend(object.triangles.clone().filter_map(|place| {
                    let it = &scene.triangles[place as usize];
                    Some(surface(place, Shape::Triangle { corners: it.corners, plane: it.plane?, color: it.color }))
                })),
            }
        }
        surfaces
    }

    pub fn bounds(&self) -> Bounds {
        match self.shape {
            Shape::Triangle { corners, .. } => Bounds::from_points(corners),
            Shape::Sphere(ball) => {
                let Bounds { min, max } = ball.bounds();
                Bounds { min: min.map(f32::next_down).max(Vec3::MIN), max: max.map(f32::next_up).min(Vec3::MAX) }
            }
        }
    }

    /// The front's unit normal at a point of it.
    pub fn normal(&self, point: DVec3) -> DVec3 {
        match self.shape {
            Shape::Triangle { plane, .. } => plane.normal,
            Shape::Sphere(ball) => (point - ball.center.as_dvec3()).normalize_or(DVec3::Y),
        }
    }
}

/// The nearest hit so far along a ray.
pub(super) struct Search<'a, 'b> {
    pub ray: &'b Ray,
    /// Nothing farther off matters.
    pub reach: f64,
    pub counters: &'b mut Counters,
    nearest: Option<&'a Surface>,
    /// Two axes at right angles to the ray.
    across: (DVec3, DVec3),
}

impl<'a, 'b> Search<'a, 'b> {
    #[inline]
    pub fn new(ray: &'b Ray, counters: &'b mut Counters) -> Self {
        Self { ray, reach: ray.reach, counters, nearest: None, across: ray.direction.any_orthonormal_pair() }
    }

    #[inline]
    pub fn hit(&self) -> Option<Hit<'a>> {
        self.nearest.map(|surface| Hit { surface, distance: self.reach })
    }

    #[inline(always)]
    pub fn test(&mut self, surface: &'a Surface) {
        self.counters.intersection_tests += 1;
        let Ray { origin, direction, .. } = *self.ray;
        match &surface.shape {
            Shape::Triangle { corners, plane, .. } => {
                let approach = -plane.normal.dot(direction);
                let distance = plane.distance(origin) / approach;
                if self.would_take(surface, distance, approach > 0.0) && self.passes_within(corners) {
                    (self.nearest, self.reach) = (Some(surface), distance);
                }
            }
            Shape::Sphere(ball) => {
                // Going by the nearest approach keeps a small, distant sphere round.
                let to_center = ball.center.as_dvec3() - origin;
                let middle = to_center.dot(direction);
                let spare = f64::from(ball.radius).powi(2) - (to_center - direction * middle).length_squared();
                if spare < 0.0 {
                    return;
                }
                for (distance, is_front) in [(middle - spare.sqrt(), true), (middle + spare.sqrt(), false)] {
                    if self.would_take(surface, distance, is_front) {
                        (self.nearest, self.reach) = (Some(surface), distance);
                    }
                }
            }
        }
    }

    /// The lower id wins a tie, so the order of the tests does not matter.
    #[inline(always)]
    fn would_take(&self, surface: &Surface, distance: f64, is_front: bool) -> bool {
        let wins_tie = || self.nearest.is_some_and(|nearest| surface.id < nearest.id);
        let is_drawn = match self.ray.culling {
            Culling::Off => true,
            Culling::On => surface.sides.draws(is_front),
            Culling::Swapped => surface.sides.draws(!is_front),
        };
        is_drawn && distance > 0.0 && (distance < self.reach || distance == self.reach && wins_tie())
    }

    /// Seen along the ray, a corner falls on the same point for every triangle that has it, and
    /// rounding can turn an edge's sign to zero but not reverse it. So no ray slips between two.
    #[inline(always)]
    fn passes_within(&self, &[a, b, c]: &[Vec3; 3]) -> bool {
        let flatten = |corner: Vec3| {
            let offset = corner.as_dvec3() - self.ray.origin;
            dvec2(offset.dot(self.across.0), offset.dot(self.across.1))
        };
        let (a, b, c) = (flatten(a), flatten(b), flatten(c));
        let edges = DVec3::new(a.perp_dot(b), b.perp_dot(c), c.perp_dot(a));
        edges.cmpge(DVec3::ZERO).all() != edges.cmple(DVec3::ZERO).all()
    }
}
