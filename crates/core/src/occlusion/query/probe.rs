//! Tests boxes against the tiles: by rectangle, sixteen at a time, and then one by one.

use fearless_simd::prelude::*;
use glam::{Affine3A, DVec3, Vec2, Vec3, Vec3Swizzles, Vec4Swizzles};

use super::silhouette::{Silhouette, Solid};
use crate::geometry::{Ball, Bounds, BoxBatch, OrientedBox, View};
use crate::occlusion::raster::{Footprints, Projector, Window};
use crate::occlusion::tiles::{Areas, Tiles};
use crate::simd::{apart, parts};

/// Rounding, here or on a GPU, moves a point by less than this share of its coordinates.
const SLACK: f32 = 4.0 * f32::EPSILON;
/// Or by less than this many pixels on screen.
const PIXEL_SLACK: f32 = 0.1;

/// A view, as tests need it.
#[derive(Clone, Copy, Debug)]
pub(in crate::occlusion) struct Prober {
    pub projector: Projector,
    pub window: Window,
    /// The square pixels that a unit of area covers, face on, where `w` is 1.
    pub magnification: f32,
    /// Round the part of the near plane that is in view.
    near_patch: Ball,
    /// The slack at the camera.
    slack: f32,
}

impl Prober {
    pub fn new(view: &View) -> Option<Self> {
        let projector = Projector::new(view, &Affine3A::IDENTITY, Vec3::ZERO)?;
        let [x, y, _, w] = projector.rows.map(|row| row.xyz());
        let across = |row: Vec3| (row - w.normalize_or_zero() * row.dot(w.normalize_or_zero())).length();
        let margin = view.margin() as f32;
        Some(Self {
            projector,
            magnification: across(x) * across(y),
            window: Window { size: view.size().as_vec2() + 2.0 * margin, reach: margin + PIXEL_SLACK },
            near_patch: near_patch(view),
            slack: (2.0 * SLACK * projector.origin.abs().max_element()).max(1e-9),
        })
    }

    /// The square pixels that a unit of area covers at the nearest that a box gets.
    pub fn magnification_of(&self, bounds: &Bounds) -> f32 {
        let w = self.projector.rows[3];
        let nearest =
            w.dot((bounds.center() - self.projector.origin).extend(1.0)) - w.xyz().abs().dot(bounds.half_size());
        self.magnification / nearest.max(1e-6).powi(2)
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
        footprints.set_boxes(simd, &self.projector, boxes, (self.slack, 2.0 * SLACK), window)
    }

    /// Those of `lanes` whose rectangles are behind whole tiles.
    #[inline(always)]
    pub fn hidden_lanes<S: Simd>(&self, simd: S, tiles: &Tiles, boxes: &BoxBatch, lanes: u64) -> u64 {
        let mut footprints = Footprints::default();
        let on_screen = self.footprints(simd, (boxes, lanes), self.window, &mut footprints);
        let mut areas = Areas::default();
        for at in parts::<S>(on_screen) {
            areas.place(simd, at, &footprints.edges);
        }
        tiles.hidden(simd, &areas, &footprints.nearest, on_screen)
    }

    /// Whether the box shows at any pixel.
    #[inline(always)]
    pub fn sees<S: Simd>(&self, simd: S, tiles: &Tiles, oriented: &OrientedBox) -> bool {
        let (center, matrix) =
            (oriented.transform.transform_point3(oriented.local.center()), oriented.transform.matrix3);
        // Most boxes that show at all show their centre, or a point just inside the corner that is nearest
        // the eye. The corner itself may lie in a pixel whose centre the box does not cover.
        let away = (matrix.transpose() * self.projector.rows[3].xyz()).signum() * 0.875;
        let relative = center - self.projector.origin;
        if self.sees_point(tiles, relative)
            || self.sees_point(tiles, relative - matrix * (oriented.local.half_size() * away))
        {
            return true;
        }
        let bounds = oriented.bounds();
        let slack = self.slack + 2.0 * SLACK * bounds.magnitude();
        if !bounds.is_finite() || bounds.magnitude() > 1e9 {
            return true;
        }
        let solid = Solid::new(oriented, relative, slack);
        let (distance, reach) = solid.past_near_plane(&self.projector);
        // Where the near plane cuts a box, its inside shows and its faces say nothing.
        if distance <= reach && self.near_patch.touches(&bounds.grown(slack)) {
            return true;
        }
        if distance < -reach {
            return false;
        }
        let Some(silhouette) = Silhouette::new(simd, self, &solid) else { return false };
        apart(
            simd,
            #[inline(always)]
            || silhouette.shows(simd, tiles, self.window.reach),
        )
    }

    /// Whether a point, relative to the projector's origin, is in view and not hidden.
    #[inline(always)]
    pub fn sees_point(&self, tiles: &Tiles, point: Vec3) -> bool {
        let on_screen = self.projector.matrix() * point.extend(1.0);
        let (pixel, depth) = (on_screen.xy() / on_screen.w, on_screen.z / on_screen.w);
        let in_view = on_screen.w > 0.0 && pixel.cmpge(Vec2::ZERO).all() && pixel.cmplt(self.window.size).all();
        in_view && tiles.shows_point(pixel.as_ivec2().as_uvec2(), depth.max(0.0))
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
