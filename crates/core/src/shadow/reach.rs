//! Boxes round the space that a light can light and that a caster can darken.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::{Affine3A, Mat3, Vec3, Vec4, vec3};

use crate::geometry::{Ball, Bounds, OrientedBox};

/// A box round a whole beam is far too wide at its narrow end, so it is also tested in slices.
const SLICES: u32 = 4;

/// A part of a cone, ended by a ball round its apex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beam {
    reach: Ball,
    direction: Vec3,
    /// Of the half angle: 1 for the whole ball.
    sine: f32,
    /// How far along the axis it begins.
    start: f32,
    /// It is grown by this, and by `blur_per_unit` of the distance from the apex.
    blur: f32,
    blur_per_unit: f32,
}

impl Beam {
    /// The part of `reach` within `half_angle` radians of the unit `direction`.
    pub fn of_light(reach: Ball, direction: Vec3, half_angle: f32) -> Self {
        let is_cone = half_angle.abs() < FRAC_PI_2;
        let (sine, start) = if is_cone { (half_angle.abs().sin(), 0.0) } else { (1.0, -reach.radius) };
        Self { reach, direction, sine, start, blur: 0.0, blur_per_unit: 0.0 }
    }

    /// What `caster` can shade from a lamp at the centre of `reach`.
    pub fn of_shadow(reach: Ball, caster: &OrientedBox) -> Self {
        let Ball { center, radius } = caster.ball();
        let (direction, distance) = (center - reach.center).normalize_and_length();
        let whole = Self::of_light(reach, Vec3::Z, PI);
        if distance <= radius {
            return whole;
        }
        Self { direction, sine: radius / distance, start: (distance - radius).min(reach.radius), ..whole }
    }

    /// Grows it by `blur`, and by `per_unit` of the distance from the lamp.
    pub fn blurred(self, blur: f32, per_unit: f32) -> Self {
        Self { blur, blur_per_unit: per_unit, ..self }
    }

    /// A box round it.
    pub fn hull(&self) -> OrientedBox {
        self.slice(self.start, self.reach.radius)
    }

    /// Whether `test` holds for a part of it. It must hold for any box round one that it holds for.
    pub fn any(&self, mut test: impl FnMut(&OrientedBox) -> bool) -> bool {
        let at = |slice: u32| self.start + (self.reach.radius - self.start) * slice as f32 / SLICES as f32;
        test(&self.hull()) && (self.sine >= 1.0 || (0..SLICES).any(|slice| test(&self.slice(at(slice), at(slice + 1)))))
    }

    fn slice(&self, start: f32, end: f32) -> OrientedBox {
        let farthest = (end / (1.0 - self.sine * self.sine).sqrt()).min(self.reach.radius);
        let (across, up) = self.direction.any_orthonormal_pair();
        let half_width = self.sine * farthest;
        let local = Bounds { min: vec3(-half_width, -half_width, start), max: vec3(half_width, half_width, end) };
        OrientedBox {
            local: local.grown(self.blur + self.blur_per_unit * farthest),
            transform: Affine3A::from_mat3_translation(Mat3::from_cols(across, up, self.direction), self.reach.center),
        }
    }
}

/// A box round what `caster` can shade within `length` of its centre, grown by `blur`, less any
/// stretch at its start that is wholly behind the plane `beyond`. The sun's light travels along -Z
/// of its `rotation`.
pub fn sun_shadow(rotation: Mat3, caster: &OrientedBox, length: f32, blur: f32, beyond: Vec4) -> Option<OrientedBox> {
    let half_size = (rotation.transpose() * Mat3::from(caster.transform.matrix3)).abs() * caster.local.half_size();
    let center = caster.transform.transform_point3(caster.local.center());
    let mut local = Bounds::from_center(Vec3::ZERO, half_size).grown(blur);
    let normal = rotation.transpose() * beyond.truncate();
    let shortfall = -(beyond.dot(center.extend(1.0)) + normal.abs().dot(local.max));
    if shortfall > 0.0 {
        local.max.z -= shortfall / (-normal.z).max(f32::MIN_POSITIVE);
    }
    local.min.z = local.min.z.min(-length - blur);
    (!local.is_empty()).then(|| OrientedBox { local, transform: Affine3A::from_mat3_translation(rotation, center) })
}
