//! One pixel's rays: from the eye, and from each hit to the sun, off mirrors and through glass.
//!
//! Whitted, "An improved illumination model for shaded display", 1980.

use glam::{DVec3, DVec4, UVec2, Vec3, Vec4Swizzles};

use super::RayCast;
use super::surface::{Culling, Hit, Ray, Search, Shape};
use crate::methods::picture::encode;
use crate::methods::scene::{BACKGROUND, SUN};
use crate::methods::spans::sample;
use crate::methods::{Counters, Job, Material, Options};

/// A hit with less than this share in its pixel's colour sends no rays on.
const FAINT: f32 = 1.0 / 1024.0;

pub(super) struct Tracer<'a> {
    caster: &'a RayCast,
    job: Job<'a>,
    culling: Culling,
    bounces: u32,
    background: [u8; 3],
    /// A point's depth is its product with the first over its product with the second.
    depth_rows: [DVec4; 2],
    pub counters: Counters,
}

impl<'a> Tracer<'a> {
    pub fn new(caster: &'a RayCast, job: &Job<'a>) -> Self {
        let culling = match (job.options.culls_back_faces, job.view.swaps_sides()) {
            (false, _) => Culling::Off,
            (true, false) => Culling::On,
            (true, true) => Culling::Swapped,
        };
        Self {
            caster,
            job: *job,
            culling,
            bounces: job.options.bounces.min(Options::MAX_BOUNCES),
            background: encode(BACKGROUND),
            depth_rows: [2, 3].map(|row| job.view.screen_from_world().row(row)),
            counters: Counters::default(),
        }
    }

    /// A pixel's id, depth and colour.
    #[inline]
    pub fn pixel(&mut self, pixel: UVec2) -> (u32, f32, [u8; 3]) {
        let Some((ray, hit)) = self.ray_through(pixel).and_then(|ray| Some((ray, self.cast(&ray)?))) else {
            return (0, 0.0, self.background);
        };
        let [z, w] = self.depth_rows.map(|row| row.dot(ray.at(hit.distance).extend(1.0)));
        let is_plain = !self.job.options.shadows && self.bounces == 0 && !self.job.scene.is_patterned(hit.surface.id);
        let color = match hit.surface.shape {
            Shape::Triangle { color, .. } if is_plain => color,
            _ => encode(self.shade(&ray, &hit, self.bounces, 1.0)),
        };
        (hit.surface.id, (z / w) as f32, color)
    }

    /// From the near plane to any far one. Some pixels never meet an oblique near plane.
    #[inline]
    fn ray_through(&self, pixel: UVec2) -> Option<Ray> {
        let (view, [z, _]) = (self.job.view, self.depth_rows);
        let (start, eye) = (view.world_from_screen() * sample(pixel.x, pixel.y).extend(1.0).extend(1.0), view.eye());
        let origin = start.xyz() * start.w.recip();
        let direction = (origin * eye.w - eye.xyz()).try_normalize()?;
        let fall = -z.xyz().dot(direction);
        let reach = if fall > 0.0 { z.dot(origin.extend(1.0)) / fall } else { f64::INFINITY };
        (start.w > 0.0).then_some(Ray { origin, direction, reach, culling: self.culling })
    }

    #[inline]
    fn cast(&mut self, ray: &Ray) -> Option<Hit<'a>> {
        self.counters.rays += 1;
        let mut search = Search::new(ray, &mut self.counters);
        self.caster.find_nearest(&mut search);
        search.hit()
    }

    /// The linear colour that comes back along a ray, whose share in its pixel is `weight`.
    fn follow(&mut self, ray: &Ray, bounces: u32, weight: f32) -> Vec3 {
        self.cast(ray).map_or(BACKGROUND, |hit| self.shade(ray, &hit, bounces, weight))
    }

    fn shade(&mut self, ray: &Ray, hit: &Hit, bounces: u32, weight: f32) -> Vec3 {
        let (material, contact) = (self.material(ray, hit), Contact::new(ray, hit));
        let sunlight = if self.job.options.shadows { self.sunlight(&contact) } else { 1.0 };
        let own = material.lit(contact.normal.as_vec3(), sunlight);
        if bounces == 0 || weight < FAINT {
            return own;
        }
        let mut mirrored = share(material.reflectance);
        let passed = (1.0 - mirrored) * share(1.0 - material.opacity);
        let mut color = own * (1.0 - mirrored - passed);

        // A ray inside a solid must meet the back of its faces to get out.
        let index = Some(f64::from(material.refractive_index)).filter(|it| it.is_finite() && *it > 0.0).unwrap_or(1.0);
        let [outside, inside] = [self.culling, if index == 1.0 { self.culling } else { Culling::Off }];
        let (ratio, before, beyond) =
            if contact.is_front { (index.recip(), outside, inside) } else { (index, inside, outside) };
        if passed > 0.0 {
            match ray.direction.refract(contact.normal, ratio).try_normalize() {
                Some(bent) => {
                    color += passed * self.follow(&contact.through(bent, beyond), bounces - 1, weight * passed)
                }
                // Past the critical angle, all of it is reflected.
                None => mirrored += passed,
            }
        }
        if mirrored > 0.0 {
            let reflected = contact.back(ray.direction.reflect(contact.normal), before);
            color += mirrored * self.follow(&reflected, bounces - 1, weight * mirrored);
        }
        color
    }

    /// The share of the sun that arrives. If rays may bounce, it passes through glass, unbent.
    fn sunlight(&mut self, contact: &Contact) -> f32 {
        let direction = SUN.as_dvec3().normalize();
        let (mut ray, mut light) = (contact.back(direction, Culling::Off), 1.0);
        for _ in 0..=Options::MAX_BOUNCES {
            let Some(hit) = self.cast(&ray) else { return light };
            let material = self.material(&ray, &hit);
            light *= (1.0 - share(material.reflectance)) * share(1.0 - material.opacity);
            if self.bounces == 0 || light < FAINT {
                break;
            }
            ray = Contact::new(&ray, &hit).through(direction, Culling::Off);
        }
        0.0
    }

    fn material(&self, ray: &Ray, hit: &Hit) -> Material {
        self.job.scene.material_at(hit.surface.id, ray.at(hit.distance), self.job.view)
    }
}

/// Where a ray meets a surface.
struct Contact {
    point: DVec3,
    /// On the side that the ray came from.
    normal: DVec3,
    is_front: bool,
    /// How far off a new ray starts, to clear surfaces that only rounding keeps out of this one's plane.
    clearance: f64,
}

impl Contact {
    fn new(ray: &Ray, hit: &Hit) -> Self {
        let point = ray.at(hit.distance);
        let outwards = hit.surface.normal(point);
        let is_front = outwards.dot(ray.direction) < 0.0;
        let clearance = 2.0 * f64::from(f32::EPSILON) * (point.abs().max_element() + hit.distance);
        Self { point, normal: if is_front { outwards } else { -outwards }, is_front, clearance }
    }

    /// A ray that starts on the side of arrival.
    fn back(&self, direction: DVec3, culling: Culling) -> Ray {
        Ray { origin: self.point + self.normal * self.clearance, direction, reach: f64::INFINITY, culling }
    }

    /// A ray that starts on the other side.
    fn through(&self, direction: DVec3, culling: Culling) -> Ray {
        Ray { origin: self.point - self.normal * self.clearance, ..self.back(direction, culling) }
    }
}

/// Clamps to the range from 0 to 1, and takes NaN for 0.
fn share(value: f32) -> f32 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}
