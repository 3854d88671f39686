//! Sets up sixteen quads at a time for rasterising, in homogeneous coordinates: nothing is clipped,
//! so a quad that passes behind the eye costs no more and opens no cracks.

use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u8x16, u8x64, u32x16};
use glam::Vec2;

use super::coverage::SAMPLE_OFFSET;
use super::projector::{Extents, Footprints, Projected, Projector, SMALLEST_W, Window};
use super::tiles::{SUBTILE, TILE};
use crate::simd::{Lanes, Vec3x16};

/// How far an occluder's edges are moved out, in pixels, to close the cracks of rounding.
const CRACK: f32 = 1.0 / 128.0;
/// The share by which a depth is moved to the safe side.
pub(super) const DEPTH_BIAS: f32 = 1e-6;
/// An edge's x for the side of the span that it does not bound.
const UNBOUNDED: f32 = 1e30;

/// Sixteen flat convex quads. A triangle repeats its first corner as its last.
pub(super) struct Quads<S: Simd> {
    pub corners: [Vec3x16<S>; 4],
    pub normal: Vec3x16<S>,
}

/// Which way a quad's errors must fall.
#[derive(Clone, Copy)]
pub(super) enum Role {
    /// Never in front of the truth: moved away by `slack`, in its own space's units.
    Occluder { slack: f32 },
    /// Never smaller than the truth, nor behind it: grown by `reach` pixels.
    Probe { reach: f32 },
}

/// Sixteen quads on screen.
#[derive(Default)]
pub(super) struct ScreenQuads {
    pub footprints: Footprints,
    /// For each edge: x = slope · y + left, or + right, whichever side it bounds.
    slopes: [Lanes<f32>; 4],
    lefts: [Lanes<f32>; 4],
    rights: [Lanes<f32>; 4],
    /// Depth = [0] · x + [1] · y + [2].
    depths: [Lanes<f32>; 3],
    near_planes: Lanes<f32>,
}

/// One quad on screen.
#[derive(Clone, Copy)]
pub(super) struct ScreenQuad {
    slopes: [f32; 4],
    lefts: [f32; 4],
    rights: [f32; 4],
    pub gradient: Vec2,
    pub depth_at_origin: f32,
    pub nearest: f32,
    pub farthest: f32,
    /// The depth that it has, moved away by its slack, where the true quad meets the near plane.
    pub near_plane: f32,
}

impl<S: Simd> Quads<S> {
    /// Positive where the eye is in front of a quad's plane, and negative where it is behind.
    #[inline(always)]
    pub fn facing(&self, projector: &Projector) -> f32x16<S> {
        let eye = projector.eye();
        self.normal.dot(self.corners[0]).mul_add(-eye.w, self.normal.affine_dot(eye.with_w(0.0)))
    }

    #[inline(always)]
    pub fn project(&self, projector: &Projector) -> [Projected<S>; 4] {
        let [a, b, c, d] = self.corners;
        [projector.project(a), projector.project(b), projector.project(c), projector.project(d)]
    }
}

impl ScreenQuads {
    /// Finds the quads' rectangles and ranges of depth. Returns the lanes that reach the window.
    #[inline(always)]
    pub fn set_extents<S: Simd>(&mut self, simd: S, corners: &[Projected<S>; 4], window: Window) -> u64 {
        let mut extents = Extents::new(simd);
        for &corner in corners {
            extents.add(corner);
        }
        let mut outside = mask32x16::splat(simd, true);
        for corner in corners {
            outside &= corner.z.simd_gt(corner.w);
        }
        if extents.behind.any_true() {
            for axis in 0..2 {
                let (low, high) = (extents.min[axis] - 1.0, extents.max[axis] + 1.0);
                let mut bounded = [mask32x16::splat(simd, true); 2];
                let mut off_screen = bounded;
                for corner in corners {
                    let value = if axis == 0 { corner.x } else { corner.y };
                    bounded[0] &= value.simd_gt(low * corner.w);
                    bounded[1] &= value.simd_lt(high * corner.w);
                    off_screen[0] &= value.simd_lt(corner.w * -1.0);
                    off_screen[1] &= value.simd_gt(corner.w * (window.size[axis] + 1.0));
                }
                extents.min[axis] =
                    (bounded[0] | !extents.behind).select(extents.min[axis], f32x16::splat(simd, -f32::MAX));
                extents.max[axis] =
                    (bounded[1] | !extents.behind).select(extents.max[axis], f32x16::splat(simd, f32::MAX));
                outside |= off_screen[0] | off_screen[1];
            }
            // Past an oblique near plane, a quad's depth can fall without end as it passes the eye.
            let mut falls = mask32x16::splat(simd, false);
            for corner in corners {
                falls |= corner.w.simd_le(SMALLEST_W) & corner.z.simd_le(extents.min[2] * corner.w);
            }
            extents.min[2] = falls.select(f32x16::splat(simd, 0.0), extents.min[2]);
            extents.max[2] = extents.behind.select(f32x16::splat(simd, 1.0), extents.max[2]);
        }
        extents.min[2] *= 1.0 - DEPTH_BIAS;
        self.footprints.set(simd, &extents, window) & !outside.to_bitmask()
    }

    /// Finds the quads' edges and planes of depth. Returns the lanes that have a sound outline.
    #[inline(always)]
    pub fn set_outlines<S: Simd>(
        &mut self,
        simd: S,
        quads: &Quads<S>,
        corners: &[Projected<S>; 4],
        projector: &Projector,
        role: Role,
    ) -> u64 {
        let facing = f32x16::splat(simd, 1.0).copysign(quads.facing(projector));
        let winding = if projector.mirrored { facing } else { -facing };
        let mut sound = u64::MAX;
        for edge in 0..4 {
            let collapsed = self.set_edge(simd, edge, (corners[edge], corners[(edge + 1) % 4]), winding, role);
            // A triangle's last edge has no length by design.
            sound &= if edge < 3 { !collapsed } else { u64::MAX };
        }

        let slack = if let Role::Occluder { slack } = role { slack } else { 0.0 };
        let offset = facing.mul_sub(slack, quads.normal.dot(quads.corners[0]));
        let mut plane = [offset; 4];
        for (term, column) in plane.iter_mut().zip(projector.columns) {
            *term = offset.mul_add(column.w, quads.normal.affine_dot(column.with_w(0.0)));
        }
        let scale = -facing / plane[2].abs().max(1e-20);
        for (depths, term) in self.depths.iter_mut().zip([plane[0], plane[1], plane[3]]) {
            let value = term * scale;
            sound &= value.abs().simd_lt(1e30).to_bitmask();
            value.store_array(&mut depths.0);
        }
        let setback = scale.abs() * (slack * projector.near_setback);
        (-setback + (1.0 - 2.0 * DEPTH_BIAS)).store_array(&mut self.near_planes.0);
        sound
    }

    /// Returns the lanes where the edge has no length on screen, and so bounds nothing.
    #[inline(always)]
    fn set_edge<S: Simd>(
        &mut self,
        simd: S,
        edge: usize,
        (start, end): (Projected<S>, Projected<S>),
        winding: f32x16<S>,
        role: Role,
    ) -> u64 {
        // The cross product of the ends, in a form that is precise for short edges and that only
        // changes sign when the ends are swapped, so that neighbours agree on their shared edge.
        let (sum, step) = (start.plus(end), end.minus(start));
        let a = sum.y.mul_sub(step.w, sum.w * step.y);
        let b = sum.w.mul_sub(step.x, sum.x * step.w);
        let c = sum.x.mul_sub(step.y, sum.y * step.x);

        let size = a.abs().max(b.abs()).max(c.abs() * 1e-7);
        let usable = size.simd_gt(1e-30) & size.simd_lt(1e30);
        let scale = winding / size;
        let (a, b, c) = (a * scale, b * scale, c * scale);
        let growth = match role {
            Role::Occluder { .. } => (a.mul_add(SAMPLE_OFFSET.x, b * SAMPLE_OFFSET.y).abs() * 0.5).min(CRACK),
            Role::Probe { reach } => (a.abs() + b.abs()) * reach,
        };

        // A level edge is tilted by a hair, so that every edge is an x for each y.
        let across = -a.abs().max(1e-7).copysign(a).recip();
        let intercept = (c + growth) * across;
        let is_left = across.simd_lt(0.0);
        usable.select(b * across, f32x16::splat(simd, 0.0)).store_array(&mut self.slopes[edge].0);
        (usable & is_left).select(intercept, f32x16::splat(simd, -UNBOUNDED)).store_array(&mut self.lefts[edge].0);
        (usable & !is_left).select(intercept, f32x16::splat(simd, UNBOUNDED)).store_array(&mut self.rights[edge].0);
        !usable.to_bitmask()
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> ScreenQuad {
        let pick = |[a, b, c, d]: &[Lanes<f32>; 4]| [a.0[lane], b.0[lane], c.0[lane], d.0[lane]];
        ScreenQuad {
            slopes: pick(&self.slopes),
            lefts: pick(&self.lefts),
            rights: pick(&self.rights),
            gradient: Vec2::new(self.depths[0].0[lane], self.depths[1].0[lane]),
            depth_at_origin: self.depths[2].0[lane],
            nearest: self.footprints.nearest.0[lane],
            farthest: self.footprints.farthest.0[lane],
            near_plane: self.near_planes.0[lane],
        }
    }
}

/// For each of a band's sixteen rows, the first covered pixel and the one after the last.
#[derive(Clone, Copy)]
pub(super) struct Spans<S: Simd> {
    start: i32x16<S>,
    end: i32x16<S>,
}

/// A quad's depth at the middles of a tile's subtiles, less that at the tile's corner.
#[inline(always)]
pub(super) fn subtile_depths<S: Simd>(simd: S, gradient: Vec2) -> f32x16<S> {
    let x = f32x16::from_fn(simd, |lane| ((lane % 4) as f32 + 0.5) * SUBTILE.x as f32);
    let y = f32x16::from_fn(simd, |lane| ((lane / 4) as f32 + 0.5) * SUBTILE.y as f32);
    x.mul_add(gradient.x, y * gradient.y)
}

/// 0, 1, … 15.
#[inline(always)]
pub(super) fn lane_numbers<S: Simd>(simd: S) -> f32x16<S> {
    f32x16::from_fn(simd, |lane| lane as f32)
}

impl ScreenQuad {
    /// The depth at the top left corner of a tile.
    #[inline(always)]
    pub fn depth_at(&self, column: usize, band: usize) -> f32 {
        let (x, y) = (column as i32 * TILE.x as i32, band as i32 * TILE.y as i32);
        self.gradient.x * x as f32 + (self.gradient.y * y as f32 + self.depth_at_origin)
    }

    /// The same for sixteen tiles in a row, rounded in the same way.
    #[inline(always)]
    pub fn depths_at<S: Simd>(&self, simd: S, first_column: usize, band: usize) -> f32x16<S> {
        (lane_numbers(simd) + first_column as f32) * TILE.x as f32 * self.gradient.x + self.depth_at(0, band)
    }

    /// Where the quad starts and ends on sixteen level lines.
    #[inline(always)]
    pub fn crossings<S: Simd>(&self, y: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let (mut left, mut right) =
            (y.mul_add(self.slopes[0], self.lefts[0]), y.mul_add(self.slopes[0], self.rights[0]));
        for edge in 1..4 {
            left = left.max(y.mul_add(self.slopes[edge], self.lefts[edge]));
            right = right.min(y.mul_add(self.slopes[edge], self.rights[edge]));
        }
        (left, right)
    }

    /// A range that holds the quad's crossings of every line from `top` to `bottom`.
    #[inline(always)]
    pub fn hull<S: Simd>(&self, simd: S, top: f32x16<S>, bottom: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let (mut left, mut right) = (f32x16::splat(simd, -UNBOUNDED), f32x16::splat(simd, UNBOUNDED));
        for edge in 0..4 {
            let (above, below) = (top * self.slopes[edge], bottom * self.slopes[edge]);
            left = left.max(above.min(below) + self.lefts[edge]);
            right = right.min(above.max(below) + self.rights[edge]);
        }
        (left, right)
    }

    /// The pixels of a band, from `first` to `last`, whose sample at `offset` from the centre is covered.
    #[inline(always)]
    pub fn spans<S: Simd>(&self, simd: S, band: usize, offset: Vec2, (first, last): (u16, u16)) -> Spans<S> {
        let y = lane_numbers(simd) + ((band as i32 * TILE.y as i32) as f32 + 0.5 + offset.y);
        let (left, right) = self.crossings(y);
        let (first, end) = (f32::from(first), f32::from(last) + 1.0);
        // Truncation rounds these down, as they are not negative.
        Spans {
            start: (left + (0.5 - offset.x)).max(first).min(end).to_int(),
            end: (right + (0.5 - offset.x)).max(first).min(end).to_int(),
        }
    }
}

impl<S: Simd> Spans<S> {
    /// Empties the rows that are not in `rows`.
    #[inline(always)]
    pub fn only(self, rows: mask32x16<S>) -> Self {
        Self { start: self.start, end: rows.select(self.end, self.start) }
    }

    /// A bit for each of sixteen tiles in a row that the spans may reach.
    #[inline(always)]
    pub fn columns(&self, simd: S, first_column: usize) -> u64 {
        let is_empty = self.start.simd_ge(self.end);
        let start = is_empty.select(i32x16::splat(simd, i32::MAX), self.start).reduce_min();
        let end = is_empty.select(i32x16::splat(simd, 0), self.end).reduce_max();
        let left = (i32x16::from_fn(simd, |lane| lane as i32) + first_column as i32) * TILE.x as i32;
        (left.simd_lt(end) & (left + TILE.x as i32).simd_gt(start)).to_bitmask()
    }

    /// The coverage of a tile, a subtile to a lane: bit `8 · row + x`.
    #[inline(always)]
    pub fn coverage(&self, simd: S, column: usize) -> u32x16<S> {
        let x = column as i32 * TILE.x as i32;
        let before: u32x16<S> = (self.start - x).max(0).bitcast();
        let after: u32x16<S> = (i32x16::splat(simd, x + TILE.x as i32) - self.end).max(0).bitcast();
        // Shifts by 32 or more differ between instruction sets, so such rows are emptied beforehand.
        let whole = (before | after)
            .bitcast::<i32x16<S>>()
            .simd_lt(32)
            .select(u32x16::splat(simd, u32::MAX), u32x16::splat(simd, 0));
        let rows = (whole << before) & (whole >> after);
        let transpose = u8x16::from_fn(simd, |byte| (byte % 4 * 4 + byte / 4) as u8);
        rows.swizzle_dyn_within_blocks(u8x64::block_splat(transpose))
    }
}
