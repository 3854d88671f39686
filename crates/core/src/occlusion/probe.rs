//! Tests boxes against the tiles: by rectangle, sixteen at a time, and one by one by true outline.

use fearless_simd::{f32x16, prelude::*};
use glam::{DAffine3, DVec3, Mat3A, Vec2, Vec3, Vec3A, Vec3Swizzles, Vec4Swizzles};

use super::projector::{Footprints, Projector, Window};
use super::quads::{DEPTH_BIAS, Quads, Role, ScreenQuads, lane_numbers, subtile_depths};
use super::tiles::{STRIP, SUBTILE, TILE, Tiles};
use crate::geometry::{Ball, BoxBatch, OrientedBox, View};
use crate::simd::{LANES, Vec3x16, apart, low_bits, set_bits};

/// Rounding, here or on a GPU, moves a point by less than this share of its coordinates.
const SLACK: f32 = 4.0 * f32::EPSILON;
/// Or by less than this many pixels on screen.
const PIXEL_SLACK: f32 = 0.1;

/// A view, as tests need it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prober {
    pub projector: Projector,
    pub window: Window,
    /// Round the part of the near plane that is in view.
    near_patch: Ball,
    /// The slack at the camera.
    slack: f32,
}

/// A box as a centre, relative to the projector's origin, and three right-handed half axes.
struct Solid {
    center: Vec3A,
    axes: Mat3A,
}

impl Prober {
    pub fn new(view: &View) -> Option<Self> {
        let projector = Projector::new(view, DAffine3::IDENTITY)?;
        let margin = view.margin() as f32;
        Some(Self {
            projector,
            window: Window { size: view.size().as_vec2() + 2.0 * margin, reach: margin + PIXEL_SLACK },
            near_patch: near_patch(view),
            slack: (2.0 * SLACK * projector.origin.abs().max_element()).max(1e-9),
        })
    }

    /// The footprints of boxes in the world. Returns those of `lanes` that hold a pixel.
    #[inline(always)]
    pub fn footprints<S: Simd>(
        &self,
        simd: S,
        boxes: (&BoxBatch, u64),
        window: Window,
        footprints: &mut Footprints,
    ) -> u64 {
        self.projector.footprints(simd, boxes, (self.slack, 2.0 * SLACK), window, footprints)
    }

    /// Those of `lanes` whose rectangles are behind whole tiles.
    #[inline(always)]
    pub fn hidden_lanes<S: Simd>(&self, simd: S, tiles: &Tiles, boxes: &BoxBatch, lanes: u64) -> u64 {
        let mut footprints = Footprints::default();
        let on_screen = self.footprints(simd, (boxes, lanes), self.window, &mut footprints);
        let mut hidden = 0;
        for lane in set_bits(on_screen) {
            let nearest = footprints.nearest.0[lane % LANES] * (1.0 + DEPTH_BIAS);
            hidden |= u64::from(tiles.hide(simd, footprints.rect(lane % LANES), nearest)) << lane;
        }
        hidden
    }

    /// Whether the box shows at any pixel.
    #[inline(always)]
    pub fn sees<S: Simd>(&self, simd: S, tiles: &Tiles, oriented: &OrientedBox) -> bool {
        let center = oriented.transform.transform_point3(oriented.local.center());
        if self.sees_point(tiles, center - self.projector.origin) {
            return true;
        }
        let bounds = oriented.bounds();
        let slack = self.slack + 2.0 * SLACK * bounds.magnitude();
        if !bounds.is_finite() || bounds.magnitude() > 1e9 {
            return true;
        }
        let solid = Solid::new(oriented, center - self.projector.origin, slack);
        // Where the near plane cuts a box, its inside shows and its faces say nothing.
        if self.near_patch.touches(&bounds.grown(slack)) && self.near_plane_cuts(&solid) {
            return true;
        }

        let faces = solid.faces(simd);
        let corners = faces.project(&self.projector);
        let mut screen = ScreenQuads::default();
        let front = faces.facing(&self.projector).simd_gt(0.0).to_bitmask() & 0b11_1111;
        let lanes = front & screen.set_extents(simd, &corners, self.window);
        let sound =
            screen.set_outlines(simd, &faces, &corners, &self.projector, Role::Probe { reach: self.window.reach });
        for lane in set_bits(lanes) {
            let rect = screen.footprints.rect(lane % LANES);
            if tiles.hide(simd, rect, screen.footprints.nearest.0[lane % LANES] * (1.0 + DEPTH_BIAS)) {
                continue;
            }
            let planes = front & sound;
            if sound >> lane & 1 == 0
                || apart(
                    simd,
                    #[inline(always)]
                    || self.face_shows(simd, tiles, &screen, lane % LANES, planes),
                )
            {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn sees_point(&self, tiles: &Tiles, point: Vec3) -> bool {
        let [x, y, z, w] = self.projector.rows.map(|row| row.dot(point.extend(1.0)));
        let (pixel, depth) = (Vec2::new(x, y) / w, z / w);
        let in_view = w > 0.0 && pixel.cmpge(Vec2::ZERO).all() && pixel.cmplt(self.window.size).all();
        in_view && depth.max(0.0) >= tiles.depth_at(pixel.as_uvec2())
    }

    #[inline(always)]
    fn near_plane_cuts(&self, solid: &Solid) -> bool {
        let plane = self.projector.rows[3] - self.projector.rows[2];
        let reach = (solid.axes.transpose() * Vec3A::from(plane.xyz())).abs().element_sum();
        plane.dot(solid.center.extend(1.0)) <= reach
    }

    /// The box is behind the `planes` of all its front faces. That bounds a face seen edge on, whose
    /// own depth changes too much across a subtile.
    #[inline(always)]
    fn face_shows<S: Simd>(&self, simd: S, tiles: &Tiles, screen: &ScreenQuads, lane: usize, planes: u64) -> bool {
        let (face, rect) = (screen.get(lane), screen.footprints.rect(lane));
        let mut ceilings = [(face, f32x16::splat(simd, f32::MAX), f32::MAX); 3];
        for (ceiling, lane) in ceilings.iter_mut().zip(set_bits(planes)) {
            let plane = screen.get(lane % LANES);
            let spread = plane.gradient.abs().dot(SUBTILE.as_vec2() * 0.5 + self.window.reach);
            let to_near = subtile_depths(simd, plane.gradient) + spread;
            *ceiling = (plane, to_near, to_near.reduce_max());
        }
        let (first, last) = rect.columns().into_inner();
        for band in rect.bands() {
            for start in (first..last + 1).step_by(LANES) {
                // Most of a large face is behind whole tiles, which are passed over sixteen at a time.
                let mut nearest = f32x16::splat(simd, face.nearest);
                for (plane, _, to_nearest) in &ceilings {
                    nearest = nearest.min(plane.depths_at(simd, start, band) + *to_nearest);
                }
                let hidden = tiles.farthest(simd, start, band).simd_gt((nearest * (1.0 + DEPTH_BIAS)).max(0.0));
                let doubtful = !hidden.to_bitmask() & low_bits((last + 1 - start).min(LANES));
                if doubtful == 0 {
                    continue;
                }
                let y = lane_numbers(simd) + (band as u32 * TILE.y) as f32;
                let rows = y.simd_ge(f32::from(rect.top)) & y.simd_le(f32::from(rect.bottom));
                let spans = face.spans(simd, band, Vec2::ZERO, (rect.left, rect.right)).only(rows);
                for column in set_bits(doubtful & spans.columns(simd, start)).map(|lane| start + lane) {
                    let mut depth = f32x16::splat(simd, face.nearest);
                    for (plane, to_near, _) in &ceilings {
                        depth = depth.min(*to_near + plane.depth_at(column, band));
                    }
                    let flags = &tiles.flags[column / STRIP * tiles.bands + band];
                    let tile = tiles.load(simd, band * tiles.columns + column, flags, column % STRIP);
                    if tile.shows(spans.coverage(simd, column), (depth * (1.0 + DEPTH_BIAS)).max(0.0)) {
                        return true;
                    }
                }
            }
        }
        false
    }
}

/// The ball round the picture's corners on the near plane. An oblique near plane may have none.
fn near_patch(view: &View) -> Ball {
    let border = f64::from(view.margin()) + 1.0;
    let (low, high) = (DVec3::splat(-border).xy(), view.size().as_dvec2() + border);
    let corners = [low, high, low.with_x(high.x), low.with_y(high.y)];
    let corners = corners.map(|corner| view.world_from_screen() * corner.extend(1.0).extend(1.0));
    if corners.iter().any(|corner| corner.w <= 1e-12) {
        return Ball { center: Vec3::ZERO, radius: f32::INFINITY };
    }
    let corners = corners.map(|corner| corner.xyz() / corner.w);
    let center = corners.iter().sum::<DVec3>() / 4.0;
    let radius = corners.iter().map(|corner| corner.distance(center)).fold(0.0, f64::max);
    Ball { center: center.as_vec3(), radius: radius as f32 }
}

/// For the faces in lanes 0 to 5, each corner's side along each of the box's axes.
const CORNER_SIGNS: [[[f32; LANES]; 3]; 4] = {
    let round = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    let mut signs = [[[0.0; LANES]; 3]; 4];
    let mut index = 0;
    while index < 6 * 4 {
        let (face, corner) = (index / 4, index % 4);
        let (axis, side) = (face % 3, if face < 3 { 1.0 } else { -1.0 });
        signs[corner][axis][face] = side;
        signs[corner][(axis + 1) % 3][face] = round[corner][0] * side;
        signs[corner][(axis + 2) % 3][face] = round[corner][1];
        index += 1;
    }
    signs
};

impl Solid {
    /// The box grown by `slack`, so that even a flat one has six faces. One whose transform is
    /// nearly flat has no directions to grow in, and is taken by its axis-aligned bounds.
    #[inline(always)]
    fn new(oriented: &OrientedBox, center: Vec3, slack: f32) -> Self {
        let matrix = oriented.transform.matrix3;
        let lengths = Vec3::new(matrix.x_axis.length(), matrix.y_axis.length(), matrix.z_axis.length());
        let squareness = matrix.determinant() / lengths.element_product();
        let axes = if squareness.abs() > 0.5 && squareness.is_finite() {
            let half_size = oriented.local.half_size().abs() + slack / lengths;
            matrix * Mat3A::from_diagonal(half_size * squareness.signum())
        } else {
            Mat3A::from_diagonal(oriented.bounds().half_size() + slack)
        };
        Self { center: center.into(), axes }
    }

    #[inline(always)]
    fn faces<S: Simd>(&self, simd: S) -> Quads<S> {
        let corners = [self.corners(simd, 0), self.corners(simd, 1), self.corners(simd, 2), self.corners(simd, 3)];
        // The mean of opposite corners' signs is 1 or -1 along a face's own axis and 0 along the others.
        let outwards = Vec3x16::new(
            (signs(simd, 0, 0) + signs(simd, 2, 0)) * 0.5,
            (signs(simd, 0, 1) + signs(simd, 2, 1)) * 0.5,
            (signs(simd, 0, 2) + signs(simd, 2, 2)) * 0.5,
        );
        let [x, y, z] = [self.axes.x_axis.normalize(), self.axes.y_axis.normalize(), self.axes.z_axis.normalize()];
        let normals = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
        Quads { corners, normal: transform(outwards, normals, Vec3A::ZERO) }
    }

    #[inline(always)]
    fn corners<S: Simd>(&self, simd: S, corner: usize) -> Vec3x16<S> {
        let sides = Vec3x16::new(signs(simd, corner, 0), signs(simd, corner, 1), signs(simd, corner, 2));
        transform(sides, self.axes, self.center)
    }
}

#[inline(always)]
fn signs<S: Simd>(simd: S, corner: usize, axis: usize) -> f32x16<S> {
    f32x16::load_array_ref(simd, &CORNER_SIGNS[corner][axis])
}

#[inline(always)]
fn transform<S: Simd>(points: Vec3x16<S>, matrix: Mat3A, translation: Vec3A) -> Vec3x16<S> {
    Vec3x16::new(
        points.affine_dot(matrix.row(0).extend(translation.x)),
        points.affine_dot(matrix.row(1).extend(translation.y)),
        points.affine_dot(matrix.row(2).extend(translation.z)),
    )
}
