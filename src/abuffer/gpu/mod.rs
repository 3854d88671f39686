//! The GPU back end: materials' own shaders store their fragments, and a second pass sorts them.
//!
//! Where a pixel may have more fragments than its list holds, a pass before those finds the depth of the first that
//! does not fit. What is no nearer is blended at once, in Bevy's order, and the sorted list goes over it.

mod blending;
mod capture;
mod counter;
mod layouts;
mod queue;
mod ranks;
mod storage;

use bevy::asset::{embedded_asset, load_embedded_asset};
use bevy::core_pipeline::FullscreenShader;
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::prelude::*;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache, SpecializedRenderPipelines, TextureUsages};
use bevy::render::renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery};
use bevy::render::view::ExtractedView;
use bevy::shader::load_shader_library;
use bevy_sightline_core::abuffer::sort::Ranker;

use blending::Blending;
use capture::Twins;
pub(super) use capture::want_shaders;
use counter::Counter;
use layouts::{Key, ResolvePipeline};
use queue::{Batch, Queue};
pub(super) use ranks::rank;
use storage::{Plan, Storage};

use super::{ABuffer, ABufferStats};
use crate::canvas::{Canvas, Depth};
use crate::render::shaders::Shaders;

/// On each view that uses the GPU back end.
#[derive(Component, Default)]
pub(super) struct Lists {
    settings: ABuffer,
    ranker: Ranker,
    queue: Queue,
    /// Whether the nearest fragments are found first.
    selects: bool,
    meshes: usize,
    resolves: Vec<CachedRenderPipelineId>,
    storage: Option<Storage>,
    merged: Option<Counter>,
}

impl Lists {
    pub fn new(settings: &ABuffer) -> Self {
        Self { settings: settings.clone(), ..default() }
    }

    pub fn exchange(&mut self, settings: &ABuffer, stats: &mut ABufferStats) {
        self.settings.clone_from(settings);
        stats.meshes = std::mem::take(&mut self.meshes);
        stats.merged_fragments = self.merged.as_ref().filter(|_| stats.meshes > 0).map_or(0, |it| it.latest as usize);
        stats.bytes = self.storage.as_ref().map_or(0, Storage::bytes);
    }

    fn rank_of(&self, batch: &Batch) -> u32 {
        self.ranker.ranks().get(batch.places.start).copied().unwrap_or(0)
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
    commands.insert_resource(Twins::new(&device));
}

pub(super) fn make_depth_readable(mut cameras: Query<&mut Camera3d, With<Lists>>) {
    for mut camera in &mut cameras {
        camera.depth_texture_usages.0 |= TextureUsages::TEXTURE_BINDING.bits();
    }
}

pub(super) fn prepare(
    mut views: Query<(Canvas, &mut Lists)>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    (mut twins, mut shaders): (ResMut<Twins>, ResMut<Shaders>),
    (mut cache, mut variants): (ResMut<PipelineCache>, ResMut<SpecializedRenderPipelines<ResolvePipeline>>),
    (resolve, device, device_queue): (Res<ResolvePipeline>, Res<RenderDevice>, Res<RenderQueue>),
) {
    for (canvas, lists) in &mut views {
        let Lists { settings, ranker, queue, selects, meshes, resolves, storage, merged } = lists.into_inner();
        let Some(phase) = phases.get_mut(&canvas.view.retained_view_entity) else { continue };
        queue.list(phase, |item| twins.get(&mut cache, &mut shaders, item.pipeline));
        if queue.twins().next().is_none() {
            continue;
        }

        let (plan, format) = (Plan::new(&canvas, settings, &twins.limits), canvas.view.target_format);
        let (tints, saturates) = (queue.twins().any(|(_, it)| it.tints), queue.twins().any(|(_, it)| it.saturates));
        resolves.clear();
        // All are compiled, so that none is waited for when it is first needed.
        for blending in Blending::ALL {
            let key = Key { format, samples: canvas.msaa.samples(), layers: plan.layers, blending };
            let pipeline = variants.specialize(&cache, &resolve, key);
            resolves.extend(blending.is_needed(tints, saturates).then_some(pipeline));
        }
        let is_ready = |cache: &PipelineCache| resolves.iter().all(|&id| cache.get_render_pipeline(id).is_some());
        if !is_ready(&cache) {
            cache.process_queue();
        }
        // Meanwhile Bevy's sorted pass draws it all.
        if !is_ready(&cache) {
            continue;
        }
        storage.take_if(|storage| storage.plan != plan);
        let storage = storage.get_or_insert_with(|| Storage::new(plan, &device));
        *selects = ranker.most_fragments() > plan.layers as usize;
        storage.write_bands(*selects, ranker.ranks().iter().copied().max().unwrap_or(0), &device, &device_queue);
        storage.bind(&canvas, &merged.get_or_insert_with(|| Counter::new(&device)).buffer, &device, &cache);
        *meshes = queue.twins().map(|(batch, _)| batch.places.len()).sum();
        queue.swap(phase);
    }
}

pub(super) fn draw(
    world: &World,
    view: ViewQuery<(Canvas, &Lists)>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (canvas, lists @ Lists { queue, .. }) = view.into_inner();
    let (true, Some(storage), Some(merged)) = (queue.is_taken, &lists.storage, &lists.merged) else { return };
    let Some(groups) = storage.groups() else { return };

    for stretch in queue.stretches() {
        if stretch[0].twin.is_none() {
            let mut pass = canvas.begin(&mut context, "abuffer_unstored", Depth::Written);
            stretch.iter().for_each(|batch| queue.draw(batch, None, &mut pass, (world, canvas.entity)));
            continue;
        }
        let stored = || stretch.iter().filter_map(|batch| Some((batch, batch.twin?)));
        for (number, band) in storage.plan.bands().enumerate() {
            storage.clear(context.command_encoder(), lists.selects);
            // Front to back, since a depth that is farther than those known takes one exchange.
            let selecting = stored().rev().map(|(batch, twin)| (batch, twin.group, twin.select));
            let storing = stored().map(|(batch, twin)| (batch, twin.group, twin.store));
            let mut draw_all = |label, draws: &mut dyn Iterator<Item = (&Batch, usize, CachedRenderPipelineId)>| {
                let mut pass = canvas.begin(&mut context, label, Depth::ReadOnly);
                pass.set_scissor_rect(band.min.x, band.min.y, band.width(), band.height());
                for (batch, group, pipeline) in draws {
                    pass.set_bind_group(group, &groups.store, &[storage.offset(number, lists.rank_of(batch))]);
                    queue.draw(batch, Some(pipeline), &mut pass, (world, canvas.entity));
                }
            };
            if lists.selects {
                draw_all("abuffer_select", &mut { selecting });
            }
            draw_all("abuffer_store", &mut { storing });

            let mut pass = canvas.begin(&mut context, "abuffer_resolve", Depth::Unused);
            pass.set_scissor_rect(band.min.x, band.min.y, band.width(), band.height());
            pass.set_bind_group(0, &groups.resolve, &[storage.offset(number, 0)]);
            for pipeline in lists.resolves.iter().filter_map(|&id| cache.get_render_pipeline(id)) {
                pass.set_render_pipeline(pipeline);
                pass.draw(0..3, 0..1);
            }
        }
    }
    merged.finish(context.command_encoder());
}

pub(super) fn end_frame(
    mut views: Query<(&ExtractedView, &mut Lists)>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
) {
    for (view, mut lists) in views.iter_mut().filter(|(_, lists)| lists.queue.is_taken) {
        phases.get_mut(&view.retained_view_entity).into_iter().for_each(|phase| lists.queue.swap(phase));
        lists.merged.iter_mut().for_each(Counter::poll);
    }
}
