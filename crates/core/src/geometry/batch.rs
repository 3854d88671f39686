use fearless_simd::prelude::*;
use glam::Vec3;

use super::Bounds;
use crate::simd::{Lanes, Vec3s};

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

    /// The centres, relative to `origin`, and the half sizes, of a vector's worth from lane `at`.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize, origin: Vec3) -> (Vec3s<S>, Vec3s<S>) {
        let min = Vec3s::load(simd, at, &self.min).relative_to(origin);
        let max = Vec3s::load(simd, at, &self.max).relative_to(origin);
        let half = Vec3s::new((max.x - min.x) * 0.5, (max.y - min.y) * 0.5, (max.z - min.z) * 0.5);
        (Vec3s::new(min.x + half.x, min.y + half.y, min.z + half.z), half)
    }
}
