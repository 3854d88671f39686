//! Convex regions of space, and the corners of their intersections.

use glam::{DAffine3, DVec3, DVec4};
use smallvec::SmallVec;

use crate::geometry::{Bounds, ConvexVolume, OrientedBox, Plane, Polygon, Position};

/// The space in front of some planes.
#[derive(Clone, Debug, Default)]
pub(super) struct Region(SmallVec<[Plane; 24]>);

impl FromIterator<Plane> for Region {
    fn from_iter<I: IntoIterator<Item = Plane>>(planes: I) -> Self {
        Self(planes.into_iter().collect())
    }
}

impl Region {
    /// An equation with no direction is left out.
    pub fn of_equations(equations: impl IntoIterator<Item = DVec4>) -> Self {
        equations.into_iter().map(Plane::from_equation).filter(|plane| plane.equation().is_finite()).collect()
    }

    /// The lower and the upper face along each of the box's axes in turn, unless it has been flattened.
    pub fn of_box(cell: &OrientedBox) -> Self {
        let local_from_world = glam::DMat4::from(cell.transform.as_daffine3().inverse());
        let faces = (0..3).flat_map(|axis| {
            let (row, Bounds { min, max }) = (local_from_world.row(axis), cell.local);
            [row - DVec4::W * f64::from(min[axis]), DVec4::W * f64::from(max[axis]) - row]
        });
        Self::of_equations(faces)
    }

    pub fn planes(&self) -> &[Plane] {
        &self.0
    }

    pub fn and(&self, planes: impl IntoIterator<Item = Plane>) -> Self {
        self.0.iter().copied().chain(planes).collect()
    }

    /// Its first six planes, in a space of their own.
    pub fn volume(&self, world_from_local: DAffine3) -> ConvexVolume {
        let to_local = glam::DMat4::from(world_from_local).transpose();
        ConvexVolume::new(self.0.iter().map(|plane| (to_local * plane.equation()).as_vec4()))
    }

    /// The part of a polygon that is inside, if any is.
    pub fn clip(&self, polygon: Polygon) -> Option<Polygon> {
        clip(polygon, self.0.iter())
    }

    /// Visits the faces of the part of a box that is inside.
    pub fn for_each_face(&self, cell: &OrientedBox, mut visit: impl FnMut(Polygon)) {
        let corners = corners(cell);
        let (center, radius) = (corners[0].midpoint(corners[7]), (1..8).map(|at| corners[0].distance(corners[at])));
        let radius = radius.fold(0.0, f64::max);
        let cuts = |plane: &Plane| corners.iter().any(|&corner| plane.distance(corner) < 0.0);
        let all = Self::of_box(cell).and(self.0.iter().copied().filter(cuts));
        for (index, plane) in all.0.iter().enumerate() {
            let (middle, (u, v)) =
                (center - plane.normal * plane.distance(center), plane.normal.any_orthonormal_pair());
            let square = [u + v, v - u, -u - v, u - v].iter().map(|step| middle + step * radius).collect();
            clip(square, all.0[..index].iter().chain(&all.0[index + 1..])).into_iter().for_each(&mut visit);
        }
    }
}

pub(super) fn corners(cell: &OrientedBox) -> [DVec3; 8] {
    let transform = cell.transform.as_daffine3();
    cell.local.corners().map(|corner| transform.transform_point3(corner.as_dvec3()))
}

fn clip<'a>(mut polygon: Polygon, planes: impl Iterator<Item = &'a Plane>) -> Option<Polygon> {
    for plane in planes {
        match polygon.position(plane, 0.0) {
            Position::Back => return None,
            Position::Straddling => polygon = polygon.clipped(plane),
            Position::Front | Position::Coplanar => {}
        }
    }
    Some(polygon)
}
