//! Lights a point by the model that Bevy uses: Burley's diffuse term and a GGX highlight.

use std::f32::consts::{FRAC_1_PI, PI};
use std::ops::Range;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::math::bounding::{Aabb3d, BoundingSphere, IntersectsVolume};
use bevy::prelude::*;

use super::ViewerItem;

type Placed<L> = (&'static L, &'static GlobalTransform, &'static ViewVisibility, Option<&'static RenderLayers>);

#[derive(SystemParam)]
pub(super) struct Lights<'w, 's> {
    ambient: Option<Res<'w, GlobalAmbientLight>>,
    directional: Query<'w, 's, Placed<DirectionalLight>>,
    point: Query<'w, 's, Placed<PointLight>>,
    spot: Query<'w, 's, Placed<SpotLight>>,
}

/// The lights that a camera sees by, with its exposure applied.
#[derive(Default)]
pub(super) struct Lighting {
    ambient: Vec3A,
    pub suns: Vec<Sun>,
    lamps: Vec<Lamp>,
    /// For each object in turn, the lamps that reach it.
    reaching: Vec<Lamp>,
}

pub(super) struct Sun {
    pub toward: Vec3A,
    pub color: Vec3A,
}

#[derive(Clone, Copy)]
struct Lamp {
    position: Vec3A,
    color: Vec3A,
    range: f32,
    radius: f32,
    /// Its beam's strength in a direction is the square of this plane's value there, between 0 and 1.
    beam: Vec4,
}

/// How a point on a surface answers light.
pub(super) struct Reflectance {
    pub normal: Vec3A,
    pub diffuse: Vec3A,
    /// Seen head on.
    pub specular: Vec3A,
    pub perceptual_roughness: f32,
    /// How much ambient light reaches it.
    pub openness: f32,
}

impl Lights<'_, '_> {
    pub fn gather(&self, viewer: &ViewerItem, lighting: &mut Lighting) {
        let exposure = viewer.exposure();
        let exposed = |color: Color, strength: f32| Vec3A::from(color.to_linear().to_vec3()) * strength * exposure;
        let shines = |visibility: &ViewVisibility, layers: Option<&RenderLayers>| {
            visibility.get() && viewer.layers.unwrap_or_default().intersects(layers.unwrap_or_default())
        };
        let lamp = |at: &GlobalTransform, color, lumens: f32, range, radius, beam| Lamp {
            position: at.translation_vec3a(),
            color: exposed(color, lumens / (4.0 * PI)),
            range,
            radius,
            beam,
        };

        let suns = self.directional.iter().filter(|(.., visibility, layers)| shines(visibility, *layers)).map(
            |(light, at, ..)| Sun {
                toward: at.back().as_vec3().into(),
                color: exposed(light.color, light.illuminance),
            },
        );
        let points = self.point.iter().filter(|(.., visibility, layers)| shines(visibility, *layers));
        let points =
            points.map(|(light, at, ..)| lamp(at, light.color, light.intensity, light.range, light.radius, Vec4::W));
        let spots = self.spot.iter().filter(|(.., visibility, layers)| shines(visibility, *layers));
        let spots = spots.map(|(light, at, ..)| {
            let (inner, outer) = (light.inner_angle.cos(), light.outer_angle.cos());
            let beam = at.forward().extend(-outer) / (inner - outer).max(1e-4);
            lamp(at, light.color, light.intensity, light.range, light.radius, beam)
        });
        let ambient = viewer.ambient.map(|own| exposed(own.color, own.brightness));
        let ambient = ambient.or_else(|| self.ambient.as_ref().map(|global| exposed(global.color, global.brightness)));
        lighting.ambient = ambient.unwrap_or_default();
        lighting.suns.clear();
        lighting.suns.extend(suns);
        lighting.lamps.clear();
        lighting.lamps.extend(points.chain(spots));
        lighting.reaching.clear();
    }
}

impl Lighting {
    /// Notes the lamps that reach an object, and returns what [`Self::reflected`] finds them by.
    pub fn lamps_reaching(&mut self, bounds: Aabb3d) -> Range<usize> {
        let start = self.reaching.len();
        let reaches = |lamp: &&Lamp| bounds.intersects(&BoundingSphere::new(lamp.position, lamp.range.abs()));
        self.reaching.extend(self.lamps.iter().filter(reaches));
        start..self.reaching.len()
    }

    /// The light that a point sends toward the eye.
    pub fn reflected(&self, lamps: Range<usize>, position: Vec3A, to_eye: Vec3A, surface: Reflectance) -> Vec3A {
        let point = LitPoint::new(surface, to_eye);
        let by_suns = self
            .suns
            .iter()
            .map(|sun| sun.color * (point.diffuse(sun.toward) + point.highlight(sun.toward, point.roughness)));
        let by_lamps = self.reaching[lamps].iter().map(|lamp| lamp.light(&point, position));
        self.ambient * point.ambient() + by_suns.sum::<Vec3A>() + by_lamps.sum::<Vec3A>()
    }
}

impl Lamp {
    fn light(&self, point: &LitPoint, position: Vec3A) -> Vec3A {
        let offset = self.position - position;
        let squared = offset.length_squared().max(1e-4);
        let distance = squared.sqrt();
        let toward = offset / distance;
        let window = saturate(1.0 - (squared / (self.range * self.range)).powi(2));
        let strength = (window * saturate(self.beam.dot((-toward).extend(1.0)))).powi(2) / squared;
        if strength <= 0.0 {
            return Vec3A::ZERO;
        }
        let highlight = if self.radius > 0.0 {
            self.wide_highlight(point, offset, distance)
        } else {
            point.highlight(toward, point.roughness)
        };
        self.color * strength * (point.diffuse(toward) + highlight)
    }

    /// Karis's sphere light: its point nearest to the mirrored ray stands for all of it.
    fn wide_highlight(&self, point: &LitPoint, offset: Vec3A, distance: f32) -> Vec3A {
        let mirrored = (-point.to_eye).reflect(point.surface.normal);
        let to_ray = mirrored * offset.dot(mirrored).max(1e-4) - offset;
        let toward = (offset + to_ray * saturate(self.radius * to_ray.length_recip())).normalize_or_zero();
        let widened = saturate(point.roughness + self.radius / (2.0 * distance));
        let roughness = widened.lerp(point.roughness, (1.0 - point.roughness).powi(4));
        let facing = saturate(point.surface.normal.dot(toward));
        let above_horizon = saturate(facing / (facing + (self.radius / distance).powi(2)).max(1e-4));
        point.highlight(toward, roughness) * (point.roughness / widened).powi(2) * above_horizon
    }
}

/// The terms that all the lights at a point share.
struct LitPoint {
    surface: Reflectance,
    to_eye: Vec3A,
    facing_eye: f32,
    roughness: f32,
    /// The reflectance at a grazing angle.
    grazing: f32,
    /// The scale and the bias that turn the specular colour into what even light gives.
    response: Vec2,
    /// Puts back the light that bounces more than once among the microfacets.
    energy: Vec3A,
}

impl LitPoint {
    fn new(surface: Reflectance, to_eye: Vec3A) -> Self {
        let facing_eye = surface.normal.dot(to_eye).max(1e-4);
        let response = even_light_response(surface.perceptual_roughness, facing_eye);
        Self {
            to_eye,
            facing_eye,
            roughness: surface.perceptual_roughness.clamp(0.089, 1.0).powi(2),
            grazing: saturate(surface.specular.element_sum() * 16.5),
            response,
            energy: 1.0 + surface.specular * (response.element_sum().recip() - 1.0),
            surface,
        }
    }

    fn ambient(&self) -> Vec3A {
        let matte = even_light_response(1.0, self.facing_eye);
        let specular = (self.surface.specular * self.response.x + self.response.y) * self.grazing;
        (self.surface.diffuse * matte.x + matte.y + specular) * self.surface.openness
    }

    #[inline]
    fn diffuse(&self, toward: Vec3A) -> Vec3A {
        let facing = saturate(self.surface.normal.dot(toward));
        let rim = self.roughness * (1.0 + toward.dot(self.to_eye)) - 0.5;
        let scatter = |cosine: f32| 1.0 + rim * (1.0 - cosine).powi(5);
        self.surface.diffuse * (scatter(facing) * scatter(self.facing_eye) * facing * FRAC_1_PI)
    }

    #[inline]
    fn highlight(&self, toward: Vec3A, roughness: f32) -> Vec3A {
        let facing = saturate(self.surface.normal.dot(toward));
        if facing == 0.0 {
            return Vec3A::ZERO;
        }
        let halfway = (toward + self.to_eye).normalize_or_zero();
        let (alignment, squared) = (saturate(self.surface.normal.dot(halfway)), roughness * roughness);
        let distribution = squared * FRAC_1_PI / (1.0 + alignment * alignment * (squared - 1.0)).powi(2);
        let masking = |cosine: f32| (cosine * cosine * (1.0 - squared) + squared).sqrt();
        let visibility = 0.5 / (facing * masking(self.facing_eye) + self.facing_eye * masking(facing));
        let fresnel = self.surface.specular.lerp(Vec3A::splat(self.grazing), (1.0 - toward.dot(halfway)).powi(5));
        fresnel * self.energy * (distribution * visibility * facing)
    }
}

/// Karis's fit to the integral of the highlight over a hemisphere.
#[inline]
fn even_light_response(perceptual_roughness: f32, facing_eye: f32) -> Vec2 {
    let fit = vec4(-1.0, -0.0275, -0.572, 0.022) * perceptual_roughness + vec4(1.0, 0.0425, 1.04, -0.04);
    let rim = if fit.x == 0.0 { 0.0 } else { (fit.x * fit.x).min((-9.28 * facing_eye).exp2()) * fit.x };
    (vec2(-1.04, 1.04) * (rim + fit.y) + fit.zw()).max(Vec2::splat(5e-5))
}

#[inline]
fn saturate(value: f32) -> f32 {
    value.clamp(0.0, 1.0)
}
