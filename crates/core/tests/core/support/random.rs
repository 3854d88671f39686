//! Random numbers, points and boxes.

use bevy_sightline_core::geometry::{Bounds, OrientedBox, Sides};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

pub trait Random {
    fn between(&mut self, low: f32, high: f32) -> f32;

    /// As likely in each order of magnitude.
    fn scale(&mut self, low: f32, high: f32) -> f32 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0.0, choices.len() as f32) as usize % choices.len()]
    }

    /// In the cube that reaches this far from the origin.
    fn point(&mut self, reach: f32) -> Vec3 {
        Vec3::from_array([(); 3].map(|()| self.between(-reach, reach)))
    }

    fn rotation(&mut self) -> Quat {
        Quat::from_scaled_axis(self.point(3.0))
    }

    fn sides(&mut self) -> Sides {
        self.pick(&[Sides::Front, Sides::Back, Sides::Both])
    }

    /// Turns, scales unevenly, and mirrors half the time.
    fn transform(&mut self, translation: Vec3) -> Affine3A {
        let scale = [(); 3].map(|()| self.scale(0.5, 2.0) * self.pick(&[-1.0, 1.0]));
        Affine3A::from_scale_rotation_translation(scale.into(), self.rotation(), translation)
    }

    /// May be flat, a line or a point.
    fn bounds(&mut self, center: Vec3, largest: f32) -> Bounds {
        let half_size = [(); 3].map(|()| self.scale(largest / 50.0, largest) * self.pick(&[0.0, 1.0, 1.0, 1.0, 1.0]));
        Bounds::from_center(center, half_size.into())
    }

    /// Along the axes, turned, or sheared.
    fn oriented_box(&mut self, center: Vec3, largest: f32) -> OrientedBox {
        let transform = match self.pick(&[0, 0, 1, 2]) {
            0 => return self.bounds(center, largest).into(),
            1 => self.transform(center),
            _ => self.transform(center) * self.transform(Vec3::ZERO),
        };
        let offset = self.point(largest / 10.0);
        OrientedBox { local: self.bounds(offset, largest), transform }
    }
}

impl Random for Rng {
    fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.f32()
    }
}
