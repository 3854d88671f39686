//! Takes a view's transparent items from Bevy's sorted pass for a frame, to draw them here.

use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::prelude::*;
use bevy::render::render_phase::{DrawFunctions, SortedRenderPhase, TrackedRenderPass, ViewSortedRenderPhases};
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache, RenderPipelineDescriptor};
use bevy::render::view::ExtractedView;

use crate::canvas::descriptor;

/// On each view that has an A-buffer. Its lists hold the places in `phase` where batches start.
#[derive(Component, Default)]
pub(super) struct Queue {
    /// Whether the A-buffer runs in this frame.
    pub is_taken: bool,
    pub phase: SortedRenderPhase<Transparent3d>,
    /// What writes depth, as gizmos do. Drawn first, it takes its place as opaque things do.
    pub solid: Vec<usize>,
    /// What can only be sorted by its centre, back to front.
    pub sorted: Vec<usize>,
    pub on_top: Vec<usize>,
}

/// The place and the first item of each batch.
pub(super) fn batches(phase: &SortedRenderPhase<Transparent3d>) -> impl Iterator<Item = (usize, &Transparent3d)> {
    let mut next = 0;
    phase.items.values().enumerate().filter(move |&(place, item)| {
        let starts = place >= next && !item.batch_range.is_empty();
        next = if starts { place + item.batch_range.len() } else { next };
        starts
    })
}

pub(super) fn writes_depth(descriptor: &RenderPipelineDescriptor) -> bool {
    descriptor.depth_stencil.as_ref().is_some_and(|depth| depth.depth_write_enabled == Some(true))
}

impl Queue {
    /// Takes the phase, and lists the batches that the A-buffer does not `store`.
    pub fn take(
        &mut self,
        phase: &mut SortedRenderPhase<Transparent3d>,
        cache: &mut PipelineCache,
        stores: impl Fn(usize) -> bool,
    ) {
        std::mem::swap(&mut self.phase, phase);
        self.is_taken = true;
        for (place, item) in batches(&self.phase).filter(|&(place, _)| !stores(place)) {
            match item.sorting_info {
                _ if descriptor(cache, item.pipeline).is_some_and(writes_depth) => self.solid.push(place),
                TransparentSortingInfo3d::Sorted { .. } => self.sorted.push(place),
                TransparentSortingInfo3d::AlwaysOnTop => self.on_top.push(place),
            }
        }
    }

    /// Draws batches as Bevy would have.
    pub fn draw<'w>(&self, places: &[usize], pass: &mut TrackedRenderPass<'w>, world: &'w World, view: Entity) {
        for &place in places {
            self.draw_with(place, self.phase.items[place].pipeline, pass, world, view);
        }
    }

    pub fn draw_with<'w>(
        &self,
        place: usize,
        pipeline: CachedRenderPipelineId,
        pass: &mut TrackedRenderPass<'w>,
        world: &'w World,
        view: Entity,
    ) {
        let item = &self.phase.items[place];
        let item = Transparent3d {
            pipeline,
            batch_range: item.batch_range.clone(),
            extra_index: item.extra_index.clone(),
            ..*item
        };
        let mut functions = world.resource::<DrawFunctions<Transparent3d>>().write();
        if let Some(function) = functions.get_mut(item.draw_function) {
            function.prepare(world);
            if let Err(error) = function.draw(world, pass, view, &item) {
                warn_once!("A transparent item could not be drawn: {error}");
            }
        }
    }
}

/// Bevy keeps its items from one frame to the next.
pub(super) fn give_back(
    mut views: Query<(&ExtractedView, &mut Queue)>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
) {
    for (view, mut queue) in &mut views {
        let Queue { is_taken, phase, solid, sorted, on_top } = &mut *queue;
        if std::mem::take(is_taken)
            && let Some(home) = phases.get_mut(&view.retained_view_entity)
        {
            std::mem::swap(phase, home);
        }
        [solid, sorted, on_top].into_iter().for_each(Vec::clear);
    }
}
