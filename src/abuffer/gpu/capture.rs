//! For each pipeline that blends, a twin that stores its fragments instead.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderDevice;
use bevy::shader::ShaderDefVal;

use super::layouts;
use crate::abuffer::{ABuffer, ABufferBackend, ABufferStats};
use crate::canvas::descriptor;
use crate::render::shaders::{Shaders, has_failed};
use crate::render::wgsl::{Unfit, Wrapper};

const INNER: &str = "sightline_shade";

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
    pipelines: HashMap<CachedRenderPipelineId, Option<Twin>>,
    /// That of the shaders.
    generation: u64,
}

pub(in crate::abuffer) fn want_shaders(
    mut shaders: ResMut<Shaders>,
    cameras: Extract<Query<&ABufferStats, With<ABuffer>>>,
) {
    shaders.are_wanted |= cameras.iter().any(|stats| stats.backend == ABufferBackend::Gpu);
}

impl Twins {
    pub fn new(device: &RenderDevice) -> Self {
        let numbers_triangles = device.features().contains(WgpuFeatures::PRIMITIVE_INDEX);
        Self { limits: device.limits(), numbers_triangles, ..default() }
    }

    /// The twin of a pipeline, once it can be used.
    pub(super) fn get(
        &mut self,
        cache: &mut PipelineCache,
        shaders: &mut Shaders,
        original: CachedRenderPipelineId,
    ) -> Option<Twin> {
        if std::mem::replace(&mut self.generation, shaders.generation) != shaders.generation {
            self.pipelines.clear();
        }
        if !self.pipelines.contains_key(&original) {
            let descriptor = descriptor(cache, original)?.clone();
            cache.process_queue();
            // Until then its shader may not have loaded.
            cache.get_render_pipeline(original)?;
            let twin =
                self.derive(cache, shaders, descriptor).inspect_err(|problem| warn_sorted(problem)).ok().flatten();
            self.pipelines.insert(original, twin);
            cache.process_queue();
        }
        let twin = self.pipelines[&original]?;
        let states = [twin.store, twin.select].map(|id| cache.get_render_pipeline_state(id));
        if states.into_iter().any(has_failed) {
            warn_sorted("its shader does not compile when wrapped; see the error above, or use the software back end");
            self.pipelines.insert(original, None);
        }
        states.iter().all(|state| matches!(state, CachedPipelineState::Ok(_))).then_some(twin)
    }

    /// `None` for a pipeline that means to ignore depth, or to replace what is behind it.
    fn derive(
        &self,
        cache: &mut PipelineCache,
        shaders: &mut Shaders,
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
            (_, BlendFactor::Zero, _) => return Ok(None),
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
        if let Some(fresh) = shaders.wrap(fragment, &self.limits, |shader| storing(shader, self.numbers_triangles))? {
            cache.set_shader(fragment.shader.id(), fresh);
        }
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
}

/// Has a shader store what it would have blended.
fn storing(shader: &mut Wrapper, numbers_triangles: bool) -> Result<String, Unfit> {
    let (position, covered) = (shader.builtin("position", "vec4<f32>"), shader.builtin("sample_mask", "u32"));
    let triangle = if numbers_triangles { shader.builtin("primitive_index", "u32") } else { "0u".into() };
    let (color, depth, kept) =
        (shader.color()?, shader.output("builtin(frag_depth)"), shader.output("builtin(sample_mask)"));
    // Finding the nearest depths needs no colour, so the material's shader runs then only if it moves its fragments.
    let call = match depth.is_some() || kept.is_some() {
        true => shader.call(INNER),
        false => format!("#ifdef ABUFFER_STORE\n{}\n#endif", shader.call(INNER)),
    };
    let (depth, kept) = (depth.unwrap_or_else(|| format!("{position}.z")), kept.unwrap_or_else(|| covered.clone()));
    let body = format!(
        "
{call}
    let sightline_place = vec3({position}.xy, {depth});
    let sightline_slope = vec2(dpdx(sightline_place.z), dpdy(sightline_place.z));
#ifdef ABUFFER_STORE
    if abuffer_store::store(sightline_place, sightline_slope, {covered} & {kept}, {triangle}, {color}) {{
        discard;
    }}
    return sightline_output;
#else
    abuffer_store::enlist(sightline_place, sightline_slope, {covered} & {kept});
    discard;
#endif
"
    );
    let enable = if numbers_triangles { "enable primitive_index;\n" } else { "" };
    Ok(shader.finish(&format!("{enable}#import bevy_sightline::abuffer_store"), INNER, &body))
}

fn warn_sorted(problem: &str) {
    warn_once!("A transparent material is left out of the `ABuffer` and sorted by its centre: {problem}.");
}
