//! A view, as sorting measures things in it.

use glam::{DMat4, DVec2, DVec3, DVec4, Vec2, Vec4Swizzles, dvec3};

use super::Bias;
use crate::geometry::{Plane, View};

/// Pixels round the picture that count as in it, since jitter moves it.
const MARGIN: f64 = 1.0;

/// A part of the picture, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rect {
    pub min: Vec2,
    pub max: Vec2,
}

/// The least and the greatest of some distances.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub min: f64,
    pub max: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Screen {
    screen_from_world: DMat4,
    world_from_screen: DMat4,
    size: DVec2,
    pub eye: DVec4,
    /// Its distances grow along every ray.
    pub depth: Plane,
    /// Whether a face that is turned to the eye counts as a back.
    pub swaps_sides: bool,
}

impl Rect {
    pub const EMPTY: Self = Self { min: Vec2::INFINITY, max: Vec2::NEG_INFINITY };

    pub fn is_empty(&self) -> bool {
        !self.min.cmple(self.max).all()
    }

    pub fn size(&self) -> Vec2 {
        (self.max - self.min).max(Vec2::ZERO)
    }

    pub fn area(&self) -> f32 {
        self.size().element_product()
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }
}

impl Span {
    #[inline]
    pub fn of(plane: &Plane, points: impl IntoIterator<Item = DVec3>) -> Self {
        let distances = points.into_iter().map(|point| plane.distance(point));
        distances.fold(Self { min: f64::INFINITY, max: f64::NEG_INFINITY }, |Self { min, max }, distance| Self {
            min: if distance < min { distance } else { min },
            max: if distance > max { distance } else { max },
        })
    }

    pub fn is_within(&self, slack: f64) -> bool {
        self.min >= -slack && self.max <= slack
    }
}

impl Screen {
    pub fn new(view: &View) -> Self {
        let screen_from_world = view.screen_from_world();
        let [z, w] = [2, 3].map(|row| screen_from_world.row(row));
        Self {
            screen_from_world,
            world_from_screen: view.world_from_screen(),
            size: view.size().as_dvec2(),
            eye: view.eye(),
            depth: Plane::from_equation(if w.xyz() == DVec3::ZERO { -z } else { w }),
            swaps_sides: view.is_mirrored() != view.swaps_sides(),
        }
    }

    pub fn whole(&self) -> Rect {
        Rect { min: DVec2::splat(-MARGIN).as_vec2(), max: (self.size + MARGIN).as_vec2() }
    }

    /// Round what shows of the convex hull of some points.
    #[inline]
    pub fn rect(&self, points: impl Iterator<Item = DVec3> + Clone) -> Rect {
        let projected = points.map(|point| self.screen_from_world * point.extend(1.0));
        let (mut min, mut max) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        let mut include = |point: DVec4| (min, max) = (min.min(point.xy() / point.w), max.max(point.xy() / point.w));
        let past_near = |point: &DVec4| point.w - point.z;
        for point in projected.clone() {
            if past_near(&point) >= 0.0 {
                include(point);
                continue;
            }
            for other in projected.clone().filter(|other| past_near(other) >= 0.0) {
                include(other.lerp(point, past_near(&other) / (past_near(&other) - past_near(&point))));
            }
        }
        Rect { min: min.as_vec2(), max: max.as_vec2() }.intersection(self.whole())
    }

    /// The width of a pixel at a point.
    pub fn pixel_at(&self, point: DVec3) -> f64 {
        self.world_from_screen.x_axis.xyz().length() * self.screen_from_world.row(3).dot(point.extend(1.0)).abs()
    }

    /// About how far a bias moves a point.
    pub fn reach(&self, bias: Bias, point: DVec3) -> f64 {
        let [z, w] = [2, 3].map(|row| self.screen_from_world.row(row).dot(point.extend(1.0)));
        let change = (self.screen_from_world.row(2) - self.screen_from_world.row(3) * (z / w)).xyz().length();
        let step = f64::from(f32::EPSILON) * z.abs() / change;
        let reach = f64::from(bias.steps) * step + f64::from(bias.slopes) * self.pixel_at(point);
        if reach.is_finite() { reach } else { 0.0 }
    }

    /// The plane through the eye and an edge, which faces left as the edge is seen.
    #[inline]
    pub fn through_eye(&self, from: DVec3, to: DVec3) -> Option<Plane> {
        Plane::through(from, (self.eye.xyz() - from * self.eye.w).cross(to - from))
    }

    /// The plane through the eye that faces the pixels before `at` on an axis.
    pub fn divider(&self, axis: usize, at: f32) -> Plane {
        Plane::from_equation(self.screen_from_world.row(3) * f64::from(at) - self.screen_from_world.row(axis))
    }

    /// A triangle through a point that covers the picture.
    pub fn sheet(&self, point: DVec3) -> [DVec3; 3] {
        let (depth, far) = (self.screen_from_world.project_point3(point).z, 3.0 * (self.size + MARGIN));
        [[-MARGIN, -MARGIN], [-MARGIN, far.y], [far.x, -MARGIN]]
            .map(|[x, y]| self.world_from_screen.project_point3(dvec3(x, y, depth)))
    }
}
