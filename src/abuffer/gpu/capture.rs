//! For each pipeline that blends, a twin that stores its fragments instead.

use bevy::asset::uuid::Uuid;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderDevice;
use bevy::shader::{ShaderCacheError, ShaderDefVal, Source};

use super::layouts;
use super::wgsl::{Context, storing};
use crate::abuffer::{ABuffer, ABufferBackend, ABufferStats};
use crate::canvas::descriptor;

/// The high half of the ids of rewritten shaders.
const SHADER_IDS: u64 = 0x5167_471e_abff_0001;

#[derive(Clone, Copy)]
pub(super) struct Twin {
    pub store: CachedRenderPipelineId,
    /// It only finds each pixel's nearest depths.
    pub select: CachedRenderPipelineId,
    /// Where the lists' bind group goes: after the pipeline's own.
    pub group: usize,
    pub tints: bool,
    /// Whether it can add more light than the target holds.
    pub saturates: bool,
    /// Whether it is glass, rather than a gizmo.
    pub is_glass: bool,
}

#[derive(Resource, Default)]
pub(in crate::abuffer) struct Twins {
    pub limits: WgpuLimits,
    numbers_triangles: bool,
    /// A copy of each shader, made once a camera needs them.
    sources: HashMap<AssetId<Shader>, Shader>,
    /// By their text, which many of one shader's pipelines share.
    rewritten: HashMap<(AssetId<Shader>, String), Handle<Shader>>,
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
        matches!(shader.source, Source::Wgsl(_)).then(|| (id, shader.clone()))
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
    pub fn new(device: &RenderDevice) -> Self {
        let numbers_triangles = device.features().contains(WgpuFeatures::PRIMITIVE_INDEX);
        Self { limits: device.limits(), numbers_triangles, ..default() }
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
        let states = [twin.store, twin.select].map(|id| cache.get_render_pipeline_state(id));
        let has_failed = |state: &&CachedPipelineState| {
            use ShaderCacheError::{CreateShaderModule, ProcessShaderError};
            matches!(state, CachedPipelineState::Err(ProcessShaderError(_) | CreateShaderModule(_)))
        };
        if states.iter().any(has_failed) {
            warn_sorted("its shader does not compile when wrapped; see the error above, or use the software back end");
            self.pipelines.insert(original, None);
        }
        states.iter().all(|state| matches!(state, CachedPipelineState::Ok(_))).then_some(twin)
    }

    /// `None` for a pipeline that means to ignore depth, or to replace what is behind it.
    fn derive(
        &mut self,
        cache: &mut PipelineCache,
        mut descriptor: RenderPipelineDescriptor,
    ) -> Result<Option<Twin>, String> {
        let (group, samples) = (descriptor.layout.len(), descriptor.multisample.count);
        let (Some(fragment), Some(depth)) = (&mut descriptor.fragment, &mut descriptor.depth_stencil) else {
            return Ok(None);
        };
        let [Some(ColorTargetState { blend: Some(blend), format, .. })] = fragment.targets[..] else { return Ok(None) };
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

        let clamps =
            !matches!(format, TextureFormat::Rgba16Float | TextureFormat::Rgba32Float | TextureFormat::Rg11b10Ufloat);
        fragment.shader = self.rewrite(cache, fragment)?;
        fragment.shader_defs.extend(clamps.then(|| "ABUFFER_CLAMPS".into()));
        fragment.shader_defs.extend([
            mode.into(),
            ShaderDefVal::UInt("ABUFFER_GROUP".into(), group as u32),
            ShaderDefVal::UInt("ABUFFER_SAMPLES".into(), samples),
        ]);
        let is_glass = depth.depth_write_enabled.replace(false) != Some(true);
        let select = RenderPipelineDescriptor { label: Some("abuffer_select".into()), ..descriptor.clone() };
        descriptor.fragment.iter_mut().for_each(|fragment| fragment.shader_defs.push("ABUFFER_STORE".into()));
        descriptor.label = Some("abuffer_store".into());
        Ok(Some(Twin {
            store: cache.queue_render_pipeline(descriptor),
            select: cache.queue_render_pipeline(select),
            group,
            tints: mode == "ABUFFER_MULTIPLY",
            saturates: clamps && mode != "ABUFFER_STRAIGHT_ALPHA",
            is_glass,
        }))
    }

    fn rewrite(&mut self, cache: &mut PipelineCache, fragment: &FragmentState) -> Result<Handle<Shader>, String> {
        let id = fragment.shader.id();
        let original = self.sources.get(&id).ok_or("its fragment shader is not WGSL; write it in that")?;
        // Bevy defines this for the shaders that it extracts itself.
        let buffers = self.limits.max_storage_buffers_per_shader_stage;
        let buffers = ShaderDefVal::UInt("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), buffers);
        let own_defs = Vec::from_iter(original.shader_defs.iter().cloned().chain([buffers]));
        let named = |name: &str| self.sources.values().find(|module| *module.import_path.module_name() == name);
        let context = Context {
            entry: fragment.entry_point.as_deref(),
            defs: &[&fragment.shader_defs[..], &own_defs].concat(),
            modules: &|name| named(name).map(|module| module.source.as_str()),
            numbers_triangles: self.numbers_triangles,
        };
        let text = storing(original.source.as_str(), &context).map_err(|unfit| format!("{} {unfit}", original.path))?;
        let handle = self.rewritten.entry((id, text.clone())).or_insert_with(|| {
            self.shader_count += 1;
            let path = format!("{}#abuffer{}", original.path, self.shader_count);
            let handle = Handle::from(Uuid::from_u64_pair(SHADER_IDS, self.shader_count));
            cache.set_shader(handle.id(), Shader::from_wgsl_with_defs(text, path, own_defs));
            handle
        });
        Ok(handle.clone())
    }
}

fn warn_sorted(problem: &str) {
    warn_once!("A transparent material is left out of the `ABuffer` and sorted by its centre: {problem}.");
}
