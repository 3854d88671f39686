//! The GPU back end: materials' own shaders store their fragments, and a second pass sorts them.

mod capture;
mod counter;
mod layouts;
mod rewrite;
mod storage;

use bevy::asset::{embedded_asset, load_embedded_asset};
use bevy::core_pipeline::FullscreenShader;
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::prelude::*;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache, SpecializedRenderPipelines, TextureUsages};
use bevy::render::renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery};
use bevy::shader::load_shader_library;

pub(super) use capture::extract_shaders;
use capture::{Twin, Twins};
use counter::Counter;
use layouts::{Key, ResolvePipeline};
use storage::{Plan, Storage};

use super::blending::Blending;
use super::queue::{Queue, batches};
use super::{ABuffer, ABufferStats};
use crate::canvas::{Canvas, Depth};

/// On each view that uses the GPU back end.
#[derive(Component)]
pub(super) struct Lists {
    settings: ABuffer,
    /// The batches to store, by their places in the phase.
    stored: Vec<(usize, Twin)>,
    meshes: usize,
    resolves: Vec<CachedRenderPipelineId>,
    storage: Option<Storage>,
    merged: Option<Counter>,
}

impl Lists {
    pub fn new(settings: &ABuffer) -> Self {
        Self {
            settings: settings.clone(),
            stored: Vec::new(),
            meshes: 0,
            resolves: Vec::new(),
            storage: None,
            merged: None,
        }
    }

    pub fn exchange(&mut self, settings: &ABuffer, stats: &mut ABufferStats) {
        self.settings.clone_from(settings);
        stats.meshes = std::mem::take(&mut self.meshes);
        stats.merged_fragments = self.merged.as_ref().filter(|_| stats.meshes > 0).map_or(0, |it| it.latest as usize);
        stats.bytes = self.storage.as_ref().map_or(0, |storage| storage.fragments.size() as usize);
    }
}

pub(super) fn load_shaders(app: &mut App) {
    load_shader_library!(app, "fragment.wgsl");
    load_shader_library!(app, "store.wgsl");
    embedded_asset!(app, "resolve.wgsl");
}

pub(super) fn init(
    mut commands: Commands,
    server: Res<AssetServer>,
    fullscreen: Res<FullscreenShader>,
    device: Res<RenderDevice>,
) {
    let shader = load_embedded_asset!(&*server, "resolve.wgsl");
    commands.insert_resource(ResolvePipeline { fullscreen: fullscreen.clone(), shader });
    commands.insert_resource(SpecializedRenderPipelines::<ResolvePipeline>::default());
    commands.insert_resource(Twins::new(device.limits()));
}

pub(super) fn make_depth_readable(mut cameras: Query<&mut Camera3d, With<Lists>>) {
    for mut camera in &mut cameras {
        camera.depth_texture_usages.0 |= TextureUsages::TEXTURE_BINDING.bits();
    }
}

pub(super) fn prepare(
    mut views: Query<(Canvas, &mut Lists, &mut Queue), Without<OrderIndependentTransparencySettings>>,
    (mut phases, mut twins): (ResMut<ViewSortedRenderPhases<Transparent3d>>, ResMut<Twins>),
    (mut cache, mut variants): (ResMut<PipelineCache>, ResMut<SpecializedRenderPipelines<ResolvePipeline>>),
    (resolve, device, device_queue): (Res<ResolvePipeline>, Res<RenderDevice>, Res<RenderQueue>),
) {
    for (canvas, lists, mut queue) in &mut views {
        let Lists { settings, stored, meshes, resolves, storage, merged } = lists.into_inner();
        let Some(phase) = phases.get_mut(&canvas.view.retained_view_entity) else { continue };
        stored.clear();
        stored.extend(batches(phase).filter_map(|(place, item)| Some((place, twins.get(&mut cache, item.pipeline)?))));
        if !stored.iter().any(|(_, twin)| twin.is_glass) {
            continue;
        }

        let plan = Plan::new(&canvas, settings, &twins.limits);
        resolves.clear();
        resolves.extend(Blending::steps(stored.iter().any(|(_, twin)| twin.tints)).iter().map(|&blending| {
            let key = Key {
                format: canvas.view.target_format,
                samples: canvas.msaa.samples(),
                layers: plan.layers,
                blending,
            };
            variants.specialize(&cache, &resolve, key)
        }));
        let is_ready = |cache: &PipelineCache| resolves.iter().all(|&id| cache.get_render_pipeline(id).is_some());
        if !is_ready(&cache) {
            cache.process_queue();
        }
        if storage.as_ref().is_none_or(|storage| storage.plan != plan) {
            let merged = merged.get_or_insert_with(|| Counter::new(&device));
            *storage = Storage::new(plan, &merged.buffer, &device, &device_queue, &cache);
        }
        // Meanwhile Bevy's sorted pass draws it all.
        if let Some(storage) = storage.as_mut().filter(|_| is_ready(&cache)) {
            storage.bind_depth(&canvas, &device, &cache);
            *meshes = stored.iter().map(|&(place, _)| phase.items[place].batch_range.len()).sum();
            queue.take(phase, &mut cache, |place| stored.binary_search_by_key(&place, |&(place, _)| place).is_ok());
        }
    }
}

pub(super) fn draw(
    world: &World,
    view: ViewQuery<(Canvas, &Lists, &Queue)>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (canvas, lists, queue) = view.into_inner();
    let (true, Some(storage), Some(merged)) = (queue.is_taken, &lists.storage, &lists.merged) else { return };
    let Some(store_group) = storage.store_group() else { return };
    let draw_plainly = |context: &mut RenderContext, lists: &[&[usize]]| {
        if lists.iter().any(|places| !places.is_empty()) {
            let mut pass = canvas.begin(context, "abuffer_unstored", Depth::Written);
            lists.iter().for_each(|places| queue.draw(places, &mut pass, world, canvas.entity));
        }
    };

    draw_plainly(&mut context, &[&queue.solid, &queue.sorted]);
    for &(band, offset) in &storage.bands {
        context.command_encoder().clear_buffer(&storage.counts, 0, None);
        let mut pass = canvas.begin(&mut context, "abuffer_store", Depth::ReadOnly);
        pass.set_scissor_rect(band.min.x, band.min.y, band.width(), band.height());
        // Front to back, so that what finds a list full is the farthest.
        for &(place, twin) in lists.stored.iter().rev() {
            pass.set_bind_group(twin.group, store_group, &[offset]);
            queue.draw_with(place, twin.pipeline, &mut pass, world, canvas.entity);
        }
        drop(pass);

        let mut pass = canvas.begin(&mut context, "abuffer_resolve", Depth::Unused);
        pass.set_scissor_rect(band.min.x, band.min.y, band.width(), band.height());
        pass.set_bind_group(0, &storage.resolve_group, &[offset]);
        for pipeline in lists.resolves.iter().filter_map(|&id| cache.get_render_pipeline(id)) {
            pass.set_render_pipeline(pipeline);
            pass.draw(0..3, 0..1);
        }
    }
    merged.finish(context.command_encoder());
    draw_plainly(&mut context, &[&queue.on_top]);
}

pub(super) fn read_counts(mut views: Query<&mut Lists>) {
    for mut lists in views.iter_mut().filter(|lists| lists.meshes > 0) {
        lists.merged.iter_mut().for_each(Counter::poll);
    }
}
