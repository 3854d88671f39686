//! An indoor level and its boxes, tiled to a million triangles and a million boxes.

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, Sides};
use bevy_sightline_core::occlusion::{OccluderTree, Placed};
use bevy_sightline_core::octree::Octree;
use fastrand::Rng;
use glam::{Vec3, ivec3};

use crate::scenes::Scene;
use crate::timing::best_times;

/// About how many triangles a tile has, and exactly how many boxes.
const TILE_SIZE: usize = 10_000;
const TILE_COUNTS: [usize; 3] = [1, 10, 100];

pub fn report() {
    let tile = Scene::rooms(TILE_SIZE);
    let places = TILE_COUNTS.map(|count| places(&tile, count));
    let (mut trees, mut octrees) = (Vec::new(), Vec::new());
    let tree_times = best_times(places.len(), 1, |size| trees.push(tree(&tile, &places[size])));
    let octree_times = best_times(places.len(), 1, |size| octrees.push(boxes(&tile, &places[size])));

    let (views, mut culler) = (tile.views(), Culler::default());
    let mut kept = vec![vec![0; views.len()]; places.len()];
    let times = best_times(places.len() * views.len(), 7, |job| {
        let (size, view) = (job / views.len(), job % views.len());
        kept[size][view] = 0;
        culler.draw_occluders(&views[view], &[Placed::new(&trees[size])]);
        culler.find_visible(&views[view], &octrees[size], |_| kept[size][view] += 1);
    });
    let mean = |times: &[f64]| times.iter().sum::<f64>() * 1e6 / views.len() as f64;
    let micros: Vec<_> = times.chunks(views.len()).map(mean).collect();

    println!(
        "{:<8}{:>10}{:>10}{:>8}{:>10}{:>10}{:>8}{:>11}{:>10}{:>12}",
        "world", "triangles", "build, ms", "MB", "boxes", "build, ms", "MB", "µs a view", "over one", "boxes kept"
    );
    for (size, (tree, octree)) in trees.iter().zip(&octrees).enumerate() {
        let cost = |seconds: f64, bytes: usize| format!("{:>10.0}{:>8.1}", seconds * 1e3, bytes as f64 / 1e6);
        println!(
            "{:<8}{:>10}{}{:>10}{}{:>11.0}{:>10.2}{:>12}",
            format!("{}%", TILE_COUNTS[size]),
            tree.triangle_count(),
            cost(tree_times[size], tree.heap_bytes()),
            octree.len(),
            cost(octree_times[size], octree.heap_bytes()),
            micros[size],
            micros[size] / micros[0],
            kept[size].iter().sum::<usize>() / views.len(),
        );
    }
}

/// The centres of the tiles nearest to the one at the origin, where the views stand.
fn places(tile: &Scene, count: usize) -> Vec<Vec3> {
    let mut cells: Vec<_> = (-5..5).flat_map(|x| (-5..5).map(move |z| ivec3(x, 0, z))).collect();
    cells.sort_by_key(|cell| cell.length_squared());
    cells[..count].iter().map(|cell| cell.as_vec3() * 2.0 * tile.reach).collect()
}

fn tree(tile: &Scene, places: &[Vec3]) -> OccluderTree {
    let mut builder = OccluderTree::builder();
    for &place in places {
        builder.add_surface(tile.triangles.iter().map(|triangle| triangle.map(|corner| corner + place)), Sides::Front);
    }
    builder.build()
}

fn boxes(tile: &Scene, places: &[Vec3]) -> Octree<u32> {
    let rng = &mut Rng::with_seed(1);
    let spots: Vec<_> = (0..TILE_SIZE).map(|_| tile.spot(rng, 0.3)).collect();
    let mut octree = Octree::default();
    for (id, center) in (0..).zip(places.iter().flat_map(|place| spots.iter().map(move |spot| spot + place))) {
        octree.insert(id, Bounds::from_center(center, Vec3::splat(0.3)));
    }
    octree
}
