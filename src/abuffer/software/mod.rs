//! The software back end: the CPU sorts, and each material's own pipeline shades, in Bevy's own pass.

mod pipelines;

use std::time::Duration;

use bevy::camera::MainPassResolutionOverride;
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::view::{ExtractedView, NoIndirectDrawing};
use bevy_sightline_core::abuffer::sort::{Glass, Part, Sorter};

pub(super) use pipelines::RunPipelines;

use super::scene::Describer;
use super::{ABuffer, ABufferStats};
use crate::engine::mesh_draws::Solos;
use crate::mesh::vertices::pack_blend;
use crate::render::runs::{Entry, Runs, Vertices};

/// About the most that a unit of the sorter's effort sends to the GPU.
const BYTES_AN_EFFORT: usize = 1 << 20;

/// On each view that uses the software back end.
#[derive(Component, Default)]
pub(super) struct Order {
    effort: u32,
    sorter: Sorter,
    /// Bevy's items, back to front, until they are drawn whole.
    items: Vec<Option<Entry>>,
    glass: Vec<Glass>,
    entries: Vec<Entry>,
    unsorted: usize,
    bytes: usize,
    time: Duration,
}

impl Order {
    pub fn exchange(&mut self, settings: &ABuffer, stats: &mut ABufferStats, (meshes, finding): (usize, Duration)) {
        self.effort = (settings.memory / BYTES_AN_EFFORT).clamp(1, settings.layer_limit() as usize) as u32;
        stats.meshes = meshes;
        stats.merged_fragments = std::mem::take(&mut self.unsorted);
        stats.bytes = std::mem::take(&mut self.bytes);
        stats.time = finding + std::mem::take(&mut self.time);
    }

    /// Turns the sorter's strokes into entries: Bevy's own items, and runs.
    fn gather_runs(&mut self, runs: &mut Runs, describer: &mut Describer, pipelines: &mut RunPipelines) {
        // The mesh of the last run, whether that is of pieces, and how many corners they have.
        let (mut open, mut corners) = (None, 0);
        for (place, part) in self.sorter.strokes() {
            let (triangle, weights) = match part {
                Part::Whole => {
                    self.entries.extend(self.items[place].take());
                    open = None;
                    continue;
                }
                Part::Triangle(triangle) => (triangle, None),
                Part::Piece(triangle, weights) => (triangle, Some(weights)),
            };
            let Some((_, item)) = &self.items[place] else { continue };
            if open.as_ref().is_none_or(|&(run, _)| run != (place, weights.is_some())) {
                let Some(subject) = describer.scene.subjects.get(&*item.entity.1) else { continue };
                let vertices = match weights {
                    Some(_) => Vertices::Streamed(runs.vertices().len()),
                    None => Vertices::OfMesh(subject.mesh),
                };
                let Some((key, mut run)) = runs.start(item, vertices) else { continue };
                run.pipeline =
                    pipelines.get(&mut describer.cache, item.pipeline, weights.is_some()).unwrap_or(item.pipeline);
                self.entries.push((key, run));
                (open, corners) = (Some(((place, weights.is_some()), subject.model.vertices.as_ref())), 0);
            }
            match (weights, open) {
                (Some(weights), Some((_, Some(mesh)))) => {
                    weights.iter().for_each(|&weights| pack_blend(mesh, triangle, weights, runs.vertices()));
                    runs.add_polygon(corners..corners + weights.len() as u32);
                    corners += weights.len() as u32;
                }
                _ => runs.add_triangle(triangle),
            }
        }
    }
}

pub(super) fn sort(
    mut views: Query<(&ExtractedView, Option<&MainPassResolutionOverride>, Has<NoIndirectDrawing>, &mut Order)>,
    (mut phases, mut runs): (ResMut<ViewSortedRenderPhases<Transparent3d>>, ResMut<Runs>),
    (mut describer, mut pipelines, mut solos): (Describer, ResMut<RunPipelines>, Solos),
) {
    for (extracted, resolution, is_direct, order) in &mut views {
        let (order, started, bytes_before) = (order.into_inner(), Instant::now(), runs.bytes());
        let phase = phases.get_mut(&extracted.retained_view_entity).filter(|phase| !phase.items.is_empty());
        let Some((phase, view)) = phase.zip(Describer::view(extracted, resolution)) else { continue };
        for item in phase.items.values() {
            let glass = describer.mesh(item).and_then(|glass| {
                let [whole, cut] = [false, true].map(|it| pipelines.get(&mut describer.cache, item.pipeline, it));
                whole.map(|_| glass.with_cutting(cut.is_some()))
            });
            order.glass.push(glass.unwrap_or_else(|| Describer::point(item, extracted)));
            // The GPU fills an indirect batch in whatever order its threads finish.
            if !is_direct && describer.scene.subjects.get(&*item.entity.1).is_some_and(|it| !it.is_additive) {
                solos.add(item.entity.1);
            }
        }
        order.sorter.sort(&view, &order.glass, order.effort);
        // Or a posed shape would be copied to be posed again.
        order.glass.clear();

        order.items.extend(phase.items.drain(..).map(Some));
        order.gather_runs(&mut runs, &mut describer, &mut pipelines);
        runs.fill(phase, order.entries.drain(..));
        order.items.drain(..).flatten().for_each(|entry| runs.stand_for(extracted.retained_view_entity, entry));
        order.unsorted = order.sorter.unsorted_triangles();
        (order.bytes, order.time) = (runs.bytes() - bytes_before, started.elapsed());
    }
}
