//! Whether a box shows from a point that has no camera.

use std::f32::consts::FRAC_PI_2;

use glam::{UVec2, Vec3};

use crate::geometry::{OrientedBox, Overlap, Sides, View};
use crate::occlusion::{Backdrop, Budget, Listing, Occluders, OcclusionBuffer, Placed};

/// The side of the picture that is taken of the box. A gap of less than a pixel of it may be missed.
const RESOLUTION: u32 = 256;
/// The near plane, as a share of the distance to the box's far side.
const NEAR: f32 = 1e-4;

impl OcclusionBuffer {
    /// Whether any of a box shows from `eye`, past the `count` occluders that `occluder` gives by
    /// index. Like a ray, it is stopped by either side of a surface. This overwrites the buffer.
    pub fn glance<'a>(
        &mut self,
        eye: Vec3,
        target: &OrientedBox,
        count: usize,
        occluder: impl Fn(usize) -> Placed<'a>,
    ) -> bool {
        let (ball, bounds) = (target.ball(), target.bounds());
        let is_clear = |point: Vec3| !(0..count).any(|index| occluder(index).blocks(eye, point));
        if is_clear(ball.center) {
            return true;
        }
        let distance = eye.distance(ball.center);
        let placed = |index| Some(occluder(index).with_sides(Sides::Both));
        let occluders = Occluders { placed: &placed, listing: Listing::Counted(count) };
        let mut shows = |towards: Vec3, field: f32| {
            let near = NEAR * (distance + ball.radius);
            let Ok(view) = View::perspective(eye, towards, field, near, UVec2::splat(RESOLUTION)) else { return true };
            view.volume().overlap(&bounds) != Overlap::Outside && {
                self.paint(&view, occluders, Backdrop::Fine, Budget::ENDLESS);
                self.sees(target) && self.uncovered_points(&view, target).any(is_clear)
            }
        };
        if distance > 1.2 * ball.radius {
            shows(ball.center, 2.0 * (ball.radius / distance).asin().max(1e-3))
        } else {
            let mut sides = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
            sides.any(|side| shows(eye + side * (1.0 + eye.length()), FRAC_PI_2))
        }
    }

    /// Points of the box that the buffer does not hide, a sparse grid of them first. The buffer errs
    /// towards seeing, which suits culling but not a guard, so each still needs a ray.
    fn uncovered_points(&self, view: &View, target: &OrientedBox) -> impl Iterator<Item = Vec3> {
        let grid = |step: usize| {
            let line = move || (step as u32 / 2..RESOLUTION).step_by(step);
            line().flat_map(move |y| line().map(move |x| UVec2::new(x, y)))
        };
        // A transform that is flat has no inverse.
        let solid = if target.transform.inverse().is_finite() { *target } else { target.bounds().into() };
        let local_from_world = solid.transform.as_daffine3().inverse();
        let local_eye = local_from_world.transform_point3(view.position());
        let (low, high) = (solid.local.min.as_dvec3() - local_eye, solid.local.max.as_dvec3() - local_eye);
        grid(16).chain(grid(1)).filter_map(move |pixel| {
            // To the near plane, so that depth is the inverse of distance.
            let step = view.world_from_screen().project_point3((pixel.as_dvec2() + 0.5).extend(1.0)) - view.position();
            let scale = local_from_world.transform_vector3(step).recip();
            let entry = (low * scale).min(high * scale).max_element().max(0.0);
            let shows = entry <= (low * scale).max(high * scale).min_element()
                && entry * f64::from(self.depth_at(pixel)) <= 1.001;
            shows.then(|| (view.position() + step * entry).as_vec3())
        })
    }
}
