//! A camera's `DistanceFog`.

use bevy::prelude::*;

use super::lighting::Sun;

pub(super) struct Fog<'a> {
    settings: &'a DistanceFog,
    color: Vec4,
    /// The colour that it takes on toward a sun.
    glow: Vec3A,
}

impl<'a> Fog<'a> {
    pub fn new(settings: &'a DistanceFog) -> Self {
        let glow = settings.directional_light_color.to_linear();
        let glow = Vec3A::from(glow.to_vec3()) * glow.alpha.max(0.0);
        Self { settings, color: settings.color.to_linear().to_vec4(), glow }
    }

    /// What is left of a colour at the end of `ray`, which starts at the eye.
    pub fn apply(&self, color: Vec3A, ray: Vec3A, suns: &[Sun]) -> Vec3A {
        let distance = ray.length();
        let mut haze = Vec3A::from_vec4(self.color);
        if self.glow != Vec3A::ZERO {
            let nearness = |sun: &Sun| (ray.dot(sun.toward) / distance).max(0.0);
            let scattered =
                suns.iter().map(|sun| sun.color * nearness(sun).powf(self.settings.directional_light_exponent));
            haze += self.glow * scattered.sum::<Vec3A>();
        }
        let evenly = |clear: f32| [Vec3A::splat(1.0 - clear); 2];
        let [lost, gained] = match self.settings.falloff {
            FogFalloff::Linear { start, end } => evenly(((end - distance) / (end - start)).clamp(0.0, 1.0)),
            FogFalloff::Exponential { density } => evenly((-distance * density).exp()),
            FogFalloff::ExponentialSquared { density } => evenly((-(distance * density).powi(2)).exp()),
            FogFalloff::Atmospheric { extinction, inscattering } => {
                [extinction, inscattering].map(|density| 1.0 - (Vec3A::from(density) * -distance).exp())
            }
        };
        color + (haze * gained - color * lost) * self.color.w
    }
}
