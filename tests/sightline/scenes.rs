//! Geometry that makes cullers lose things.

use bevy::camera::ScalingMode;
use bevy::camera::primitives::Aabb;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, looking};

/// Two walls at z = -5 with an upright gap from `left` to `right`.
fn walls_with_gap(game: &mut Game, origin: Vec3, left: f32, right: f32) {
    game.wall(origin + vec3(left - 20.0, 0.0, -5.0), vec3(40.0, 40.0, 0.001));
    game.wall(origin + vec3(right + 20.0, 0.0, -5.0), vec3(40.0, 40.0, 0.001));
}

#[test]
fn a_box_behind_a_slit_stays_while_the_camera_creeps() {
    for (pixels, origin) in [(1.05, Vec3::ZERO), (2.0, Vec3::ZERO), (1.2, vec3(4000.0, 0.0, -4000.0))] {
        let mut game = Game::new();
        let pixel = 2.0 * 5.0 * 30f32.to_radians().tan() / 360.0;
        walls_with_gap(&mut game, origin, 0.0, pixels * pixel);
        let (behind_slit, behind_wall) =
            (game.prop(origin + vec3(0.0, 0.0, -8.0)), game.prop(origin + vec3(2.0, 0.0, -8.0)));
        let camera = game.front_camera();
        game.settle();
        for step in 0..100 {
            game.insert(camera, Transform::from_translation(origin + Vec3::X * (step as f32 * 0.037 * pixel)));
            game.update();
            game.assert_culls(camera, &[behind_slit], &[behind_wall]);
        }
    }
}

#[test]
fn a_room_shows_through_a_doorway_in_the_last_column_of_an_odd_viewport() {
    let mut game = Game::new();
    let half_width = 5.0 * 30f32.to_radians().tan() * 1279.0 / 719.0;
    walls_with_gap(&mut game, Vec3::ZERO, half_width * (1.0 - 2.0 / 1279.0), half_width + 1.0);
    let room = game.block(vec3(0.0, 0.0, -20.0), vec3(80.0, 10.0, 20.0));
    let hidden = game.prop(vec3(7.0, 0.0, -8.0));
    let camera = game.camera(uvec2(1279, 719), Vec3::ZERO, Vec3::NEG_Z);
    game.settle();
    game.assert_culls(camera, &[room], &[hidden]);
}

#[test]
fn a_floor_through_the_near_plane_keeps_its_rug_and_hides_its_cellar() {
    for origin in [Vec3::ZERO, vec3(4000.0, 0.0, 4000.0)] {
        let mut game = Game::new();
        let floor =
            game.mesh(Plane3d::default().mesh().size(100.0, 100.0), Color::WHITE, Transform::from_translation(origin));
        game.insert(floor, StaticLevel::default());
        game.wall(origin + vec3(0.52, 2.0, 0.0), vec3(1.0, 4.0, 20.0));
        let rug = game.block(origin + vec3(-1.0, 0.001, -3.0), vec3(1.0, 0.0, 1.0));
        let cellar = game.prop(origin + vec3(-1.0, -0.4, -3.0));
        let past_wall = game.prop(origin + vec3(3.0, 1.0, -5.0));
        let camera = game.front_camera();
        game.settle();
        for height in [0.08, 0.3, 1.6] {
            game.insert(camera, looking(origin + vec3(-0.15, height, 0.0), origin + vec3(-0.15, 0.0, -4.0)));
            game.update();
            game.assert_culls(camera, &[rug], &[cellar, past_wall]);
        }
    }
}

#[test]
fn a_wall_that_the_near_plane_cuts_away_hides_nothing() {
    let mut game = Game::new();
    let wall = game.mesh(Rectangle::new(20.0, 20.0), Color::WHITE, Transform::from_xyz(0.0, 0.0, -0.11));
    game.insert(wall, StaticLevel::default());
    let (prop, camera) = (game.prop(vec3(0.0, 0.0, -3.0)), game.front_camera());
    game.settle();
    game.assert_culls(camera, &[wall], &[prop]);

    game.insert(camera, Transform::from_xyz(0.0, 0.0, -0.02));
    game.update();
    game.assert_culls(camera, &[prop], &[]);
}

#[test]
fn nothing_is_lost_from_inside_bounds_or_inside_a_wall() {
    let mut game = Game::new();
    game.wall(Vec3::ZERO, Vec3::splat(2.0));
    game.wall(vec3(0.0, 0.0, -10.0), vec3(60.0, 60.0, 1.0));
    let round_camera = game.block(Vec3::ZERO, Vec3::splat(50.0));
    let (outside, hidden) = (game.prop(vec3(0.0, 0.0, -4.0)), game.prop(vec3(0.0, 0.0, -14.0)));
    let camera = game.front_camera();
    game.settle();
    game.assert_culls(camera, &[round_camera, outside], &[hidden]);

    game.insert(camera, looking(vec3(0.0, 0.0, -200.0), Vec3::ZERO));
    game.update();
    game.assert_culls(camera, &[round_camera, hidden], &[outside]);
}

#[test]
fn flat_tiles_do_not_hide_themselves_from_an_orthographic_camera() {
    let mut game = Game::new();
    let tiles: Vec<_> = (0..64)
        .map(|index| {
            let at = Transform::from_xyz((index % 8) as f32 - 3.5, 0.0, (index / 8) as f32 - 3.5);
            let tile = game.mesh(Plane3d::default(), Color::WHITE, at);
            if index % 2 == 0 {
                game.insert(tile, Occluder::default())
            } else {
                game.insert(tile, StaticLevel::default())
            }
        })
        .collect();
    let under = game.prop(vec3(0.0, -0.5, -2.0));
    let camera = game.front_camera();
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 14.0 };
    game.insert(
        camera,
        Projection::from(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() }),
    );
    game.settle();
    for eye in [vec3(0.0, 20.0, 0.001), vec3(30.0, 30.0, 30.0), vec3(0.0, 300.0, 400.0)] {
        game.insert(camera, looking(eye, Vec3::ZERO));
        game.update();
        game.assert_culls(camera, &tiles, &[under]);
    }

    // The near plane now runs through the middle of the fifth row.
    game.insert(camera, looking(vec3(0.0, 0.0, 0.5), vec3(0.0, -1.0, -0.5)));
    game.update();
    game.assert_culls(camera, &tiles[..40], &[under]);
}

#[test]
fn a_mountain_far_away_is_kept() {
    let mut game = Game::new();
    game.wall(vec3(0.0, -5.0, -10.0), vec3(100.0, 10.0, 1.0));
    let mountain = game.block(vec3(0.0, 0.0, -3000.0), Vec3::splat(400.0));
    let valley = game.block(vec3(0.0, -400.0, -3000.0), Vec3::splat(400.0));
    let camera = game.front_camera();
    game.settle();
    game.assert_culls(camera, &[mountain], &[valley]);
}

#[test]
fn entities_of_every_size_and_place_are_found() {
    let mut game = Game::new();
    game.wall(vec3(-10.0, 0.0, -5.0), vec3(18.0, 20.0, 1.0));
    let mut kept = vec![
        game.block(vec3(0.0, 0.0, -1e7), Vec3::splat(1e6)),
        game.block(Vec3::ZERO, Vec3::splat(1e20)),
        game.block(vec3(1.0, 0.0, -8.0), Vec3::ZERO),
    ];
    let not_a_number = game.prop(vec3(-5.0, 0.0, -8.0));
    game.insert(
        not_a_number,
        (Aabb { center: Vec3A::NAN, half_extents: Vec3A::ONE }, bevy::camera::visibility::NoAutoAabb),
    );
    kept.push(not_a_number);
    let mesh = game.get::<Mesh3d>(not_a_number).clone();
    let mut crowd =
        |x| (0..10_000).map(|_| game.spawn((mesh.clone(), Transform::from_xyz(x, 0.0, -9.0)))).collect::<Vec<_>>();
    let (seen, hidden) = (crowd(2.0), crowd(-6.0));
    let camera = game.front_camera();
    game.settle();
    game.assert_culls(camera, &kept, &[hidden[0], hidden[9_999]]);
    assert!(seen.iter().all(|entity| game.drawn(camera).binary_search(entity).is_ok()));
}
