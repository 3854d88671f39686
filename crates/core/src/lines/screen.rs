//! Faces and edges, clipped to a view and projected to pixels and depth.

use glam::{DMat4, DVec2, DVec3, DVec4, Vec2, Vec3, Vec4Swizzles};
use smallvec::SmallVec;

use super::rounding;
use super::span::Span;
use super::tree::{Extent, Probe, Volume};
use crate::geometry::{Plane, Polygon, Position, View};

/// Covers the rounding of double precision, in pixels.
const MIN_SLACK: f64 = 1e-9;

/// The most that is ever put down to rounding, in pixels.
const MAX_SLACK: f64 = 1.0 / 32.0;

/// The part of a triangle that is in the picture.
pub(super) struct Face {
    pub corners: SmallVec<[DVec2; 3]>,
    /// In the world, with the eye in front.
    pub plane: Plane,
    /// How far rounding may have moved it in the world.
    pub rounding: f64,
    /// The same on screen, in pixels.
    pub slack: f64,
    /// In the world.
    pub center: Vec3,
    /// Holds all that it may hide, in pixels and depth.
    pub shadow: Extent,
}

/// The part of an edge that is in the picture. Its parameter runs evenly across the screen.
pub(super) struct Line {
    /// In pixels and depth.
    pub ends: [DVec3; 2],
    /// The ends in the world, each divided by its `w` on screen, which makes them linear in the parameter.
    pub world: [DVec4; 2],
    /// In pixels.
    pub length: f64,
    /// How far rounding may have moved it in the world.
    pub rounding: f64,
    /// The same on screen, in pixels.
    pub slack: f64,
}

impl Line {
    pub fn probe(&self) -> Probe {
        Probe::new(self.ends, DVec2::splat(self.slack).extend(0.0))
    }

    pub fn pixels(&self, part: Span) -> [Vec2; 2] {
        part.ends().map(|at| self.ends[0].lerp(self.ends[1], at).truncate().as_vec2())
    }
}

pub(super) struct Screen {
    from_world: DMat4,
    eye: DVec4,
    size: DVec2,
    /// The picture's sides and the near plane, facing in.
    planes: [Plane; 5],
    /// About how many pixels a world unit covers where `w` is 1.
    scale: f64,
}

impl Screen {
    pub fn new(view: &View) -> Self {
        let (from_world, size) = (view.screen_from_world(), view.size().as_dvec2());
        let [x, y] = [0, 1].map(|row| from_world.row(row).xyz().length());
        Self { from_world, eye: view.eye(), size, planes: view.walls(), scale: x.max(y) }
    }

    /// `None` if the triangle can hide nothing.
    pub fn face(&self, triangle: [Vec3; 3]) -> Option<Face> {
        let mut polygon = Polygon::from(triangle);
        let plane = polygon.plane()?;
        for side in &self.planes {
            match polygon.position(side, 0.0) {
                Position::Back => return None,
                Position::Straddling => polygon = polygon.clipped(side),
                Position::Front | Position::Coplanar => {}
            }
        }
        let rounding = rounding(&triangle);
        let (mut corners, mut extent, mut slack) = (SmallVec::new(), Extent::EMPTY, 0.0_f64);
        for &corner in polygon.corners() {
            let (point, w) = self.project(corner)?;
            corners.push(point.truncate());
            extent = extent.union(Extent::point(point));
            slack = slack.max(self.slack(rounding, w));
        }
        let shadow = Extent {
            min: (extent.min - slack).with_z(f64::NEG_INFINITY),
            max: (extent.max + slack).with_z(extent.max.z),
        };
        let plane = if plane.faces(self.eye) { plane } else { plane.flipped() };
        Some(Face { corners, plane, rounding, slack, center: polygon.center().as_vec3(), shadow })
    }

    /// `None` if the edge is out of the picture, or only a point in it.
    pub fn line(&self, edge: [Vec3; 2]) -> Option<Line> {
        let whole = edge.map(|end| end.as_dvec3());
        let in_front = |plane: &Plane| Span::WHOLE.not_negative(whole.map(|end| plane.distance(end)));
        let part = self.planes.iter().map(in_front).fold(Span::WHOLE, Span::intersection);
        if part.is_empty() {
            return None;
        }
        let [a, b] = part.ends().map(|at| whole[0].lerp(whole[1], at));
        let ((start, start_w), (end, end_w)) = (self.project(a)?, self.project(b)?);
        let rounding = rounding(&edge);
        let (length, slack) = (start.truncate().distance(end.truncate()), self.slack(rounding, start_w.min(end_w)));
        let world = [a.extend(1.0) / start_w, b.extend(1.0) / end_w];
        (length > slack).then_some(Line { ends: [start, end], world, length, rounding, slack })
    }

    /// The pixel and depth of a clipped point, and its `w`.
    fn project(&self, point: DVec3) -> Option<(DVec3, f64)> {
        let homogeneous = self.from_world * point.extend(1.0);
        let (point, w) = (homogeneous.xyz() / homogeneous.w, homogeneous.w);
        (w > 0.0 && point.is_finite()).then(|| (point.truncate().clamp(DVec2::ZERO, self.size).extend(point.z), w))
    }

    fn slack(&self, rounding: f64, w: f64) -> f64 {
        (rounding * self.scale / w).clamp(MIN_SLACK, MAX_SLACK)
    }
}
