//! The sides of triangles, and their splitting at T-junctions.

use std::cmp::Ordering;

use glam::{DVec3, Vec3};

use super::tree::{Extent, Probe, Search, Tree};
use super::weld::{self, Welder};
use crate::pace;

/// A triangle's corner, and the vertex it was welded into.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub vertex: u32,
    pub corner: u32,
}

/// A side of one triangle, or a part of one.
#[derive(Clone, Copy)]
pub(super) struct Side {
    /// The lower vertex is first, whatever the winding.
    pub ends: [End; 2],
    /// The opposite corner.
    pub wing: u32,
}

impl Side {
    fn new(a: End, b: End, wing: u32) -> Self {
        Self { ends: if a.vertex < b.vertex { [a, b] } else { [b, a] }, wing }
    }

    /// By edge, and along one by triangle.
    pub fn order(&self, other: &Self) -> Ordering {
        (self.key(), self.wing).cmp(&(other.key(), other.wing))
    }

    /// The same for all the sides along one edge.
    pub fn key(&self) -> u64 {
        u64::from(self.ends[0].vertex) << 32 | u64::from(self.ends[1].vertex)
    }
}

/// The way that a face leaves one of its sides. Unlike a normal, it owes nothing to winding.
#[derive(Clone, Copy)]
pub(super) struct Heading {
    direction: DVec3,
    /// How far rounding may have turned it, in radians.
    doubt: f64,
}

impl Heading {
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.direction.distance(other.direction) <= self.doubt + other.doubt
    }

    /// The angle by which the surface surely bends from one face to the other: negative if it may be flat.
    pub fn least_bend(&self, other: &Self) -> f64 {
        let (a, b) = (self.direction, -other.direction);
        a.cross(b).length().atan2(a.dot(b)) - self.doubt - other.doubt
    }
}

pub(super) struct Mesh<'a> {
    triangles: &'a [[Vec3; 3]],
    tolerance: f64,
}

impl<'a> Mesh<'a> {
    pub async fn new(triangles: &'a [[Vec3; 3]]) -> Self {
        Self { triangles, tolerance: weld::tolerance(triangles).await }
    }

    /// The sides of every triangle that has an area.
    pub async fn sides(&self) -> Vec<Side> {
        let mut welder = Welder::new(self.tolerance, self.triangles.len());
        let mut sides = Vec::with_capacity(3 * self.triangles.len());
        pace::for_each(self.triangles.iter().zip((0..u32::MAX).step_by(3)), |(triangle, first)| {
            let corners = triangle.map(|corner| corner.as_dvec3());
            if !(corners.iter().all(|corner| corner.is_finite()) && width(corners) > self.tolerance) {
                return;
            }
            let [a, b, c] = [0, 1, 2].map(|i| End { vertex: welder.vertex(triangle[i as usize]), corner: first + i });
            if a.vertex != b.vertex && b.vertex != c.vertex && c.vertex != a.vertex {
                sides.extend([Side::new(a, b, c.corner), Side::new(b, c, a.corner), Side::new(c, a, b.corner)]);
            }
        })
        .await;
        sides
    }

    /// Taken from the whole triangle, since a short part of a side has no reliable direction.
    pub fn heading(&self, side: &Side) -> Heading {
        let wing = side.wing as usize;
        let [tip, a, b] = [0, 1, 2].map(|step| self.triangles[wing / 3][(wing + step) % 3].as_dvec3());
        Heading { direction: (tip - a).reject_from(b - a).normalize(), doubt: self.tolerance / width([tip, a, b]) }
    }

    /// Cuts each side wherever another one ends on it.
    pub async fn split_at_junctions(&self, sides: &[Side]) -> Vec<Side> {
        let mut ends = pace::collect(sides.iter().flat_map(|side| side.ends)).await;
        pace::sort_by(&mut ends, |a, b| (a.vertex, a.corner).cmp(&(b.vertex, b.corner))).await;
        ends.dedup_by_key(|end| end.vertex);
        let tree = Tree::new(ends, |&end| self.point(end).as_vec3(), |&end| Extent::point(self.point(end))).await;

        let mut parts = Vec::with_capacity(sides.len());
        pace::for_each(sides, |side| {
            let line = side.ends.map(|end| self.point(end));
            let mut junctions = Junctions { mesh: self, side, line, found: Vec::new() };
            tree.search(&Probe::new(line, DVec3::splat(self.tolerance)), &mut junctions);
            junctions.found.sort_by(|a, b| a.0.total_cmp(&b.0));
            let [mut from, last] = side.ends;
            for to in junctions.found.into_iter().map(|(_, end)| end).chain([last]) {
                parts.push(Side::new(from, to, side.wing));
                from = to;
            }
        })
        .await;
        parts
    }

    fn point(&self, end: End) -> DVec3 {
        self.triangles.as_flattened()[end.corner as usize].as_dvec3()
    }
}

/// Gathers the vertices inside a side, each with how far along it is.
struct Junctions<'a> {
    mesh: &'a Mesh<'a>,
    side: &'a Side,
    line: [DVec3; 2],
    found: Vec<(f64, End)>,
}

impl Search<End> for Junctions<'_> {
    fn visit(&mut self, &end: &End) {
        let (offset, step) = (self.mesh.point(end) - self.line[0], self.line[1] - self.line[0]);
        let along = offset.dot(step) / step.length_squared();
        let on_side = along > 0.0 && along < 1.0 && offset.distance(step * along) <= self.mesh.tolerance;
        if on_side && self.side.ends.iter().all(|own| own.vertex != end.vertex) {
            self.found.push((along, end));
        }
    }
}

/// A triangle's least height.
fn width([a, b, c]: [DVec3; 3]) -> f64 {
    let longest = a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a));
    ((b - a).cross(c - a).length_squared() / longest).sqrt()
}
