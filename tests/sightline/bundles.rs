//! A level that has one mesh for each material, whose meshes share one tree.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemState;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::sight::ask;
use crate::support::Game;

const MESHES: usize = 12;

fn column(mesh: usize) -> f32 {
    mesh as f32 - 5.5
}

/// Each mesh is a slat of a fence before the camera, and two pebbles at far corners of the level.
fn spawn_level(game: &mut Game) -> (Entity, [Entity; MESHES]) {
    let level = game.spawn(StaticLevel::default());
    let meshes = std::array::from_fn(|index| {
        let mut mesh = Mesh::from(Cuboid::new(1.0, 8.0, 0.2)).translated_by(vec3(column(index), 0.0, -10.0));
        for corner in [Vec3::splat(-40.0), Vec3::splat(40.0)] {
            mesh.merge(&Mesh::from(Cuboid::from_length(0.1)).translated_by(corner + column(index))).unwrap();
        }
        let entity = game.mesh(mesh, Color::WHITE, default());
        game.insert(entity, ChildOf(level))
    });
    (level, meshes)
}

#[test]
fn each_mesh_stays_its_own_to_cameras_rays_and_the_explainer() {
    let mut game = Game::new();
    let (camera, (level, meshes)) = (game.front_camera(), spawn_level(&mut game));
    let props: [_; MESHES] = std::array::from_fn(|mesh| game.prop(vec3(1.2 * column(mesh), 0.0, -12.0)));
    game.settle();
    let check = |game: &mut Game, unseen: &[usize], gone: &[usize]| {
        game.update();
        assert!(game.has::<LevelReady>(level));
        for (index, (&mesh, &prop)) in meshes.iter().zip(&props).enumerate() {
            let is_open = unseen.contains(&index) || gone.contains(&index);
            assert_eq!(game.keeps(camera, prop), is_open, "prop {index}");
            let hit = ask(game, |sight| sight.cast_ray(Vec3::X * column(index), Dir3::NEG_Z, 20.0));
            assert_eq!(hit.map(|hit| hit.entity), (!gone.contains(&index)).then_some(mesh), "ray {index}");
            let mut state = SystemState::<Explainer>::new(game.world_mut());
            let explanation = state.get(game.world()).unwrap().visibility(camera, prop).unwrap();
            assert!(is_open || explanation.cause == Some(mesh), "{explanation}");
        }
    };
    check(&mut game, &[], &[]);

    game.insert(meshes[0], RenderLayers::layer(1));
    check(&mut game, &[0], &[]);
    game.insert(meshes[3], Transform::from_xyz(0.0, 30.0, 0.0));
    game.insert(meshes[5], Visibility::Hidden);
    game.entity(meshes[7]).despawn();
    check(&mut game, &[0], &[3, 5, 7]);
    game.insert(meshes[3], Transform::default());
    game.insert(meshes[5], Visibility::Inherited);
    check(&mut game, &[0], &[7]);

    // A level that moves loses its bundle, and gets a new one when it rests, with no wait for it.
    game.insert(level, Transform::from_xyz(0.0, 0.5, 0.0));
    (0..60).for_each(|_| check(&mut game, &[0], &[7]));
}
