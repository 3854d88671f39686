//! Tests a ray against sixteen boxes at once, in single precision, erring towards a hit.
//!
//! Kay and Kajiya, "Ray tracing complex scenes", 1986. Ize, "Robust BVH ray traversal", 2013.

use fearless_simd::{f32x16, prelude::*};
use glam::Vec3;

use super::surface::{Ray, Search};
use crate::geometry::{Bounds, BoxBatch};
use crate::simd::{LANES, low_bits};

/// More than the share by which a few roundings can change a value.
const SLACK: f32 = 4.0 * f32::EPSILON;

/// Up to sixteen boxes.
pub(super) struct Boxes {
    batch: BoxBatch,
    count: usize,
}

impl FromIterator<Bounds> for Boxes {
    fn from_iter<I: IntoIterator<Item = Bounds>>(all: I) -> Self {
        let mut boxes = Self { batch: BoxBatch::default(), count: 0 };
        for bounds in all {
            boxes.batch.set(boxes.count, &bounds);
            boxes.count += 1;
        }
        boxes
    }
}

/// A ray as two: one that enters each box no later than it does, and one that leaves no sooner.
pub(super) struct BoxRay {
    descends: [bool; 3],
    early: Rounded,
    late: Rounded,
}

struct Rounded {
    origin: Vec3,
    /// The distance along the ray for a unit along each axis.
    pace: Vec3,
}

impl BoxRay {
    #[inline(always)]
    pub fn new(ray: &Ray) -> Self {
        let (origin, pace) = (ray.origin.as_vec3(), ray.direction.as_vec3().recip());
        let lead = Vec3::splat(origin.abs().max_element() * SLACK + f32::MIN_POSITIVE).copysign(pace);
        Self {
            descends: pace.cmplt(Vec3::ZERO).into(),
            early: Rounded { origin: origin + lead, pace: pace * (1.0 - SLACK) },
            late: Rounded { origin: origin - lead, pace: pace * (1.0 + SLACK) },
        }
    }

    /// A bit for each box that it meets within the search's reach, and the distance to each.
    #[inline(always)]
    pub fn meets<S: Simd>(&self, simd: S, boxes: &Boxes, search: &mut Search) -> (u64, [f32; LANES]) {
        search.counters.volume_tests += boxes.count as u64;
        let (mut entry, mut exit) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, search.reach as f32));
        let Self { descends, early, late } = self;
        for (axis, &descends) in descends.iter().enumerate() {
            let (first, last) = (boxes.batch.side(axis, descends), boxes.batch.side(axis, !descends));
            entry = entry.max((first.load(simd) - early.origin[axis]) * early.pace[axis]);
            exit = exit.min((last.load(simd) - late.origin[axis]) * late.pace[axis]);
        }
        let mut distances = [0.0; LANES];
        entry.store_slice(&mut distances);
        (entry.simd_le(exit).to_bitmask() & low_bits(boxes.count), distances)
    }
}
