//! Round each mesh, a few corners and slabs, which tell the order of most pairs without their triangles.

use glam::{BVec3, DVec3, Vec3};
use smallvec::SmallVec;

use super::screen::{Rect, Screen, Span};
use super::shape::{Form, ROUNDING};
use super::{Bias, Glass};
use crate::geometry::Plane;

const CORNERS: usize = 8;

#[derive(Debug)]
pub(super) struct Hull {
    corners: SmallVec<[DVec3; CORNERS]>,
    /// It lies within each plane's span. A flat mesh has one, and a thing of unknown shape none.
    slabs: SmallVec<[(Plane, Span); 3]>,
    pub rect: Rect,
    pub depths: Span,
    /// How far rounding may have moved it, and how far its bias does.
    pub rounding: f64,
    pub reach: f64,
    /// Surfaces within this of it may seem tied to a GPU, which snaps corners to its grid and rounds depths.
    pub blur: f64,
    size: f64,
}

/// How one mesh lies to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relation {
    /// One order is right wherever they overlap. They are at least `gap` apart.
    Apart {
        is_in_front: bool,
        gap: f64,
    },
    Tangled,
}

impl Hull {
    pub fn new(screen: &Screen, glass: &Glass) -> Self {
        let (transform, mut corners) = (glass.transform.as_daffine3(), local_corners(glass));
        corners.iter_mut().for_each(|corner| *corner = transform.transform_point3(*corner));
        let [x, y, z] = [0, 1, 2].map(|axis| transform.matrix3.col(axis));
        let normals = [y.cross(z), z.cross(x), x.cross(y)];
        let slab = |normal| Plane::through(corners[0], normal).map(|it| (it, Span::of(&it, corners.iter().copied())));
        let slabs = match glass.form() {
            None => SmallVec::new(),
            Some(Form::Flat(Plane { normal, .. })) => {
                slab(normals[0] * normal.x + normals[1] * normal.y + normals[2] * normal.z).into_iter().collect()
            }
            Some(_) => normals.into_iter().filter_map(slab).collect(),
        };
        let depths = Span::of(&screen.depth, corners.iter().copied());
        let farthest =
            corners.iter().copied().find(|&it| screen.depth.distance(it) == depths.max).unwrap_or(corners[0]);
        Self {
            rect: if glass.shape.is_some() { screen.rect(corners.iter().copied()) } else { screen.whole() },
            rounding: corners.iter().map(|corner| corner.abs().max_element()).fold(0.0, f64::max) * ROUNDING,
            reach: screen.reach(glass.bias, corners.iter().sum::<DVec3>() / corners.len() as f64),
            blur: screen.pixel_at(farthest) / 16.0 + screen.reach(Bias { steps: 4.0, slopes: 0.0 }, farthest),
            size: corners.iter().map(|corner| corner.distance_squared(corners[0])).fold(0.0, f64::max),
            corners,
            slabs,
            depths,
        }
    }

    pub fn is_flat(&self) -> bool {
        self.slabs.len() == 1
    }

    /// Surfaces of the two that are no farther apart than this are tied.
    #[inline]
    pub fn slack(&self, other: &Self) -> f64 {
        self.rounding + other.rounding + (self.reach - other.reach).abs()
    }
}

/// A small mesh's own vertices, or else its box's.
fn local_corners(glass: &Glass) -> SmallVec<[DVec3; CORNERS]> {
    let Some(shape) = glass.shape.as_ref().filter(|shape| !shape.triangles.is_empty()) else {
        return SmallVec::from_slice(&[DVec3::ZERO]);
    };
    if shape.positions.len() <= CORNERS {
        return shape.positions.iter().map(|position| position.as_dvec3()).collect();
    }
    let corner = |bits: usize| {
        let is_high = BVec3::from_array([1, 2, 4].map(|bit| bits & bit != 0));
        let corner = Vec3::select(is_high, shape.bounds.max, shape.bounds.min).as_dvec3();
        if let Form::Flat(plane) = shape.form { corner - plane.normal * plane.distance(corner) } else { corner }
    };
    (0..CORNERS).map(corner).collect()
}

/// How the first lies to the second. Both have shapes.
pub(super) fn relate(screen: &Screen, one: (&Glass, &Hull), other: (&Glass, &Hull)) -> Relation {
    let (slack, [ours, theirs]) = (one.1.slack(other.1), [one.1.depths, other.1.depths]);
    let gap = (theirs.min - ours.max).max(ours.min - theirs.max);
    if gap > slack {
        return Relation::Apart { is_in_front: ours.min < theirs.min, gap };
    }
    // The larger one's planes are the better known.
    let ways = if one.1.size < other.1.size { [false, true] } else { [true, false] };
    let found = ways.into_iter().find_map(|is_swapped| {
        let (guest, host) = if is_swapped { (other, one) } else { (one, other) };
        let (is_in_front, gap) = part_by_slabs(screen, guest, host, slack)?;
        Some(Relation::Apart { is_in_front: is_in_front != is_swapped, gap })
    });
    found.unwrap_or(Relation::Tangled)
}

/// Whether the guest is in front and by how much, if it is outside one of the host's slabs.
fn part_by_slabs(screen: &Screen, guest: (&Glass, &Hull), host: (&Glass, &Hull), slack: f64) -> Option<(bool, f64)> {
    host.1.slabs.iter().find_map(|(plane, slab)| {
        let span = Span::of(plane, guest.1.corners.iter().copied());
        let (above, below) = (span.min - slab.max, slab.min - span.max);
        let (gap, face) = match above > below {
            true => (above, Plane { offset: plane.offset - slab.max, ..*plane }),
            false => (below, Plane { offset: plane.offset - slab.min, ..*plane }.flipped()),
        };
        let are_flat = guest.1.is_flat() && host.1.is_flat();
        if gap < -slack {
            None
        } else if are_flat && gap + span.max - span.min <= slack {
            Some((guest.0.precedence(host.0).is_gt(), 0.0))
        } else if !are_flat && gap <= slack && !guest.0.is_biased_like(host.0) {
            // A solid may have a face in the plane, and only its triangles can say where the bias wins.
            None
        } else {
            Some((face.faces(screen.eye), gap.max(0.0)))
        }
    })
}
