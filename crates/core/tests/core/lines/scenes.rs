//! The scenes where hidden-line removal tends to go wrong.

use bevy_sightline_core::geometry::{Bounds, View};
use bevy_sightline_core::lines::Drawing;
use fastrand::Rng;
use glam::{Affine3A, Mat4, UVec2, Vec2, Vec3, vec2, vec3};

use super::{SIZE, counts, cube, draw, length, orthographic, perspective, touches};
use crate::support::random::Random;
use crate::support::shapes::{Triangle, cuboid, grid, moved, panel, sphere, wall};

fn front() -> View {
    orthographic(Vec3::Z * 10.0, Vec3::ZERO)
}

#[track_caller]
fn assert_segments(found: &[[Vec2; 2]], expected: &[[Vec2; 2]]) {
    let close = found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| a.distance(*b) < 2e-3);
    assert!(close && found.len() == expected.len(), "{found:?} for {expected:?}");
}

/// A stretch of the picture's middle row.
fn row(from: f32, to: f32) -> [Vec2; 2] {
    [vec2(from, 300.0), vec2(to, 300.0)]
}

/// Checks the counts of a scene seen from +Z, moved with its camera so that rounding breaks every tie.
#[track_caller]
fn assert_counts_anywhere(faces: &[Triangle], edges: &[[Vec3; 2]], expected: [usize; 2]) {
    let lenses = [
        Mat4::perspective_infinite_reverse_rh(1.0, 4.0 / 3.0, 0.1),
        Mat4::orthographic_rh(-4.0, 4.0, -3.0, 3.0, 100.0, 0.1),
    ];
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let place = Affine3A::from_rotation_translation(rng.rotation(), rng.point(20.0));
        let view = View::new(place * Affine3A::from_translation(Vec3::Z * 10.0), rng.pick(&lenses), SIZE).unwrap();
        let edges: Vec<_> = edges.iter().map(|edge| edge.map(|end| place.transform_point3(end))).collect();
        let drawing = Drawing::new(&view, &moved(faces, place), &edges);
        assert_eq!(counts(&drawing), expected, "seed {seed}: {drawing:?}");
    }
}

#[test]
fn edges_on_their_own_faces_are_unbroken_at_grazing_angles() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (reach, place) = (rng.scale(1.0, 1000.0), Affine3A::from_quat(rng.rotation()));
        let floor = moved(&wall(reach, 8), place);
        let eye = vec3(0.1, -rng.scale(0.5, 20.0), rng.scale(1e-4, 0.1)) * reach;
        let view = perspective(place.transform_point3(eye), Vec3::ZERO);
        let mut edges: Vec<_> = floor.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        edges.push([floor[0][0], floor[100][1]]);
        assert_eq!(Drawing::new(&view, &floor, &edges), Drawing::new(&view, &[], &edges), "seed {seed}");
    }
}

#[test]
fn nothing_shows_through_a_thin_wall_near_or_far() {
    let slab = cuboid(Bounds { min: vec3(-2.0, -2.0, -0.001), max: vec3(2.0, 2.0, 0.0) });
    let [before, behind] = [0.0, -0.001].map(|z| [vec3(-1.0, -1.0, z), vec3(1.0, 0.5, z)]);
    for distance in [3.0, 100.0, 10_000.0] {
        for direction in [Vec3::Z, vec3(1.0, 0.0, 0.01)] {
            let view = perspective(direction * distance, Vec3::ZERO);
            assert_eq!(counts(&Drawing::new(&view, &slab, &[before])), [1, 0]);
            assert_eq!(counts(&Drawing::new(&view, &slab, &[behind])), [0, 1]);
        }
    }
}

#[test]
fn an_edge_is_split_where_it_passes_behind_and_through_a_face() {
    let drawing = Drawing::new(&front(), &wall(1.0, 3), &[[vec3(-2.0, 0.0, -2.5), vec3(2.0, 0.0, 1.5)]]);
    assert_segments(&drawing.visible, &[row(200.0, 300.0), row(450.0, 600.0)]);
    assert_segments(&drawing.hidden, &[row(300.0, 450.0)]);
}

#[test]
fn splits_are_as_exact_in_the_largest_picture() {
    let view = View::orthographic(Vec3::Z * 10.0, Vec3::ZERO, 4.0, 0.1, 20.0, UVec2::splat(View::MAX_SIDE)).unwrap();
    // It leaves the wall's top at a very shallow angle.
    let edge = [vec3(-0.5, 1.0 - 1.0 / 1024.0, -1.0), vec3(0.5, 1.0 + 1.0 / 1024.0, -1.0)];
    let drawing = Drawing::new(&view, &wall(1.0, 1), &[edge]);
    assert_segments(&drawing.hidden, &[[vec2(6144.0, 4100.0), vec2(8192.0, 4096.0)]]);
}

#[test]
fn the_near_plane_cuts_edges_and_faces() {
    let view = View::perspective(Vec3::ZERO, Vec3::NEG_Z, 90_f32.to_radians(), 1.0, SIZE).unwrap();
    let past_the_eye = [vec3(0.5, 0.0, 5.0), vec3(0.5, 0.0, -5.0)];
    assert_segments(&Drawing::new(&view, &[], &[past_the_eye]).visible, &[row(550.0, 430.0)]);

    let side_wall = panel(vec3(0.5, -9.0, 5.0), Vec3::Y * 18.0, Vec3::Z * -10.0);
    let drawing = Drawing::new(&view, &side_wall, &[[vec3(-99.0, 0.0, -9.0), vec3(99.0, 0.0, -9.0)]]);
    assert_segments(&drawing.visible, &[row(0.0, 430.0), row(550.0, 800.0)]);
    assert_segments(&drawing.hidden, &[row(430.0, 550.0)]);
}

#[test]
fn seams_and_t_junctions_leak_nothing() {
    let halves = [grid(1, 3, |u, v| vec3(-u, 2.0 * v - 1.0, 0.0)), grid(3, 4, |u, v| vec3(u, 2.0 * v - 1.0, 0.0))];
    let along = [vec3(0.0, -2.0, -1.0), vec3(0.0, 2.0, -1.0)];
    let across = [vec3(-2.0, -2.0, -1.0), vec3(2.0, 2.0, -1.0)];
    let nearly_along = [vec3(-1e-4, -2.0, -1.0), vec3(1e-4, 2.0, -1.0)];
    assert_counts_anywhere(&halves.concat(), &[along, across, nearly_along], [6, 3]);
}

#[test]
fn an_edge_right_behind_an_outline_is_hidden_in_one_piece() {
    let half = grid(2, 5, |u, v| vec3(u, 2.0 * v - 1.0, 0.0));
    let behind = |from: f32, to: f32| [vec3(0.0, from, -1.0), vec3(0.0, to, -1.0)];
    assert_counts_anywhere(&half, &[behind(-2.0, 2.0)], [2, 1]);
    assert_counts_anywhere(&half, &[behind(0.01, 0.02)], [0, 1]);
}

#[test]
fn edges_that_end_on_a_face_leave_no_slivers() {
    let half = grid(2, 2, |u, v| vec3(u, 2.0 * v - 1.0, 0.0));
    for start in [Vec3::ZERO, Vec3::Y * 0.3] {
        let from_outline = |step: Vec3| [start, start + step];
        assert_counts_anywhere(&half, &[vec3(-1.0, 0.2, -1.0), vec3(0.5, 0.2, 1.0)].map(from_outline), [2, 0]);
        assert_counts_anywhere(&half, &[from_outline(vec3(0.5, 0.2, -1.0))], [0, 1]);
    }
}

#[test]
fn a_box_seen_square_on_shows_its_front_and_hides_its_back() {
    let drawing = draw(&front(), &cube(Vec3::ZERO, 1.0));
    assert_eq!(counts(&drawing), [4, 4]);
    assert!((length(&drawing.visible) - 800.0).abs() < 1e-2);
}

#[test]
fn convex_shapes_have_whole_edges_and_closed_outlines() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let place = rng.point(10.0);
        let view = rng.pick(&[perspective, orthographic])(place + rng.rotation() * Vec3::Z * 9.0, place);
        let transform = rng.transform(place);
        let drawing = draw(&view, &moved(&cube(Vec3::ZERO, 0.7), transform));
        assert!(matches!(counts(&drawing), [9, 3] | [7, 5] | [4, 8]), "seed {seed}: {drawing:?}");
        let drawing = draw(&view, &moved(&sphere(1.0, 24), transform));
        assert!(drawing.visible.len() > 24, "seed {seed}");
        // Only the far side of a face seen edge-on is hidden, and its near side is drawn over it.
        for &[start, end] in &drawing.hidden {
            assert!(touches(&drawing.visible, start.midpoint(end).as_dvec2()), "seed {seed}: a gap at {start}");
        }
    }
}
