//! The receiver mask of a point or spot light.

use glam::{Vec2, Vec3, Vec3Swizzles};

use super::ReceiverMask;
use super::grid::{Footprint, Grid};
use crate::geometry::{Ball, Bounds};
use crate::simd::{low_bits, set_bits};

/// The cells along each side of a face.
const CELLS: usize = 16;
const FACES: usize = 6;
/// Rounding, here or on a GPU, moves a point by less than this share of its coordinates.
const SLACK: f32 = 8.0 * f32::EPSILON;

/// A [`ReceiverMask`] with a map for each face of a cube round a lamp: +X, -X, +Y, -Y, -Z and +Z, as in a
/// cube map. A spot light has those of the casters in any of them that are in its frustum.
#[derive(Clone, Debug, PartialEq)]
pub struct LampMask {
    reach: Ball,
    /// `None` while receivers are taken to be everywhere.
    grids: Option<[Grid<CELLS>; FACES]>,
}

impl LampMask {
    /// One with receivers everywhere. It lets through all that an engine's test of bounding balls would.
    pub fn new(reach: Ball) -> Self {
        Self { reach, grids: None }
    }

    /// One in which only these boxes receive shadows. Its maps are read up to `blur`, and `blur_per_unit` of
    /// the distance from the lamp, away from the point that is shaded.
    pub fn of<'a>(reach: Ball, receivers: impl IntoIterator<Item = &'a Bounds>, blur: f32, blur_per_unit: f32) -> Self {
        let (mut mask, mut grids, lit) = (Self::new(reach), [Grid::EMPTY; FACES], reach.bounds());
        let blur = blur + SLACK * lit.magnitude();
        if !lit.is_finite() || !(blur + blur_per_unit).is_finite() || reach.radius <= 0.0 {
            return mask;
        }
        for receiver in receivers.into_iter().filter(|receiver| reach.touches(receiver)) {
            let receiver = mask.relative(&receiver.intersection(&lit));
            let farthest = receiver.min.abs().max(receiver.max.abs()).length().min(reach.radius);
            let receiver = receiver.grown(blur + blur_per_unit * farthest);
            for (face, grid) in grids.iter_mut().enumerate() {
                mask.footprint(&receiver, face).into_iter().for_each(|footprint| grid.mark(footprint));
            }
        }
        mask.grids = Some(grids);
        mask
    }

    #[inline]
    fn relative(&self, bounds: &Bounds) -> Bounds {
        Bounds { min: bounds.min - self.reach.center, max: bounds.max - self.reach.center }
    }

    /// Of a box relative to the lamp. `None` if it is outside the face's pyramid.
    #[inline]
    fn footprint(&self, bounds: &Bounds, face: usize) -> Option<Footprint> {
        let turn = [Vec3::yzx, Vec3::zxy, Vec3::xyz][face / 2];
        let (min, max) = (turn(bounds.min), turn(bounds.max));
        let (near, far) = if matches!(face, 0 | 2 | 5) { (min.z, max.z) } else { (-max.z, -min.z) };
        // In the pyramid, a point is at least as far along the axis as it is beside it.
        let near = near.max(min.xy().max(-max.xy()).max_element()).max(1e-12);
        (near <= far).then(|| {
            let (low, high) = (min.xy() * 0.5, max.xy() * 0.5);
            Footprint {
                min: (low / near).min(low / far) + Vec2::splat(0.5),
                max: (high / near).max(high / far) + Vec2::splat(0.5),
                nearest: near / self.reach.radius,
                farthest: far / self.reach.radius,
            }
        })
    }
}

impl ReceiverMask for LampMask {
    fn test(&self, bounds: &Bounds, maps: u64) -> (u64, u64) {
        let slack = if self.grids.is_some() { 0.0 } else { bounds.half_size().length() };
        let reached =
            if bounds.distance(self.reach.center) > self.reach.radius + slack { 0 } else { maps & low_bits(FACES) };
        let Some(grids) = self.grids.as_ref().filter(|_| reached != 0) else { return (reached, reached) };
        let bounds = self.relative(bounds);
        let shades = |&face: &usize| self.footprint(&bounds, face).is_some_and(|it| grids[face].is_shaded_by(it));
        (reached, set_bits(reached).filter(shades).fold(0, |faces, face| faces | 1 << face))
    }
}
