//! The receiver mask of a directional light's cascades.

use std::ops::Range;

use glam::{Affine3A, Mat3A, Mat4, Vec3, Vec3A, Vec3Swizzles, Vec4, Vec4Swizzles, vec3};

use super::ReceiverMask;
use super::grid::{Footprint, Grid};
use crate::geometry::Bounds;
use crate::simd::{low_bits, set_bits};

/// The cells along each side of a cascade.
const CELLS: usize = 64;
const MOST_CASCADES: usize = 63;
/// Rounding, here or on a GPU, moves a point by less than this share of its coordinates.
const SLACK: f32 = 8.0 * f32::EPSILON;

/// One of a sun's shadow maps for a view.
#[derive(Clone, Debug, PartialEq)]
pub struct Cascade {
    /// To the unit cube, with z away from the sun.
    grid_from_world: Affine3A,
    spread: Mat3A,
    depths: Range<f32>,
    blur: f32,
}

/// A [`ReceiverMask`] with a map for each cascade. Keep it between frames: it then allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct SunMask {
    cascades: Vec<Cascade>,
    /// Empty while receivers are taken to be everywhere.
    grids: Vec<Grid<CELLS>>,
}

impl Cascade {
    /// `clip_from_world` is orthographic, with depth 1 at the sun's end. The map shades what is within
    /// `depths` of the view, and is read up to `blur` away from the point that is shaded.
    pub fn new(clip_from_world: Mat4, depths: Range<f32>, blur: f32) -> Self {
        let grid_from_clip =
            Affine3A::from_translation(vec3(0.5, 0.5, 1.0)) * Affine3A::from_scale(vec3(0.5, 0.5, -1.0));
        let grid_from_world = grid_from_clip * Affine3A::from_mat4(clip_from_world);
        Self { grid_from_world, spread: grid_from_world.matrix3.abs(), depths, blur }
    }

    /// The box round all that it can shade.
    pub fn bounds(&self) -> Bounds {
        let (unit, world_from_grid) = (Bounds { min: Vec3::ZERO, max: Vec3::ONE }, self.grid_from_world.inverse());
        Bounds::from_points(unit.corners().map(|corner| world_from_grid.transform_point3(corner))).grown(self.blur)
    }

    /// `None` if the box is beside the map or beyond it. One that is before it casts a shadow all the same.
    #[inline]
    fn footprint(&self, center: Vec3A, half: Vec3A) -> Option<Footprint> {
        let (center, half) = (self.grid_from_world.transform_point3a(center), self.spread * half);
        let (min, max) = (center - half, center + half);
        let is_outside = min.cmpgt(Vec3A::ONE).any() || max.cmplt(Vec3A::ZERO).bitmask() & 0b11 != 0;
        (!is_outside).then(|| Footprint { min: min.xy(), max: max.xy(), nearest: min.z, farthest: max.z })
    }
}

impl SunMask {
    /// Starts on these cascades, with receivers everywhere.
    pub fn reset(&mut self, cascades: impl IntoIterator<Item = Cascade>) {
        self.cascades.clear();
        self.cascades.extend(cascades.into_iter().take(MOST_CASCADES));
        self.grids.clear();
    }

    /// Has only these boxes receive shadows. `depth` is the plane equation of a point's depth in the view.
    pub fn mark(&mut self, receivers: &[Bounds], depth: Vec4) {
        let is_sound = |it: &Cascade| it.grid_from_world.is_finite() && it.blur.is_finite();
        self.grids.clear();
        if !depth.is_finite() || !self.cascades.iter().all(is_sound) {
            return;
        }
        self.grids.resize(self.cascades.len(), Grid::EMPTY);
        let normal = Vec3A::from(depth.xyz());
        for (center, half) in receivers.iter().map(center_and_half) {
            let (middle, reach) = (normal.dot(center) + depth.w, normal.abs().dot(half));
            for (cascade, grid) in self.cascades.iter().zip(&mut self.grids) {
                if middle + reach >= cascade.depths.start
                    && middle - reach <= cascade.depths.end
                    && let Some(footprint) = cascade.footprint(center, half + cascade.blur)
                {
                    grid.mark(footprint);
                }
            }
        }
    }

    /// Its cascades.
    pub fn cascades(&self) -> &[Cascade] {
        &self.cascades
    }
}

impl ReceiverMask for SunMask {
    fn test(&self, bounds: &Bounds, maps: u64) -> (u64, u64) {
        let ((center, half), mut reached, mut shaded) = (center_and_half(bounds), 0, 0);
        for map in set_bits(maps & low_bits(self.cascades.len())) {
            if let Some(footprint) = self.cascades[map].footprint(center, half) {
                reached |= 1 << map;
                shaded |= u64::from(self.grids.get(map).is_none_or(|grid| grid.is_shaded_by(footprint))) << map;
            }
        }
        (reached, shaded)
    }
}

#[inline]
fn center_and_half(bounds: &Bounds) -> (Vec3A, Vec3A) {
    let (min, max) = (Vec3A::from(bounds.min), Vec3A::from(bounds.max));
    ((min + max) * 0.5, (max - min) * 0.5 + min.abs().max(max.abs()).max_element() * SLACK)
}
