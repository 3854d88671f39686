use std::f32::consts::PI;

use glam::{Affine3A, DAffine3, DMat4, DVec3, DVec4, Mat4, UVec2, Vec3, dvec3};
use thiserror::Error;

use super::{ConvexVolume, Plane};

/// A camera and the size of its picture.
///
/// Depth is reversed, as in Bevy: 1 at the near plane, and 0 at the far plane or at infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    screen_from_world: DMat4,
    world_from_screen: DMat4,
    position: DVec3,
    size: UVec2,
    margin: u32,
    swaps_sides: bool,
    is_mirrored: bool,
}

/// Why a [`View`] cannot be made.
#[derive(Clone, Copy, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum ViewError {
    /// A side of the picture is zero or above [`View::MAX_SIDE`].
    #[error("the picture is {}x{} pixels; make each side 1 to {}", .0.x, .0.y, View::MAX_SIDE)]
    Size(UVec2),
    /// The camera looks in no direction.
    #[error("the eye and the target must be finite and apart; move one of them")]
    Pose,
    /// The lens cannot form a picture.
    #[error("the lens forms no picture; use a field of view between 0 and 180 degrees and a near plane above 0")]
    Lens,
}

impl View {
    /// The longest side of a picture, in pixels.
    pub const MAX_SIDE: u32 = 16_384;

    /// A view from a camera's pose and its projection matrix, which has reversed depth.
    pub fn new(world_from_view: Affine3A, clip_from_view: Mat4, size: UVec2) -> Result<Self, ViewError> {
        Self::from_matrices(world_from_view.as_daffine3(), clip_from_view.as_dmat4(), size)
    }

    /// A perspective view with Y up and no far plane. `fov_y` is in radians.
    pub fn perspective(eye: Vec3, target: Vec3, fov_y: f32, near: f32, size: UVec2) -> Result<Self, ViewError> {
        if !(fov_y > 0.0 && fov_y < PI && near > 0.0) {
            return Err(ViewError::Lens);
        }
        let lens = DMat4::perspective_infinite_reverse_rh(fov_y.into(), aspect(size), near.into());
        Self::from_matrices(pose(eye, target)?, lens, size)
    }

    /// An orthographic view with Y up, whose picture is `height` world units high.
    pub fn orthographic(
        eye: Vec3,
        target: Vec3,
        height: f32,
        near: f32,
        far: f32,
        size: UVec2,
    ) -> Result<Self, ViewError> {
        if !(height > 0.0 && near < far) {
            return Err(ViewError::Lens);
        }
        let top = f64::from(height) / 2.0;
        let right = top * aspect(size);
        let lens = DMat4::orthographic_rh(-right, right, -top, top, far.into(), near.into());
        Self::from_matrices(pose(eye, target)?, lens, size)
    }

    /// Grows tested bounds by this many pixels, at most 64. A camera that samples away from pixel
    /// centres, as with MSAA or TAA, needs 1.
    pub fn with_margin(self, pixels: u32) -> Self {
        Self { margin: pixels.min(64), ..self }
    }

    /// Takes clockwise faces to be the front ones, as a mirror's camera does.
    pub fn with_swapped_sides(self, swaps_sides: bool) -> Self {
        Self { swaps_sides, ..self }
    }

    /// The picture's size in pixels.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// Where the camera stands.
    pub fn position(&self) -> DVec3 {
        self.position
    }

    /// The centre of projection: `(position, 1)` for a perspective view, and `(direction to the
    /// viewer, 0)` for an orthographic one, each up to a positive factor.
    pub fn eye(&self) -> DVec4 {
        self.world_from_screen.z_axis
    }

    /// To homogeneous pixels and depth. The top left pixel's centre is at (0.5, 0.5).
    pub fn screen_from_world(&self) -> DMat4 {
        self.screen_from_world
    }

    /// The inverse of [`Self::screen_from_world`].
    pub fn world_from_screen(&self) -> DMat4 {
        self.world_from_screen
    }

    /// The width in the world of a pixel at a point's depth.
    pub(crate) fn pixel_width(&self, point: DVec3) -> f64 {
        self.world_from_screen().x_axis.truncate().length() * self.screen_from_world().row(3).dot(point.extend(1.0))
    }

    /// The frustum, without its far plane.
    pub fn volume(&self) -> ConvexVolume {
        ConvexVolume::new(self.walls().map(|wall| wall.equation().as_vec4()))
    }

    /// The near plane and the picture's four sides, facing inwards.
    pub(crate) fn walls(&self) -> [Plane; 5] {
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| self.screen_from_world.row(row));
        let size = self.size.as_dvec2();
        [w - z, x, w * size.x - x, y, w * size.y - y].map(Plane::from_equation)
    }

    /// Facing inwards. `None` if it is at infinity.
    pub(crate) fn far_plane(&self) -> Option<Plane> {
        Some(Plane::from_equation(self.screen_from_world.row(2))).filter(|plane| plane.normal.is_finite())
    }

    pub(crate) fn margin(&self) -> u32 {
        self.margin
    }

    pub(crate) fn swaps_sides(&self) -> bool {
        self.swaps_sides
    }

    /// Whether its pose or its lens turns counter-clockwise faces clockwise.
    pub(crate) fn is_mirrored(&self) -> bool {
        self.is_mirrored
    }

    fn from_matrices(world_from_view: DAffine3, clip_from_view: DMat4, size: UVec2) -> Result<Self, ViewError> {
        if size.min_element() == 0 || size.max_element() > Self::MAX_SIDE {
            return Err(ViewError::Size(size));
        }
        let half = size.as_dvec2() / 2.0;
        let screen_from_clip =
            DMat4::from_translation(half.extend(0.0)) * DMat4::from_scale(dvec3(half.x, -half.y, 1.0));
        let screen_from_view = screen_from_clip * clip_from_view;
        let (view_from_screen, view_from_world) = (screen_from_view.inverse(), world_from_view.inverse());
        if !view_from_world.is_finite() {
            return Err(ViewError::Pose);
        }
        if !view_from_screen.is_finite() {
            return Err(ViewError::Lens);
        }
        Ok(Self {
            screen_from_world: screen_from_view * view_from_world,
            world_from_screen: world_from_view * view_from_screen,
            position: world_from_view.translation,
            size,
            margin: 0,
            swaps_sides: false,
            is_mirrored: screen_from_view.determinant() * world_from_view.matrix3.determinant() > 0.0,
        })
    }
}

fn aspect(size: UVec2) -> f64 {
    f64::from(size.x) / f64::from(size.y)
}

fn pose(eye: Vec3, target: Vec3) -> Result<DAffine3, ViewError> {
    let back = (eye.as_dvec3() - target.as_dvec3()).try_normalize().ok_or(ViewError::Pose)?;
    let right = DVec3::Y.cross(back).normalize_or(DVec3::X);
    Ok(DAffine3::from_cols(right, back.cross(right), back, eye.as_dvec3()))
}
