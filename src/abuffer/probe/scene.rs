//! One camera's glass for one frame: its triangles, and the colour of any point on them.

use std::ops::Range;

use bevy::math::bounding::Aabb3d;
use bevy::prelude::*;
use bevy::render::render_resource::Face;
use bevy_sightline_core::abuffer::{BlendMode, Paint, Surface, SurfacePoint};
use bevy_sightline_core::geometry::Sides;

use super::ViewerItem;
use super::finish::Finish;
use super::fog::Fog;
use super::geometry::{Geometry, Vertex};
use super::lighting::{Lighting, Lights};
use super::recycle::recycle;
use super::sources::{Glass, Sources};

/// What one scene leaves for the next to reuse.
#[derive(Default)]
pub(super) struct SceneMemory {
    objects: Vec<Object<'static>>,
    geometry: Geometry,
    lighting: Lighting,
}

pub(super) struct Scene<'a> {
    /// By surface id.
    objects: Vec<Object<'a>>,
    spare_objects: &'a mut Vec<Object<'static>>,
    geometry: &'a Geometry,
    lighting: &'a Lighting,
    fog: Option<Fog<'a>>,
    exposure: f32,
    eye: Vec3A,
    /// The direction to an orthographic camera, which is the same from everywhere.
    fixed_to_eye: Option<Vec3A>,
}

struct Object<'a> {
    entity: Entity,
    finish: Finish<'a>,
    surface: Surface,
    lamps: Range<usize>,
    presence: f32,
}

impl<'a> Scene<'a> {
    pub fn new(
        viewer: &'a ViewerItem,
        glass: &mut Vec<Glass<'a>>,
        sources: &'a Sources,
        lights: &Lights,
        SceneMemory { objects: spare_objects, geometry, lighting }: &'a mut SceneMemory,
    ) -> Self {
        // The higher id wins a tie in depth, as the higher bias does in Bevy's sorting.
        let bias = |glass: &Glass| glass.finish.material.depth_bias;
        glass.sort_unstable_by(|a, b| bias(a).total_cmp(&bias(b)).then(a.entity.cmp(&b.entity)));
        let eye = viewer.transform.translation();
        lights.gather(viewer, lighting);
        geometry.clear();
        let mut objects = recycle(std::mem::take(spare_objects));
        objects.extend(glass.drain(..).zip(0..).map(|(glass, id)| {
            let vertices = sources.add(&glass, id, geometry);
            let (presence, material) = (glass.presence(eye), glass.finish.material);
            let mut surface = Surface::new(id).with_sides(sides(material, viewer.camera));
            if let Some(color) = glass.finish.even_color().filter(|_| viewer.fog.is_none() || !material.fog_enabled) {
                surface = surface.with_paint(paint(color, glass.finish.mode, presence));
            }
            let lamps = if material.unlit { 0..0 } else { lighting.lamps_reaching(bounds(vertices)) };
            Object { entity: glass.entity, finish: glass.finish, surface, lamps, presence }
        }));
        let is_orthographic = viewer.camera.clip_from_view().w_axis.w == 1.0;
        Self {
            objects,
            spare_objects,
            geometry,
            lighting,
            fog: viewer.fog.map(Fog::new),
            exposure: viewer.exposure(),
            eye: eye.into(),
            fixed_to_eye: is_orthographic.then(|| viewer.transform.back().as_vec3().into()),
        }
    }

    pub fn triangles(&self) -> impl Iterator<Item = (Surface, [Vec3; 3])> {
        self.geometry.triangles().map(|(id, corners)| (self.objects[id as usize].surface, corners))
    }

    pub fn entity(&self, surface: u32) -> Entity {
        self.objects[surface as usize].entity
    }

    pub fn shade(&self, point: &SurfacePoint) -> Paint {
        let Object { finish, lamps, presence, .. } = &self.objects[point.surface as usize];
        let spot = self.geometry.spot(point);
        let vertex = spot.vertex();
        let base_color = finish.base_color(&spot, &vertex);
        let (mut color, ray) = (Vec3A::from_vec4(base_color), vertex.position - self.eye);
        if !finish.material.unlit {
            let to_eye = self.fixed_to_eye.unwrap_or_else(|| -ray.normalize_or_zero());
            color = self.lighting.reflected(
                lamps.clone(),
                vertex.position,
                to_eye,
                finish.reflectance(&spot, &vertex, color),
            ) + finish.emission(&spot, &vertex, self.exposure) * base_color.w;
        }
        if let Some(fog) = self.fog.as_ref().filter(|_| finish.material.fog_enabled) {
            color = fog.apply(color, ray, &self.lighting.suns);
        }
        paint(color.extend(base_color.w), finish.mode, *presence)
    }
}

impl Drop for Scene<'_> {
    fn drop(&mut self) {
        *self.spare_objects = recycle(std::mem::take(&mut self.objects));
    }
}

#[inline]
fn paint(color: Vec4, mode: BlendMode, presence: f32) -> Paint {
    let fade = if mode == BlendMode::Premultiplied { presence } else { 1.0 };
    Paint::new(color.truncate() * fade, color.w * presence, mode)
}

/// Bevy goes by the winding on screen, even under a mirroring transform. `invert_culling` changes which
/// face is culled, but not which counts as the front for lighting.
fn sides(material: &StandardMaterial, camera: &Camera) -> Sides {
    match material.cull_mode {
        None => Sides::Both,
        Some(culled) if (culled == Face::Back) != camera.invert_culling => Sides::Front,
        Some(_) => Sides::Back,
    }
}

fn bounds(vertices: &[Vertex]) -> Aabb3d {
    let positions = vertices.iter().map(|vertex| vertex.position).filter(|position| position.is_finite());
    let min = positions.clone().reduce(Vec3A::min).unwrap_or_default();
    Aabb3d { min, max: positions.fold(min, Vec3A::max) }
}
