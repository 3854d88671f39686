//! A light as its shadows need it.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy::render::sync_world::RenderEntity;

use super::PlanarShadowLight;
use super::list::Light;

/// On a lit surface, this darkness takes all of the light's share.
const FULL_DARKNESS: f32 = 0.5;

#[derive(QueryData)]
pub(super) struct Source {
    settings: &'static PlanarShadowLight,
    transform: &'static GlobalTransform,
    visibility: &'static ViewVisibility,
    pub layers: Option<&'static RenderLayers>,
    rendered: Option<&'static RenderEntity>,
    sun: Option<&'static DirectionalLight>,
    point: Option<&'static PointLight>,
    spot: Option<&'static SpotLight>,
}

impl SourceItem<'_, '_> {
    /// `None` if it throws no shadow, or reaches nothing that is seen.
    pub fn light(&self) -> Option<Light> {
        let (at, forward) = (self.transform.translation(), -Vec3::from(self.transform.affine().z_axis).normalize());
        let (position, range, cone, color, power) = match (self.sun, self.spot, self.point) {
            (Some(sun), ..) => ((-forward).extend(0.0), f32::INFINITY, Vec4::W, sun.color, sun.illuminance),
            (_, Some(spot), _) => {
                let (inner, outer) = (spot.inner_angle.cos(), spot.outer_angle.cos());
                let cone = forward.extend(-outer) / (inner - outer).max(1e-4);
                (at.extend(1.0), spot.range, cone, spot.color, spot.intensity)
            }
            (.., Some(point)) => (at.extend(1.0), point.range, Vec4::W, point.color, point.intensity),
            (None, None, None) => {
                warn_once!(
                    "A `PlanarShadowLight` is on no light; put it on a `DirectionalLight`, `PointLight` or `SpotLight`."
                );
                return None;
            }
        };
        let PlanarShadowLight { darkness, color: tint, shielded } = *self.settings;
        let absorbed = (1.0 - tint.to_linear().to_vec3()).max(Vec3::ZERO);
        let light = Light {
            entity: self.rendered.map_or(Entity::PLACEHOLDER, RenderEntity::id),
            position,
            range,
            cone,
            takes_from_light: absorbed * (darkness / FULL_DARKNESS).clamp(0.0, 1.0),
            takes_from_unlit: absorbed * darkness.clamp(0.0, 1.0),
            is_shielded: shielded,
        };
        let is_sound = position.is_finite() && light.takes_from_unlit.is_finite() && cone.is_finite();
        let shines = (color.to_linear().to_vec3() * power).max_element() > 0.0 && range > 0.0;
        (self.visibility.get() && is_sound && shines && light.takes_from_unlit != Vec3::ZERO).then_some(light)
    }
}
