//! A `StandardMaterial` on a mesh, made ready to evaluate on the CPU.

use bevy::math::Affine2;
use bevy::mesh::UvChannel;
use bevy::prelude::*;
use bevy_sightline_core::abuffer::BlendMode;

use super::geometry::{Spot, Vertex, floats};
use super::lighting::Reflectance;
use super::texture::{Texture, Textures};

/// `None` for the modes that are not transparent.
pub(super) fn blend_mode(mode: AlphaMode) -> Option<BlendMode> {
    match mode {
        AlphaMode::Blend => Some(BlendMode::Over),
        AlphaMode::Premultiplied => Some(BlendMode::Premultiplied),
        AlphaMode::Add => Some(BlendMode::Add),
        AlphaMode::Multiply => Some(BlendMode::Multiply),
        AlphaMode::Opaque | AlphaMode::Mask(_) | AlphaMode::AlphaToCoverage => None,
    }
}

pub(super) struct Finish<'a> {
    pub material: &'a StandardMaterial,
    pub mode: BlendMode,
    base_color: Vec4,
    /// How much a non-metal reflects, seen head on.
    gloss: Vec3A,
    has_vertex_colors: bool,
    flips_back_normals: bool,
    base_color_map: Map<'a>,
    emissive_map: Map<'a>,
    metallic_roughness_map: Map<'a>,
    occlusion_map: Map<'a>,
}

/// A texture, if there is one, and how it lies on the mesh.
struct Map<'a> {
    texture: Option<Texture<'a>>,
    uses_second_channel: bool,
    transform: Affine2,
}

impl<'a> Finish<'a> {
    /// A texture that the CPU cannot read is left out.
    pub fn new(material: &'a StandardMaterial, mode: BlendMode, mesh: &Mesh, textures: &'a Textures) -> Self {
        let reflectance = Vec3A::from(material.specular_tint.to_linear().to_vec3()) * material.reflectance;
        let has_uvs = [Mesh::ATTRIBUTE_UV_0, Mesh::ATTRIBUTE_UV_1].iter().any(|&uv| !floats::<2>(mesh, uv).is_empty());
        let map = |image: &Option<Handle<Image>>, channel: &UvChannel| Map {
            texture: image.as_ref().filter(|_| has_uvs).and_then(|image| textures.get(image)),
            uses_second_channel: *channel == UvChannel::Uv1,
            transform: material.uv_transform,
        };
        Self {
            material,
            mode,
            base_color: material.base_color.to_linear().to_vec4(),
            gloss: 0.16 * reflectance * reflectance,
            has_vertex_colors: !floats::<4>(mesh, Mesh::ATTRIBUTE_COLOR).is_empty(),
            // Bevy's shader does not flip them on a mesh with tangents.
            flips_back_normals: material.double_sided && floats::<4>(mesh, Mesh::ATTRIBUTE_TANGENT).is_empty(),
            base_color_map: map(&material.base_color_texture, &material.base_color_channel),
            emissive_map: map(&material.emissive_texture, &material.emissive_channel),
            metallic_roughness_map: map(&material.metallic_roughness_texture, &material.metallic_roughness_channel),
            occlusion_map: map(&material.occlusion_texture, &material.occlusion_channel),
        }
    }

    /// Its colour before fog, if that is the same all over.
    pub fn even_color(&self) -> Option<Vec4> {
        let is_even = self.material.unlit && !self.has_vertex_colors && self.base_color_map.texture.is_none();
        is_even.then_some(self.base_color)
    }

    #[inline]
    pub fn base_color(&self, spot: &Spot, vertex: &Vertex) -> Vec4 {
        self.base_color * vertex.color * self.base_color_map.at(spot, vertex)
    }

    #[inline]
    pub fn emission(&self, spot: &Spot, vertex: &Vertex, exposure: f32) -> Vec3A {
        let emitted = Vec3A::from_vec4(self.material.emissive.to_vec4() * self.emissive_map.at(spot, vertex));
        emitted * 1.0.lerp(exposure, self.material.emissive_exposure_weight)
    }

    #[inline]
    pub fn reflectance(&self, spot: &Spot, vertex: &Vertex, base_color: Vec3A) -> Reflectance {
        let texel = self.metallic_roughness_map.at(spot, vertex);
        let metallic = self.material.metallic * texel.z;
        let normal = vertex.normal.try_normalize().unwrap_or_else(|| spot.face_normal());
        Reflectance {
            normal: if self.flips_back_normals && !spot.point.is_front { -normal } else { normal },
            diffuse: base_color * (1.0 - metallic),
            specular: self.gloss.lerp(base_color, metallic),
            perceptual_roughness: self.material.perceptual_roughness * texel.y,
            openness: self.occlusion_map.at(spot, vertex).x,
        }
    }
}

impl Map<'_> {
    #[inline]
    fn at(&self, spot: &Spot, vertex: &Vertex) -> Vec4 {
        let Some(texture) = &self.texture else { return Vec4::ONE };
        let channel = |uvs: Vec4| if self.uses_second_channel { uvs.zw() } else { uvs.xy() };
        let step = |change: Vec3| self.transform.transform_vector2(channel(spot.uvs(change)));
        texture.sample(self.transform.transform_point2(channel(vertex.uvs)), || spot.point.derivatives.map(step))
    }
}
