//! Keeps the sources of shaders, so that twins of pipelines can be given wrapped ones.

use bevy::asset::uuid::Uuid;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{CachedPipelineState, FragmentState, WgpuLimits};
use bevy::shader::{ShaderCacheError, ShaderDefVal, Source};

use super::wgsl::{Context, Unfit, Wrapper};

/// The high half of the ids of wrapped shaders.
const SHADER_IDS: u64 = 0x5167_471e_abff_0001;

/// The systems that may set [`Shaders::are_wanted`]. None clears it, so their order does not matter.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct WantShaders;

#[derive(Resource, Default)]
pub(crate) struct Shaders {
    /// Nothing is copied until this is set.
    pub are_wanted: bool,
    /// It changes when a shader that was wrapped does, which puts the twins out of date.
    pub generation: u64,
    sources: HashMap<AssetId<Shader>, Shader>,
    /// By their text, which many of one shader's pipelines share.
    wrapped: HashMap<(AssetId<Shader>, String), Handle<Shader>>,
    count: u64,
}

/// Later calls do nothing.
pub(crate) fn install(render_app: &mut SubApp) {
    if !render_app.world().contains_resource::<Shaders>() {
        render_app
            .init_resource::<Shaders>()
            .configure_sets(ExtractSchedule, WantShaders.ambiguous_with(WantShaders))
            .add_systems(ExtractSchedule, extract.after(WantShaders));
    }
}

fn extract(
    mut copies: ResMut<Shaders>,
    shaders: Extract<Res<Assets<Shader>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
) {
    let copy = |(id, shader): (AssetId<Shader>, &Shader)| {
        matches!(shader.source, Source::Wgsl(_)).then(|| (id, shader.clone()))
    };
    if copies.sources.is_empty() {
        events.clear();
        if copies.are_wanted {
            copies.sources.extend(shaders.iter().filter_map(copy));
        }
    }
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id }) = *event else { continue };
        copies.sources.extend(shaders.get(id).and_then(|shader| copy((id, shader))));
        if copies.wrapped.extract_if(|(source, _), _| *source == id).count() > 0 {
            copies.generation += 1;
        }
    }
}

impl Shaders {
    /// Gives a pipeline the wrapped form of its shader. If that is new, it is returned, and the renderer must be given
    /// it. An error ends a sentence about the material.
    pub fn wrap(
        &mut self,
        fragment: &mut FragmentState,
        limits: &WgpuLimits,
        write: impl FnOnce(&mut Wrapper) -> Result<String, Unfit>,
    ) -> Result<Option<Shader>, String> {
        let id = fragment.shader.id();
        let original = self.sources.get(&id).ok_or("its fragment shader is not WGSL; write it in that")?;
        // Bevy defines this for the shaders that it extracts itself.
        let buffers = limits.max_storage_buffers_per_shader_stage;
        let buffers = ShaderDefVal::UInt("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), buffers);
        let own_defs = Vec::from_iter(original.shader_defs.iter().cloned().chain([buffers]));
        let named = |name: &str| self.sources.values().find(|module| *module.import_path.module_name() == name);
        let context = Context {
            entry: fragment.entry_point.as_deref(),
            defs: &[&fragment.shader_defs[..], &own_defs].concat(),
            modules: &|name| named(name).map(|module| module.source.as_str()),
        };
        let text = Wrapper::new(original.source.as_str(), &context).and_then(|mut wrapper| write(&mut wrapper));
        let text = text.map_err(|unfit| format!("{} {unfit}", original.path))?;

        let mut fresh = None;
        let handle = self.wrapped.entry((id, text.clone())).or_insert_with(|| {
            self.count += 1;
            let path = format!("{}#sightline{}", original.path, self.count);
            fresh = Some(Shader::from_wgsl_with_defs(text, path, own_defs));
            Handle::from(Uuid::from_u64_pair(SHADER_IDS, self.count))
        });
        fragment.shader = handle.clone();
        Ok(fresh)
    }
}

/// Whether a pipeline's shader will never compile, rather than not yet.
pub(crate) fn has_failed(state: &CachedPipelineState) -> bool {
    use ShaderCacheError::{CreateShaderModule, ProcessShaderError};
    matches!(state, CachedPipelineState::Err(ProcessShaderError(_) | CreateShaderModule(_)))
}
