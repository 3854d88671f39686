//! Merged polygons and rims hide nothing that rays can see, and take far less painting than the faces.

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, Polygon, Sides, View};
use fastrand::Rng;
use glam::{Affine3A, Vec3, uvec2, vec3};

use super::safety::{Case, any_size, assert_safe, oblique_lens, orthographic_lens, perspective_lens};
use super::{FULL_HD, assert_culls, cube, look};
use crate::support::dense::{bumpy_wall, damaged, hills, noise, ring, sculpt, voxels};
use crate::support::random::Random;
use crate::support::reference::pixels;
use crate::support::scene::{Cullers, Model};
use crate::support::shapes::{Triangle, cuboid, grid, moved, soup};

/// Places a mesh, plainly or else scaled, mirrored or sheared, and looks at it from afar, from a hair
/// before or behind a face, along a face, or from its middle.
fn case_of(rng: &mut Rng, meshes: Vec<Vec<Triangle>>) -> Case {
    let transform = match rng.u8(..3) {
        0 => Affine3A::IDENTITY,
        1 => rng.transform(Vec3::ZERO),
        _ => rng.transform(Vec3::ZERO) * rng.transform(Vec3::ZERO),
    };
    let all = moved(&meshes.concat(), transform);
    let ([a, b, c], other) = (rng.pick(&all), rng.pick(&all)[0]);
    let (normal, height) = ((b - a).cross(c - a).normalize_or(Vec3::Y), rng.scale(1e-3, 2.0) * rng.pick(&[1.0, -1.0]));
    let (eye, target) = match rng.u8(..6) {
        0..3 => (a + rng.point(1.0).normalize() * rng.between(3.0, 10.0), other),
        3 => (a + normal * height, other),
        4 => (a + normal * height * 0.1 + (a - b).normalize_or(Vec3::X) * 4.0, a),
        _ => (rng.point(0.5), other),
    };
    let pose = Affine3A::look_at_rh(eye, target, rng.point(1.0)).inverse();
    let lens = rng.pick(&[perspective_lens, perspective_lens, perspective_lens, orthographic_lens, oblique_lens]);
    let view = View::new(pose, lens(rng), any_size(rng)).unwrap().with_margin(rng.u32(..2));
    let sides = rng.pick(&[Sides::Front, Sides::Front, Sides::Back, Sides::Both]);
    let models = meshes.into_iter().map(|mesh| Model::new(damaged(rng, mesh), sides).at(transform)).collect();
    Case { models, view, swaps_sides: rng.u8(..5) == 0 }
}

#[track_caller]
fn assert_rims_are_safe(make: impl Fn(&mut Rng) -> Vec<Vec<Triangle>>) {
    let rims = assert_safe(0..48, |rng| {
        let meshes = make(rng);
        case_of(rng, meshes)
    });
    assert!(rims > 200, "only {rims} rims were painted");
}

#[test]
fn sculpts_hide_nothing_that_shows() {
    assert_rims_are_safe(|rng| {
        let roughness = rng.pick(&[0.0, 0.1, 0.4, 1.6]);
        vec![sculpt(rng, 28, roughness)]
    });
}

#[test]
fn tunnels_hide_nothing_that_shows() {
    assert_rims_are_safe(|rng| vec![ring(rng, 28)]);
}

#[test]
fn tiled_height_fields_hide_nothing_that_shows() {
    assert_rims_are_safe(|rng| {
        let (swell, steepness) = (noise(rng, 0.6), rng.scale(0.1, 4.0));
        let tile = |[x, z]: [f32; 2]| hills(&|at| swell(at) * steepness, vec3(x, 0.0, z), 6.0, 20);
        [[-6.0, -6.0], [-6.0, 0.0], [0.0, -6.0], [0.0, 0.0]].map(tile).into()
    });
}

#[test]
fn bumpy_walls_hide_nothing_that_shows() {
    assert_rims_are_safe(|rng| {
        let depth = rng.scale(1e-3, 0.5);
        vec![bumpy_wall(rng, 40, depth)]
    });
}

#[test]
fn voxels_hide_nothing_that_shows() {
    assert_safe(0..32, |rng| {
        let (block, turn) = (voxels(rng, 10), if rng.bool() { Affine3A::IDENTITY } else { rng.transform(Vec3::ONE) });
        case_of(rng, vec![moved(&block, turn)])
    });
}

#[test]
fn merging_keeps_a_voxel_surface_and_most_of_its_faces_go() {
    for seed in 0..8 {
        let triangles = voxels(&mut Rng::with_seed(seed), 14);
        let (mut area, mut count) = (0.0, 0);
        Model::new(triangles.clone(), Sides::Front).placed().for_each_polygon(&Bounds::EVERYTHING, |quad| {
            (area, count) = (area + Polygon::from_iter(quad.map(Vec3::as_dvec3)).area(), count + 1);
        });
        assert!((area - triangles.len() as f64 / 32.0).abs() < 1e-6, "seed {seed}");
        assert!(count * 3 < triangles.len(), "seed {seed}: {count} of {}", triangles.len());
    }
    let mut count = 0;
    let floor = Model::new(grid(64, 32, |u, v| vec3(u, v, 0.0)), Sides::Front);
    floor.placed().for_each_polygon(&Bounds::EVERYTHING, |_| count += 1);
    assert!(count <= 4, "{count}");
}

#[test]
fn faces_far_smaller_than_a_pixel_still_hide_for_little_work() {
    let rng = &mut Rng::with_seed(0);
    let view = look(Vec3::Z * 60.0, Vec3::ZERO, FULL_HD);
    let (behind, beside) = (cube(Vec3::Z * -10.0, 1.0), cube(vec3(6.0, 0.0, -10.0), 1.0));
    for triangles in [sculpt(rng, 160, 0.1), bumpy_wall(rng, 220, 0.02)] {
        let models = [Model::new(triangles, Sides::Front)];
        assert_culls(&view, &models, &[beside], &[behind]);
        let mut culler = Culler::default();
        culler.draw_occluders(&view, &[models[0].placed()]);
        assert!(culler.buffer().polygon_count() < 500, "{}", culler.buffer().polygon_count());
    }
}

#[test]
fn a_pinhole_in_a_dense_wall_stays_open() {
    let mut wall = bumpy_wall(&mut Rng::with_seed(1), 200, 0.002);
    wall.retain(|corners| corners[0].truncate().length() > 0.04);
    let view = look(Vec3::Z * 20.0, Vec3::ZERO, FULL_HD);
    let behind = |x: f32| cube(vec3(x, 0.0, -2.0), 0.3);
    assert_culls(&view, &[Model::new(wall, Sides::Front)], &[behind(0.0)], &[behind(2.0)]);
}

#[test]
fn tiles_of_terrain_have_no_cracks_between_their_rims() {
    let mut cullers = Cullers::new();
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let swell = noise(rng, 0.3);
        let tile = |[x, z]: [f32; 2]| Model::new(hills(&swell, vec3(x, 0.0, z), 16.0, 64), Sides::Front);
        let tiles = [[-16.0, -16.0], [-16.0, 0.0], [0.0, -16.0], [0.0, 0.0]].map(tile);
        let view = look(rng.point(2.0).with_y(10.0), Vec3::ZERO, uvec2(320, 180)).with_margin(seed as u32 % 2);
        for (set, culler) in cullers.draw(&view, &tiles) {
            let leaks = pixels(&view).filter(|&pixel| culler.buffer().depth_at(pixel) == 0.0).count();
            assert_eq!(leaks, 0, "seed {seed}, {set}");
        }
    }
}

#[test]
fn a_thicket_takes_bounded_work_and_the_wall_behind_it_still_hides() {
    let thicket = Model::new(soup(&mut Rng::with_seed(2), 150_000, 4.0, 0.03), Sides::Both);
    let wall = Model::new(cuboid(Bounds::from_center(Vec3::Z * -6.0, vec3(4.0, 4.0, 0.1))), Sides::Front);
    let (models, view) = ([thicket, wall], look(Vec3::Z * 12.0, Vec3::ZERO, FULL_HD));
    assert_culls(&view, &models, &[cube(vec3(9.0, 0.0, -9.0), 0.5)], &[cube(Vec3::Z * -9.0, 0.5)]);

    let mut culler = Culler::default();
    culler.draw_occluders(&view, &models.each_ref().map(Model::placed));
    assert!(culler.buffer().polygon_count() < 5000, "{}", culler.buffer().polygon_count());
    let far_off = models[0].placed().with_transform(Affine3A::from_translation(Vec3::Z * -100.0));
    assert!(culler.buffer().is_too_small(&view, &far_off) && !culler.buffer().is_too_small(&view, &models[1].placed()));
}
