//! Lights and shadow casters are dropped, and the picture stays stock Bevy's.

use bevy::camera::visibility::RenderLayers;
use bevy::light::{FogVolume, VolumetricFog, VolumetricLight};
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::support::{Game, Twins, looking, random_point};

/// A floor, a wall across it 5 ahead that ends at x = 2, and a camera.
fn stage(game: &mut Game) -> Entity {
    game.wall(vec3(0.0, -1.6, 0.0), vec3(80.0, 0.2, 80.0));
    game.wall(vec3(-19.0, 4.0, -5.0), vec3(42.0, 11.0, 0.2));
    game.camera(uvec2(320, 180), Vec3::ZERO, vec3(0.0, -0.2, -1.0))
}

fn lamp(game: &mut Game, at: Vec3, range: f32, shadow_maps_enabled: bool) -> Entity {
    game.spawn((
        PointLight { range, shadow_maps_enabled, intensity: 300_000.0, ..default() },
        Transform::from_translation(at),
    ))
}

fn is_used(game: &Game, entity: Entity) -> bool {
    game.get::<ViewVisibility>(entity).get()
}

/// Checks that ours uses the first entities but not the others, and that each of the first shows.
#[track_caller]
fn assert_needs(twins: &mut Twins, cameras: [Entity; 2], needed: [Entity; 2], unneeded: [Entity; 2], name: &str) {
    twins.settle();
    let with = twins.assert_same_frame(cameras, name);
    assert!(
        is_used(&twins[0], needed[0]) && !is_used(&twins[0], unneeded[0]) && is_used(&twins[1], unneeded[1]),
        "{name}"
    );
    twins.insert(needed, Visibility::Hidden);
    let without = twins.assert_same_frame(cameras, name);
    assert!(without.differences(&with, 2) > 20, "{name} does not show in {:?}", with.keep(name));
    twins.insert(unneeded, Visibility::Hidden);
}

#[test]
fn a_lamp_behind_a_wall_still_lights_the_floor_in_view() {
    let mut twins = Twins::new();
    let cameras = twins.each(stage);
    let near = twins.each(|game| lamp(game, vec3(-2.0, 0.0, -5.5), 5.0, false));
    let far = twins.each(|game| lamp(game, vec3(-2.0, 0.0, -12.0), 4.0, true));
    assert_needs(&mut twins, cameras, near, far, "lamp");

    let mut spot = |towards: f32| {
        let light = SpotLight { range: 6.0, outer_angle: 0.4, intensity: 3e6, ..default() };
        twins.each(|game| game.spawn((light, looking(vec3(-2.0, 0.0, -5.5), vec3(-2.0, -1.5, towards)))))
    };
    let (towards, away) = (spot(-3.0), spot(-9.0));
    assert_needs(&mut twins, cameras, towards, away, "spot");

    let ghost = twins.each(|game| game.prop(vec3(-2.0, 0.0, -10.0)));
    twins.insert(far, Visibility::Inherited);
    twins.insert(ghost, NoOcclusion);
    twins[0].update();
    assert!(is_used(&twins[0], far[0]), "what may draw through a wall keeps its light");
}

#[test]
fn a_lamp_that_touches_only_air_is_kept_just_for_fog() {
    let mut twins = Twins::new();
    let cameras = twins.each(stage);
    twins.insert(cameras, VolumetricFog::default());
    twins.each(|game| {
        game.spawn((FogVolume { density_factor: 0.3, ..default() }, Transform::from_scale(Vec3::splat(12.0))))
    });
    let [glowing, plain] = [0.5, -0.5].map(|x| twins.each(|game| lamp(game, vec3(x, 0.0, -2.5), 1.0, true)));
    twins.insert(glowing, VolumetricLight);
    // Bevy lights no fog unless some lamp reaches past its first slice of clusters, even a dropped one.
    twins.each(|game| lamp(game, vec3(-2.0, 0.0, -12.0), 4.0, false));
    assert_needs(&mut twins, cameras, glowing, plain, "fog");
}

#[test]
fn a_hidden_or_off_screen_caster_keeps_a_shadow_that_falls_in_view() {
    let mut twins = Twins::new();
    let cameras = twins.each(stage);
    let light = twins.each(|game| lamp(game, vec3(0.5, -0.5, -6.5), 9.0, true));
    let [hidden, idle] = [vec3(1.9, -0.9, -6.2), vec3(-3.0, -0.9, -7.5)].map(|at| twins.each(|game| game.prop(at)));
    assert_needs(&mut twins, cameras, hidden, idle, "hidden-caster");

    twins.insert(light, Visibility::Hidden);
    let sun = DirectionalLight { shadow_maps_enabled: true, ..default() };
    twins.each(|game| game.spawn((sun, looking(vec3(0.0, 1.0, 0.2), Vec3::ZERO))));
    let [overhead, idle] = [vec3(0.0, 6.0, -2.0), vec3(-3.0, 0.0, -9.0)].map(|at| twins.each(|game| game.prop(at)));
    assert_needs(&mut twins, cameras, overhead, idle, "off-screen-caster");
}

#[test]
fn shadows_are_there_in_the_first_frame_after_any_jump() {
    let mut twins = Twins::new();
    let cameras = twins.each(|game| {
        let rng = &mut Rng::with_seed(1);
        let mut place = |height: f32| random_point(rng, 14.0).with_y(height);
        for wall in 0..14 {
            game.wall(place(1.0), if wall % 2 == 0 { vec3(9.0, 5.0, 0.2) } else { vec3(0.2, 5.0, 9.0) });
        }
        // Each at its own height, since Bevy picks no set winner between faces in one plane.
        (0..150).for_each(|prop| _ = game.prop(place(prop as f32 * 0.007 - 1.2)));
        for _ in 0..3 {
            lamp(game, place(0.5), 6.0, true);
            let spot = SpotLight { range: 8.0, shadow_maps_enabled: true, ..default() };
            game.spawn((spot, looking(place(1.0), place(-4.0))));
        }
        let sun = DirectionalLight { shadow_maps_enabled: true, illuminance: 300.0, ..default() };
        game.spawn((sun, looking(vec3(1.0, 1.5, 0.3), Vec3::ZERO)));
        stage(game)
    });
    twins.settle();
    let (rng, mut sums) = (&mut Rng::with_seed(2), [0; 4]);
    for jump in 0..30 {
        twins.insert(cameras, looking(random_point(rng, 12.0).with_y(0.0), random_point(rng, 12.0).with_y(-1.5)));
        twins.assert_same_frame(cameras, &format!("jump-{jump}"));
        let CullingStats { lights, casters, .. } = twins[0].get(cameras[0]);
        let counts = [lights.drawn, lights.in_frustum, casters.drawn, casters.in_frustum];
        sums = std::array::from_fn(|index| sums[index] + counts[index]);
    }
    assert!(sums[0] < sums[1] && sums[2] * 2 < sums[3], "{sums:?}");
}

#[test]
fn a_camera_for_the_interface_keeps_nothing_in_use() {
    let mut game = Game::new();
    stage(&mut game);
    game.spawn(Camera2d);
    let (lamp, prop) = (lamp(&mut game, vec3(-2.0, 0.0, -12.0), 4.0, true), game.prop(vec3(-2.0, 0.0, -10.0)));
    game.settle();
    assert!(!is_used(&game, lamp) && !is_used(&game, prop));
}

#[test]
fn a_hidden_lamp_still_lights_a_weapon_that_a_second_camera_draws_on_another_layer() {
    let mut twins = Twins::new();
    twins.each(stage);
    let cameras = twins.each(|game| {
        let (camera, weapon) =
            (game.camera(uvec2(320, 180), Vec3::ZERO, Vec3::NEG_Z), game.prop(vec3(-1.0, 0.0, -6.5)));
        game.insert(weapon, RenderLayers::layer(1));
        game.insert(camera, RenderLayers::layer(1))
    });
    let near = twins.each(|game| lamp(game, vec3(-0.4, 0.3, -5.9), 0.78, false));
    let far = twins.each(|game| lamp(game, vec3(-2.0, 0.0, -12.0), 1.0, false));
    assert_needs(&mut twins, cameras, near, far, "weapon");
}
