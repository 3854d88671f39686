//! Swaps the pipelines that Bevy chose for a mesh for twins that are offset or filled.

use bevy::pbr::{SpecializedMaterialPipelineCache, SpecializedPrepassMaterialPipelineCache};
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{BlendComponent, BlendFactor, BlendState, CachedRenderPipelineId, PipelineCache};
use bevy::render::sync_world::{MainEntity, RenderEntity};

use crate::canvas::descriptor;
use crate::depth_offset::DepthOffset;
use crate::engine::mesh_draws::BlendConstant;
use crate::lines::faces::FaceStyle;

#[derive(Resource, Default)]
pub(super) struct Restyled {
    /// Each with whether it is filled.
    meshes: Vec<(MainEntity, DepthOffset, bool)>,
    twins: HashMap<(CachedRenderPipelineId, Change), CachedRenderPipelineId>,
    is_twin: HashSet<CachedRenderPipelineId>,
}

#[derive(Resource)]
pub(super) struct FillShaders {
    pub forward: Handle<Shader>,
    pub deferred: Handle<Shader>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Change {
    offset: DepthOffset,
    fill: Option<Fill>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fill {
    /// In the main pass.
    Color,
    /// In a prepass, which gives a surface its colour only if it is deferred.
    Prepass,
}

pub(super) fn extract(
    mut commands: Commands,
    (mut restyled, mut constants): (ResMut<Restyled>, Query<&mut BlendConstant>),
    meshes: Extract<Query<(Entity, &DepthOffset, &FaceStyle, &ViewVisibility)>>,
    cameras: Extract<Query<(RenderEntity, &Camera), With<Camera3d>>>,
    clear_color: Extract<Option<Res<ClearColor>>>,
) {
    restyled.meshes.clear();
    let shown = meshes.iter().filter(|(.., shown)| shown.get());
    restyled.meshes.extend(shown.map(|(mesh, &offset, style, _)| (mesh.into(), offset, style.is_filled)));
    if !restyled.meshes.iter().any(|&(.., is_filled)| is_filled) {
        return;
    }
    for (view, camera) in &cameras {
        let background = BlendConstant(match camera.clear_color {
            ClearColorConfig::Custom(color) => color.into(),
            _ => clear_color.as_deref().cloned().unwrap_or_default().0.into(),
        });
        match constants.get_mut(view) {
            Ok(mut constant) => *constant = background,
            Err(_) => _ = commands.entity(view).try_insert(background),
        }
    }
}

pub(super) fn is_needed(restyled: Res<Restyled>) -> bool {
    !restyled.meshes.is_empty()
}

pub(super) fn swap_pipelines(
    mut restyled: ResMut<Restyled>,
    (mut main, mut prepass): (
        ResMut<SpecializedMaterialPipelineCache>,
        Option<ResMut<SpecializedPrepassMaterialPipelineCache>>,
    ),
    (mut cache, shaders): (ResMut<PipelineCache>, Res<FillShaders>),
) {
    let Restyled { meshes, twins, is_twin } = &mut *restyled;
    let mut swap = |pipeline: &mut CachedRenderPipelineId, change: Change| {
        if is_twin.contains(pipeline) {
            return;
        }
        *pipeline = *twins.entry((*pipeline, change)).or_insert_with(|| change.apply(*pipeline, &mut cache, &shaders));
        is_twin.insert(*pipeline);
    };
    for &(mesh, offset, is_filled) in &*meshes {
        for pipeline in main.values_mut().filter_map(|pipelines| pipelines.get_mut(&mesh)) {
            swap(pipeline, Change { offset, fill: is_filled.then_some(Fill::Color) });
        }
        for pipelines in prepass.iter_mut().flat_map(|cache| cache.values_mut()) {
            let Some((_, pipeline, _)) = pipelines.get_mut(&mesh) else { continue };
            swap(pipeline, Change { offset, fill: is_filled.then_some(Fill::Prepass) });
        }
    }
}

impl Change {
    fn apply(
        self,
        original: CachedRenderPipelineId,
        cache: &mut PipelineCache,
        shaders: &FillShaders,
    ) -> CachedRenderPipelineId {
        let Some(mut descriptor) = descriptor(cache, original).cloned() else { return original };
        // A bias on lines or points is a validation error.
        if let Some(depth) = descriptor.depth_stencil.as_mut().filter(|_| descriptor.primitive.topology.is_triangles())
        {
            depth.bias = self.offset.added_to(depth.bias);
        }
        match self.fill.zip(descriptor.fragment.as_mut()) {
            Some((Fill::Color, fragment)) => {
                (fragment.shader, fragment.entry_point) = (shaders.forward.clone(), None);
                let constant = BlendComponent { src_factor: BlendFactor::Constant, ..BlendComponent::REPLACE };
                let blend = Some(BlendState { color: constant, alpha: constant });
                fragment.targets.iter_mut().flatten().for_each(|target| target.blend = blend);
                descriptor.depth_stencil.iter_mut().for_each(|depth| depth.depth_write_enabled = Some(true));
            }
            Some((Fill::Prepass, fragment)) if fragment.shader_defs.contains(&"DEFERRED_PREPASS".into()) => {
                (fragment.shader, fragment.entry_point) = (shaders.deferred.clone(), None);
            }
            _ => {}
        }
        cache.queue_render_pipeline(descriptor)
    }
}
