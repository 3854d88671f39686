//! How evenly culling's time is spread along a smooth walk, and what more pixels and cameras cost.

use std::f32::consts::TAU;
use std::path::Path;

use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::common::monastery::{self, LAYOUT};
use crate::scenario::{Case, WALKING_VIEWS};
use crate::support::Game;

const FRAMES: usize = 960;
/// Each frame's time is its best, which leaves out what else the machine was doing.
const PASSES: usize = 3;

#[derive(Clone, Copy)]
struct Setup {
    name: &'static str,
    size: UVec2,
    cameras: usize,
    /// How many are made at each pose. The last is timed.
    updates: usize,
}

/// Follows the tour's route, or turns on the spot at each of a case's walking views.
pub fn report(folder: Option<&Path>) {
    let case = folder.map_or_else(Case::tour, Case::read);
    let pose = |frame: usize| {
        let progress = (frame % FRAMES) as f32 / FRAMES as f32;
        if folder.is_none() {
            return monastery::pose(progress * LAYOUT.route.len() as f32);
        }
        let along = progress * WALKING_VIEWS as f32;
        let mut pose = case.scenario.views[along as usize].transform();
        pose.rotate_y(along.fract() * TAU);
        pose
    };
    println!(
        "{:<26}{:>12}{:>10}{:>8}{:>14}{:>16}",
        case.name, "median, µs", "99th, µs", "ratio", "occluders, %", "drawn in those"
    );
    let plain = Setup { name: "1080p", size: uvec2(1920, 1080), cameras: 1, updates: 1 };
    for setup in [
        plain,
        Setup { name: "4K", size: uvec2(3840, 2160), ..plain },
        Setup { name: "four cameras at 1080p", cameras: 4, ..plain },
        Setup { name: "1080p, standing still", updates: 2, ..plain },
    ] {
        row(&case, setup, pose);
    }
}

fn row(case: &Case, Setup { name, size, cameras, updates }: Setup, pose: impl Fn(usize) -> Transform) {
    let mut game = Game::new();
    case.spawn_level(&mut game);
    case.scenario.spawn_boxes(&mut game, Cuboid::from_length(2.0));
    let cameras: Vec<_> = (0..cameras).map(|_| case.scenario.spawn_camera(&mut game, size)).collect();
    game.settle();

    // The time of all a frame's culling and of drawing its occluders, and how many meshes it keeps.
    let mut frames = vec![(f64::INFINITY, 0.0, 0); FRAMES];
    for frame in (0..FRAMES).cycle().take(PASSES * FRAMES) {
        for (number, &camera) in cameras.iter().enumerate() {
            game.insert(camera, (pose(frame + number * FRAMES / cameras.len()), Msaa::default()));
        }
        game.updates(updates);
        let micros = |time: fn(&CullingStats) -> std::time::Duration| {
            cameras.iter().map(|&camera| time(game.get(camera)).as_secs_f64() * 1e6).sum::<f64>()
        };
        let time = micros(CullingStats::time);
        if time < frames[frame].0 {
            let drawn: usize = cameras.iter().map(|&camera| game.drawn(camera).len()).sum();
            frames[frame] = (time, micros(|stats| stats.occluder_time), drawn);
        }
    }
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [(median, _, few), (high, _, many)] = [50, 99].map(|percent| frames[FRAMES * percent / 100]);
    let (all, drawing) = frames.iter().fold((0.0, 0.0), |sum, frame| (sum.0 + frame.0, sum.1 + frame.1));
    println!(
        "{name:<26}{median:>12.0}{high:>10.0}{:>8.2}{:>14.0}{few:>9}{many:>7}",
        high / median,
        100.0 * drawing / all
    );
}
