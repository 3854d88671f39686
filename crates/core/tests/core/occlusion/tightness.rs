//! What is well hidden goes.

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Sides, View};
use fastrand::Rng;
use glam::{Affine3A, UVec2, Vec3, uvec2, vec3};

use super::{FULL_HD, assert_culls, cube, kept, kept_lazily, look};
use crate::support::random::Random;
use crate::support::reference::{CENTER, Reference, pixels};
use crate::support::scene::{Cullers, Model};
use crate::support::shapes::{cuboid, grid, moved, panel, rooms, soup, sphere, wall};

const SIZE: UVec2 = uvec2(641, 359);
const PLACES: [Vec3; 3] = [Vec3::ZERO, vec3(60.0, 10.0, -90.0), vec3(4000.0, 150.0, -4000.0)];

#[track_caller]
fn assert_watertight(cullers: &mut Cullers, view: &View, models: &[Model], seed: u64) {
    for (set, culler) in cullers.draw(view, models) {
        let leak = pixels(view).find(|&pixel| culler.buffer().depth_at(pixel) == 0.0);
        assert_eq!(leak, None, "seed {seed}, {set}");
    }
}

#[test]
fn tessellated_walls_have_no_cracks() {
    let mut cullers = Cullers::new();
    for seed in 0..18 {
        let rng = &mut Rng::with_seed(seed);
        let pose = Affine3A::from_rotation_translation(rng.rotation(), PLACES[seed as usize % 3]);
        let (cells, swell) = (rng.u32(2..60), rng.pick(&[0.0, 0.0, 0.01]));
        let surface = |u: f32, v: f32| vec3(u - 0.5, v - 0.5, (40.0 * u * v).sin() * swell) * 20.0;
        // The triangles behind the wall make the tree cut it.
        let clutter = moved(&soup(rng, 200, 4.0, 4.0), Affine3A::from_translation(Vec3::Z * -8.5));
        let model = Model::new(moved(&[grid(cells, cells, surface), clutter].concat(), pose), Sides::Front);
        let eye = pose.transform_point3(rng.point(1.0).with_z(rng.between(1.0, 4.0)));
        assert_watertight(&mut cullers, &look(eye, eye - Vec3::from(pose.z_axis), SIZE), &[model], seed);
    }
}

#[test]
fn t_junctions_have_no_cracks() {
    let mut cullers = Cullers::new();
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let pose = Affine3A::from_quat(rng.rotation());
        let strips = (-10..10).map(|row| {
            let strip = grid(rng.u32(1..30), 1, |u, v| vec3(20.0 * u - 10.0, row as f32 + v, -4.0));
            (moved(&strip, pose), Sides::Front)
        });
        let view = look(Vec3::ZERO, -Vec3::from(pose.z_axis), SIZE);
        assert_watertight(&mut cullers, &view, &[Model::with_surfaces(strips.collect())], seed);
    }
}

#[test]
fn closed_shapes_have_no_cracks_from_inside() {
    let mut cullers = Cullers::new();
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let shell = if rng.bool() { sphere(5.0, rng.u32(4..40)) } else { cuboid(cube(Vec3::ZERO, 3.0)) };
        let pose = Affine3A::from_rotation_translation(rng.rotation(), PLACES[seed as usize % 3]);
        let model = Model::new(moved(&[shell, soup(rng, 60, 6.0, 2.0)].concat(), pose), Sides::Back);
        let (eye, size) = (pose.transform_point3(rng.point(1.0)), rng.pick(&[SIZE, uvec2(4100, 70)]));
        let view = View::perspective(eye, eye + rng.point(1.0), 400.0 / size.x as f32, 0.01, size).unwrap();
        assert_watertight(&mut cullers, &view, &[model], seed);
    }
}

#[test]
fn nearly_all_that_is_well_hidden_in_rooms_goes() {
    let mut cullers = Cullers::new();
    let (mut well_hidden, mut kept_in_vain) = (0, 0);
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let models = [Model::new(rooms(rng, 4), Sides::Front)];
        let floor_plan = vec3(1.0, 0.1, 1.0);
        let view = look(vec3(3.0, 0.0, 3.0) + rng.point(1.0), rng.point(12.0) * floor_plan, uvec2(320, 180));
        let reference = Reference::new(&view, &models, false, CENTER);
        let boxes = (0..1000).map(|_| OrientedBox::from(cube(rng.point(12.0) * floor_plan, 0.2)));
        let boxes: Vec<_> = boxes.filter(|oriented| reference.hides_well(oriented, 8.0)).collect();
        for (_, culler) in cullers.draw(&view, &models) {
            well_hidden += boxes.len();
            kept_in_vain += kept(culler, &view, &boxes).into_iter().filter(|&kept| kept).count();
        }
    }
    assert!(well_hidden > 1000 && kept_in_vain * 100 <= well_hidden, "kept {kept_in_vain} of {well_hidden}");
}

#[test]
fn an_outline_is_exact_to_the_pixel() {
    let view = View::orthographic(Vec3::Z, Vec3::ZERO, 1080.0, 0.0, 100.0, FULL_HD).unwrap();
    let backdrop = Model::new(wall(2000.0, 1), Sides::Front).at(Affine3A::from_translation(Vec3::Z * -50.0));
    let models = [Model::new(wall(101.0, 1), Sides::Front), backdrop];
    let beside = |reach: f32| Vec3::AXES[..2].iter().flat_map(move |&axis| [axis * reach, axis * -reach]);
    let cubes = |reach| Vec::from_iter(beside(reach).map(|center| cube(center.with_z(-20.0), 5.0)));
    assert_culls(&view, &models, &cubes(97.0), &cubes(96.0));
}

#[test]
fn a_box_is_tested_by_its_outline_and_not_its_rectangle() {
    let diagonal = Affine3A::from_rotation_z(0.8);
    let beam = moved(&panel(vec3(-3.0, -0.3, -5.0), Vec3::X * 6.0, Vec3::Y * 0.6), diagonal);
    let rod = |y: f32| OrientedBox {
        local: Bounds::from_center(vec3(0.0, y, -6.0), vec3(2.0, 0.1, 0.1)),
        transform: diagonal,
    };
    let view = look(Vec3::ZERO, Vec3::NEG_Z, FULL_HD);
    for (set, culler) in Cullers::new().draw(&view, &[Model::new(beam, Sides::Front)]) {
        assert_eq!(kept(culler, &view, &[rod(0.3), rod(0.0)]), [true, false], "{set}");
    }
}

#[test]
fn a_distant_triangle_does_not_blunt_the_rest() {
    let horizon = moved(&wall(1e6, 1), Affine3A::from_translation(Vec3::Z * -1e7));
    let clutter = soup(&mut Rng::with_seed(0), 200, 30.0, 0.1);
    let level = Model::new([wall(5.0, 1), clutter, horizon].concat(), Sides::Front);
    let view = look(vec3(3.0, 0.0, 5.0), Vec3::ZERO, FULL_HD);
    assert_culls(&view, &[level], &[cube(Vec3::Z, 0.1)], &[cube(Vec3::Z * -0.2, 0.1)]);
}

#[test]
fn drawing_only_where_boxes_wait_keeps_hardly_more() {
    let mut culler = Culler::default();
    let (mut whole, mut lazy) = (0, 0);
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let models = [Model::new(rooms(rng, 6), Sides::Front)];
        let mut place = || rng.point(15.0) * vec3(1.0, 0.05, 1.0);
        let boxes = Vec::from_iter((0..2000).map(|_| OrientedBox::from(cube(place(), 0.2))));
        let view = look(place(), place(), FULL_HD);
        culler.draw_occluders(&view, &[models[0].placed()]);
        whole += kept(&mut culler, &view, &boxes).iter().filter(|&&kept| kept).count();
        lazy += kept_lazily(&mut culler, &view, &models, &boxes).iter().filter(|&&kept| kept).count();
    }
    assert!((100..2000).contains(&whole) && lazy <= whole + whole / 100, "{lazy} against {whole}");
}

#[test]
fn a_near_outline_keeps_its_depth_where_two_farther_surfaces_meet_it() {
    let sheet = |right: f32, top: f32, distance: f32| {
        (grid(1, 1, |u, v| vec3(right - 5.0 + 5.0 * u, top - 5.0 + 5.0 * v, -1.0) * distance), Sides::Front)
    };
    // The first two end within one subtile, by the middle of the picture.
    let model = Model::with_surfaces(vec![sheet(0.012, 2.0, 2.0), sheet(2.0, 0.004, 10.0), sheet(2.0, 2.0, 30.0)]);
    let view = look(Vec3::ZERO, Vec3::NEG_Z, SIZE);
    for (set, culler) in Cullers::new().draw(&view, &[model]) {
        let too_far = pixels(&view).find(|&pixel| pixel.x < 324 && culler.buffer().depth_at(pixel) < 0.1 / 2.01);
        assert_eq!(too_far, None, "{set}");
    }
}
