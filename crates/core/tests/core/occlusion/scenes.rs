//! Scenes that are known to break cullers. In each, something must stay and something must go.

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Sides, View};
use bevy_sightline_core::occlusion::{OccluderTree, Placed};
use glam::{Affine3A, Mat4, Vec3, uvec2, vec3};

use super::{FULL_HD, assert_culls, cube, kept, look};
use crate::support::scene::{Cullers, Model};
use crate::support::shapes::{Triangle, cuboid, grid, moved, panel, sphere, wall};

const BEFORE: Bounds = Bounds { min: vec3(-0.2, -0.2, 1.0), max: vec3(0.2, 0.2, 1.4) };
const BEHIND: Bounds = Bounds { min: vec3(-0.2, -0.2, -1.4), max: vec3(0.2, 0.2, -1.0) };

fn facing_the_origin() -> View {
    look(Vec3::Z * 5.0, Vec3::ZERO, FULL_HD)
}

/// A large wall in the plane z = 0, open from top to bottom between two values of x.
fn wall_with_gap(left: f32, right: f32) -> Model {
    let part = |x: f32| panel(vec3(x, -1000.0, 0.0), Vec3::X * 1000.0, Vec3::Y * 2000.0);
    Model::new([part(left - 1000.0), part(right)].concat(), Sides::Front)
}

fn floor(cells: u32) -> Vec<Triangle> {
    grid(cells, cells, |u, v| vec3(u - 0.5, 0.0, 0.5 - v) * 100.0)
}

#[test]
fn a_slit_one_pixel_wide_shows_a_box_in_every_frame() {
    let pixel = 5.0 * 2.0 * 30_f32.to_radians().tan() / 1080.0;
    let models = [wall_with_gap(0.0, 1.05 * pixel)];
    for step in 0..40 {
        let eye = vec3(step as f32 * pixel / 17.0, 0.0, 5.0);
        assert_culls(&look(eye, eye - Vec3::Z, FULL_HD), &models, &[BEHIND], &[cube(vec3(1.0, 0.0, -2.0), 0.2)]);
    }
}

#[test]
fn a_hairline_over_pixel_centres_shows_a_box() {
    let view = View::orthographic(Vec3::Z, Vec3::ZERO, 1080.0, 0.0, 100.0, FULL_HD).unwrap();
    let (behind, beside) = (cube(Vec3::Z * -20.0, 5.0), cube(vec3(20.0, 0.0, -20.0), 5.0));
    assert_culls(&view, &[wall_with_gap(0.48, 0.52)], &[behind], &[beside]);
}

#[test]
fn a_room_shows_through_a_doorway_at_the_edge_of_an_odd_picture() {
    let view = look(Vec3::Z * 5.0, Vec3::ZERO, uvec2(1279, 719));
    let edge = 5.0 * 30_f32.to_radians().tan() * 1279.0 / 719.0;
    let room = Bounds::from_center(Vec3::Z * -21.0, vec3(50.0, 3.0, 20.0));
    for (left, right) in [(edge - 0.008, edge + 1.0), (-edge - 1.0, 0.008 - edge)] {
        assert_culls(&view, &[wall_with_gap(left, right)], &[room], &[BEHIND]);
    }
}

#[test]
fn a_rug_stays_on_a_floor_that_runs_through_the_near_plane() {
    let rug = Bounds::from_center(vec3(0.0, 0.001, -4.0), vec3(1.0, 0.0, 1.0));
    for (height, cells) in [(0.05, 1), (0.3, 30), (1.6, 1)] {
        let view = look(Vec3::Y * height, Vec3::Z * -4.0, FULL_HD);
        assert_culls(&view, &[Model::new(floor(cells), Sides::Front)], &[rug], &[cube(vec3(0.0, -0.5, -4.0), 0.3)]);
    }
}

#[test]
fn a_wall_hides_until_the_near_plane_clips_it() {
    let models = [Model::new(wall(50.0, 1), Sides::Front)];
    let poster = Bounds::from_center(Vec3::Z * 0.0005, vec3(0.01, 0.01, 0.0));
    assert_culls(&look(Vec3::Z * 0.101, Vec3::ZERO, FULL_HD), &models, &[poster], &[BEHIND]);
    assert_culls(&look(Vec3::Z * 0.099, Vec3::ZERO, FULL_HD), &models, &[BEHIND], &[BEFORE]);
}

#[test]
fn a_camera_inside_a_box_or_a_wall_loses_nothing() {
    let eye = Vec3::Z * 5.0;
    let level = Model::new([cuboid(cube(eye, 0.5)), wall(50.0, 1)].concat(), Sides::Front);
    assert_culls(&facing_the_origin(), &[level], &[cube(eye, 0.3), cube(eye, 100.0), BEFORE], &[BEHIND]);
}

#[test]
fn flat_tiles_do_not_hide_themselves_from_an_orthographic_camera() {
    let corners = (0..64).map(|index| vec3((index % 8 - 4) as f32, 0.0, (index / 8 - 4) as f32));
    let tile =
        |corner| Model::new(panel(Vec3::ZERO, Vec3::Z, Vec3::X), Sides::Front).at(Affine3A::from_translation(corner));
    let tiles: Vec<_> = corners.clone().map(tile).collect();
    for (eye, near) in [(Vec3::Y * 9.0, 0.0), (Vec3::splat(9.0), 0.0), (Vec3::ONE, 1.0)] {
        let view = View::orthographic(eye, Vec3::ZERO, 14.0, near, 1000.0, FULL_HD).unwrap();
        let past_near = |bounds: &Bounds| (eye - bounds.min).dot(eye.normalize()) > near;
        let bounds = corners.clone().map(|min| Bounds { min, max: min + vec3(1.0, 0.0, 1.0) });
        assert_culls(&view, &tiles, &Vec::from_iter(bounds.filter(past_near)), &[cube(vec3(-3.0, -2.0, -3.0), 0.3)]);
    }
}

#[test]
fn a_wall_hides_exactly_when_it_is_drawn() {
    let aside = cube(Vec3::X * 100.0, 1.0);
    for sides in [Sides::Front, Sides::Back, Sides::Both] {
        for (mirror, swapped) in [(1.0, false), (-1.0, false), (1.0, true), (-1.0, true)] {
            let models = [Model::new(wall(3.0, 1), sides).at(Affine3A::from_scale(vec3(mirror, 1.0, 1.0)))];
            let view = facing_the_origin().with_swapped_sides(swapped);
            if sides.draws((mirror > 0.0) != swapped) {
                assert_culls(&view, &models, &[BEFORE], &[BEHIND, aside]);
            } else {
                assert_culls(&view, &models, &[BEFORE, BEHIND], &[aside]);
            }
        }
    }
}

#[test]
fn a_frame_keeps_nothing_of_the_one_before() {
    let (view, mut cullers) = (facing_the_origin(), Cullers::new());
    let mut assert_hides = |models: &[Model], hides: bool| {
        for (set, culler) in cullers.draw(&view, models) {
            assert_eq!(kept(culler, &view, &[BEFORE.into(), BEHIND.into()]), [true, !hides], "{set}");
        }
    };
    let door = || Model::new(wall(1.0, 1), Sides::Front);
    let mut disabled = door();
    disabled.enabled[0] = false;
    for open in [vec![door().at(Affine3A::from_translation(Vec3::X * 2.0))], vec![disabled], vec![]] {
        assert_hides(&[door()], true);
        assert_hides(&open, false);
    }
}

#[test]
fn a_mountain_shows_over_a_wall() {
    let mountain = Bounds::from_center(vec3(0.0, 500.0, -3000.0), Vec3::splat(500.0));
    let hill = Bounds::from_center(vec3(0.0, 50.0, -3000.0), Vec3::splat(50.0));
    assert_culls(&facing_the_origin(), &[Model::new(wall(1.0, 1), Sides::Front)], &[mountain], &[hill]);
}

#[test]
fn boxes_in_doubt_are_kept() {
    let not_a_number = Bounds { min: Vec3::NAN, max: BEHIND.max };
    let endless = Bounds { min: BEHIND.min, max: BEHIND.max.with_z(f32::INFINITY) };
    let staying = [not_a_number, endless, Bounds::EVERYTHING, cube(Vec3::ZERO, 1e11), cube(Vec3::ZERO, 1e30)];
    assert_culls(&facing_the_origin(), &[Model::new(wall(50.0, 1), Sides::Front)], &staying, &[BEHIND]);
}

#[test]
fn a_box_scaled_flat_is_tested_as_flat() {
    let flat = |center: Vec3| OrientedBox {
        local: cube(Vec3::ZERO, 0.5),
        transform: Affine3A::from_translation(center) * Affine3A::from_scale(vec3(1.0, 1.0, 0.0)),
    };
    let view = facing_the_origin();
    for (set, culler) in Cullers::new().draw(&view, &[Model::new(wall(1.0, 1), Sides::Front)]) {
        assert_eq!(kept(culler, &view, &[flat(vec3(1.0, 0.0, -1.0)), flat(Vec3::NEG_Z)]), [true, false], "{set}");
    }
}

#[test]
fn a_box_shows_where_it_passes_behind_the_eye_and_an_oblique_near_plane() {
    let mut rows = Mat4::perspective_infinite_reverse_rh(0.5, 1.0, 0.1).transpose();
    rows.z_axis = rows.w_axis - vec3(1.0, 0.0, -1.0).extend(-1.0) * 0.5;
    let view = View::new(Affine3A::IDENTITY, rows.transpose(), uvec2(256, 256)).unwrap();
    let (start, end) = (vec3(-10.0, 0.0, -8.0), vec3(40.0, 0.0, 7.0));
    let transform = Affine3A::from_cols(
        (end - start).into(),
        Vec3::Y.into(),
        Vec3::Y.cross(start - end).normalize().into(),
        start.into(),
    );
    let rod = OrientedBox { local: Bounds { min: Vec3::ZERO, max: vec3(1.0, 0.1, 0.1) }, transform };
    let backdrop = Model::new(wall(50.0, 1), Sides::Front).at(Affine3A::from_translation(Vec3::Z * -9.0));
    for (set, culler) in Cullers::new().draw(&view, &[backdrop]) {
        assert_eq!(kept(culler, &view, &[rod, cube(Vec3::Z * -20.0, 0.5).into()]), [true, false], "{set}");
    }
}

#[test]
fn bad_triangles_and_transforms_hide_nothing_and_spoil_nothing() {
    let [a, b, c] = moved(&wall(50.0, 1), Affine3A::from_translation(Vec3::Z * 3.0))[0];
    let bad = vec![[a, b, Vec3::NAN], [a, Vec3::INFINITY, c], [a, b, c * 1e30], [a, a, a], [a, c, a.midpoint(c)]];
    let cover = || Model::new(vec![[a, b, c]], Sides::Both);
    let models = [
        Model::new([bad.clone(), wall(3.0, 2), wall(3.0, 2)].concat(), Sides::Both),
        Model::new(bad, Sides::Both),
        Model::new(Vec::new(), Sides::Both),
        cover().at(Affine3A::from_scale(Vec3::ZERO)),
        cover().at(Affine3A::NAN),
    ];
    assert_culls(&facing_the_origin(), &models, &[BEFORE], &[BEHIND]);
}

#[test]
fn a_sphere_of_100_000_faces_hides_what_is_inside() {
    let mut builder = OccluderTree::builder();
    builder.add_surface(sphere(2.0, 160), Sides::Front);
    let tree = builder.build();
    assert!(tree.triangle_count() > 100_000);
    assert!(tree.heap_bytes() <= 256 * tree.triangle_count());

    let (view, mut culler) = (facing_the_origin(), Culler::default());
    culler.draw_occluders(&view, &[Placed::new(&tree)]);
    assert_eq!(
        kept(&mut culler, &view, &[cube(Vec3::X * 2.0, 0.3).into(), cube(Vec3::ZERO, 1.0).into()]),
        [true, false]
    );
    assert!(culler.buffer().heap_bytes() <= 2_000_000, "{}", culler.buffer().heap_bytes());
}
