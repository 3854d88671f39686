mod bundles;
mod inspect;
mod margin;
mod placements;
mod safety;
mod scenes;
mod simplify;
mod tightness;

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, View};
use bevy_sightline_core::octree::Octree;
use glam::{UVec2, Vec3, uvec2};

use crate::support::scene::{Cullers, Model};

const FULL_HD: UVec2 = uvec2(1920, 1080);

fn look(eye: Vec3, target: Vec3, size: UVec2) -> View {
    View::perspective(eye, target, 60_f32.to_radians(), 0.1, size).unwrap()
}

fn cube(center: Vec3, half_size: f32) -> Bounds {
    Bounds::from_center(center, Vec3::splat(half_size))
}

/// Which boxes pass the whole culler: the frustum, the test by rectangle and the test by outline.
fn kept(culler: &mut Culler, view: &View, boxes: &[OrientedBox]) -> Vec<bool> {
    let octree = octree_of(boxes);
    let mut kept = vec![false; boxes.len()];
    culler.find_candidates(&view.volume(), &octree, |index, _, buffer| kept[index] = buffer.sees(&boxes[index]));
    kept
}

/// Which boxes [`Culler::cull`] keeps, taken by their axis-aligned bounds.
fn kept_lazily(culler: &mut Culler, view: &View, models: &[Model], boxes: &[OrientedBox]) -> Vec<bool> {
    let mut kept = vec![false; boxes.len()];
    let placed = Vec::from_iter(models.iter().map(Model::placed));
    culler.cull(view, &placed, &octree_of(boxes), |index| assert!(!std::mem::replace(&mut kept[index], true)));
    kept
}

fn octree_of(boxes: &[OrientedBox]) -> Octree<usize> {
    let mut octree = Octree::default();
    for (index, oriented) in boxes.iter().enumerate() {
        octree.insert(index, oriented.bounds());
    }
    octree
}

#[track_caller]
fn assert_culls(view: &View, models: &[Model], staying: &[Bounds], going: &[Bounds]) {
    let mut octree = Octree::default();
    for (index, &bounds) in staying.iter().chain(going).enumerate() {
        octree.insert(index, bounds);
    }
    let placed = Vec::from_iter(models.iter().map(Model::placed));
    for (set, culler) in Cullers::new().draw(view, models) {
        let (mut seen, mut seen_lazily) = (Vec::new(), Vec::new());
        culler.find_visible(view, &octree, |index| seen.push(index));
        culler.cull(view, &placed, &octree, |index| seen_lazily.push(index));
        for mut seen in [seen, seen_lazily] {
            seen.sort_unstable();
            assert_eq!(seen, Vec::from_iter(0..staying.len()), "{set} from {}", view.position());
        }
    }
}
