//! Sets up a leaf's quads for painting, a vector at a time.

use fearless_simd::prelude::*;
use glam::Vec2;

use super::footprint::{Extents, Footprints, Window};
use super::outline::{Edges, Lines, Outline, Outlines};
use super::projector::{Projected, Projector, SMALLEST_W};
use crate::occlusion::tiles::{DEPTH_BIAS, DepthPlane, SAMPLES};
use crate::simd::{Lanes, Vec3s};

/// How far an occluder's edges are moved out, in pixels, to close the cracks of rounding.
const CRACK: f32 = 1.0 / 128.0;
/// The same with one sample, where no other holds an outline back: less than a GPU's own rounding.
const HAIRLINE: f32 = 1.0 / 1024.0;

/// Flat convex quads. A triangle repeats its first corner as its last.
pub(in crate::occlusion) struct Quads<S: Simd> {
    pub corners: [Vec3s<S>; 4],
    pub normal: Vec3s<S>,
}

/// Sixteen quads on screen.
#[derive(Default)]
pub(super) struct ScreenQuads {
    pub footprints: Footprints,
    outlines: Outlines,
    /// Depth = [0] · x + [1] · y + [2].
    depths: [Lanes<f32>; 3],
    near_planes: Lanes<f32>,
}

/// One quad on screen.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScreenQuad {
    pub outline: Outline<4>,
    pub depth: DepthPlane,
    pub nearest: f32,
    pub farthest: f32,
    /// The depth that it has, moved away by its slack, where the true quad meets the near plane.
    pub near_plane: f32,
}

impl<S: Simd> Quads<S> {
    /// Positive where the eye is in front of a quad's plane, and negative where it is behind.
    #[inline(always)]
    pub(super) fn facing(&self, projector: &Projector) -> S::f32s {
        let eye = projector.eye();
        self.normal.dot(self.corners[0]).mul_add(-eye.w, self.normal.affine_dot(eye.with_w(0.0)))
    }

    #[inline(always)]
    pub(super) fn project(&self, projector: &Projector) -> [Projected<S::f32s>; 4] {
        let [a, b, c, d] = self.corners;
        [projector.project(a), projector.project(b), projector.project(c), projector.project(d)]
    }
}

impl ScreenQuads {
    /// Finds the rectangles and ranges of depth of the quads from lane `at`. Returns those that reach the window.
    #[inline(always)]
    pub fn set_extents<S: Simd>(
        &mut self,
        simd: S,
        at: usize,
        corners: &[Projected<S::f32s>; 4],
        window: Window,
    ) -> u64 {
        let [a, b, c, d] = corners;
        let is_behind = a.w.min(b.w).min(c.w.min(d.w)).simd_le(SMALLEST_W);
        let mut outside = (a.z - a.w).min(b.z - b.w).min((c.z - c.w).min(d.z - d.w)).simd_gt(0.0);
        let mut extents = Extents::new(simd);
        if is_behind.any_true() {
            for &corner in corners {
                extents.add_if_in_front(corner);
            }
            // Such a quad spreads without end towards each side that a corner behind the eye is on.
            for axis in 0..2 {
                let (low, high) = (extents.min[axis] - 1.0, extents.max[axis] + 1.0);
                let [mut bounded, mut off_screen] = [[S::mask32s::splat(simd, true); 2]; 2];
                for corner in corners {
                    let value = if axis == 0 { corner.x } else { corner.y };
                    bounded[0] &= value.simd_gt(low * corner.w);
                    bounded[1] &= value.simd_lt(high * corner.w);
                    off_screen[0] &= value.simd_lt(-corner.w);
                    off_screen[1] &= value.simd_gt(corner.w * (window.size[axis] + 1.0));
                }
                extents.open(simd, axis, [is_behind & !bounded[0], is_behind & !bounded[1]]);
                outside |= off_screen[0] | off_screen[1];
            }
            // Past an oblique near plane, a quad's depth can fall without end as it passes the eye.
            let mut falls = S::mask32s::splat(simd, false);
            for corner in corners {
                falls |= corner.w.simd_le(SMALLEST_W) & corner.z.simd_le(extents.min[2] * corner.w);
            }
            extents.open(simd, 2, [falls, is_behind]);
        } else {
            for &corner in corners {
                extents.add(corner);
            }
        }
        extents.min[2] *= 1.0 - DEPTH_BIAS;
        self.footprints.set(at, &extents, window) & !(outside.to_bitmask() << at)
    }

    /// Finds their edges for a number of samples, and their planes of depth, moved away by `slack` in
    /// their own space's units. Returns those that have a sound outline.
    #[inline(always)]
    pub fn set_outlines<S: Simd>(
        &mut self,
        (simd, at): (S, usize),
        quads: &Quads<S>,
        corners: &[Projected<S::f32s>; 4],
        projector: &Projector,
        (slack, samples): (f32, usize),
    ) -> u64 {
        let facing = S::f32s::splat(simd, 1.0).copysign(quads.facing(projector));
        let winding = if projector.mirrored { facing } else { -facing };
        let [a, b, c, d] = *corners;
        let lines = [
            Lines::through(a, b, winding),
            Lines::through(b, c, winding),
            Lines::through(c, d, winding),
            Lines::through(d, a, winding),
        ];
        // A triangle's last edge has no length by design.
        let mut is_sound = lines[0].usable & lines[1].usable & lines[2].usable;
        let edges = [
            sealed(simd, lines[0], samples),
            sealed(simd, lines[1], samples),
            sealed(simd, lines[2], samples),
            sealed(simd, lines[3], samples),
        ];
        self.outlines.set(simd, at, &edges);

        // The inverse projection takes a plane's equation to the screen, where it is solved for depth.
        let offset = facing.mul_sub(slack, quads.normal.dot(quads.corners[0]));
        let mut plane = [offset; 4];
        for (term, column) in plane.iter_mut().zip(projector.columns) {
            *term = offset.mul_add(column.w, quads.normal.affine_dot(column.with_w(0.0)));
        }
        let scale = -facing / plane[2].abs().max(1e-20);
        for (depths, term) in self.depths.iter_mut().zip([plane[0], plane[1], plane[3]]) {
            is_sound &= (term * scale).abs().simd_lt(1e30);
            depths.set_part(at, term * scale);
        }
        let setback = scale.abs() * (slack * projector.near_setback);
        self.near_planes.set_part(at, -setback + (1.0 - 2.0 * DEPTH_BIAS));
        is_sound.to_bitmask() << at
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> ScreenQuad {
        let [x, y, constant] = &self.depths;
        ScreenQuad {
            outline: self.outlines.get(lane, self.footprints.rect(lane)),
            depth: DepthPlane { gradient: Vec2::new(x.0[lane], y.0[lane]), at_origin: constant.0[lane] },
            nearest: self.footprints.nearest.0[lane],
            farthest: self.footprints.farthest.0[lane],
            near_plane: self.near_planes.0[lane],
        }
    }
}

/// Edges that are moved out far enough to close the cracks between neighbours.
#[inline(always)]
fn sealed<S: Simd>(simd: S, lines: Lines<S, S::f32s>, samples: usize) -> Edges<S, S::f32s> {
    lines.edges(match samples {
        1 => S::f32s::splat(simd, HAIRLINE),
        // Less than the outer samples' distance across the edge, so that one of them stays outside.
        _ => (lines.a.mul_add(SAMPLES[1].x, lines.b * SAMPLES[1].y).abs() * 0.5).min(CRACK),
    })
}
