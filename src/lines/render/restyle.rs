//! Swaps the pipelines that Bevy chose for a mesh for twins that are offset or filled.

use bevy::pbr::{SpecializedMaterialPipelineCache, SpecializedPrepassMaterialPipelineCache};
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache};
use bevy::render::sync_world::{MainEntity, MainEntityHashMap};
use bevy::shader::ShaderDefVal;

use crate::canvas::descriptor;
use crate::lines::faces::{FaceStyle, background};

/// The steps of a float's last bit in one unit: enough to outweigh the rounding of transforms.
const UNIT: f32 = 32.0;

#[derive(Resource, Default)]
pub(super) struct Restyled {
    meshes: Vec<(MainEntity, FaceStyle)>,
    backgrounds: MainEntityHashMap<LinearRgba>,
    twins: HashMap<(CachedRenderPipelineId, Change), CachedRenderPipelineId>,
    is_twin: HashSet<CachedRenderPipelineId>,
}

#[derive(Resource)]
pub(super) struct FillShader(pub Handle<Shader>);

/// With floats as their bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Change {
    slope: u32,
    steps: i32,
    fill: Option<[u32; 4]>,
}

pub(super) fn extract(
    mut restyled: ResMut<Restyled>,
    meshes: Extract<Query<(Entity, &FaceStyle, &ViewVisibility)>>,
    cameras: Extract<Query<(Entity, &Camera)>>,
    clear_color: Extract<Option<Res<ClearColor>>>,
) {
    restyled.meshes.clear();
    restyled
        .meshes
        .extend(meshes.iter().filter(|(.., shown)| shown.get()).map(|(mesh, &style, _)| (mesh.into(), style)));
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
    (mut cache, shader): (ResMut<PipelineCache>, Res<FillShader>),
) {
    let Restyled { meshes, backgrounds, twins, is_twin } = &mut *restyled;
    let mut swap = |pipeline: &mut CachedRenderPipelineId, style: &FaceStyle, fill: Option<&LinearRgba>| {
        if is_twin.contains(pipeline) {
            return;
        }
        // Depth is reversed, so farther is less.
        let change = Change {
            slope: (-style.offset.factor).to_bits(),
            steps: (-style.offset.units * UNIT) as i32,
            fill: fill.filter(|_| style.is_filled).map(|color| color.to_f32_array().map(f32::to_bits)),
        };
        *pipeline = *twins.entry((*pipeline, change)).or_insert_with(|| change.apply(*pipeline, &mut cache, &shader.0));
        is_twin.insert(*pipeline);
    };
    for (mesh, style) in &*meshes {
        for (view, pipelines) in main.iter_mut() {
            pipelines.get_mut(mesh).into_iter().for_each(|it| swap(it, style, backgrounds.get(&view.main_entity)));
        }
        for pipelines in prepass.iter_mut().flat_map(|cache| cache.values_mut()) {
            pipelines.get_mut(mesh).into_iter().for_each(|(_, it, _)| swap(it, style, None));
        }
    }
}

impl Change {
    fn apply(
        self,
        original: CachedRenderPipelineId,
        cache: &mut PipelineCache,
        shader: &Handle<Shader>,
    ) -> CachedRenderPipelineId {
        let Some(mut descriptor) = descriptor(cache, original).cloned() else { return original };
        // A bias on lines or points is a validation error.
        if let Some(depth) = descriptor.depth_stencil.as_mut().filter(|_| descriptor.primitive.topology.is_triangles())
        {
            depth.bias.constant = depth.bias.constant.saturating_add(self.steps);
            depth.bias.slope_scale += f32::from_bits(self.slope);
        }
        if let Some((fill, fragment)) = self.fill.zip(descriptor.fragment.as_mut()) {
            (fragment.shader, fragment.entry_point) = (shader.clone(), None);
            fragment.shader_defs =
                (0..4).map(|channel| ShaderDefVal::UInt(format!("FILL_{channel}"), fill[channel])).collect();
            fragment.targets.iter_mut().flatten().for_each(|target| target.blend = None);
            descriptor.depth_stencil.iter_mut().for_each(|depth| depth.depth_write_enabled = Some(true));
        }
        cache.queue_render_pipeline(descriptor)
    }
}
