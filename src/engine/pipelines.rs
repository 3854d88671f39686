//! Asks Bevy for the pipelines that it would draw a mesh with, though no view lists that mesh.
//!
//! The keys are put together as `bevy_pbr` does for its main pass, its prepasses and its shadow maps. If they come
//! to differ, a mesh's own pipeline is merely compiled when it is first seen, as in stock Bevy.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use std::sync::Arc;

use bevy::asset::{UntypedAssetId, VisitAssetDependencies};
use bevy::camera::visibility::VisibilityRange;
use bevy::camera::{CompositingSpace, Hdr, RenderTarget};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::ecs::query::QueryData;
use bevy::light::{NotShadowCaster, ShadowFilteringMethod};
use bevy::material::key::{ErasedMaterialPipelineKey, ErasedMeshPipelineKey};
use bevy::material::specialize::BaseSpecializeFn;
use bevy::material::{MaterialProperties, OpaqueRendererMethod};
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::mesh::{Indices, MeshVertexBufferLayoutRef};
use bevy::pbr::{
    AtmosphereSettings, ContactShadows, Lightmap, MeshPipelineKey as Key, PreparedMaterial, PrepassFragmentShader,
    PrepassVertexShader, ScreenSpaceAmbientOcclusion, ScreenSpaceReflections, ScreenSpaceTransmission,
    SpecializedMaterialPipelineCache, StandardMaterialKey, ViewKeyCache, ViewKeyPrepassCache, alpha_mode_pipeline_key,
};
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, RenderVisibleEntities, RetainedViewEntity};

use crate::canvas::descriptor;

/// What a mesh's entity adds to its pipelines' keys.
#[derive(QueryData)]
pub struct MeshTraits {
    lightmap: Option<&'static Lightmap>,
    range: Option<&'static VisibilityRange>,
    is_skinned: Has<SkinnedMesh>,
    is_morphed: Has<MeshMorphWeights>,
    casts_no_shadow: Has<NotShadowCaster>,
}

/// All of a mesh's entity that its pipelines depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Look {
    mesh: AssetId<Mesh>,
    material: UntypedAssetId,
    key: Key,
    casts_shadows: bool,
}

/// The same for a camera, as the renderer has worked it out.
#[derive(Clone, Copy, PartialEq)]
pub struct ViewKeys {
    main: Key,
    prepass: Key,
}

/// What those are worked out from, as far as the camera's own entity says.
#[derive(QueryData)]
pub struct ViewTraits {
    camera: &'static Camera,
    projection: &'static Projection,
    target: &'static RenderTarget,
    output: (Option<&'static Msaa>, Has<Hdr>, Option<&'static CompositingSpace>),
    grading: (Option<&'static Tonemapping>, Option<&'static DebandDither>),
    filter: Option<&'static ShadowFilteringMethod>,
    transmission: Option<&'static ScreenSpaceTransmission>,
    prepasses: (Has<DepthPrepass>, Has<NormalPrepass>, Has<MotionVectorPrepass>, Has<DeferredPrepass>),
    surroundings: (Has<DistanceFog>, Has<EnvironmentMapLight>, Has<AtmosphereSettings>),
    effects: (
        Has<TemporalJitter>,
        Has<ScreenSpaceAmbientOcclusion>,
        Has<ScreenSpaceReflections>,
        Has<ContactShadows>,
        Has<OrderIndependentTransparencySettings>,
    ),
}

/// A look whose mesh and material the renderer has.
pub struct Prepared {
    look: Look,
    layout: MeshVertexBufferLayoutRef,
    properties: Arc<MaterialProperties>,
}

impl MeshTraitsItem<'_, '_> {
    pub fn key(&self) -> Key {
        let mut key = Key::NONE;
        key.set(Key::LIGHTMAPPED, self.lightmap.is_some());
        key.set(Key::LIGHTMAP_BICUBIC_SAMPLING, self.lightmap.is_some_and(|lightmap| lightmap.bicubic_sampling));
        key.set(Key::VISIBILITY_RANGE_DITHER, self.range.is_some_and(|range| !range.is_abrupt()));
        key.set(Key::HAS_PREVIOUS_SKIN, self.is_skinned);
        key.set(Key::HAS_PREVIOUS_MORPH, self.is_morphed);
        key
    }

    pub fn look(&self, mesh: AssetId<Mesh>, material: UntypedAssetId) -> Look {
        Look { mesh, material, key: self.key(), casts_shadows: !self.casts_no_shadow }
    }
}

impl ViewTraitsItem<'_, '_> {
    pub fn hash(&self, images: Option<&Assets<Image>>, state: &mut impl Hasher) {
        let format = self.target.as_image().and_then(|image| Some(images?.get(image)?.texture_descriptor.format));
        let quality = self.transmission.map(|transmission| discriminant(&transmission.quality));
        (self.camera.invert_culling, discriminant(self.projection), format, quality).hash(state);
        (self.output, self.grading, self.filter.map(discriminant)).hash(state);
        (self.prepasses, self.surroundings, self.effects).hash(state);
    }
}

/// Hashes all of a mesh that its pipelines depend on.
pub fn hash_layout(mesh: &Mesh, state: &mut impl Hasher) {
    mesh.try_attributes().into_iter().flatten().for_each(|(it, _)| (it.id, it.format).hash(state));
    let strip_format = mesh.try_indices().ok().filter(|_| mesh.primitive_topology().is_strip());
    (mesh.primitive_topology(), strip_format.map(discriminant::<Indices>)).hash(state);
    mesh.try_has_morph_targets().unwrap_or(false).hash(state);
}

/// Hashes all of a material that its pipelines depend on, and its textures.
pub fn hash_shading(material: &StandardMaterial, state: &mut impl Hasher) {
    let method = discriminant(&material.opaque_render_method);
    (StandardMaterialKey::from(material), discriminant(&material.alpha_mode), method).hash(state);
    material.visit_dependencies(&mut |texture| texture.hash(state));
}

impl ViewKeys {
    /// `None` if the camera has never been drawn for.
    pub fn of(world: &World, camera: Entity) -> Option<Self> {
        let view = RetainedViewEntity::new(camera.into(), None, 0);
        Some(Self {
            main: *world.get_resource::<ViewKeyCache>()?.get(&view)?,
            prepass: *world.get_resource::<ViewKeyPrepassCache>()?.get(&view)?,
        })
    }
}

impl Look {
    /// `None` until its assets are uploaded.
    pub fn prepared(self, world: &World) -> Option<Prepared> {
        let mesh = world.get_resource::<RenderAssets<RenderMesh>>()?.get(self.mesh)?;
        let material = world.get_resource::<ErasedRenderAssets<PreparedMaterial>>()?.get(self.material)?;
        let look = Self { key: self.key | Key::from_bits_retain(mesh.key_bits.bits()), ..self };
        Some(Prepared { look, layout: mesh.layout.clone(), properties: material.properties.clone() })
    }
}

const MOTION: Key = Key::HAS_PREVIOUS_SKIN.union(Key::HAS_PREVIOUS_MORPH);

impl Prepared {
    /// Has its pipelines for a camera compiled, and says whether they have been.
    pub fn compile(&self, world: &mut World, view: ViewKeys) -> bool {
        let (own, properties) = (self.look.key, &*self.properties);
        let alpha = alpha_mode_pipeline_key(properties.alpha_mode, &Msaa::from_samples(view.main.msaa_samples()));
        let main = view.main | own | alpha | properties.mesh_pipeline_key_bits.downcast();

        let is_deferred =
            view.main.contains(Key::DEFERRED_PREPASS) && properties.render_method == OpaqueRendererMethod::Deferred;
        let mut prepass = view.prepass | own | alpha | self.prepass_key();
        prepass.set(Key::DEFERRED_PREPASS, is_deferred);
        prepass.set(Key::LIGHTMAP_BICUBIC_SAMPLING, own.contains(Key::LIGHTMAP_BICUBIC_SAMPLING) && is_deferred);
        let prepasses = Key::DEPTH_PREPASS | Key::NORMAL_PREPASS | Key::MOTION_VECTOR_PREPASS | Key::DEFERRED_PREPASS;
        let has_prepass = view.main.intersects(prepasses)
            && properties.prepass_enabled
            && !properties.reads_view_transmission_texture
            && matches!(properties.alpha_mode, AlphaMode::Opaque | AlphaMode::AlphaToCoverage | AlphaMode::Mask(_));

        // A deformed mesh has an earlier pose only from its second frame.
        let has_motion = own.intersects(MOTION) && view.main.contains(Key::MOTION_VECTOR_PREPASS);
        let mut is_compiled = true;
        for unknown in [MOTION].into_iter().chain(has_motion.then_some(Key::NONE)) {
            is_compiled &= self.specialize(world, properties.base_specialize, main - unknown);
            is_compiled &= !has_prepass || self.specialize(world, properties.prepass_specialize, prepass - unknown);
        }
        is_compiled
    }

    /// Has its pipeline for the shadow maps of suns, or of lamps, compiled.
    pub fn compile_shadow(&self, world: &mut World, is_for_suns: bool) {
        if !self.look.casts_shadows || !self.properties.shadows_enabled {
            return;
        }
        self.specialize(world, self.properties.prepass_specialize, self.shadow_key(is_for_suns));
    }

    fn shadow_key(&self, is_for_suns: bool) -> Key {
        let lens = match is_for_suns {
            true => Key::VIEW_PROJECTION_ORTHOGRAPHIC | Key::UNCLIPPED_DEPTH_ORTHO,
            false => Key::VIEW_PROJECTION_PERSPECTIVE,
        };
        let own = self.look.key - (MOTION | Key::VISIBILITY_RANGE_DITHER | Key::LIGHTMAP_BICUBIC_SAMPLING);
        let mut key = Key::DEPTH_PREPASS | lens | own | self.prepass_key();
        key.set(Key::MAY_DISCARD, !matches!(self.properties.alpha_mode, AlphaMode::Opaque | AlphaMode::Multiply));
        key
    }

    fn prepass_key(&self) -> Key {
        let shaders =
            [self.properties.get_shader(PrepassVertexShader), self.properties.get_shader(PrepassFragmentShader)];
        if shaders.iter().any(Option::is_some) { Key::PREPASS_READS_MATERIAL } else { Key::NONE }
    }

    fn specialize(&self, world: &mut World, specialize: Option<BaseSpecializeFn>, key: Key) -> bool {
        let pipeline = self.pipeline(world, specialize, key);
        pipeline.is_some_and(|pipeline| world.resource::<PipelineCache>().get_render_pipeline(pipeline).is_some())
    }

    fn pipeline(
        &self,
        world: &mut World,
        specialize: Option<BaseSpecializeFn>,
        key: Key,
    ) -> Option<CachedRenderPipelineId> {
        let key = ErasedMaterialPipelineKey {
            type_id: self.look.material.type_id(),
            mesh_key: ErasedMeshPipelineKey::new(key),
            material_key: self.properties.material_key.clone(),
        };
        // Bevy reports an error itself, if the mesh is ever in view.
        specialize?(world, key, &self.layout, &self.properties).ok()
    }
}

/// Whether a material that is or extends a `StandardMaterial` reads its base colour by a mesh's second UVs. Only the
/// definitions of its pipelines say.
pub fn masks_by_second_uvs(world: &mut World, mesh: AssetId<Mesh>, material: UntypedAssetId) -> Option<bool> {
    let look = Look { mesh, material, key: Key::NONE, casts_shadows: true }.prepared(world)?;
    let pipeline = look.pipeline(world, look.properties.prepass_specialize, look.shadow_key(false))?;
    let mut cache = world.resource_mut::<PipelineCache>();
    let fragment = descriptor(&mut cache, pipeline)?.fragment.as_ref()?;
    Some(fragment.shader_defs.contains(&"STANDARD_MATERIAL_BASE_COLOR_UV_B".into()))
}

/// Whether a view lists a mesh and yet has no pipeline for it. Bevy does not try again for a mesh that was
/// waiting for its upload when it came into view.
pub fn is_passed_over(
    mesh: Entity,
    (view, visible): (&ExtractedView, &RenderVisibleEntities),
    cache: &SpecializedMaterialPipelineCache,
) -> bool {
    let (mesh, listed) = (MainEntity::from(mesh), visible.get::<Mesh3d>().map(|class| &class.entities_cpu_culling));
    listed.is_some_and(|listed| listed.binary_search_by_key(&mesh, |&(_, main)| main).is_ok())
        && !cache.get(&view.retained_view_entity).is_some_and(|pipelines| pipelines.contains_key(&mesh))
}
