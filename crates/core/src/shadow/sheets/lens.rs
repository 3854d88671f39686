//! A view, as shadows are measured in it.

use glam::{DMat4, DVec2, DVec3, DVec4, UVec2, dvec3};

use super::region::Region;
use crate::geometry::Plane;

#[derive(Debug, Default)]
pub(super) struct Lens {
    /// To homogeneous pixels, with y down, and depth.
    pub screen_from_world: DMat4,
    pub world_from_screen: DMat4,
    /// Homogeneous.
    pub eye: DVec4,
    pub frustum: Region,
    pub near: Option<Plane>,
    pub size: DVec2,
    /// A pixel's width in the world, where `w` is 1.
    pub pixel: f64,
    pub antialias: bool,
}

impl Lens {
    pub fn new(clip_from_world: DMat4, size: UVec2, antialias: bool) -> Self {
        let size = size.as_dvec2();
        let screen_from_world = DMat4::from_translation((size / 2.0).extend(0.0))
            * DMat4::from_scale(dvec3(size.x / 2.0, -size.y / 2.0, 1.0))
            * clip_from_world;
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| screen_from_world.row(row));
        let world_from_screen = screen_from_world.inverse();
        Self {
            screen_from_world,
            world_from_screen,
            eye: world_from_screen.z_axis,
            frustum: Region::of_equations([x, y, w * size.x - x, w * size.y - y, w - z, z]),
            near: Region::of_equations([w - z]).planes().first().copied(),
            size,
            pixel: y.truncate().reject_from_normalized(w.truncate().normalize_or_zero()).length_recip(),
            antialias,
        }
    }

    /// A point's pixel and depth, and its `w`.
    pub fn project(&self, point: DVec3) -> (DVec3, f64) {
        let screen = self.screen_from_world * point.extend(1.0);
        (screen.truncate() / screen.w, screen.w)
    }
}
