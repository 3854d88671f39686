//! A stage that costs more than it saves rests, but never in a small scene or after a jump.

use bevy::light::CascadeShadowConfigBuilder;
use bevy::prelude::*;

use crate::support::{Game, looking};

/// A field seen from above, on which nothing is hidden but one lamp and one prop under the ground.
fn field(side: u16, lamps: u16) -> (Game, Entity, [Entity; 2]) {
    let mut game = Game::new();
    game.wall(vec3(0.0, -1.0, 0.0), vec3(400.0, 1.0, 400.0));
    let model =
        (Mesh3d(game.add(Cuboid::from_length(0.1))), MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)));
    let place = |index: u16, side: u16| {
        Transform::from_translation(
            (vec3((index % side).into(), 0.0, (index / side).into()) / f32::from(side) - vec3(0.5, 0.0, 0.5)) * 16.0,
        )
    };
    (0..side * side).for_each(|index| _ = game.spawn((model.clone(), place(index, side))));
    let lamp = PointLight { range: 1.0, ..default() };
    (0..lamps * lamps).for_each(|index| _ = game.spawn((lamp, place(index, lamps))));
    let below = Transform::from_xyz(0.0, -8.0, 0.0);
    let buried = [game.spawn((model, below)), game.spawn((lamp, below))];
    let camera = game.camera(uvec2(640, 360), vec3(0.0, 20.0, 1.0), Vec3::ZERO);
    game.settle();
    (game, camera, buried)
}

/// In how many of sixteen updates something holds, as the camera creeps or jumps.
fn updates_with(game: &mut Game, camera: Entity, stride: f32, holds: impl Fn(&Game) -> bool) -> usize {
    let step = |update: &u8| {
        game.insert(camera, looking(vec3(f32::from(update % 2) * stride, 20.0, 1.0), Vec3::ZERO));
        game.update();
        *update >= 16 && holds(game)
    };
    (0..32).filter(step).count()
}

#[test]
fn occlusion_and_the_tests_of_lamps_rest_only_among_many_that_show() {
    for (side, lamps, which, rests) in [(80, 0, 0, true), (20, 0, 0, false), (0, 14, 1, true), (0, 4, 1, false)] {
        let (mut game, camera, buried) = field(side, lamps);
        let is_culled = |game: &Game| !game.get::<ViewVisibility>(buried[which]).get();
        assert_eq!(updates_with(&mut game, camera, 0.01, is_culled), if rests { 2 } else { 16 }, "{side} {lamps}");
        assert_eq!(updates_with(&mut game, camera, 2.0, is_culled), 16, "{side} {lamps}");
    }
}

#[test]
fn the_tests_of_casters_rest_only_among_many_that_shade() {
    for (side, rests) in [(70, true), (20, false)] {
        let (mut game, camera, _) = field(side, 0);
        game.spawn((
            DirectionalLight { shadow_maps_enabled: true, ..default() },
            CascadeShadowConfigBuilder { num_cascades: 1, maximum_distance: 30.0, ..default() }.build(),
            looking(vec3(0.0, 9.0, 1.0), Vec3::ZERO),
        ));
        let aside = game.prop(vec3(0.0, 0.0, 30.0));
        let is_culled = |game: &Game| !game.get::<ViewVisibility>(aside).get();
        assert_eq!(updates_with(&mut game, camera, 0.01, is_culled), if rests { 2 } else { 16 }, "{side}");
        assert_eq!(updates_with(&mut game, camera, 2.0, is_culled), 16, "{side}");
    }
}
