//! The bytes that a built level and a camera hold.

use bevy_sightline_core::Culler;
use bevy_sightline_core::occlusion::Placed;

use crate::scenes::{LEVEL_SIZE, Scene};

pub fn report() {
    println!("{:<8}{:>18}{:>22}", "memory", "bytes a triangle", "MB a 1080p camera");
    for scene in Scene::all(LEVEL_SIZE) {
        let (tree, mut culler) = (scene.tree(), Culler::default());
        for view in scene.views() {
            culler.draw_occluders(&view, &[Placed::new(&tree)]);
        }
        let per_triangle = tree.heap_bytes() / tree.triangle_count();
        println!("{:<8}{per_triangle:>18}{:>22.2}", scene.name, culler.buffer().heap_bytes() as f64 / 1e6);
    }
}
