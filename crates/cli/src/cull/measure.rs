//! Builds the level and times the culling of each view.

use std::time::{Duration, Instant};

use anyhow::Result;
use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::occlusion::{OccluderTree, Placed};
use bevy_sightline_core::octree::Octree;
use serde::Serialize;

use super::scenario::Scenario;
use crate::model::Model;
use crate::{console, memory};

/// Each pass takes the views in order, so that every one is the first frame after a jump.
pub const PASSES: usize = 7;

const BYTES_A_TRIANGLE: usize = 1_150;
const BYTES_A_BOX: usize = 300;

pub struct Measurement {
    pub build_time: Duration,
    pub level_bytes: usize,
    pub octree_bytes: usize,
    pub camera_bytes: usize,
    pub views: Vec<ViewResult>,
}

#[derive(Serialize)]
pub struct ViewResult {
    /// Ids of boxes, ascending.
    pub kept: Vec<u32>,
    /// The best time from the pose to the list of ids.
    pub micros: f64,
    #[serde(skip)]
    pub in_frustum: usize,
}

pub fn run(model: &Model, scenario: &Scenario) -> Result<Measurement> {
    check_memory(model, scenario)?;
    let progress = console::progress_bar(PASSES * scenario.poses.len());

    progress.set_message("Building the level");
    let start = Instant::now();
    let level = build_level(model);
    let build_time = start.elapsed();

    progress.set_message("Culling");
    let mut bench = Bench::new(scenario);
    let mut views = Vec::new();
    for &pose in &scenario.poses {
        views.push(ViewResult {
            kept: Vec::new(),
            micros: f64::INFINITY,
            in_frustum: bench.cull(&scenario.lens.view(pose)?, &[]).len(),
        });
    }
    for _ in 0..PASSES {
        for (&pose, result) in scenario.poses.iter().zip(&mut views) {
            let start = Instant::now();
            let kept = bench.cull(&scenario.lens.view(pose)?, &[Placed::new(&level)]);
            let micros = start.elapsed().as_nanos() as f64 / 1e3;
            result.micros = result.micros.min(micros);
            kept.clone_into(&mut result.kept);
            progress.inc(1);
        }
    }
    for view in &mut views {
        view.kept.sort_unstable();
    }
    Ok(Measurement {
        build_time,
        level_bytes: level.heap_bytes(),
        octree_bytes: bench.boxes.heap_bytes(),
        camera_bytes: bench.culler.buffer().heap_bytes(),
        views,
    })
}

fn check_memory(model: &Model, scenario: &Scenario) -> Result<()> {
    let level = BYTES_A_TRIANGLE * model.triangles().len();
    let boxes = scenario.boxes.len() * (BYTES_A_BOX + size_of::<u32>() * scenario.poses.len());
    let buffer = scenario.lens.resolution.element_product() as usize;
    memory::check(level + boxes + buffer, "cull fewer triangles or boxes")
}

fn build_level(model: &Model) -> OccluderTree {
    let mut builder = OccluderTree::builder();
    for (surface, triangles) in model.surfaces() {
        if surface.material.opaque {
            builder.add_surface(triangles.iter().copied(), surface.material.sides);
        }
    }
    builder.build()
}

/// The boxes, and scratch space that keeps only its allocations from one view to the next.
struct Bench {
    boxes: Octree<u32>,
    culler: Culler,
    kept: Vec<u32>,
}

impl Bench {
    fn new(scenario: &Scenario) -> Self {
        let mut boxes = Octree::default();
        for (id, &bounds) in (0..).zip(&scenario.boxes) {
            boxes.insert(id, bounds);
        }
        boxes.refit();
        Self { boxes, culler: Culler::default(), kept: Vec::new() }
    }

    fn cull(&mut self, view: &View, occluders: &[Placed]) -> &[u32] {
        self.kept.clear();
        self.culler.cull(view, occluders, &self.boxes, |id| self.kept.push(id));
        &self.kept
    }
}
