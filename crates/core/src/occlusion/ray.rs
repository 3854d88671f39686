//! Casts rays at a tree: sixteen boxes, or sixteen quads, at a time.

use fearless_simd::{dispatch, f32x16, prelude::*};
use glam::{DVec3, Vec3};
use smallvec::SmallVec;

use super::Placed;
use super::tree::{Child, Leaf};
use crate::InstructionSet;
use crate::geometry::BoxBatch;
use crate::simd::{LANES, Lanes, Vec3x16, low_bits, set_bits};

/// Boxes and quads are grown by this share of the coordinates, so that no ray slips through a seam.
const SLACK: f32 = 4.0 * f32::EPSILON;

/// Where a ray meets a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// From the ray's origin, in lengths of its direction.
    pub distance: f32,
    /// Of unit length, on the side that the ray came from.
    pub normal: Vec3,
    /// The surface's number in its tree.
    pub surface: u32,
}

/// A ray in a tree's own space.
struct Cast<'a> {
    placed: &'a Placed<'a>,
    origin: Vec3,
    direction: Vec3,
    slack: f32,
    /// Shrinks to the nearest hit so far.
    limit: f32,
    any_will_do: bool,
    hit: Option<Hit>,
}

impl Placed<'_> {
    /// The first surface, from either side, within `limit` lengths of `direction`. A ray that is not
    /// finite or has no direction meets nothing.
    pub fn cast_ray(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<Hit> {
        let hit = self.cast(origin, direction, limit, false)?;
        // In single precision, the length of a very long or very short vector is out of range.
        let normal = self.transform.matrix3.as_dmat3().inverse().transpose() * hit.normal.as_dvec3();
        Some(Hit { normal: normal.normalize_or(-direction.as_dvec3().normalize()).as_vec3(), ..hit })
    }

    /// Whether a surface lies between two points. One that only touches an end does not.
    pub fn blocks(&self, from: Vec3, to: Vec3) -> bool {
        let step = to - from;
        let skin = 1e-4 + 8.0 * SLACK * from.abs().max(to.abs()).max_element();
        let share = skin / step.length();
        self.cast(from + step * share, step, 1.0 - 2.0 * share, true).is_some()
    }

    fn cast(&self, origin: Vec3, direction: Vec3, limit: f32, any_will_do: bool) -> Option<Hit> {
        let root = self.tree.root?;
        let local_from_world = self.transform.as_daffine3().inverse();
        let anchor = self.tree.anchor.as_dvec3();
        let origin = local_from_world.transform_point3(origin.as_dvec3());
        let direction = local_from_world.transform_vector3(direction.as_dvec3());
        // Starting at the tree's box keeps a ray from far off as precise as one from inside.
        let start = self.entry(origin, direction).filter(|&start| start <= limit.into())?;
        let origin = (origin + direction * start - anchor).as_vec3();
        let bounds = self.tree.bounds();
        let mut cast = Cast {
            placed: self,
            origin,
            direction: direction.as_vec3(),
            slack: SLACK
                * (bounds.min - self.tree.anchor).abs().max((bounds.max - self.tree.anchor).abs()).max_element(),
            limit: (limit - start as f32).min(f32::MAX),
            any_will_do,
            hit: None,
        };
        dispatch!(InstructionSet::default().0, simd => cast.walk(simd, root));
        cast.hit.map(|hit| Hit { distance: hit.distance + start as f32, ..hit })
    }

    /// How far along a ray is just short of the tree's box, if it meets that.
    fn entry(&self, origin: DVec3, direction: DVec3) -> Option<f64> {
        if !origin.is_finite() || !direction.is_finite() || direction == DVec3::ZERO {
            return None;
        }
        let bounds = self.tree.bounds().grown(1e-3 * self.tree.bounds().magnitude());
        let scale = direction.map(|value| value.abs().max(1e-30).copysign(value)).recip();
        let (low, high) = ((bounds.min.as_dvec3() - origin) * scale, (bounds.max.as_dvec3() - origin) * scale);
        let start = low.min(high).max_element().max(0.0);
        (start <= low.max(high).min_element()).then_some(start)
    }
}

impl Cast<'_> {
    #[inline(always)]
    fn walk<S: Simd>(&mut self, simd: S, root: Child) {
        let tree = self.placed.tree;
        let scale = self.direction.map(|value| value.abs().max(1e-20).copysign(value)).recip();
        let mut waiting = SmallVec::<[(f32, Child); 128]>::new();
        waiting.push((0.0, root));
        while let Some((entry, child)) = waiting.pop() {
            match child {
                _ if entry > self.limit => {}
                Child::Leaf(index) => {
                    self.meet_quads(simd, tree.leaves[index as usize]);
                    if self.any_will_do && self.hit.is_some() {
                        return;
                    }
                }
                Child::Branch(index) => {
                    let (branch, first) = (&tree.branches[index as usize], waiting.len());
                    let (lanes, entries) = self.meet_boxes(simd, &branch.boxes, scale);
                    for lane in set_bits(lanes & low_bits(branch.count.into())) {
                        waiting.push((entries.0[lane % LANES], branch.children[lane % LANES]));
                    }
                    waiting[first..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
                }
            }
        }
    }

    /// The lanes that the ray meets, and where it enters each.
    #[inline(always)]
    fn meet_boxes<S: Simd>(&self, simd: S, boxes: &BoxBatch, scale: Vec3) -> (u64, Lanes<f32>) {
        let (center, half) = boxes.load(simd, self.origin);
        let (mut entry, mut exit) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, self.limit));
        for (center, half, scale) in
            [(center.x, half.x, scale.x), (center.y, half.y, scale.y), (center.z, half.z, scale.z)]
        {
            let (middle, reach) = (center * scale, (half + 2.0 * self.slack) * scale.abs());
            (entry, exit) = (entry.max(middle - reach), exit.min(middle + reach));
        }
        let mut entries = Lanes::default();
        entry.store_array(&mut entries.0);
        (entry.simd_le(exit).to_bitmask(), entries)
    }

    #[inline(always)]
    fn meet_quads<S: Simd>(&mut self, simd: S, leaf: Leaf) {
        let tree = self.placed.tree;
        let quads = tree.quads(simd, leaf, self.origin);
        let approach = quads.normal.affine_dot(self.direction.extend(0.0));
        let distance = quads.normal.dot(quads.corners[0]) / approach;
        let mut met = distance.simd_ge(0.0) & distance.simd_le(self.limit);
        let point = Vec3x16::new(distance * self.direction.x, distance * self.direction.y, distance * self.direction.z);
        for edge in 0..4 {
            let (start, end) = (quads.corners[edge], quads.corners[(edge + 1) % 4]);
            let along = end.minus(start);
            let length = along.x.abs() + along.y.abs() + along.z.abs();
            met &= along.cross(point.minus(start)).dot(quads.normal).simd_ge(length * -self.slack);
        }
        let surfaces = tree.surfaces(leaf);
        for lane in set_bits(met.to_bitmask() & low_bits(surfaces.len())) {
            let surface = surfaces[lane];
            if self.placed.is_enabled(surface) && distance[lane] <= self.limit {
                let normal = Vec3::new(quads.normal.x[lane], quads.normal.y[lane], quads.normal.z[lane]);
                self.limit = distance[lane];
                self.hit = Some(Hit { distance: self.limit, normal: normal * -approach[lane].signum(), surface });
            }
        }
    }
}
