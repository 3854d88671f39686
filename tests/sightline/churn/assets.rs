//! Random meshes, materials and poses.

use std::f32::consts::TAU;

use bevy::material::OpaqueRendererMethod;
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Face};
use fastrand::Rng;

use super::stage::Repertoire;
use crate::support::{CustomLens, random_point};

/// How far from the origin things are put.
pub const REACH: f32 = 12.0;

/// An opaque material that the plugin cannot inspect.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct Custom {}

impl Material for Custom {}

pub fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + rng.f32() * (high - low)
}

/// Large enough to hide things and to be divided.
pub fn wall(rng: &mut Rng) -> Mesh {
    let size = vec2(between(rng, 6.0, 18.0), between(rng, 6.0, 18.0));
    let sheet = Plane3d::new(Vec3::Z, size / 2.0).mesh();
    match rng.u8(..8) {
        0..3 => Cuboid::from_size(size.extend(between(rng, 0.1, 2.0))).into(),
        3..6 => sheet.subdivisions(rng.u32(..5)).build(),
        6 => Sphere::new(size.x / 3.0).mesh().uv(6, 4),
        _ => {
            let sheet = sheet.subdivisions(1).build();
            let mut strip = Mesh::new(PrimitiveTopology::TriangleStrip, default());
            sheet.attributes().for_each(|(&attribute, values)| strip.insert_attribute(attribute, values.clone()));
            // Mesa's lavapipe drops index 0 from an opaque strip, as if it were the restart index.
            strip.with_inserted_indices(Indices::U32(vec![3, 6, 4, 7, 5, 8]))
        }
    }
}

/// A rock or a rough wall. The densest are too large to be built within an update.
pub fn sculpt(rng: &mut Rng) -> Mesh {
    let (cells, size) = ([10, 16, 36][rng.usize(..3)], between(rng, 2.0, 5.0));
    let mut mesh = match rng.bool() {
        true => Sphere::new(size * 0.6).mesh().uv(cells, cells),
        false => Plane3d::new(Vec3::Z, Vec2::splat(size)).mesh().subdivisions(cells).build(),
    };
    dent(&mut mesh, rng);
    mesh
}

pub fn dent(mesh: &mut Mesh, rng: &mut Rng) {
    let (wave, depth) = (random_point(rng, 3.0), random_point(rng, 0.3));
    if let Some(VertexAttributeValues::Float32x3(positions)) = mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION) {
        let dented = |at: Vec3| at + depth * wave.dot(at).sin();
        positions.iter_mut().for_each(|position| *position = dented((*position).into()).into());
    }
}

pub fn prop(rng: &mut Rng) -> Mesh {
    Cuboid::from_size(random_point(rng, 1.2).abs() + 0.2).into()
}

/// Mostly opaque.
pub fn material(rng: &mut Rng, repertoire: Repertoire) -> StandardMaterial {
    let mut material = StandardMaterial::from(Color::hsl(rng.f32() * 360.0, 0.8, 0.6));
    material.emissive = material.base_color.to_linear() * 0.1;
    match rng.u8(..if repertoire == Repertoire::Everything { 24 } else { 20 }) {
        0..2 => (material.alpha_mode, material.base_color) = (AlphaMode::Blend, material.base_color.with_alpha(0.5)),
        2 => material.opaque_render_method = OpaqueRendererMethod::Deferred,
        3..8 => material.cull_mode = None,
        20 => material.cull_mode = Some(Face::Front),
        21 => material.alpha_mode = AlphaMode::Mask(0.5),
        22 => material.depth_bias = if rng.bool() { 1e6 } else { -1e6 },
        23 => material.specular_transmission = 0.5,
        _ => {}
    }
    material
}

/// Often upright, and sometimes stretched or mirrored.
pub fn pose(rng: &mut Rng, reach: f32) -> Transform {
    let tilt = if rng.bool() { 0.0 } else { rng.f32() * TAU };
    let scale = match rng.u8(..8) {
        0 => random_point(rng, 0.4) + 1.0,
        1 => vec3(-1.0, 1.0, 1.0),
        _ => Vec3::ONE,
    };
    let rotation = Quat::from_rotation_y(rng.f32() * TAU) * Quat::from_rotation_x(tilt);
    Transform { translation: random_point(rng, reach), rotation, scale }
}

pub fn projection(rng: &mut Rng) -> Projection {
    if rng.u8(..4) == 0 {
        let edges = [-1.0, 1.0, -1.0, 1.0].map(|side| side * between(rng, 0.2, 1.2));
        let (lens, near) = (CustomLens::off_center(edges, 0.1), random_point(rng, 0.2).with_z(-1.0).extend(-2.0));
        Projection::custom(if rng.bool() { lens } else { lens.oblique(near) })
    } else if rng.u8(..3) == 0 {
        let (scale, far) = (between(rng, 0.1, 0.6), between(rng, 15.0, 60.0));
        OrthographicProjection { scale, far, ..OrthographicProjection::default_3d() }.into()
    } else {
        let near = if rng.u8(..4) == 0 { between(rng, 0.5, 6.0) } else { 0.1 };
        let near_clip_plane = vec4(0.0, 0.0, -1.0, -near);
        PerspectiveProjection { fov: between(rng, 0.5, 2.0), near, near_clip_plane, ..default() }.into()
    }
}

pub fn picture_size(rng: &mut Rng) -> UVec2 {
    uvec2(rng.u32(24..80), rng.u32(17..48))
}
