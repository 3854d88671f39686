//! Swaps the pipelines that Bevy chose for a mesh for twins that are offset or filled.

use bevy::pbr::{SpecializedMaterialPipelineCache, SpecializedPrepassMaterialPipelineCache};
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache};
use bevy::render::sync_world::{MainEntity, MainEntityHashMap};
use bevy::shader::ShaderDefVal;

use crate::canvas::descriptor;
use crate::depth_offset::DepthOffset;
use crate::lines::faces::{FaceStyle, background};

#[derive(Resource, Default)]
pub(super) struct Restyled {
    /// Each with whether it is filled.
    meshes: Vec<(MainEntity, DepthOffset, bool)>,
    backgrounds: MainEntityHashMap<LinearRgba>,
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
    /// In the main pass, with the bits of this colour.
    Color([u32; 4]),
    /// In a prepass, which gives a surface its colour only if it is deferred.
    Prepass,
}

pub(super) fn extract(
    mut restyled: ResMut<Restyled>,
    meshes: Extract<Query<(Entity, &DepthOffset, &FaceStyle, &ViewVisibility)>>,
    cameras: Extract<Query<(Entity, &Camera)>>,
    clear_color: Extract<Option<Res<ClearColor>>>,
) {
    restyled.meshes.clear();
    let shown = meshes.iter().filter(|(.., shown)| shown.get());
    restyled.meshes.extend(shown.map(|(mesh, &offset, style, _)| (mesh.into(), offset, style.is_filled)));
    restyled.backgrounds.clear();
    restyled.backgrounds.extend(
        cameras.iter().map(|(entity, camera)| (MainEntity::from(entity), background(camera, clear_color.as_deref()))),
    );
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
    let Restyled { meshes, backgrounds, twins, is_twin } = &mut *restyled;
    let mut swap = |pipeline: &mut CachedRenderPipelineId, change: Change| {
        if is_twin.contains(pipeline) {
            return;
        }
        *pipeline = *twins.entry((*pipeline, change)).or_insert_with(|| change.apply(*pipeline, &mut cache, &shaders));
        is_twin.insert(*pipeline);
    };
    for &(mesh, offset, is_filled) in &*meshes {
        for (view, pipelines) in main.iter_mut() {
            let Some(pipeline) = pipelines.get_mut(&mesh) else { continue };
            let color = backgrounds.get(&view.main_entity).filter(|_| is_filled);
            swap(pipeline, Change { offset, fill: color.map(|it| Fill::Color(it.to_f32_array().map(f32::to_bits))) });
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
            Some((Fill::Color(bits), fragment)) => {
                (fragment.shader, fragment.entry_point) = (shaders.forward.clone(), None);
                fragment.shader_defs =
                    (0..4).map(|channel| ShaderDefVal::UInt(format!("FILL_{channel}"), bits[channel])).collect();
                fragment.targets.iter_mut().flatten().for_each(|target| target.blend = None);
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
