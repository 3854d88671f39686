use std::f32::consts::TAU;

use bevy_sightline_core::lines::{self, DEFAULT_CREASE_ANGLE, EdgeKind, edges};
use fastrand::Rng;
use glam::{Vec3, vec3};

use super::{cube, orthographic, outline, perspective};
use crate::support::random::Random;
use crate::support::shapes::{Triangle, grid, moved, panel, sphere, wall};

/// How many borders, creases, smooth edges and flat ones there are.
fn census(triangles: &[Triangle]) -> [usize; 4] {
    let edges = edges(triangles, DEFAULT_CREASE_ANGLE);
    [EdgeKind::Border, EdgeKind::Crease, EdgeKind::Smooth, EdgeKind::Flat]
        .map(|kind| edges.iter().filter(|edge| edge.kind == kind).count())
}

#[test]
fn a_box_has_twelve_creases_however_it_is_wound_rounded_or_repeated() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let place = rng.point(100.0);
        let mut triangles = moved(&cube(Vec3::ZERO, 1.0), rng.transform(place));
        triangles.extend_from_within(..rng.usize(..12));
        for triangle in &mut triangles {
            rng.shuffle(triangle);
            *triangle = triangle.map(|corner| corner * (1.0 + rng.point(f32::EPSILON)));
        }
        assert_eq!(census(&triangles), [0, 12, 0, 6], "seed {seed}");
    }
}

#[test]
fn ends_and_wings_name_the_corners_of_both_faces() {
    let square = [[Vec3::ZERO, Vec3::X, Vec3::Y], [Vec3::Y, Vec3::X, vec3(1.0, 1.0, -0.0)]];
    let found = edges(&square, DEFAULT_CREASE_ANGLE);
    let (borders, inner): (Vec<&lines::Edge>, _) = found.iter().partition(|edge| edge.kind == EdgeKind::Border);
    assert_eq!((borders.len(), inner.len()), (4, 1));
    assert!(borders.iter().all(|edge| edge.wings[0] == edge.wings[1] && !edge.ends.contains(&edge.wings[0])));
    assert_eq!((inner[0].ends, inner[0].wings), ([1, 2], [0, 5]));
}

#[test]
fn t_junctions_in_flat_faces_and_along_creases_leave_only_the_creases() {
    // A unit box without its top, which is one half and two quarters.
    let mut model = cube(Vec3::splat(0.5), 0.5);
    model.retain(|triangle| triangle.iter().any(|corner| corner.z < 1.0));
    model.extend(panel(Vec3::Z, Vec3::X * 0.5, Vec3::Y));
    model.extend(grid(1, 2, |u, v| vec3(0.5 + u * 0.5, v, 1.0)));
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let place = rng.point(30.0);
        let transform = rng.transform(place);
        let triangles = moved(&model, transform);
        assert_eq!(census(&triangles)[..3], [0, 15, 0], "seed {seed}");
        let lines = outline(&perspective(Vec3::splat(50.0), place), &triangles);
        let length: f32 = lines.iter().map(|[a, b]| transform.inverse().transform_vector3(*b - *a).length()).sum();
        assert!((length - 12.0).abs() < 1e-3, "seed {seed}: {length}");
    }
}

#[test]
fn a_sheet_with_a_back_of_its_own_has_borders() {
    let both = [panel(Vec3::ZERO, Vec3::X, Vec3::Y), panel(Vec3::X, Vec3::NEG_X, Vec3::Y)].concat();
    assert_eq!(census(&both), [4, 0, 0, 2]);
}

#[test]
fn a_fin_on_a_flat_face_stands_on_a_crease() {
    let fins = [Vec3::X, Vec3::NEG_X, Vec3::Z].map(|tip| [Vec3::ZERO, Vec3::Y, tip]);
    assert_eq!(census(&fins), [6, 1, 0, 0]);
}

#[test]
fn bad_and_distant_triangles_spoil_no_others() {
    let mut triangles = cube(Vec3::ZERO, 1.0);
    triangles.extend([Vec3::NAN, Vec3::INFINITY, Vec3::ONE, Vec3::ZERO].map(|odd| [Vec3::ONE, Vec3::NEG_ONE, odd]));
    triangles.push(Vec3::AXES.map(|axis| axis * 1e30));
    assert_eq!(census(&triangles), [3, 12, 0, 6]);
    assert_eq!(census(&[]), [0; 4]);
}

#[test]
fn a_bend_of_just_the_crease_angle_is_smooth_all_round() {
    let tube = |sides| grid(sides, 1, |u, v| vec3((u * TAU).cos(), v, (u * TAU).sin()));
    assert_eq!(census(&tube(12)), [24, 0, 12, 12]);
    assert_eq!(census(&tube(11)), [22, 11, 0, 11]);
}

#[test]
fn a_fine_flat_grid_has_only_its_rim() {
    let triangles = moved(&wall(10.0, 64), Rng::with_seed(0).transform(Vec3::ONE));
    assert_eq!(census(&triangles)[..3], [4 * 64, 0, 0]);
}

#[test]
fn a_ball_is_outlined_by_its_silhouette() {
    let (ball, eye) = (sphere(1.0, 32), vec3(1.0, 2.0, 2.5).normalize() * 3.0);
    for (view, height) in [(perspective(eye, Vec3::ZERO), 1.0 / 3.0), (orthographic(eye, Vec3::ZERO), 0.0)] {
        let lines = outline(&view, &ball);
        let ends = lines.as_flattened();
        assert!(lines.len() > 32);
        assert!(ends.iter().all(|end| (end.dot(eye.normalize()) - height).abs() < 0.1));
        assert!(ends.iter().all(|end| ends.iter().filter(|other| other.distance(*end) < 1e-5).count() == 2));
    }
}

#[test]
fn edges_of_another_mesh_are_left_out() {
    let edges = edges(&cube(Vec3::ZERO, 1.0), DEFAULT_CREASE_ANGLE);
    assert!(lines::outline(&[], &edges, glam::DVec4::W).is_empty());
}
