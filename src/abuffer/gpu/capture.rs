//! For each pipeline that blends, a twin that stores its fragments instead.

use bevy::asset::uuid::Uuid;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::*;
use bevy::shader::{ShaderCacheError, ShaderDefVal, Source};

use super::layouts;
use super::rewrite::storing;
use crate::abuffer::queue::writes_depth;
use crate::abuffer::{ABuffer, ABufferBackend, ABufferStats};
use crate::canvas::descriptor;

/// The high half of the ids of rewritten shaders.
const SHADER_IDS: u64 = 0x5167_471e_abff_0001;

#[derive(Clone, Copy)]
pub(super) struct Twin {
    pub pipeline: CachedRenderPipelineId,
    /// Where the lists' bind group goes: after the pipeline's own.
    pub group: usize,
    pub tints: bool,
    /// Whether it is glass, rather than a gizmo.
    pub is_glass: bool,
}

#[derive(Resource, Default)]
pub(in crate::abuffer) struct Twins {
    pub limits: WgpuLimits,
    /// A copy of each fragment shader, made once a camera needs them.
    sources: HashMap<AssetId<Shader>, Shader>,
    rewritten: HashMap<(AssetId<Shader>, Option<String>), Result<Handle<Shader>, String>>,
    pipelines: HashMap<CachedRenderPipelineId, Option<Twin>>,
    shader_count: u64,
}

pub(in crate::abuffer) fn extract_shaders(
    mut twins: ResMut<Twins>,
    shaders: Extract<Res<Assets<Shader>>>,
    cameras: Extract<Query<&ABufferStats, With<ABuffer>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
) {
    let copy = |(id, shader): (AssetId<Shader>, &Shader)| {
        matches!(&shader.source, Source::Wgsl(text) if text.contains("@fragment")).then(|| (id, shader.clone()))
    };
    if twins.sources.is_empty() {
        events.clear();
        if cameras.iter().any(|stats| stats.backend == ABufferBackend::Gpu) {
            twins.sources.extend(shaders.iter().filter_map(copy));
        }
    }
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id }) = *event else { continue };
        twins.sources.extend(shaders.get(id).and_then(|shader| copy((id, shader))));
        if twins.rewritten.extract_if(|(source, _), _| *source == id).count() > 0 {
            twins.pipelines.clear();
        }
    }
}

impl Twins {
    pub fn new(limits: WgpuLimits) -> Self {
        Self { limits, ..default() }
    }

    /// The twin of a pipeline, once it can be used.
    pub(super) fn get(&mut self, cache: &mut PipelineCache, original: CachedRenderPipelineId) -> Option<Twin> {
        if !self.pipelines.contains_key(&original) {
            let descriptor = descriptor(cache, original)?.clone();
            cache.process_queue();
            // Until then its shader may not have loaded.
            cache.get_render_pipeline(original)?;
            let twin = self.derive(cache, descriptor).inspect_err(|problem| warn_sorted(problem)).ok().flatten();
            self.pipelines.insert(original, twin);
            cache.process_queue();
        }
        let twin = self.pipelines[&original]?;
        match cache.get_render_pipeline_state(twin.pipeline) {
            CachedPipelineState::Ok(_) => return Some(twin),
            CachedPipelineState::Err(
                ShaderCacheError::ProcessShaderError(_) | ShaderCacheError::CreateShaderModule(_),
            ) => {
                warn_sorted(
                    "its shader does not compile when wrapped; name its input's `position` and its output's `color` as Bevy does",
                );
                self.pipelines.insert(original, None);
            }
            _ => {}
        }
        None
    }

    /// `None` for a pipeline that means to ignore depth, or to replace what is behind it.
    fn derive(
        &mut self,
        cache: &mut PipelineCache,
        mut descriptor: RenderPipelineDescriptor,
    ) -> Result<Option<Twin>, String> {
        let (group, samples, is_glass) =
            (descriptor.layout.len(), descriptor.multisample.count, !writes_depth(&descriptor));
        let (Some(fragment), Some(depth)) = (&mut descriptor.fragment, &mut descriptor.depth_stencil) else {
            return Ok(None);
        };
        let [Some(ColorTargetState { blend: Some(blend), .. })] = fragment.targets[..] else { return Ok(None) };
        if !matches!(depth.depth_compare, Some(CompareFunction::Greater | CompareFunction::GreaterEqual)) {
            return Ok(None);
        }
        let mode = match (blend.color.src_factor, blend.color.dst_factor, blend.color.operation) {
            (BlendFactor::SrcAlpha, BlendFactor::OneMinusSrcAlpha, BlendOperation::Add) => "ABUFFER_STRAIGHT_ALPHA",
            (BlendFactor::One, BlendFactor::OneMinusSrcAlpha, BlendOperation::Add) => "ABUFFER_PREMULTIPLIED",
            (BlendFactor::Dst, BlendFactor::OneMinusSrcAlpha, BlendOperation::Add) => "ABUFFER_MULTIPLY",
            _ => return Err("it has a blend state of its own; use one of Bevy's alpha modes".into()),
        };
        descriptor.layout.push(layouts::store(samples));
        let entries = descriptor.layout.iter().flat_map(|layout| &layout.entries);
        let is_storage = |entry: &&BindGroupLayoutEntry| {
            entry.visibility.contains(ShaderStages::FRAGMENT)
                && matches!(entry.ty, BindingType::Buffer { ty: BufferBindingType::Storage { .. }, .. })
        };
        if group as u32 >= self.limits.max_bind_groups
            || entries.filter(is_storage).count() as u32 > self.limits.max_storage_buffers_per_shader_stage
        {
            return Err(
                "it leaves this device no room for the lists; give it fewer bind groups or storage buffers".into()
            );
        }

        fragment.shader = self.rewrite(cache, fragment.shader.id(), fragment.entry_point.as_deref())?;
        fragment.shader_defs.extend([
            mode.into(),
            ShaderDefVal::UInt("ABUFFER_GROUP".into(), group as u32),
            ShaderDefVal::UInt("ABUFFER_SAMPLES".into(), samples),
        ]);
        depth.depth_write_enabled = Some(false);
        descriptor.label = Some("abuffer_store".into());
        Ok(Some(Twin {
            pipeline: cache.queue_render_pipeline(descriptor),
            group,
            tints: mode == "ABUFFER_MULTIPLY",
            is_glass,
        }))
    }

    fn rewrite(
        &mut self,
        cache: &mut PipelineCache,
        id: AssetId<Shader>,
        entry: Option<&str>,
    ) -> Result<Handle<Shader>, String> {
        let rewritten = self.rewritten.entry((id, entry.map(str::to_owned))).or_insert_with(|| {
            let original = self.sources.get(&id).ok_or("its fragment shader is not WGSL; write it in that")?;
            let text =
                storing(original.source.as_str(), entry).map_err(|unfit| format!("{} {unfit}", original.path))?;
            self.shader_count += 1;
            let mut shader = Shader::from_wgsl(text, format!("{}#abuffer{}", original.path, self.shader_count));
            // Bevy defines this for the shaders that it extracts itself.
            let buffers = ShaderDefVal::UInt(
                "AVAILABLE_STORAGE_BUFFER_BINDINGS".into(),
                self.limits.max_storage_buffers_per_shader_stage,
            );
            shader.shader_defs.extend(original.shader_defs.iter().cloned().chain([buffers]));
            let handle = Handle::from(Uuid::from_u64_pair(SHADER_IDS, self.shader_count));
            cache.set_shader(handle.id(), shader);
            Ok(handle)
        });
        rewritten.clone()
    }
}

fn warn_sorted(problem: &str) {
    warn_once!("A transparent material is left out of the `ABuffer` and drawn behind it: {problem}.");
}
