//! How fog fades lines.
//!
//! They lose opacity rather than take the fog's colour, which they could not tonemap as the faces under them do.

use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;

/// At a distance `d`, fog takes `strength · (1 − saturate(ramp.x + ramp.y·d) · exp(−extinction·d − (density·d)²))`.
#[derive(Clone, Default, ShaderType)]
pub(super) struct Haze {
    extinction: Vec3,
    density: f32,
    ramp: Vec2,
    strength: f32,
    padding: f32,
}

impl Haze {
    pub fn of(fog: Option<&DistanceFog>) -> Self {
        let Some(fog) = fog else { return Self::default() };
        let plain = Self { ramp: Vec2::X, strength: fog.color.alpha(), ..default() };
        match fog.falloff {
            FogFalloff::Linear { start, end } => Self { ramp: vec2(end, -1.0) / (end - start).max(1e-6), ..plain },
            FogFalloff::Exponential { density } => Self { extinction: Vec3::splat(density), ..plain },
            FogFalloff::ExponentialSquared { density } => Self { density, ..plain },
            FogFalloff::Atmospheric { extinction, .. } => Self { extinction, ..plain },
        }
    }
}
