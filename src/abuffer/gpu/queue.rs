//! Takes a view's transparent items from Bevy's sorted pass for a frame, to draw them here.

use std::ops::Range;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::prelude::*;
use bevy::render::render_phase::{DrawFunctions, SortedRenderPhase, TrackedRenderPass};
use bevy::render::render_resource::CachedRenderPipelineId;

use super::capture::Twin;

/// Each stretch of stored glass is resolved on its own, so the farthest are left to Bevy's order past this many.
const MOST_RESOLVES: usize = 4;

#[derive(Default)]
pub(super) struct Queue {
    /// Whether the A-buffer runs in this frame.
    pub is_taken: bool,
    pub phase: SortedRenderPhase<Transparent3d>,
    /// Back to front.
    pub batches: Vec<Batch>,
}

pub(super) struct Batch {
    /// Those of its items in the phase.
    pub places: Range<usize>,
    /// `None` if it is drawn as Bevy would have.
    pub twin: Option<Twin>,
}

impl Queue {
    /// What cannot be stored keeps its place in Bevy's order, and so parts the rest into stretches.
    pub fn list(
        &mut self,
        phase: &SortedRenderPhase<Transparent3d>,
        mut twin: impl FnMut(&Transparent3d) -> Option<Twin>,
    ) {
        self.batches.clear();
        let mut place = 0;
        while let Some((_, item)) = phase.items.get_index(place) {
            let end = place + item.batch_range.len();
            self.batches.extend((end > place).then(|| Batch { places: place..end, twin: twin(item) }));
            place = end.max(place + 1);
        }
        // Gizmos and lines ask only to be first, so lines need not part the gizmos from the glass.
        let first = self.batches.partition_point(|batch| phase.items[batch.places.start].distance <= f32::MIN);
        self.batches[..first].sort_unstable_by_key(|batch| (batch.twin.is_some(), batch.places.start));

        let mut resolves = 0;
        for stretch in self.batches.chunk_by_mut(is_alike).rev() {
            let has_glass = stretch.iter().any(|batch| batch.twin.is_some_and(|twin| twin.is_glass));
            resolves += usize::from(has_glass);
            if !has_glass || resolves > MOST_RESOLVES {
                stretch.iter_mut().for_each(|batch| batch.twin = None);
            }
        }
    }

    pub fn stretches(&self) -> impl Iterator<Item = &[Batch]> {
        self.batches.chunk_by(is_alike)
    }

    pub fn twins(&self) -> impl Iterator<Item = (&Batch, Twin)> {
        self.batches.iter().filter_map(|batch| Some((batch, batch.twin?)))
    }

    /// Swaps the items in or out. Bevy keeps them from one frame to the next.
    pub fn swap(&mut self, phase: &mut SortedRenderPhase<Transparent3d>) {
        std::mem::swap(&mut self.phase, phase);
        self.is_taken = !self.is_taken;
    }

    /// With its own pipeline, unless it is given another.
    pub fn draw<'w>(
        &self,
        batch: &Batch,
        pipeline: Option<CachedRenderPipelineId>,
        pass: &mut TrackedRenderPass<'w>,
        (world, view): (&'w World, Entity),
    ) {
        let item = &self.phase.items[batch.places.start];
        let item = Transparent3d {
            pipeline: pipeline.unwrap_or(item.pipeline),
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

fn is_alike(one: &Batch, other: &Batch) -> bool {
    one.twin.is_some() == other.twin.is_some()
}
