//! A triangle in a view, and the order of two.

use std::cmp::Ordering;

use glam::DVec3;

use super::Glass;
use super::hull::Hull;
use super::screen::{Rect, Screen, Span};
use super::shape::Form;
use crate::geometry::{Plane, Polygon};

#[derive(Debug)]
pub(super) struct Facet {
    pub corners: [DVec3; 3],
    /// It faces the eye.
    pub plane: Plane,
    /// Through the eye and each edge, facing in.
    walls: [Plane; 3],
    pub rect: Rect,
    area: f32,
    /// Its mesh's place in the tangle, and its own in the mesh.
    pub member: u32,
    pub triangle: u32,
    is_turned_to_eye: bool,
}

/// The meshes of a tangle, front to back by the caller's guess.
#[derive(Clone, Copy)]
pub(super) struct Members<'a> {
    pub glass: &'a [Glass],
    pub hulls: &'a [Hull],
    pub meshes: &'a [u32],
}

impl Facet {
    /// `None` if nothing of it shows.
    #[inline]
    pub fn new(screen: &Screen, glass: &Glass, corners: [DVec3; 3], member: u32, triangle: u32) -> Option<Self> {
        let [a, b, c] = corners;
        let normal = (b - a).cross(c - a);
        let is_turned_to_eye = is_turned_to_eye(screen, corners);
        if !glass.sides.draws(is_turned_to_eye != screen.swaps_sides) {
            return None;
        }
        let rect = Some(screen.rect(corners.into_iter())).filter(|rect| !rect.is_empty())?;
        let (b, c, normal) = if is_turned_to_eye { (b, c, normal) } else { (c, b, -normal) };
        Some(Self {
            corners,
            plane: Plane::through(a, normal)?,
            walls: [screen.through_eye(a, b)?, screen.through_eye(b, c)?, screen.through_eye(c, a)?],
            rect,
            area: normal.length_squared() as f32,
            member,
            triangle,
            is_turned_to_eye,
        })
    }

    /// Whether one of its edges has all of the other beyond it in the picture.
    #[inline]
    fn excludes(&self, other: &Self, tolerance: f64) -> bool {
        self.walls.iter().any(|wall| Span::of(wall, other.corners).max <= tolerance)
    }

    /// The distances from its plane of the part of the other that it overlaps in the picture.
    fn span_of_overlap(&self, other: &Self) -> Span {
        let overlap = self.walls.iter().fold(Polygon::from_iter(other.corners), |part, wall| part.clipped(wall));
        Span::of(&self.plane, overlap.corners().iter().copied())
    }
}

#[inline]
pub(super) fn is_turned_to_eye(screen: &Screen, [a, b, c]: [DVec3; 3]) -> bool {
    (b - a).cross(c - a).dot(screen.eye.truncate() - a * screen.eye.w) > 0.0
}

impl<'a> Members<'a> {
    #[inline]
    pub fn glass(&self, facet: &Facet) -> &'a Glass {
        &self.glass[self.meshes[facet.member as usize] as usize]
    }

    #[inline]
    pub fn hull(&self, facet: &Facet) -> &'a Hull {
        &self.hulls[self.meshes[facet.member as usize] as usize]
    }

    /// `Greater` if the first wins a tie in depth. In one mesh that is the later, as a GPU would have it.
    pub fn precedence(&self, one: &Facet, other: &Facet) -> Ordering {
        let by_mesh = self.glass(one).precedence(self.glass(other)).then(other.member.cmp(&one.member));
        by_mesh.then(one.triangle.cmp(&other.triangle))
    }

    /// Says of each whether it is anywhere in front of the other.
    #[inline]
    pub fn relate(&self, one: &Facet, other: &Facet) -> [bool; 2] {
        let (glass, hulls) = (self.glass(one), [self.hull(one), self.hull(other)]);
        let are_side_by_side = one.member == other.member
            && one.is_turned_to_eye == other.is_turned_to_eye
            && glass.form() == Some(Form::Convex);
        let rounding = hulls[0].rounding.min(hulls[1].rounding);
        if are_side_by_side
            || glass.commutes_with(self.glass(other))
            || one.excludes(other, rounding)
            || other.excludes(one, rounding)
        {
            return [false; 2];
        }
        // The larger one's plane is the better known.
        let is_swapped = one.area > other.area;
        let (small, large) = if is_swapped { (other, one) } else { (one, other) };
        let [small_leads, large_leads] = self.lead(small, large, hulls[0].slack(hulls[1]));
        if is_swapped { [large_leads, small_leads] } else { [small_leads, large_leads] }
    }

    #[inline]
    fn lead(&self, small: &Facet, large: &Facet, slack: f64) -> [bool; 2] {
        let mut span = Span::of(&large.plane, small.corners);
        if span.min < -slack && span.max > slack {
            span = large.span_of_overlap(small);
        }
        if span.min <= span.max && span.is_within(slack) {
            let wins = self.precedence(small, large).is_gt();
            return [wins, !wins];
        }
        [span.max > slack, span.min < -slack]
    }
}
