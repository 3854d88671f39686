//! How faces lie in a rectangle of pixels, for the methods that quarter the picture.
//!
//! Edges and depths are linear on the screen, so the samples at an area's corners speak for all of
//! it. In an area of one pixel every question has a plain answer, which ends the quartering.

use glam::{DVec2, uvec2};
use smallvec::SmallVec;

use super::face::{DepthPlane, Face};
use super::spans::{Rect, sample};

/// An edge shorter than this, in pixels, is left over from clipping, and its direction is noise.
const SHORTEST_EDGE: f64 = 1e-6;
/// Depths that differ by less than this share are equal, so that rounding does not mingle faces in one plane.
const TIE: f64 = 1e-9;

/// A face, ready to be tested against many areas.
pub(super) struct Shape {
    pub face: Face,
    /// The depth of its nearest corner.
    pub nearest: f64,
    rect: Rect,
    /// Each edge's start, and a vector that points inside.
    edges: SmallVec<[(DVec2, DVec2); 3]>,
}

/// Where a face is with respect to an area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    /// It fills every pixel of the area.
    Surrounding,
    /// It may fill some, and reaches past the area.
    Overlapping,
    /// All of it is in the area.
    Inside,
    /// It fills none.
    Outside,
}

/// Where a face is with respect to another's plane, all over an area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    InFront,
    Crossing,
    Behind,
}

impl Shape {
    pub fn new(face: Face) -> Self {
        let edges = face.edges().map(|(start, end)| (start, (end - start).perp()));
        let edges = edges.filter(|(_, inward)| inward.abs().max_element() > SHORTEST_EDGE).collect();
        let nearest = face.corners.iter().map(|&corner| face.depth.at(corner)).fold(0.0, f64::max);
        Self { rect: face.rect(), nearest, edges, face }
    }

    pub fn placement(&self, area: &Rect) -> Placement {
        let shared = self.rect.intersection(area);
        if shared.is_empty() {
            return Placement::Outside;
        } else if shared == self.rect && shared != *area {
            return Placement::Inside;
        }
        let mut surrounds = shared == *area;
        for &(start, inward) in &self.edges {
            let (least, most) = shared.range(inward.dot(sample(shared.min.x, shared.min.y) - start), inward);
            if most < 0.0 {
                return Placement::Outside;
            }
            surrounds &= least >= 0.0;
        }
        if surrounds || area.is_pixel() { Placement::Surrounding } else { Placement::Overlapping }
    }

    /// Compares depths in the part of an area that this face reaches. At a tie the lower id is in front.
    pub fn order(&self, other: &Self, area: &Rect) -> Order {
        let (mine, theirs) = (&self.face.depth, &other.face.depth);
        let favor = if self.face.id < other.face.id { 1.0 + TIE } else { 1.0 - TIE };
        let shared = self.rect.intersection(area);
        // Past its edges, a steep face's plane comes much nearer than the face does.
        if favor * self.nearest < shared.depth_range(theirs).0 {
            return Order::Behind;
        }
        let lead = DepthPlane {
            slope: favor * mine.slope - theirs.slope,
            at_origin: favor * mine.at_origin - theirs.at_origin,
        };
        match shared.depth_range(&lead) {
            (least, _) if least > 0.0 => Order::InFront,
            (_, most) if most > 0.0 => Order::Crossing,
            _ => Order::Behind,
        }
    }
}

impl Rect {
    /// Four parts, or two if it is one pixel wide or high.
    pub fn quarters(self) -> impl Iterator<Item = Self> {
        let Self { min, max } = self;
        let middle = (min + max) / 2;
        let quarters = [
            Self { min, max: middle },
            Self { min: uvec2(middle.x, min.y), max: uvec2(max.x, middle.y) },
            Self { min: uvec2(min.x, middle.y), max: uvec2(middle.x, max.y) },
            Self { min: middle, max },
        ];
        quarters.into_iter().filter(|quarter| !quarter.is_empty())
    }

    /// A plane's farthest and nearest depth at the samples of an area that is not empty.
    pub fn depth_range(&self, plane: &DepthPlane) -> (f64, f64) {
        self.range(plane.at_pixel(self.min.x, self.min.y), plane.slope)
    }

    fn is_pixel(&self) -> bool {
        self.min + 1 == self.max
    }

    /// The least and the greatest values of a linear function, given its value at the first sample.
    fn range(&self, first: f64, slope: DVec2) -> (f64, f64) {
        let across = slope * (self.max - self.min - 1).as_dvec2();
        (first + across.min(DVec2::ZERO).element_sum(), first + across.max(DVec2::ZERO).element_sum())
    }
}
