//! Worlds that are dug, streamed and littered while they are played.

use bevy::camera::visibility::VisibilityRange;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::sight::ask;
use crate::support::{Cave, Game, Tagging};

#[test]
fn digging_keeps_a_cave_hidden_and_sight_exact_however_it_is_tagged() {
    let mut stock = Game::with(None, |_| {});
    let stock_cave = Cave::new(&mut stock, Tagging::OneLevel, Cave::SEALED, 4);
    stock.updates(2);
    for tagging in Tagging::ALL {
        let mut game = Game::new();
        let mut cave = Cave::new(&mut game, tagging, Cave::SEALED, 4);
        game.update_until("the trees", |world| {
            let mut explainer = bevy::ecs::system::SystemState::<Explainer>::new(world);
            let explainer = explainer.get(world).unwrap();
            cave.chunks.values().all(|&chunk| explainer.occlusion(chunk).unwrap().verdict == Verdict::Occluder)
        });
        game.settle();
        for step in 0..24 {
            let block = cave.dig(&mut game);
            cave.load(&mut game, ivec2(-5, step % 8 - 4));
            game.update();
            cave.unload(&mut game, ivec2(-5, step % 8 - 4));
            assert!(10 * cave.drawn_triangles(&game) < stock_cave.drawn_triangles(&stock), "{tagging:?}, step {step}");
            let face = (1..).find(|&ahead| cave.is_solid(block + IVec3::X * ahead)).unwrap() as f32 - 0.5;
            let hit = ask(&mut game, |sight| sight.cast_ray(block.as_vec3() + 0.5, Vec3::X, 99.0)).unwrap();
            assert!((hit.distance - face).abs() < 1e-4, "{tagging:?}, step {step}: {hit:?}");
        }
    }
}

#[test]
fn a_wall_stops_sight_in_every_update_while_it_is_remeshed() {
    // The second is too large to be built in an update.
    for (subdivisions, range) in [(4, None), (60, None), (4, Some(VisibilityRange::abrupt(0.0, 3.0)))] {
        let mut game = Game::new();
        let sheet = |reach: f32| Plane3d::new(Vec3::Z, Vec2::splat(reach)).mesh().subdivisions(subdivisions).build();
        let wall = game.mesh(sheet(9.0), Color::WHITE, Transform::from_xyz(0.0, 0.0, -5.0));
        let handle = game.get::<Mesh3d>(wall).0.clone();
        game.insert(wall, StaticLevel::default());
        game.set(wall, range);
        for update in 0..120 {
            if update % 5 == 4 {
                game.edit(&handle, |mesh| *mesh = sheet(9.0 + update as f32 / 100.0));
            }
            game.update();
            let is_clear = ask(&mut game, |sight| sight.line_of_sight(Vec3::ZERO, vec3(0.3, 0.2, -9.0)));
            assert_eq!(is_clear, Ok(false), "update {update}");
        }
    }
}

#[test]
fn a_level_stays_ready_through_changes_that_need_no_background_build() {
    let mut game = Game::new();
    let root = game.spawn(StaticLevel::default().with_ordered_glass(true));
    let sheet = |reach: f32| Plane3d::new(Vec3::Z, Vec2::splat(reach)).mesh().subdivisions(20).build();
    let wall = game.mesh(sheet(30.0), Color::WHITE, Transform::from_xyz(0.0, 0.0, -5.0));
    let pane = game.mesh(Rectangle::new(2.0, 2.0), Color::WHITE.with_alpha(0.5), Transform::from_xyz(0.0, 0.0, -2.0));
    let (pickup, behind, camera) = (game.prop(vec3(1.0, 0.0, -3.0)), game.prop(Vec3::NEG_Z * 9.0), game.front_camera());
    game.entity(root).add_children(&[wall, pane, pickup]);
    game.settle();

    let (mesh, material) = game.world().entity(wall).components::<(&Mesh3d, &MeshMaterial3d<StandardMaterial>)>();
    let (mesh, material) = (mesh.0.clone(), material.0.clone());
    game.entity(pickup).despawn();
    for update in 0..100 {
        let spark = game.mesh(Sphere::new(0.05).mesh().uv(6, 4), Color::WHITE.with_alpha(0.5), default());
        game.insert(spark, ChildOf(root));
        game.edit(&material, |material| material.emissive = LinearRgba::RED * update as f32);
        if update % 20 == 0 {
            game.edit(&mesh, |mesh| *mesh = sheet(31.0 + update as f32));
        }
        game.update();
        assert!(game.has::<LevelReady>(root) && !game.keeps(camera, behind), "update {update}");
        assert!(game.drawn_parts(camera, wall).is_some(), "update {update}");
    }
}

#[test]
fn a_piece_that_many_small_levels_share_stays_whole_as_in_one_level() {
    for (copies, is_divided) in [(2, true), (9, false)] {
        let mut game = Game::new();
        let first = game.mesh(Plane3d::new(Vec3::Z, Vec2::splat(9.0)).mesh().subdivisions(20), Color::WHITE, default());
        game.insert(first, (Transform::from_xyz(0.0, 0.0, -5.0), StaticLevel::default()));
        for copy in 1..copies {
            let copy_of_first = game.entity(first).clone_and_spawn();
            game.insert(copy_of_first, Transform::from_xyz(20.0 * copy as f32, 0.0, -5.0));
        }
        let camera = game.front_camera();
        game.settle();
        assert_eq!(game.drawn_parts(camera, first).is_some(), is_divided);
    }
}

#[test]
fn a_material_that_glows_leaves_a_still_cameras_work_in_place() {
    let mut game = Game::new();
    let (wall, camera) = (game.wall(Vec3::NEG_Z * 5.0, vec3(20.0, 20.0, 0.2)), game.front_camera());
    let material = game.get::<MeshMaterial3d<StandardMaterial>>(wall).0.clone();
    game.settle();
    game.updates(3);
    for update in 0..5 {
        game.edit(&material, |material| material.emissive = LinearRgba::RED * update as f32);
        game.update();
        assert!(game.get::<CullingStats>(camera).occluders_reused);
    }
}
