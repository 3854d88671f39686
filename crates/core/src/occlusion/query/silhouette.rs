//! Tests one box by its true outline, and by the planes of its faces.

use fearless_simd::{f32x8, f32x16, prelude::*};
use glam::{Mat3A, Vec2, Vec3, Vec3A, Vec4, Vec4Swizzles};

use super::Prober;
use crate::geometry::OrientedBox;
use crate::occlusion::raster::{Lines, Outline, Projected, Projector, SMALLEST_W};
use crate::occlusion::tiles::{DEPTH_BIAS, DepthPlane, Faces, Rect, SUBTILE, TILE, Tiles};
use crate::simd::{lane_numbers, parts, set_bits};

/// The most edges that a box's outline has.
const EDGES: usize = 6;

/// A box as a centre, relative to the projector's origin, and three half axes.
pub(super) struct Solid {
    center: Vec3A,
    axes: Mat3A,
}

/// A box on screen.
pub(super) struct Silhouette {
    outline: Outline<EDGES>,
    /// The box is behind all the planes of the faces that it turns to the eye. Together they bound a face
    /// that is seen edge on, whose own depth changes too much across a subtile.
    planes: [DepthPlane; 3],
    nearest: f32,
}

/// For each of the 27 ways that the eye can lie to a box's three slabs, the edges of its outline: the
/// start's side along each axis, and then the half axes from there to the end. An edge that is not needed has none.
static OUTLINES: [[[[f32; 8]; 3]; 2]; 27] = {
    let mut table = [[[[1.0; 8]; 3], [[0.0; 8]; 3]]; 27];
    let mut entry = 0;
    while entry < 27 * EDGES {
        let (case, edge) = (entry / EDGES, entry % EDGES);
        let sides = [(case % 3) as f32 - 1.0, (case / 3 % 3) as f32 - 1.0, (case / 9) as f32 - 1.0];
        // Each axis has two edges along it, each between a face that shows and one that does not.
        let (along, first, second) = (edge / 2, (edge / 2 + 1) % 3, (edge / 2 + 2) % 3);
        let sign = if edge % 2 == 0 { 1.0 } else { -1.0 };
        let place = match (sides[first], sides[second]) {
            (0.0, side) => [sign, side],
            (side, 0.0) => [side, sign],
            (one, other) => [sign * one, -sign * other],
        };
        if place[1] != 0.0 {
            let [start, step] = &mut table[case];
            (start[first][edge], start[second][edge], start[along][edge]) = (place[0], place[1], -1.0);
            step[along][edge] = 2.0;
        }
        entry += 1;
    }
    table
};

impl Solid {
    /// The box grown by `slack`, so that even a flat one has six faces. One whose transform is
    /// nearly flat has no directions to grow in, and is taken by its axis-aligned bounds.
    #[inline(always)]
    pub fn new(oriented: &OrientedBox, center: Vec3, slack: f32) -> Self {
        let matrix = oriented.transform.matrix3;
        let lengths = Vec3::new(matrix.x_axis.length(), matrix.y_axis.length(), matrix.z_axis.length());
        let squareness = matrix.determinant() / lengths.element_product();
        let axes = if squareness.abs() > 0.5 && squareness.is_finite() {
            let half = (oriented.local.half_size().abs() + slack / lengths) * squareness.signum();
            Mat3A::from_cols(matrix.x_axis * half.x, matrix.y_axis * half.y, matrix.z_axis * half.z)
        } else {
            Mat3A::from_diagonal(oriented.bounds().half_size() + slack)
        };
        Self { center: center.into(), axes }
    }

    /// How far its centre is beyond the near plane, and how far the rest strays from that.
    #[inline(always)]
    pub fn past_near_plane(&self, projector: &Projector) -> (f32, f32) {
        let plane = projector.rows[3] - projector.rows[2];
        (plane.dot(self.center.extend(1.0)), (self.axes.transpose() * Vec3A::from(plane.xyz())).abs().element_sum())
    }
}

impl Silhouette {
    /// `None` if no pixel is near it.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, prober: &Prober, Solid { center, axes }: &Solid) -> Option<Self> {
        let Prober { projector, window, .. } = prober;
        let units = [axes.x_axis.normalize(), axes.y_axis.normalize(), axes.z_axis.normalize()];
        let to_eye = Vec3A::from(projector.eye().xyz()) - center * projector.eye().w;
        let (mut case, mut planes) = (0, [DepthPlane { gradient: Vec2::ZERO, at_origin: 1.0 }; 3]);
        for (axis, plane) in planes.iter_mut().enumerate() {
            let normal = units[(axis + 1) % 3].cross(units[(axis + 2) % 3]);
            let (half, height) = (normal.dot(axes.col(axis)), normal.dot(to_eye));
            let outside = half * projector.eye().w;
            case += 3_usize.pow(axis as u32) * (1 + usize::from(height > outside) - usize::from(height < -outside));
            let outwards = normal * 1_f32.copysign(height);
            *plane = projector.depth_plane(outwards.extend(-outwards.dot(*center) - half)).unwrap_or(*plane);
        }

        // In homogeneous coordinates on screen: the centre, and a step along each axis.
        let on_screen = projector.matrix() * center.extend(1.0);
        let steps = [0, 1, 2].map(|axis| projector.matrix() * axes.col(axis).extend(0.0));
        let start = corners(simd, &OUTLINES[case][0], on_screen, &steps);
        // Across a flat box an edge is shorter than its ends' rounding, so they could not give its direction.
        let step = corners(simd, &OUTLINES[case][1], Vec4::ZERO, &steps);
        let (end, mut lines) = (start + step, Lines::along(start, step, f32x8::splat(simd, 1.0)));
        // The inside is where the centre is. If rounding hides which side that is, the box is thinner
        // than its growth, which covers it either way.
        let side = lines.a.mul_add(on_screen.x, lines.b.mul_add(on_screen.y, lines.c * on_screen.w));
        let side = f32x8::splat(simd, 1.0).copysign(side);
        (lines.a, lines.b, lines.c) = (lines.a * side, lines.b * side, lines.c * side);
        let edges = lines.edges((lines.a.abs() + lines.b.abs()) * window.reach);

        let reach = steps[0].abs() + steps[1].abs() + steps[2].abs();
        let (mut min, mut max, mut nearest) = (Vec2::ZERO, window.size, 1.0);
        if on_screen.w - reach.w > SMALLEST_W {
            // Every corner of the outline is the start or the end of an edge, and the other lanes hold a corner too.
            let (from, to) = (start.w.recip(), end.w.recip());
            let (x, y) = ((start.x * from, end.x * to), (start.y * from, end.y * to));
            min = Vec2::new(x.0.min(x.1).reduce_min(), y.0.min(y.1).reduce_min());
            max = Vec2::new(x.0.max(x.1).reduce_max(), y.0.max(y.1).reduce_max());
            nearest = ((on_screen.z + reach.z) / (on_screen.w - reach.w)).min(1.0);
        }
        let outline = Outline::new(edges, window.rect(min, max)?);
        Some(Self { outline, planes, nearest })
    }

    /// Whether it shows at any pixel. `reach` is that of the prober's window.
    #[inline(always)]
    pub fn shows<S: Simd>(&self, simd: S, tiles: &Tiles, reach: f32) -> bool {
        let rect = self.outline.rect;
        for (column, columns) in rect.strips() {
            let mut first = rect.bands().start;
            while first < rect.bands().end {
                let touched = self.outline.reach(simd, (column, first)).touched;
                for (lane, band) in (0..S::u32s::LEN).zip(first..rect.bands().end) {
                    let doubtful =
                        self.doubtful(simd, tiles, (column, band), columns & u64::from(touched[lane]), reach);
                    if doubtful != 0 && self.shows_in(simd, tiles, (column, band), doubtful, reach) {
                        return true;
                    }
                }
                first += S::u32s::LEN;
            }
        }
        false
    }

    /// Those of some tiles of a strip that are not wholly in front of it. Most of a large box is behind
    /// whole tiles, which are passed over a vector at a time.
    #[inline(always)]
    fn doubtful<S: Simd>(&self, simd: S, tiles: &Tiles, (start, band): (usize, usize), bits: u64, reach: f32) -> u64 {
        let mut doubtful = bits;
        for at in parts::<S>(bits) {
            let column = start + at;
            let x = (S::f32s::from_fn(simd, |lane| lane as f32) + column as i32 as f32) * TILE.x as f32;
            let mut depth = S::f32s::splat(simd, self.nearest);
            for plane in &self.planes {
                let rise = (plane.gradient * TILE.as_vec2()).max(Vec2::ZERO) + plane.gradient.abs() * reach;
                depth = depth.min(x.mul_add(plane.gradient.x, plane.at_tile(0, band) + rise.element_sum()));
            }
            let farthest = tiles.farthest(simd, (column, band));
            doubtful &= !(farthest.simd_gt((depth * (1.0 + DEPTH_BIAS)).max(0.0)).to_bitmask() << at);
        }
        doubtful
    }

    /// Whether it shows in some tiles of a band: a bit for each from `start`.
    #[inline(always)]
    fn shows_in<S: Simd>(&self, simd: S, tiles: &Tiles, (start, band): (usize, usize), bits: u64, reach: f32) -> bool {
        let (Rect { top, bottom, .. }, y) =
            (self.outline.rect, lane_numbers(simd) + (band as i32 * TILE.y as i32) as f32);
        let spans =
            self.outline.spans(simd, band, Vec2::ZERO).only(y.simd_ge(f32::from(top)) & y.simd_le(f32::from(bottom)));
        for bit in set_bits(bits) {
            let mut depth = f32x16::splat(simd, self.nearest);
            for plane in &self.planes {
                let spread = plane.gradient.abs().dot(SUBTILE.as_vec2() * 0.5 + reach);
                depth = depth.min(plane.subtile_offsets(simd) + (plane.at_tile(start + bit, band) + spread));
            }
            if tiles.shows(
                simd,
                (start + bit, band),
                spans.coverage(simd, start + bit),
                ((depth * (1.0 + DEPTH_BIAS)).max(0.0), &Faces { planes: self.planes, reach }),
            ) {
                return true;
            }
        }
        false
    }
}

/// Corners of a box on screen, from their sides along each axis.
#[inline(always)]
fn corners<S: Simd>(simd: S, sides: &[[f32; 8]; 3], center: Vec4, steps: &[Vec4; 3]) -> Projected<f32x8<S>> {
    let mut values = [f32x8::splat(simd, 0.0); 4];
    for (index, value) in values.iter_mut().enumerate() {
        *value = f32x8::splat(simd, center[index]);
        for (sides, step) in sides.iter().zip(steps) {
            *value = f32x8::load_array_ref(simd, sides).mul_add(step[index], *value);
        }
    }
    let [x, y, z, w] = values;
    Projected { x, y, z, w }
}
