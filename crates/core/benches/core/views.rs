//! The time to cull a view, on each instruction set.

use bevy_sightline_core::occlusion::Placed;
use bevy_sightline_core::{Culler, InstructionSet};

use crate::scenes::{LEVEL_SIZE, Scene};
use crate::timing::best_times;

pub fn report() {
    println!("{:<18}{:>10}{:>12}{:>12}", "views", "µs a view", "over scalar", "boxes kept");
    let sets = InstructionSet::available();
    for scene in Scene::all(LEVEL_SIZE) {
        let (tree, boxes, views) = (scene.tree(), scene.boxes(), scene.views());
        let mut cullers: Vec<_> = sets.iter().map(|&set| Culler::with_instructions(set)).collect();
        let mut kept = vec![vec![0; views.len()]; sets.len()];
        let times = best_times(sets.len() * views.len(), 5, |job| {
            let (set, view) = (job / views.len(), job % views.len());
            kept[set][view] = 0;
            cullers[set].draw_occluders(&views[view], &[Placed::new(&tree)]);
            cullers[set].find_visible(&views[view], &boxes, |_| kept[set][view] += 1);
        });
        let mean = |times: &[f64]| times.iter().sum::<f64>() * 1e6 / views.len() as f64;
        let micros: Vec<_> = times.chunks(views.len()).map(mean).collect();
        for ((set, time), kept) in sets.iter().zip(&micros).zip(&kept) {
            let kept = kept.iter().sum::<usize>() / views.len();
            println!("{:<8}{set:<10}{time:>10.0}{:>12.1}{kept:>12}", scene.name, micros[0] / time);
        }
    }
}
