use std::f32::consts::TAU;

use bevy_sightline_core::methods::{Counters, MethodError};
use glam::Quat;

use super::*;

fn view(size: UVec2) -> View {
    View::orthographic(Vec3::Z * 9.0, Vec3::ZERO, 4.0, 0.1, 20.0, size).unwrap()
}

/// The work of a picture that has been checked against rays.
fn work(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Counters {
    let (scene, view) = (scene_of(triangles, Sides::Both), view(SIZE));
    let picture = draw(Method::DepthSort, &scene, &view, Options::default());
    assert!(picture.ids().iter().eq(brute_force(&scene, &view, true).iter().map(|(id, _)| id)));
    *picture.counters()
}

/// At a height that changes along x.
fn ramp(size: f32, height: f32, slope: f32) -> [Vec3; 3] {
    [(-1.03, -0.91), (1.07, -0.83), (0.11, 1.13)].map(|(x, y)| vec3(size * x, size * y, height + slope * size * x))
}

#[test]
fn a_spread_in_depth_needs_only_the_sort() {
    let counters = work((0..20).map(|index| ramp(2.0 - 0.07 * index as f32, (index * 7 % 20) as f32 * 0.3, 0.05)));
    assert_eq!((counters.overlap_tests, counters.depth_tests, counters.reorderings, counters.splits), (0, 0, 0, 0));
}

#[test]
fn parallel_faces_are_settled_by_their_planes() {
    let counters = work([ramp(1.5, 0.1, 1.0), ramp(1.5, 0.0, 1.0)]);
    assert_eq!((counters.depth_tests, counters.reorderings, counters.splits), (1, 0, 0));
}

#[test]
fn a_face_behind_one_that_reaches_farther_is_moved_and_not_split() {
    let counters = work([ramp(1.0, 0.0, 2.0), ramp(1.0, -0.2, 2.0).map(|corner| corner + vec3(0.9, 0.0, 1.8))]);
    assert_eq!((counters.reorderings, counters.splits), (1, 0));
}

#[test]
fn faces_that_only_touch_are_neither_moved_nor_split() {
    let counters = work(shapes::grid(9, 7, |u, v| vec3(3.713 * u - 1.9, 3.537 * v - 1.8, (9.0 * u * v).sin())));
    assert_eq!((counters.reorderings, counters.splits), (0, 0));
}

#[test]
fn piercing_takes_one_split() {
    assert_eq!(work([ramp(1.5, 0.0, 1.0), ramp(1.2, 0.1, -1.0)]).splits, 1);
}

#[test]
fn a_cyclic_overlap_forces_a_split() {
    let stick = [vec3(-1.6, -0.8, -0.5), vec3(1.6, -0.6, 0.5), vec3(-1.6, -0.4, -0.5)];
    let sticks = [0.0, 1.0, 2.0].map(|turn| stick.map(|corner| Quat::from_rotation_z(0.1 + turn * TAU / 3.0) * corner));
    for left_out in 0..3 {
        assert_eq!(work([1, 2].map(|step| sticks[(left_out + step) % 3])).splits, 0);
    }
    assert_eq!(work(sticks).splits, 1);
}

#[test]
fn too_many_splits_give_an_error() {
    // Two sets of strips on a saddle, tilted so that each pierces every one of the other set.
    let strips = (0..600).map(|index| index as f32 / 200.0 - 1.5).flat_map(|at| {
        let corners = [(-9.0, at - 0.002), (-9.0, at + 0.002), (90.0, at)];
        [corners.map(|(x, y)| vec3(x, y, 0.3 * x * at + y - at)), corners.map(|(y, x)| vec3(x, y, 0.3 * y * at))]
    });
    let scene = scene_of(strips, Sides::Both);
    let mut renderer = Renderer::new(Method::DepthSort, scene, Options::default()).unwrap();
    let error = renderer.draw(&view(uvec2(2000, 2000)), &mut Picture::default()).unwrap_err();
    assert!(matches!(error, MethodError::Limit { method: Method::DepthSort, what: "splits", .. }), "{error}");
}

#[test]
fn a_vast_face_does_not_make_the_same_cut_for_ever() {
    let vast = [vec3(1.0, -1e18, -4.0), vec3(1.0, 1e15, 0.0), vec3(-5.0, 2.0, -1.0)];
    let plain = [vec3(-4.0, -5.0, -3.0), vec3(3.0, -5.0, 3.0), vec3(3.0, 5.0, 3.0)];
    let view = View::orthographic(vec3(-2.0, 9.0, -1.0), Vec3::ZERO, 12.0, 0.1, 20.0, uvec2(32, 32)).unwrap();
    let picture = draw(Method::DepthSort, &scene_of([vast, plain], Sides::Both), &view, Options::default());
    assert!(picture.counters().splits <= 2, "{:?}", picture.counters());
}
