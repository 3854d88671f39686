//! Builds the level and times the culling of each view.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Sides, View};
use bevy_sightline_core::occlusion::{Occludees, OccluderTree, Placements};
use bevy_sightline_core::octree::Octree;
use serde::Serialize;

use super::scenario::Scenario;
use crate::model::Model;
use crate::{console, memory};

/// Each pass takes the views in order, so that every one is the first frame after a jump.
pub const PASSES: usize = 7;

const BYTES_A_TRIANGLE: usize = 450;
const BYTES_A_PLACEMENT: usize = 400;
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
    let (level, level_bytes) = build_level(model);
    let build_time = start.elapsed();

    progress.set_message("Culling");
    let mut bench = Bench::new(scenario);
    let mut views = Vec::new();
    for &pose in &scenario.poses {
        views.push(ViewResult {
            kept: Vec::new(),
            micros: f64::INFINITY,
            in_frustum: bench.cull(&scenario.lens.view(pose)?, &Placements::default()).len(),
        });
    }
    for _ in 0..PASSES {
        for (&pose, result) in scenario.poses.iter().zip(&mut views) {
            let start = Instant::now();
            let kept = bench.cull(&scenario.lens.view(pose)?, &level);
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
        level_bytes,
        octree_bytes: bench.boxes.heap_bytes(),
        camera_bytes: bench.culler.buffer().heap_bytes(),
        views,
    })
}

fn check_memory(model: &Model, scenario: &Scenario) -> Result<()> {
    let level = BYTES_A_TRIANGLE * model.triangles().len() + BYTES_A_PLACEMENT * model.surfaces().count();
    let boxes = scenario.boxes.len() * (BYTES_A_BOX + size_of::<u32>() * scenario.poses.len());
    let buffer = scenario.lens.resolution.element_product() as usize;
    memory::check(level + boxes + buffer, "cull fewer triangles or boxes")
}

/// As in a game: a tree for each opaque mesh, placed as often as the mesh is. Also returns their bytes.
fn build_level(model: &Model) -> (Placements<()>, usize) {
    let (mut trees, mut level) = (HashMap::new(), Placements::default());
    for (surface, triangles) in model.surfaces().filter(|(surface, _)| surface.material.opaque) {
        let (tree, keys) = trees.entry(surface.triangles.start).or_insert_with(|| {
            let mut builder = OccluderTree::builder();
            builder.add_surface(triangles.iter().copied(), Sides::Front);
            (Arc::new(builder.build()), Vec::new())
        });
        let is_inside_out = surface.material.sides == Sides::Front && surface.is_mirrored();
        let sides = if is_inside_out { Sides::Back } else { surface.material.sides };
        keys.push(level.insert((), tree.clone(), surface.transform.unwrap_or_default(), sides));
    }
    let placed_once = trees.values().filter(|(_, keys)| keys.len() == 1).map(|(_, keys)| keys[0]);
    for plan in level.plan_bundles(placed_once, PartialEq::eq) {
        level.add_bundle(plan.build(), PartialEq::eq);
    }
    level.refit();
    let bytes = level.heap_bytes() + trees.values().map(|(tree, _)| tree.heap_bytes()).sum::<usize>();
    (level, bytes)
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

    fn cull(&mut self, view: &View, level: &Placements<()>) -> &[u32] {
        self.kept.clear();
        self.culler.cull_placements(
            view,
            level,
            |()| true,
            &Occludees::new(&self.boxes),
            |id, &bounds, buffer| {
                if buffer.sees(&bounds.into()) {
                    self.kept.push(id);
                }
            },
        );
        &self.kept
    }
}
