//! Flattens a caster onto a plane.
//!
//! Blinn, "Me and my (fake) shadow", 1988. Heckbert and Herf, "Simulating soft shadows with graphics
//! hardware", 1997, for the clipping.

use glam::{DMat4, DVec3, DVec4};

use crate::geometry::{OrientedBox, Plane, Polygon};

/// A light that is nearer than this to a plane, or a sun that is lower in radians, lies in it.
const GRAZING: f64 = 1e-5;

/// The projection from a light onto a plane.
///
/// A light is homogeneous: `(position, 1)` for a lamp, and `(direction towards it, 0)` for a sun.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    plane: DVec4,
    light: DVec4,
}

impl Projection {
    /// `None` unless the light is in front of the plane.
    pub fn new(plane: &Plane, light: DVec4) -> Option<Self> {
        let height = plane.equation().dot(light);
        (height > GRAZING && height.is_finite()).then(|| Self { plane: plane.equation(), light: light / height })
    }

    /// Takes a point to its shadow, which is real only where both [`Self::limits`] are positive.
    pub fn matrix(&self) -> DMat4 {
        let Self { plane, light } = *self;
        DMat4::IDENTITY - DMat4::from_cols(light * plane.x, light * plane.y, light * plane.z, light * plane.w)
    }

    /// The equations of the planes that a point must be in front of to cast: it is above the
    /// receiver, and below the lamp.
    pub fn limits(&self) -> [DVec4; 2] {
        [self.plane, DVec4::W - self.plane * self.light.w]
    }
}

/// The space that a box can shade: a pyramid from a lamp, or a prism from a sun.
#[derive(Clone, Debug, Default)]
pub struct ShadowVolume(smallvec::SmallVec<[Plane; 5]>);

impl ShadowVolume {
    /// It is all of space if a lamp is in the box or close beside it.
    pub fn new(light: DVec4, caster: &OrientedBox) -> Self {
        let transform = caster.transform.as_daffine3();
        let corners = caster.local.corners().map(|corner| transform.transform_point3(corner.as_dvec3()));
        let center = corners[0].midpoint(corners[7]);
        let Some(axis) = (center * light.w - light.truncate()).try_normalize() else { return Self::default() };
        let apex = if light.w == 0.0 { center } else { light.truncate() };
        let nearest = corners.iter().map(|&corner| (corner - apex).dot(axis)).fold(f64::INFINITY, f64::min);
        if light.w != 0.0 && nearest <= 0.0 {
            return Self::default();
        }

        // Squared to the box's longest side as the light sees it, the volume is tight round a tall one.
        let sides = [1, 2, 4].map(|corner| (corners[corner] - corners[0]).reject_from_normalized(axis));
        let longest = sides.into_iter().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        let up = longest.and_then(DVec3::try_normalize).unwrap_or_else(|| axis.any_orthonormal_vector());
        let wall = |outwards: DVec3| {
            let reach = |&corner: &DVec3| {
                (corner - apex).dot(outwards) / if light.w == 0.0 { 1.0 } else { (corner - apex).dot(axis) }
            };
            let reach = corners.iter().map(reach).fold(f64::NEG_INFINITY, f64::max);
            if light.w == 0.0 {
                Plane::through(apex + outwards * reach, -outwards)
            } else {
                Plane::through(apex, axis * reach - outwards)
            }
        };
        let walls = [up, -up, axis.cross(up), up.cross(axis)].map(wall);
        Self(walls.into_iter().chain([Plane::through(apex + axis * nearest, axis)]).flatten().collect())
    }

    /// Its planes, which face inwards.
    pub fn planes(&self) -> &[Plane] {
        &self.0
    }

    /// The part of a polygon that is inside.
    pub fn clip(&self, polygon: Polygon) -> Polygon {
        self.0.iter().fold(polygon, |polygon, plane| polygon.clipped(plane))
    }
}
