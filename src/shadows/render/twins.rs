//! Has each receiver drawn by a twin of its pipeline, whose shader looks its shadows up.
//!
//! Bevy reads a mesh's pipeline only as it queues it, so the twin is put in its place just for that.

use bevy::core_pipeline::core_3d::Opaque3d;
use bevy::pbr::{MeshPipeline, PendingMeshMaterialQueues, SpecializedMaterialPipelineCache};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::camera::DirtySpecializations;
use bevy::render::render_phase::ViewBinnedRenderPhases;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderDevice;
use bevy::render::sync_world::{MainEntity, MainEntityHashMap};
use bevy::render::view::{ExtractedView, RenderVisibleEntities};
use bevy::shader::ShaderDefVal;

use super::{ViewShadows, bindings};
use crate::canvas::descriptor;
use crate::engine::deferred::Deferred;
use crate::engine::guest_group;
use crate::render::shaders::{Shaders, has_failed};
use crate::render::wgsl::{Unfit, Wrapper};

const INNER: &str = "sightline_receive";

#[derive(Resource, Default)]
pub(super) struct Twins {
    pipelines: HashMap<Key, Option<Twin>>,
    /// That of the shaders.
    generation: u64,
    /// Whether the cache has been asked to start on its queue in this frame.
    has_hurried: bool,
    /// They go to the main world's assets, and so get the definitions that Bevy has for the platform.
    pub unpublished: Vec<(AssetId<Shader>, Shader)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    original: CachedRenderPipelineId,
    /// Whether it draws over a deferred mesh.
    is_deferred: bool,
    /// Whether its shader is known to call Bevy's lighting, so that it needs no other way to be darkened.
    is_lit: bool,
}

#[derive(Clone, Copy)]
struct Twin {
    pipeline: CachedRenderPipelineId,
    is_displaced: bool,
}

/// A view's receivers that are queued with twins.
#[derive(Component, Default)]
pub(super) struct Twinned(MainEntityHashMap<Swap>);

struct Swap {
    original: CachedRenderPipelineId,
    twin: CachedRenderPipelineId,
    is_deferred: bool,
    is_current: bool,
}

impl Twinned {
    /// They all have the same group of ours.
    pub fn any_twin(&self) -> Option<CachedRenderPipelineId> {
        self.0.values().next().map(|swap| swap.twin)
    }
}

pub(super) fn swap(
    mut views: Query<(&ExtractedView, &mut ViewShadows, &mut Twinned)>,
    (mut chosen, mut dirty): (ResMut<SpecializedMaterialPipelineCache>, ResMut<DirtySpecializations>),
    (mut twins, mut shaders, mut cache): (ResMut<Twins>, ResMut<Shaders>, ResMut<PipelineCache>),
    (deferred, bevys, device): (Deferred, Res<MeshPipeline>, Res<RenderDevice>),
) {
    if std::mem::replace(&mut twins.generation, shaders.generation) != shaders.generation {
        twins.pipelines.clear();
    }
    twins.has_hurried = false;
    for (view, shadows, mut twinned) in &mut views {
        let (list, mut chosen) = (&mut shadows.into_inner().list, chosen.get_mut(&view.retained_view_entity));
        list.displaced.clear();
        for (mesh, is_lit) in list.receivers.iter().map(|&(mesh, is_lit)| (MainEntity::from(mesh), is_lit)) {
            let Some(pipeline) = chosen.as_mut().and_then(|chosen| chosen.get_mut(&mesh)) else { continue };
            let (original, is_deferred) = (*pipeline, deferred.material(mesh).is_some());
            let Some(twin) =
                twins.get(Key { original, is_deferred, is_lit }, (&mut cache, &mut shaders), (&bevys, &device))
            else {
                continue;
            };
            list.displaced.extend(twin.is_displaced.then_some(*mesh));
            // Until it is ready, the mesh is drawn with no shadows.
            if twins.is_ready(twin.pipeline, &mut cache) {
                *pipeline = twin.pipeline;
                let before =
                    twinned.0.insert(mesh, Swap { original, twin: twin.pipeline, is_deferred, is_current: true });
                dirty.changed_renderables.extend(before.is_none_or(|it| it.twin != twin.pipeline).then_some(mesh));
            }
        }
        let gone = twinned.0.extract_if(|_, swap| !std::mem::take(&mut swap.is_current));
        dirty.changed_renderables.extend(gone.map(|(mesh, _)| mesh));
    }
}

/// After Bevy has queued meshes.
pub(super) fn swap_back(
    views: Query<(&ExtractedView, &RenderVisibleEntities, &Twinned)>,
    (mut chosen, mut phases): (ResMut<SpecializedMaterialPipelineCache>, ResMut<ViewBinnedRenderPhases<Opaque3d>>),
    (dirty, pending, deferred): (Res<DirtySpecializations>, Res<PendingMeshMaterialQueues>, Deferred),
) {
    for (view, visible, Twinned(swaps)) in &views {
        let view = view.retained_view_entity;
        chosen.get_mut(&view).into_iter().for_each(|it| it.extend(swaps.iter().map(|(&mesh, it)| (mesh, it.original))));
        let (Some(phase), Some(visible), Some(pending)) =
            (phases.get_mut(&view), visible.get::<Mesh3d>(), pending.get(&view))
        else {
            continue;
        };
        for (_, &mesh) in dirty.iter_to_queue(view, visible, &pending.prev_frame) {
            swaps.get(&mesh).filter(|swap| swap.is_deferred).and_then(|swap| deferred.redraw(phase, mesh, swap.twin));
        }
    }
}

impl Twins {
    /// Bevy would start on it only at the end of the frame, which is too late to queue a mesh with it.
    fn is_ready(&mut self, pipeline: CachedRenderPipelineId, cache: &mut PipelineCache) -> bool {
        if cache.get_render_pipeline(pipeline).is_none() && !std::mem::replace(&mut self.has_hurried, true) {
            // One round queues again a pipeline whose shader has now come, and the next starts on it.
            (0..2).for_each(|_| cache.process_queue());
        }
        cache.get_render_pipeline(pipeline).is_some()
    }

    fn get(
        &mut self,
        key @ Key { original, .. }: Key,
        (cache, shaders): (&mut PipelineCache, &mut Shaders),
        (bevys, device): (&MeshPipeline, &RenderDevice),
    ) -> Option<Twin> {
        if !self.pipelines.contains_key(&key) {
            descriptor(cache, original)?;
            // Until then its shader may not have loaded.
            self.is_ready(original, cache).then_some(())?;
            let own = cache.get_render_pipeline_descriptor(original).clone();
            let is_displaced = own.vertex.shader != bevys.shader;
            let twin = self.derive(own, key, (cache, shaders), &device.limits()).inspect_err(|it| warn_unshaded(it));
            self.pipelines
                .insert(key, twin.ok().map(|it| Twin { pipeline: cache.queue_render_pipeline(it), is_displaced }));
            cache.process_queue();
        }
        let twin = self.pipelines[&key]?;
        if has_failed(cache.get_render_pipeline_state(twin.pipeline)) {
            warn_unshaded("its shader does not compile when wrapped; see the error above, or use shadow maps");
            self.pipelines.insert(key, None);
        }
        Some(twin)
    }

    fn derive(
        &mut self,
        mut pipeline: RenderPipelineDescriptor,
        key: Key,
        (cache, shaders): (&mut PipelineCache, &mut Shaders),
        limits: &WgpuLimits,
    ) -> Result<RenderPipelineDescriptor, String> {
        let group = guest_group::join(&mut pipeline.layout, &bindings::entries(), limits)
            .ok_or("it leaves this device no room for two more textures; give it fewer")?;
        let fragment = pipeline.fragment.as_mut().ok_or("it has no fragment shader; give it one")?;
        if let Some(fresh) = shaders.wrap(fragment, limits, receiving)? {
            // That takes two frames. Elsewhere the shader has all the definitions that it needs.
            if cfg!(not(any(target_arch = "wasm32", target_abi = "sim"))) {
                cache.set_shader(fragment.shader.id(), fresh.clone());
            }
            self.unpublished.push((fragment.shader.id(), fresh));
        }
        fragment.shader_defs.extend(["PLANAR_SHADOWS".into(), ShaderDefVal::UInt("PLANAR_GROUP".into(), group as u32)]);
        fragment.shader_defs.extend(key.is_lit.then(|| "PLANAR_SURELY_LIT".into()));
        if key.is_deferred {
            fragment.shader_defs.push("PLANAR_SHADOWS_ONLY".into());
            pipeline.depth_stencil.iter_mut().for_each(|depth| depth.depth_write_enabled = Some(false));
        }
        pipeline.label = Some("planar_shadow_receiver".into());
        Ok(pipeline)
    }
}

/// Bevy's lighting takes each light's share through its hooks. A shader that does not call it is darkened here.
fn receiving(shader: &mut Wrapper) -> Result<String, Unfit> {
    let (position, color, call) = (shader.builtin("position", "vec4<f32>"), shader.color()?, shader.call(INNER));
    let body = format!(
        "
    let sightline_slope = vec2(dpdx({position}.z), dpdy({position}.z));
    let sightline_is_shaded = planar_shadows::look_up({position}, sightline_slope);
#ifdef PLANAR_SHADOWS_ONLY
    if !sightline_is_shaded {{
        discard;
    }}
#endif
    {call}
    {color} *= vec4(planar_shadows::unlit_share(), 1.0);
    return sightline_output;
"
    );
    Ok(shader.finish("#import bevy_sightline::planar_shadows", INNER, &body))
}

fn warn_unshaded(problem: &str) {
    warn_once!("A `PlanarShadowReceiver`'s material shows no planar shadows: {problem}.");
}
