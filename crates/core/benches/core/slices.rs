//! How long the slices of paced builds are. A game with no threads can overrun its allowance by one.

use std::pin::{Pin, pin};
use std::time::Instant;

use bevy_sightline_core::bsp::{Bsp, clusters_paced};
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::lines::{DEFAULT_CREASE_ANGLE, edges_paced};
use bevy_sightline_core::occlusion::OccluderTree;
use bevy_sightline_core::pace;
use bevy_sightline_core::shadow::{Relief, is_closed};

use crate::scenes::{LEVEL_SIZE, Scene};

const TRIES: usize = 3;

pub fn report() {
    println!("{:<22}{:>10}{:>10}{:>10}{:>14}", "slices", "triangles", "ms", "slices", "longest, ms");
    for scene in Scene::all(5 * LEVEL_SIZE) {
        let all = || scene.triangles.iter().copied();
        row(&scene, "tree", async || {
            let mut builder = OccluderTree::builder();
            builder.add_surface_paced(all(), Sides::Front).await;
            builder.build_paced().await
        });
        row(&scene, "parts", async || clusters_paced(&scene.triangles, 512, 2.0).await);
        row(&scene, "glass, 1/20", async || Bsp::new_paced(all().take(LEVEL_SIZE / 4)).await);
        row(&scene, "receiver", async || Relief::new(all().map(|corners| (corners, None))).await);
        row(&scene, "caster", async || is_closed(&scene.triangles).await);
        row(&scene, "edges", async || edges_paced(&scene.triangles, DEFAULT_CREASE_ANGLE).await);
    }
}

/// Each slice counts at its best, as the slices are the same in every try.
fn row<T>(scene: &Scene, name: &str, build: impl AsyncFn() -> T) {
    let tries = [(); TRIES].map(|()| times(pin!(build())));
    let best = |slice: usize| tries.iter().map(|times| times[slice]).fold(f64::INFINITY, f64::min);
    let slices = 0..tries[0].len();
    let (total, longest) = (slices.clone().map(best).sum::<f64>(), slices.clone().map(best).fold(0.0, f64::max));
    println!("{:<8}{name:<14}{:>10}{total:>10.0}{:>10}{longest:>14.2}", scene.name, scene.triangles.len(), slices.end);
}

fn times<T>(mut work: Pin<&mut impl Future<Output = T>>) -> Vec<f64> {
    let mut times = Vec::new();
    loop {
        let started = Instant::now();
        let result = pace::slice(work.as_mut());
        times.push(1e3 * started.elapsed().as_secs_f64());
        if result.is_some() {
            return times;
        }
    }
}
