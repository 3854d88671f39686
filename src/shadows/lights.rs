use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Ball, Bounds};

use super::PlanarShadowLight;
use super::list::Light;

#[derive(QueryData)]
pub(super) struct Source {
    settings: &'static PlanarShadowLight,
    transform: &'static GlobalTransform,
    visibility: &'static ViewVisibility,
    pub layers: Option<&'static RenderLayers>,
    is_sun: Has<DirectionalLight>,
    point: Option<&'static PointLight>,
    spot: Option<&'static SpotLight>,
}

impl SourceItem<'_, '_> {
    /// `None` if it throws no shadow, or reaches nothing that is seen.
    pub fn light(&self) -> Option<Light> {
        let (at, forward) = (self.transform.translation(), -Vec3::from(self.transform.affine().z_axis).normalize());
        let (position, range, cone) = match (self.spot, self.point) {
            _ if self.is_sun => ((-forward).extend(0.0), f32::INFINITY, Vec4::W),
            (Some(spot), _) => {
                let (inner, outer) = (spot.inner_angle.cos(), spot.outer_angle.cos());
                (at.extend(1.0), spot.range, forward.extend(-outer) / (inner - outer).max(1e-4))
            }
            (None, Some(point)) => (at.extend(1.0), point.range, Vec4::W),
            (None, None) => {
                warn_once!(
                    "A `PlanarShadowLight` is on no light; put it on a `DirectionalLight`, `PointLight` or `SpotLight`."
                );
                return None;
            }
        };
        let absorbs =
            (1.0 - self.settings.color.to_linear().to_vec3()).max(Vec3::ZERO) * self.settings.darkness.clamp(0.0, 1.0);
        let light = Light { position, absorbs: absorbs.extend(range.powi(-2)), cone };
        let is_sound = position.is_finite() && light.absorbs.is_finite() && cone.is_finite();
        (self.visibility.get() && is_sound && absorbs != Vec3::ZERO).then_some(light)
    }
}

impl Light {
    pub fn reaches(&self, bounds: &Bounds) -> bool {
        Ball { center: self.position.truncate(), radius: self.absorbs.w.sqrt().recip() }.touches(bounds)
    }
}
