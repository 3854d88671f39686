//! The time to build a level, and how it grows.

use bevy_sightline_core::bsp::Bsp;

use crate::scenes::{LEVEL_SIZE, Scene};
use crate::timing::best_times;

pub fn report() {
    println!("{:<22}{:>10}{:>10}{:>12}{:>8}", "build", "triangles", "ms", "ms for 10x", "ratio");
    for (small, large) in Scene::all(LEVEL_SIZE).iter().zip(&Scene::all(10 * LEVEL_SIZE)) {
        let exact = |scene: &Scene| Bsp::new(scene.triangles.iter().copied()).unwrap();
        row("OccluderTree", [small, large], Scene::tree);
        row("Bsp", [small, large], exact);
    }
}

fn row<T>(structure: &str, scenes: [&Scene; 2], build: impl Fn(&Scene) -> T) {
    let times = best_times(2, 2, |size| build(scenes[size]));
    let (name, triangles) = (scenes[0].name, scenes[0].triangles.len());
    let (small, large) = (times[0] * 1e3, times[1] * 1e3);
    println!("{name:<8}{structure:<14}{triangles:>10}{small:>10.0}{large:>12.0}{:>8.1}", large / small);
}
