use fearless_simd::prelude::*;
use glam::{Vec3, Vec4};

use super::{Bounds, BoxBatch};
use crate::simd::{Vec3s, parts};

/// How much of a box is in a volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// None of it.
    Outside,
    /// Possibly some of it.
    Partial,
    /// All of it.
    Inside,
}

/// The space in front of up to six planes, such as a view's frustum.
///
/// Its tests allow for rounding: a box is outside only if every way to compute that agrees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ConvexVolume {
    planes: [Vec4; 6],
    count: usize,
}

/// The share of a plane equation's terms that rounding may cost.
const ROUNDING: f32 = 8.0 * f32::EPSILON;

impl ConvexVolume {
    /// The volume where `plane · (p, 1)` is positive for each of the first six planes. With no
    /// plane it is all of space.
    pub fn new(planes: impl IntoIterator<Item = Vec4>) -> Self {
        let mut volume = Self::default();
        for (slot, plane) in volume.planes.iter_mut().zip(planes) {
            *slot = plane;
            volume.count += 1;
        }
        volume
    }

    fn planes(&self) -> &[Vec4] {
        &self.planes[..self.count]
    }

    /// How much of the box is inside. Values that are not numbers give [`Overlap::Partial`].
    pub fn overlap(&self, bounds: &Bounds) -> Overlap {
        let center = bounds.center();
        let half_size = bounds.half_size() + (center.abs() + bounds.half_size()) * ROUNDING;
        let mut inside = true;
        for plane in self.planes() {
            let distance = plane.dot(center.extend(1.0));
            let reach = plane.truncate().abs().dot(half_size) + plane.w.abs() * ROUNDING;
            if distance < -reach {
                return Overlap::Outside;
            }
            inside &= distance > reach;
        }
        if inside { Overlap::Inside } else { Overlap::Partial }
    }

    /// [`Self::overlap`] for some of sixteen boxes: the lanes that are outside, and those that are inside.
    #[inline(always)]
    pub(crate) fn overlap_batch<S: Simd>(&self, simd: S, boxes: &BoxBatch, lanes: u64) -> (u64, u64) {
        let (mut outside, mut inside) = (0, 0);
        for at in parts::<S>(lanes) {
            let (center, half) = boxes.load(simd, at, Vec3::ZERO);
            let half = Vec3s::<S>::new(
                (center.x.abs() + half.x).mul_add(ROUNDING, half.x),
                (center.y.abs() + half.y).mul_add(ROUNDING, half.y),
                (center.z.abs() + half.z).mul_add(ROUNDING, half.z),
            );
            let (mut is_outside, mut is_inside) = (S::mask32s::splat(simd, false), S::mask32s::splat(simd, true));
            for &plane in self.planes() {
                let distance = center.affine_dot(plane);
                let reach = half.reach(plane) + plane.w.abs() * ROUNDING;
                is_outside |= distance.simd_lt(-reach);
                is_inside &= distance.simd_gt(reach);
            }
            (outside, inside) = (outside | is_outside.to_bitmask() << at, inside | is_inside.to_bitmask() << at);
        }
        (outside, inside)
    }
}
