use std::f32::consts::{PI, TAU};
use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use glam::{DVec3, Vec3, Vec4, dvec3, vec3};

use super::picture::encode;
use crate::geometry::{Bounds, Plane, Polygon, Sides, View};

/// The direction to the sun.
pub(super) const SUN: Vec3 = vec3(0.36, 0.8, 0.48);
/// The direction to a weak second light, which tells apart faces that the sun treats alike.
const FILL: Vec3 = vec3(-0.8, 0.0, 0.6);
/// In linear RGB.
pub(super) const BACKGROUND: Vec3 = vec3(0.012, 0.016, 0.028);

/// Triangles and spheres. A triangle's id is its place in the order of adding, from 1.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    pub(super) triangles: Vec<Triangle>,
    pub(super) objects: Vec<Object>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Triangle {
    pub corners: [Vec3; 3],
    /// `None` if it has no area or is not finite. Such a triangle is never drawn.
    pub plane: Option<Plane>,
    pub object: u32,
    /// In full light, as sRGB.
    pub color: [u8; 3],
}

/// What one call added.
#[derive(Clone, Debug)]
pub(super) struct Object {
    /// Indices, which are one less than ids.
    pub triangles: Range<u32>,
    pub bounds: Bounds,
    pub material: Material,
    /// The centre and radius of the sphere that the triangles stand for.
    pub sphere: Option<(Vec3, f32)>,
    pub pattern: Option<Arc<dyn Pattern>>,
}

/// What varies across an object, such as a texture or its vertices' colours.
pub trait Pattern: Debug + Send + Sync + RefUnwindSafe {
    /// What multiplies the material's linear colour and its opacity, at these weights of the corners of one of the
    /// object's triangles. A pixel there is `width` wide in the world.
    fn tint(&self, triangle: usize, weights: Vec3, width: f32) -> Vec4;
}

/// How a surface looks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// In linear RGB.
    pub color: Vec3,
    /// The sides that are drawn.
    pub sides: Sides,
    /// Less than 1 lets light through, in the A-buffer and along rays that may bounce.
    pub opacity: f32,
    /// The share of light that it mirrors, along rays that may bounce.
    pub reflectance: f32,
    /// Bends the rays that go through it: 1 for a thin pane, 1.5 for solid glass.
    pub refractive_index: f32,
}

impl Default for Material {
    fn default() -> Self {
        Self { color: Vec3::splat(0.8), sides: Sides::Front, opacity: 1.0, reflectance: 0.0, refractive_index: 1.0 }
    }
}

impl Material {
    /// Sets [`Self::color`].
    pub fn with_color(self, color: Vec3) -> Self {
        Self { color, ..self }
    }

    /// Sets [`Self::sides`].
    pub fn with_sides(self, sides: Sides) -> Self {
        Self { sides, ..self }
    }

    /// Sets [`Self::opacity`].
    pub fn with_opacity(self, opacity: f32) -> Self {
        Self { opacity, ..self }
    }

    /// Sets [`Self::reflectance`].
    pub fn with_reflectance(self, reflectance: f32) -> Self {
        Self { reflectance, ..self }
    }

    /// Sets [`Self::refractive_index`].
    pub fn with_refractive_index(self, refractive_index: f32) -> Self {
        Self { refractive_index, ..self }
    }

    /// Its linear colour where it has this unit normal, given the share of the sun that reaches it.
    /// Both sides are lit alike, so a triangle has one colour for all views.
    pub fn lit(&self, normal: Vec3, sunlight: f32) -> Vec3 {
        self.color * (0.16 + 0.7 * sunlight * normal.dot(SUN).abs() + 0.2 * normal.dot(FILL).abs())
    }
}

impl Scene {
    /// Adds one object. A triangle that has no area or is not finite takes an id, and never shows.
    pub fn add(&mut self, triangles: impl IntoIterator<Item = [Vec3; 3]>, material: Material) {
        let (start, object) = (self.triangles.len() as u32, self.objects.len() as u32);
        let mut bounds = Bounds::EMPTY;
        self.triangles.extend(triangles.into_iter().map(|corners| {
            let plane = Polygon::from(corners).plane();
            if plane.is_some() {
                bounds = bounds.union(&Bounds::from_points(corners));
            }
            let normal = plane.map_or(Vec3::Y, |plane| plane.normal.as_vec3());
            Triangle { corners, plane, object, color: encode(material.lit(normal, 1.0)) }
        }));
        let triangles = start..self.triangles.len() as u32;
        self.objects.push(Object { triangles, bounds, material, sphere: None, pattern: None });
    }

    /// The same for one with a pattern.
    pub fn add_patterned(
        &mut self,
        triangles: impl IntoIterator<Item = [Vec3; 3]>,
        material: Material,
        pattern: Arc<dyn Pattern>,
    ) {
        self.add(triangles, material);
        if let Some(object) = self.objects.last_mut() {
            object.pattern = Some(pattern);
        }
    }

    /// Adds a sphere. Rays meet the true one, under its first id, and the other methods draw facets.
    pub fn add_sphere(&mut self, center: Vec3, radius: f32, material: Material) {
        const RINGS: u32 = 32;
        let point = |ring: u32, step: u32| {
            let (across, height) = (PI * ring as f32 / RINGS as f32).sin_cos();
            let (sin, cos) = (TAU * (step % (2 * RINGS)) as f32 / (2 * RINGS) as f32).sin_cos();
            // Each pole must be one point, and the sine of a rounded π is not 0.
            let across = if ring == RINGS { 0.0 } else { across };
            center + radius * vec3(across * sin, height, across * cos)
        };
        let cell = |ring, step| {
            let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(down, on)| point(ring + down, step + on));
            [[a, b, c], [a, c, d]]
        };
        self.add((0..RINGS).flat_map(|ring| (0..2 * RINGS).flat_map(move |step| cell(ring, step))), material);
        if let Some(object) = self.objects.last_mut().filter(|object| radius > 0.0 && !object.bounds.is_empty()) {
            (object.sphere, object.bounds) = (Some((center, radius)), Bounds::from_center(center, Vec3::splat(radius)));
        }
    }

    /// Each triangle's corners, in the order of their ids, with its material.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = ([Vec3; 3], &Material)> {
        self.triangles.iter().map(|triangle| (triangle.corners, self.material(triangle)))
    }

    /// The box round all that can show.
    pub fn bounds(&self) -> Bounds {
        self.objects.iter().fold(Bounds::EMPTY, |bounds, object| bounds.union(&object.bounds))
    }

    /// Whether two ids are the same, or are facets of one sphere.
    pub(super) fn is_same_surface(&self, a: u32, b: u32) -> bool {
        let sphere = |id: u32| {
            let object = self.triangles.get(id.checked_sub(1)? as usize)?.object;
            self.objects[object as usize].sphere.and(Some(object))
        };
        a == b || sphere(a).is_some_and(|object| sphere(b) == Some(object))
    }

    /// The triangle with an id that is not 0.
    pub(super) fn triangle(&self, id: u32) -> &Triangle {
        &self.triangles[id as usize - 1]
    }

    pub(super) fn is_patterned(&self, id: u32) -> bool {
        self.objects[self.triangle(id).object as usize].pattern.is_some()
    }

    /// A triangle's material at a point of it.
    pub(super) fn material_at(&self, id: u32, point: DVec3, view: &View) -> Material {
        let triangle = self.triangle(id);
        let Object { material, pattern, triangles, .. } = &self.objects[triangle.object as usize];
        let Some((pattern, plane)) = pattern.as_ref().zip(triangle.plane) else { return *material };
        let [a, b, c] = triangle.corners.map(|corner| corner.as_dvec3() - point);
        let areas = dvec3(b.cross(c).dot(plane.normal), c.cross(a).dot(plane.normal), a.cross(b).dot(plane.normal));
        let weights = areas.max(DVec3::splat(f64::MIN_POSITIVE));
        let (weights, width) = ((weights / weights.element_sum()).as_vec3(), view.pixel_width(point) as f32);
        let tint = pattern.tint((id - 1 - triangles.start) as usize, weights, width);
        Material { color: material.color * tint.truncate(), opacity: material.opacity * tint.w, ..*material }
    }

    pub(super) fn material(&self, triangle: &Triangle) -> &Material {
        &self.objects[triangle.object as usize].material
    }
}
