use fearless_simd::prelude::*;
use glam::Vec3;

use super::Bounds;
use crate::simd::{Lanes, Vec3x16};

/// Sixteen boxes, one to a lane.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoxBatch {
    min: [Lanes<f32>; 3],
    max: [Lanes<f32>; 3],
}

impl BoxBatch {
    #[inline(always)]
    pub fn set(&mut self, lane: usize, bounds: &Bounds) {
        for axis in 0..3 {
            self.min[axis].0[lane] = bounds.min[axis];
            self.max[axis].0[lane] = bounds.max[axis];
        }
    }

    /// Where the boxes end along an axis, at the high side or else the low.
    #[inline(always)]
    pub fn side(&self, axis: usize, is_high: bool) -> &Lanes<f32> {
        if is_high { &self.max[axis] } else { &self.min[axis] }
    }

    pub fn get(&self, lane: usize) -> Bounds {
        let corner = |sides: &[Lanes<f32>; 3]| Vec3::from(sides.each_ref().map(|side| side.0[lane]));
        Bounds { min: corner(&self.min), max: corner(&self.max) }
    }

    /// The centres, relative to `origin`, and the half sizes.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, origin: Vec3) -> (Vec3x16<S>, Vec3x16<S>) {
        let min = Vec3x16::load(simd, &self.min).relative_to(origin);
        let max = Vec3x16::load(simd, &self.max).relative_to(origin);
        let half = Vec3x16::new((max.x - min.x) * 0.5, (max.y - min.y) * 0.5, (max.z - min.z) * 0.5);
        (Vec3x16::new(min.x + half.x, min.y + half.y, min.z + half.z), half)
    }
}
