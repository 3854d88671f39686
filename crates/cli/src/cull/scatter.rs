//! Makes up a scenario for a level that has none.

use std::f32::consts::TAU;

use anyhow::{Result, ensure};
use bevy_sightline_core::geometry::Bounds;
use fastrand::Rng;
use glam::{Vec3, vec3};

use super::floors;
use super::scenario::{Lens, Pose, Scenario};
use crate::model::Model;

const SEED: u64 = 1;
const BOXES: usize = 4_000;
const VIEWS: usize = 64;
/// More than are needed, since some will be on roofs or inside walls.
const CANDIDATES: usize = 4 * (BOXES + VIEWS);
const MIN_HALF_EXTENT: f32 = 0.1;
const MAX_HALF_EXTENT: f32 = 0.4;
const EYE_HEIGHT: f32 = 1.6;
const TARGET_DISTANCE: f32 = 10.0;

/// Boxes that rest on the floors, and level views from eye height. The same model always gets the
/// same ones.
pub fn on_floors(model: &Model) -> Result<Scenario> {
    let mut rng = Rng::with_seed(SEED);
    let mut spots = floors::sample(model, CANDIDATES, &mut rng);
    ensure!(!spots.is_empty(), "it has no floor to scatter boxes on; export it with Y up, or name a scenario after it");
    rng.shuffle(&mut spots);
    let mut spots = spots.into_iter().cycle();

    let boxes = (spots.by_ref().take(BOXES))
        .map(|spot| {
            let half = MIN_HALF_EXTENT + rng.f32() * (MAX_HALF_EXTENT - MIN_HALF_EXTENT);
            Bounds::from_center(spot + half * Vec3::Y, Vec3::splat(half))
        })
        .collect();
    let poses: Vec<_> = (spots.take(VIEWS))
        .map(|spot| {
            let eye = spot + EYE_HEIGHT * Vec3::Y;
            let (sin, cos) = (rng.f32() * TAU).sin_cos();
            let target = eye + TARGET_DISTANCE * vec3(cos, 0.0, sin);
            Pose { eye, target }
        })
        .collect();

    let lens = Lens::DEFAULT;
    ensure!(
        poses.iter().all(|&pose| lens.view(pose).is_ok()),
        "its floors are too far from the origin to place a camera on; export it in metres"
    );
    Ok(Scenario { lens, boxes, poses })
}
