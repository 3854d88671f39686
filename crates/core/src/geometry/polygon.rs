use glam::{DVec3, Vec3};
use smallvec::SmallVec;

use super::{Bounds, Plane};

/// Enough that a triangle is clipped to a shadow's five planes without allocating.
const INLINE_CORNERS: usize = 8;

/// A flat convex polygon, counter-clockwise from its front.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polygon(SmallVec<[DVec3; INLINE_CORNERS]>);

/// Where a polygon lies relative to a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// In front, though it may touch.
    Front,
    /// Behind, though it may touch.
    Back,
    /// In the plane.
    Coplanar,
    /// On both sides.
    Straddling,
}

impl FromIterator<DVec3> for Polygon {
    fn from_iter<I: IntoIterator<Item = DVec3>>(corners: I) -> Self {
        Self(corners.into_iter().collect())
    }
}

impl From<[Vec3; 3]> for Polygon {
    fn from(triangle: [Vec3; 3]) -> Self {
        triangle.iter().map(|corner| corner.as_dvec3()).collect()
    }
}

impl Polygon {
    /// The corners in order. A polygon that was clipped away has none.
    #[inline]
    pub fn corners(&self) -> &[DVec3] {
        &self.0
    }

    /// Each edge's start and end.
    pub fn edges(&self) -> impl Iterator<Item = (DVec3, DVec3)> + '_ {
        let ends = self.0.iter().skip(1).chain(self.0.first());
        self.0.iter().copied().zip(ends.copied())
    }

    /// The area.
    pub fn area(&self) -> f64 {
        self.area_vector().length()
    }

    /// The plane, or `None` if there is no area or a corner is not finite.
    pub fn plane(&self) -> Option<Plane> {
        Plane::through(self.center(), self.area_vector())
    }

    /// The mean of the corners.
    pub fn center(&self) -> DVec3 {
        self.0.iter().sum::<DVec3>() / self.0.len() as f64
    }

    /// The box round the corners, in single precision.
    pub fn bounds(&self) -> Bounds {
        Bounds::from_points(self.0.iter().map(|corner| corner.as_vec3()))
    }

    /// Where this lies, taking corners within `thickness` of the plane to be in it.
    #[inline]
    pub fn position(&self, plane: &Plane, thickness: f64) -> Position {
        let (mut front, mut back) = (false, false);
        for &corner in &self.0 {
            let distance = plane.distance(corner);
            front |= distance > thickness;
            back |= distance < -thickness;
        }
        match (front, back) {
            (true, true) => Position::Straddling,
            (true, false) => Position::Front,
            (false, true) => Position::Back,
            (false, false) => Position::Coplanar,
        }
    }

    /// The parts in front of the plane and behind it. A coplanar polygon counts as in front.
    ///
    /// Two polygons that share an edge get the very same point on it, so a split opens no crack.
    pub fn split(&self, plane: &Plane, thickness: f64) -> (Self, Self) {
        match self.position(plane, thickness) {
            Position::Front | Position::Coplanar => return (self.clone(), Self::default()),
            Position::Back => return (Self::default(), self.clone()),
            Position::Straddling => {}
        }
        // Any number of corners may be in the plane. They stay on the side that the outline was last
        // on, and it is cut only where it leaves for the other, so that the parts do not overlap.
        let mut backwards = self.0[..1].iter().chain(self.0.iter().rev()).map(|&corner| plane.distance(corner));
        let mut in_front = backwards.find(|distance| distance.abs() > thickness) > Some(0.0);
        let (mut front, mut back) = (Self::default(), Self::default());
        for (start, end) in self.edges() {
            let (from, to) = (plane.distance(start), plane.distance(end));
            let (this_side, other_side) = if in_front { (&mut front, &mut back) } else { (&mut back, &mut front) };
            this_side.0.push(start);
            if to.abs() <= thickness || (to > 0.0) == in_front {
                continue;
            }
            in_front = !in_front;
            if from.abs() <= thickness {
                other_side.0.push(start);
            } else {
                let crossing =
                    if from > to { start.lerp(end, from / (from - to)) } else { end.lerp(start, to / (to - from)) };
                this_side.0.push(crossing);
                other_side.0.push(crossing);
            }
        }
        (front, back)
    }

    /// The part in front of the plane, or in it.
    pub fn clipped(&self, plane: &Plane) -> Self {
        self.split(plane, 0.0).0
    }

    fn area_vector(&self) -> DVec3 {
        let Some((&apex, rest)) = self.0.split_first() else {
            return DVec3::ZERO;
        };
        rest.windows(2).map(|pair| (pair[0] - apex).cross(pair[1] - apex)).sum::<DVec3>() * 0.5
    }
}
