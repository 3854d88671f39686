//! Casts rays at a tree's real faces, never at a stand-in: a vector of boxes or quads at a time.

use fearless_simd::{dispatch, prelude::*};
use glam::{Affine3A, DVec3, Mat3A, Vec3};
use smallvec::SmallVec;

use super::{Child, Leaf, Placed};
use crate::InstructionSet;
use crate::geometry::{Bounds, BoxBatch};
use crate::simd::{LANES, Lanes, Vec3s, low_bits, parts, set_bits};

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
    /// Whether the face is counter-clockwise as the ray sees it, which makes it a front face to a GPU.
    pub is_front: bool,
}

/// A ray in a mesh's own space.
pub(super) struct LocalRay {
    pub origin: DVec3,
    pub direction: DVec3,
}

/// Which of a ray's hits is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Query {
    Nearest,
    Any,
}

/// A ray on its way through a tree.
struct Cast<'a> {
    placed: &'a Placed<'a>,
    origin: Vec3,
    direction: Vec3,
    slack: f32,
    /// Shrinks to the nearest hit so far.
    limit: f32,
    query: Query,
    /// Whether a surface stops it.
    counts: &'a dyn Fn(u32) -> bool,
    /// The surface and the normal of that hit.
    hit: Option<(u32, Vec3)>,
}

impl Hit {
    /// In a mesh's own space, from a face's counter-clockwise normal.
    pub(super) fn new(distance: f32, normal: DVec3, surface: u32, ray: &LocalRay) -> Self {
        let is_front = normal.dot(ray.direction) < 0.0;
        Self {
            distance,
            normal: (if is_front { normal } else { -normal }).normalize_or_zero().as_vec3(),
            surface,
            is_front,
        }
    }

    /// In the world, where the ray has this direction.
    pub(super) fn placed(self, transform: Affine3A, direction: Vec3) -> Self {
        // In single precision, the length of a very long or very short vector is out of range.
        let matrix = transform.matrix3.as_dmat3();
        let normal =
            (matrix.inverse().transpose() * self.normal.as_dvec3()).normalize_or(-direction.as_dvec3().normalize());
        Self { normal: normal.as_vec3(), is_front: self.is_front == (matrix.determinant() > 0.0), ..self }
    }
}

impl LocalRay {
    pub fn new(transform: Affine3A, origin: Vec3, direction: Vec3) -> Self {
        if transform.matrix3 == Mat3A::IDENTITY {
            // Most of a level's large meshes are neither turned nor scaled.
            return Self {
                origin: origin.as_dvec3() - transform.translation.as_dvec3(),
                direction: direction.as_dvec3(),
            };
        }
        let local_from_world = transform.as_daffine3().inverse();
        Self {
            origin: local_from_world.transform_point3(origin.as_dvec3()),
            direction: local_from_world.transform_vector3(direction.as_dvec3()),
        }
    }

    /// How far along it is just short of a box, if it meets that.
    pub fn entry(&self, bounds: &Bounds) -> Option<f64> {
        let Self { origin, direction } = *self;
        if !origin.is_finite() || !direction.is_finite() || direction == DVec3::ZERO {
            return None;
        }
        let bounds = bounds.grown(1e-3 * bounds.magnitude());
        let scale = direction.map(|value| value.abs().max(1e-30).copysign(value)).recip();
        let (low, high) = ((bounds.min.as_dvec3() - origin) * scale, (bounds.max.as_dvec3() - origin) * scale);
        let start = low.min(high).max_element().max(0.0);
        (start <= low.max(high).min_element()).then_some(start)
    }
}

/// The origin, direction and limit of a ray between two points that stops a hair short of each.
pub(super) fn between(from: Vec3, to: Vec3) -> (Vec3, Vec3, f32) {
    let step = to - from;
    let share = (1e-4 + 8.0 * SLACK * from.abs().max(to.abs()).max_element()) / step.length();
    (from + step * share, step, 1.0 - 2.0 * share)
}

impl Placed<'_> {
    /// The first surface, from either side, within `limit` lengths of `direction`. A ray that is not
    /// finite or has no direction meets nothing.
    pub fn cast_ray(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<Hit> {
        Some(self.cast((origin, direction, limit), Query::Nearest, &|_| true)?.placed(self.transform, direction))
    }

    /// Whether a surface lies between two points. One that only touches an end does not.
    pub fn blocks(&self, from: Vec3, to: Vec3) -> bool {
        self.cast(between(from, to), Query::Any, &|_| true).is_some()
    }

    /// The hit is in the mesh's own space.
    pub(super) fn cast(
        &self,
        (origin, direction, limit): (Vec3, Vec3, f32),
        query: Query,
        counts: &dyn Fn(u32) -> bool,
    ) -> Option<Hit> {
        let (root, bounds, ray) =
            (self.tree.root?, self.tree.bounds(), LocalRay::new(self.transform, origin, direction));
        // Starting at the tree's box keeps a ray from far off as precise as one from inside.
        let start = ray.entry(&bounds).filter(|&start| start <= limit.into())?;
        let mut cast = Cast {
            placed: self,
            origin: (ray.origin + ray.direction * start - self.tree.anchor.as_dvec3()).as_vec3(),
            direction: ray.direction.as_vec3(),
            slack: SLACK
                * (bounds.min - self.tree.anchor).abs().max((bounds.max - self.tree.anchor).abs()).max_element(),
            limit: (limit - start as f32).min(f32::MAX),
            query,
            counts,
            hit: None,
        };
        dispatch!(InstructionSet::default().0, simd => cast.walk(simd, root));
        cast.hit.map(|(surface, normal)| Hit::new(cast.limit + start as f32, normal.as_dvec3(), surface, &ray))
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
                Child::Patch(index) => waiting.push((entry, tree.patches[index as usize].detail)),
                Child::Leaf(index) => {
                    let leaf = tree.leaves[index as usize];
                    for at in parts::<S>(low_bits(leaf.count.into())) {
                        self.meet_quads(simd, leaf, at);
                    }
                    if self.query == Query::Any && self.hit.is_some() {
                        return;
                    }
                }
                Child::Branch(index) => {
                    let (branch, first) = (&tree.branches[index as usize], waiting.len());
                    let (lanes, entries) = self.meet_boxes(simd, &branch.boxes, low_bits(branch.count.into()), scale);
                    for lane in set_bits(lanes) {
                        waiting.push((entries.0[lane % LANES], branch.children[lane % LANES]));
                    }
                    waiting[first..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
                }
            }
        }
    }

    /// The lanes that the ray meets, and where it enters each.
    #[inline(always)]
    fn meet_boxes<S: Simd>(&self, simd: S, boxes: &BoxBatch, lanes: u64, scale: Vec3) -> (u64, Lanes<f32>) {
        let (mut met, mut entries) = (0, Lanes::default());
        for at in parts::<S>(lanes) {
            let (center, half) = boxes.load(simd, at, self.origin);
            let (mut entry, mut exit) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, self.limit));
            for (center, half, scale) in
                [(center.x, half.x, scale.x), (center.y, half.y, scale.y), (center.z, half.z, scale.z)]
            {
                let (middle, reach) = (center * scale, (half + 2.0 * self.slack) * scale.abs());
                (entry, exit) = (entry.max(middle - reach), exit.min(middle + reach));
            }
            entries.set_part(at, entry);
            met |= entry.simd_le(exit).to_bitmask() << at;
        }
        (met & lanes, entries)
    }

    #[inline(always)]
    fn meet_quads<S: Simd>(&mut self, simd: S, leaf: Leaf, at: usize) {
        let tree = self.placed.tree;
        let quads = tree.quads(simd, leaf, at, self.origin);
        let approach = quads.normal.affine_dot(self.direction.extend(0.0));
        let distance = quads.normal.dot(quads.corners[0]) / approach;
        let mut met = distance.simd_ge(0.0) & distance.simd_le(self.limit);
        let point = Vec3s::new(distance * self.direction.x, distance * self.direction.y, distance * self.direction.z);
        for edge in 0..4 {
            let (start, end) = (quads.corners[edge], quads.corners[(edge + 1) % 4]);
            let along = end.minus(start);
            let length = along.x.abs() + along.y.abs() + along.z.abs();
            met &= along.cross(point.minus(start)).dot(quads.normal).simd_ge(length * -self.slack);
        }
        let surfaces = &tree.surfaces(leaf)[at..];
        for lane in set_bits(met.to_bitmask() & low_bits(surfaces.len())) {
            let surface = surfaces[lane];
            if distance[lane] <= self.limit && self.placed.is_enabled(surface) && (self.counts)(surface) {
                let normal = Vec3::new(quads.normal.x[lane], quads.normal.y[lane], quads.normal.z[lane]);
                self.limit = distance[lane];
                self.hit = Some((surface, normal));
            }
        }
    }
}
