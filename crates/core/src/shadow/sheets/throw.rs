//! One light's shadow of one caster, before it lands.

use glam::{Affine3A, DVec3, DVec4, Vec4};

use super::region::{Region, corners};
use crate::geometry::{Bounds, OrientedBox, Plane};
use crate::shadow::ShadowVolume;

/// A light that throws shadows.
#[derive(Clone, Copy, Debug)]
pub struct Light {
    pub(super) id: u32,
    pub(super) position: DVec4,
    range: f32,
    pub(super) is_shielded: bool,
}

/// Something that casts them.
#[derive(Clone, Copy, Debug)]
pub struct Caster {
    pub(super) id: u32,
    pub(super) bounds: OrientedBox,
    pub(super) is_a_stop: bool,
}

impl Light {
    /// `position` is homogeneous: `(position, 1)` for a lamp, and `(direction towards it, 0)` for a sun.
    pub fn new(id: u32, position: Vec4) -> Self {
        Self { id, position: position.as_dvec4(), range: f32::INFINITY, is_shielded: false }
    }

    /// How far a lamp reaches.
    pub fn with_range(self, range: f32) -> Self {
        Self { range, ..self }
    }

    /// Whether stops count between it and a caster too.
    pub fn with_shielding(self, is_shielded: bool) -> Self {
        Self { is_shielded, ..self }
    }

    pub(super) fn is_sun(&self) -> bool {
        self.position.w == 0.0
    }

    /// Whether any of a box is in its range.
    pub fn reaches(&self, bounds: &Bounds) -> bool {
        self.is_sun() || bounds.distance(self.position.truncate().as_vec3()) <= self.range
    }
}

impl Caster {
    /// One that is somewhere in this box.
    pub fn new(id: u32, bounds: OrientedBox) -> Self {
        Self { id, bounds, is_a_stop: false }
    }

    /// Whether its own polygons are among the stops. Then none that lies within its box counts.
    pub fn with_own_stops(self, is_a_stop: bool) -> Self {
        Self { is_a_stop, ..self }
    }
}

pub(super) struct Throw<'a> {
    pub light: &'a Light,
    pub caster: &'a Caster,
    pub corners: [DVec3; 8],
    /// Its distances grow along the light's way to the caster, from the lamp or else from the caster's centre.
    pub start: Plane,
    /// Four walls, and a cap before the caster. There are none if a lamp is in the caster's box or close beside it.
    pub volume: ShadowVolume,
    /// That, within the light's range.
    pub region: Region,
}

impl<'a> Throw<'a> {
    pub fn new(light: &'a Light, caster: &'a Caster) -> Self {
        let (corners, volume) = (corners(&caster.bounds), ShadowVolume::new(light.position, &caster.bounds));
        let (center, position) = (corners[0].midpoint(corners[7]), light.position.truncate());
        let normal = (center * light.position.w - position).normalize_or(DVec3::NEG_Y);
        let start = Plane { normal, offset: -normal.dot(if light.is_sun() { center } else { position }) };
        let local = Bounds::from_points([position.as_vec3()]).grown(light.range);
        let range = (!light.is_sun()).then(|| Region::of_box(&OrientedBox { local, transform: Affine3A::IDENTITY }));
        let region = volume.planes().iter().chain(range.iter().flat_map(Region::planes)).copied().collect();
        Self { light, caster, corners, start, volume, region }
    }
}
