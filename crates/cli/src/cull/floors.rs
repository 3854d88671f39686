//! Picks places on a model where someone could stand.

use bevy_sightline_core::geometry::Sides;
use fastrand::Rng;
use glam::{DVec2, DVec3, Vec3, Vec3Swizzles};

use crate::model::{Model, Triangle};

/// The cosine of the steepest slope that counts as a floor, a little over 45°.
const MIN_UPNESS: f32 = 0.7;
const HEADROOM: f32 = 1.8;
/// Surfaces this close to a spot's height are taken for the floor itself.
const SAME_HEIGHT: f32 = 0.01;

/// Up to `count` points, spread evenly over the floors; none if the model has no floor.
///
/// Those on roofs, inside solids or without headroom are dropped, unless that would drop them all.
pub fn sample(model: &Model, count: usize, rng: &mut Rng) -> Vec<Vec3> {
    let mut spots = spread(model, count, rng);
    survey(model, &mut spots);
    if spots.iter().any(Spot::is_walkable) {
        spots.retain(Spot::is_walkable);
    }
    spots.into_iter().map(|spot| spot.position).collect()
}

/// A point on a floor, and what lies straight over and under it.
struct Spot {
    position: Vec3,
    overhead: Option<Overhead>,
    over_another_floor: bool,
}

struct Overhead {
    distance: f32,
    /// Seeing the back of a one-sided face means being inside the solid that it bounds.
    seen_from_behind: bool,
}

impl Spot {
    fn is_walkable(&self) -> bool {
        match &self.overhead {
            Some(overhead) => overhead.distance >= HEADROOM && !overhead.seen_from_behind,
            None => !self.over_another_floor,
        }
    }

    fn note(&mut self, face: &Face, height: f32) {
        let distance = height - self.position.y;
        if distance < -HEADROOM {
            self.over_another_floor |= face.is_floor();
        } else if distance > SAME_HEIGHT && (self.overhead.as_ref()).is_none_or(|nearest| distance < nearest.distance) {
            self.overhead = Some(Overhead { distance, seen_from_behind: !face.two_sided && face.normal.y > 0.0 });
        }
    }
}

struct Face {
    corners: Triangle,
    /// As long as twice the area.
    normal: Vec3,
    two_sided: bool,
}

impl Face {
    fn is_floor(&self) -> bool {
        let up = self.normal.y;
        let up = if self.two_sided { up.abs() } else { up };
        up > MIN_UPNESS * self.normal.length()
    }

    fn random_point(&self, rng: &mut Rng) -> Vec3 {
        let [a, b, c] = self.corners;
        let (s, t) = (rng.f32(), rng.f32());
        // A point in the far half of the parallelogram folds back into the triangle.
        let (s, t) = if s + t > 1.0 { (1.0 - s, 1.0 - t) } else { (s, t) };
        a + s * (b - a) + t * (c - a)
    }

    /// Where the vertical line through `point` meets it.
    fn height_at(&self, point: Vec3) -> Option<f32> {
        let [a, b, c] = self.corners.map(|corner| (corner - point).xz().as_dvec2());
        let weights = [(b, c), (c, a), (a, b)].map(|(from, to)| DVec2::perp_dot(from, to));
        let weights = DVec3::from(weights);
        let weights = weights / weights.element_sum();
        let heights = Vec3::from(self.corners.map(|corner| corner.y));
        (weights.cmpge(DVec3::ZERO).all()).then(|| weights.as_vec3().dot(heights))
    }
}

fn faces(model: &Model) -> impl Iterator<Item = Face> {
    model.surfaces().flat_map(|(surface, triangles)| {
        let placed = triangles.iter().map(|&triangle| surface.place(triangle));
        placed.filter(|corners| corners.iter().all(|corner| corner.is_finite())).map(|[a, b, c]| Face {
            corners: [a, b, c],
            normal: (b - a).cross(c - a),
            two_sided: surface.material.sides == Sides::Both,
        })
    })
}

/// Walks the floors' running total of area once, past `count` random marks along it.
fn spread(model: &Model, count: usize, rng: &mut Rng) -> Vec<Spot> {
    let floors = || faces(model).filter(Face::is_floor);
    let area = |floor: &Face| f64::from(floor.normal.length());
    let total: f64 = floors().map(|floor| area(&floor)).sum();
    let mut marks: Vec<_> = (0..count).map(|_| rng.f64() * total).collect();
    marks.sort_unstable_by(f64::total_cmp);

    let mut spots = Vec::with_capacity(count);
    let mut so_far = 0.0;
    for floor in floors() {
        so_far += area(&floor);
        while marks.get(spots.len()).is_some_and(|&mark| mark < so_far) {
            spots.push(Spot { position: floor.random_point(rng), overhead: None, over_another_floor: false });
        }
    }
    spots
}

/// Shows each face to the spots in its range of x.
fn survey(model: &Model, spots: &mut [Spot]) {
    spots.sort_by(|a, b| a.position.x.total_cmp(&b.position.x));
    for face in faces(model).filter(|face| face.normal.y != 0.0) {
        let xs = Vec3::from(face.corners.map(|corner| corner.x));
        let start = spots.partition_point(|spot| spot.position.x < xs.min_element());
        let end = spots.partition_point(|spot| spot.position.x <= xs.max_element());
        for spot in &mut spots[start..end] {
            if let Some(height) = face.height_at(spot.position) {
                spot.note(&face, height);
            }
        }
    }
}
