//! How depth and the corners' weights vary across a triangle's picture.

use glam::{DMat3, DVec2, DVec3, DVec4, Vec3, Vec4Swizzles};

use super::coverage::{FULL, centroid};
use super::{Fragment, Shader, Surface, SurfacePoint};
use crate::geometry::{Plane, View};

/// The share of a depth that arithmetic in `f32` may get wrong.
const DEPTH_ROUNDING: f64 = 2e-6;
/// The share of a coordinate that a corner's transforms may have got wrong.
const CORNER_ROUNDING: f64 = 2.0 * f32::EPSILON as f64;
/// Bounds the doubt about a triangle that is seen edge on.
const MOST_ROUNDING: f64 = 1e-3;

/// The depth from which fragments measure theirs. An orthographic view's depths crowd near 1, where
/// `f32` is coarse, so they are measured from the camera's.
pub(super) fn depth_origin(view: &View) -> f64 {
    if is_orthographic(view) { view.screen_from_world().project_point3(view.position()).z } else { 0.0 }
}

fn is_orthographic(view: &View) -> bool {
    view.screen_from_world().row(3).xyz() == DVec3::ZERO
}

/// The planes come from the corners before they are clipped or snapped, so that neither bends them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Triangle {
    pub surface: Surface,
    index: usize,
    is_front: bool,
    /// From `(x, y, 1)` to the corners' weights, up to a factor.
    weights: DMat3,
    /// From `(x, y, 1)` to depth.
    depth: DVec3,
    /// Depth is known to within this share of itself, plus `fixed_slack`.
    relative_slack: f32,
    fixed_slack: f32,
}

impl Triangle {
    /// `None` if it has no area or is seen edge on.
    pub fn new(
        view: &View,
        depth_origin: f64,
        (index, surface): (usize, Surface),
        [a, b, c]: [DVec3; 3],
        projected: [DVec4; 3],
    ) -> Option<Self> {
        let corners = DMat3::from_cols(projected[0].xyw(), projected[1].xyw(), projected[2].xyw());
        let weights = corners.try_inverse().filter(DMat3::is_finite)?;
        let depths = DVec3::from_array(projected.map(|corner| corner.z - depth_origin * corner.w));

        let plane = Plane::through(a, (b - a).cross(c - a))?;
        let stray = a.abs().max(b.abs()).max(c.abs()).max_element() * CORNER_ROUNDING;
        let (relative, fixed) = if is_orthographic(view) {
            (0.0, stray / plane.equation().dot(view.eye()).abs())
        } else {
            (stray / plane.distance(view.position()).abs(), 0.0)
        };
        Some(Self {
            surface,
            index,
            is_front: (corners.determinant() < 0.0) != view.swaps_sides(),
            weights,
            depth: weights.transpose() * depths,
            relative_slack: (DEPTH_ROUNDING + relative.min(MOST_ROUNDING)) as f32,
            fixed_slack: fixed.min(MOST_ROUNDING) as f32,
        })
    }

    #[inline(always)]
    pub fn depth_at(&self, position: DVec2) -> f32 {
        self.depth.dot(position.extend(1.0)) as f32
    }

    /// Its fragment in the pixel that has this centre.
    #[inline(always)]
    pub fn fragment(&self, center: DVec2, mask: u32, shader: &Shader) -> Fragment {
        let middle = if mask == FULL { center } else { center + centroid(mask).as_dvec2() };
        let depth = self.depth_at(middle);
        Fragment {
            paint: self.surface.paint.unwrap_or_else(|| shader(&self.point(middle))),
            mask,
            surface: self.surface.id,
            depth,
            slopes: self.depth.truncate().as_vec2(),
            center_depth: self.depth_at(center),
            slack: depth.abs() * self.relative_slack + self.fixed_slack,
        }
    }

    fn point(&self, position: DVec2) -> SurfacePoint {
        let scaled = self.weights * position.extend(1.0);
        let scale = scaled.element_sum().recip();
        let weights = scaled * scale;
        let derivative = |step: DVec3| ((step - weights * step.element_sum()) * scale).as_vec3();
        // Snapping lets a sample lie just outside.
        let inside = weights.as_vec3().max(Vec3::ZERO);
        let inside = inside * inside.element_sum().recip();
        SurfacePoint {
            surface: self.surface.id,
            triangle: self.index,
            weights: if inside.is_finite() { inside } else { Vec3::X },
            derivatives: [derivative(self.weights.x_axis), derivative(self.weights.y_axis)],
            is_front: self.is_front,
        }
    }
}
