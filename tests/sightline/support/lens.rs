//! A projection of a game's own, as a headset has.

use bevy::camera::{CameraProjection, SubCameraView};
use bevy::prelude::*;

#[derive(Clone, Debug)]
pub struct CustomLens(pub Mat4);

impl CustomLens {
    /// The tangents of the angles to its left, right, bottom and top edges.
    pub fn off_center([left, right, bottom, top]: [f32; 4], near: f32) -> Self {
        let (width, height) = (right - left, top - bottom);
        let z_axis = vec4((right + left) / width, (top + bottom) / height, 0.0, -1.0);
        Self(Mat4::from_cols(Vec4::X * 2.0 / width, Vec4::Y * 2.0 / height, z_axis, Vec4::Z * near))
    }

    /// With its near plane tilted to this equation, whose normal points away from the eye.
    pub fn oblique(self, plane: Vec4) -> Self {
        let mut rows = self.0.transpose();
        rows.z_axis = rows.w_axis - 0.5 * plane;
        Self(rows.transpose())
    }
}

impl CameraProjection for CustomLens {
    fn get_clip_from_view(&self) -> Mat4 {
        self.0
    }

    fn get_clip_from_view_for_sub(&self, _: &SubCameraView) -> Mat4 {
        self.0
    }

    fn update(&mut self, _: f32, _: f32) {}

    fn far(&self) -> f32 {
        1000.0
    }

    fn get_frustum_corners(&self, z_near: f32, z_far: f32) -> [Vec3A; 8] {
        let (Mat4 { x_axis, y_axis, z_axis, w_axis }, corners) = (self.0, [Vec2::new(1.0, -1.0), Vec2::ONE]);
        std::array::from_fn(|index| {
            let z = if index < 4 { z_near } else { z_far };
            let (corner, on_axis) = (corners[index % 2] * if index % 4 < 2 { 1.0 } else { -1.0 }, z_axis * z + w_axis);
            ((corner * on_axis.w - on_axis.xy()) / vec2(x_axis.x, y_axis.y)).extend(z).into()
        })
    }
}
