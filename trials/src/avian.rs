//! Crates that fall behind a wall and beside it, on colliders that Avian makes of the level's meshes.

use avian3d::prelude::*;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::game::{Game, Shot};

pub fn play(mut game: Game) -> Vec<Shot> {
    game.add_plugins(PhysicsPlugins::default());
    let camera = game.start(vec3(0.0, 2.0, 8.0), vec3(0.0, 1.5, 0.0));
    let colliders = (RigidBody::Static, ColliderConstructorHierarchy::new(ColliderConstructor::TrimeshFromMesh));
    let level = game.world_mut().spawn((StaticLevel::default(), colliders)).id();
    game.block(Vec3::NEG_Y * 0.5, vec3(40.0, 1.0, 40.0), 90.0).insert(ChildOf(level));
    game.block(vec3(-4.0, 2.5, 0.0), vec3(8.0, 5.0, 0.3), 30.0).insert(ChildOf(level));
    let door = (RigidBody::Kinematic, Collider::cuboid(2.0, 3.0, 0.2), LinearVelocity(Vec3::X), Occluder::default());
    game.block(vec3(1.0, 1.5, 0.5), vec3(2.0, 3.0, 0.2), 200.0).insert(door);
    for number in 0..24_u8 {
        let place = vec3(f32::from(number % 8) * 1.3 - 5.0, 1.0 + 1.1 * f32::from(number / 8), -3.0);
        game.block(place, Vec3::splat(0.8), f32::from(number) * 15.0)
            .insert((RigidBody::Dynamic, Collider::cuboid(0.8, 0.8, 0.8)));
    }
    let shots = [20, 60].map(|updates| {
        game.updates(updates);
        game.shoot(camera)
    });
    let colliders = game.world_mut().query::<&Collider>().iter(game.world()).count();
    assert_eq!(colliders, 27, "each mesh has one collider");
    shots.into()
}
