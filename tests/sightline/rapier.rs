use bevy::camera::visibility::VisibilityRange;
use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy::world_serialization::DynamicWorldBuilder;
use bevy_rapier3d::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::common::monastery::LAYOUT;
use crate::sight::ask;
use crate::support::{Game, random_point};

fn game() -> Game {
    Game::with(None, |app| {
        _ = app.add_plugins((SightlinePlugins::default(), RapierPhysicsPlugin::<NoUserData>::default()))
    })
}

fn monastery(game: &mut Game) -> Entity {
    let scene = game.world().resource::<AssetServer>().load("tour.glb#Scene0");
    let level = game.spawn((WorldAssetRoot(scene), StaticLevel::default(), LevelCollider::default()));
    game.settle();
    level
}

fn point_indoors(rng: &mut Rng) -> Vec3 {
    let room = rng.choice(&LAYOUT.rooms).unwrap();
    let (min, max) = (Vec3::from(room.min), Vec3::from(room.max));
    (min.midpoint(max) + random_point(rng, 0.4) * (max - min)).with_y(min.y + 1.8 + rng.f32())
}

fn ball(game: &mut Game, at: Vec3) -> Entity {
    game.spawn((RigidBody::Dynamic, Collider::ball(0.15), Velocity::zero(), Transform::from_translation(at)))
}

#[test]
fn sights_rays_agree_with_rapiers() {
    let mut game = game();
    let level = monastery(&mut game);
    // Glass stops only Rapier's.
    let mut materials = game.world_mut().resource_mut::<Assets<StandardMaterial>>();
    materials.iter_mut().for_each(|(_, material)| material.alpha_mode = AlphaMode::Opaque);
    game.updates(2);
    game.settle();
    let collider = game.get::<Collider>(level).clone();
    let rng = &mut Rng::with_seed(0);
    ask(&mut game, |sight| {
        for _ in 0..5000 {
            let (origin, direction) = (point_indoors(rng), random_point(rng, 1.0).normalize());
            let ours = sight.cast_ray(origin, direction, 200.0);
            let theirs = collider.cast_local_ray_and_get_normal(origin, direction, 200.0, true);
            assert_eq!(ours.is_some(), theirs.is_some(), "{origin} {direction}");
            if let Some((ours, theirs)) = ours.zip(theirs) {
                assert!(ours.point.abs_diff_eq(theirs.point, 2e-3), "{ours:?} {theirs:?}");
                assert!(ours.normal.dot(theirs.normal) > 0.99, "{ours:?} {theirs:?}");
            }
        }
    });
}

#[test]
fn a_thousand_balls_stay_in_the_monastery() {
    let mut game = game();
    monastery(&mut game);
    let rng = &mut Rng::with_seed(1);
    let balls: Vec<_> = (0..1000).map(|_| ball(&mut game, point_indoors(rng))).collect();
    game.updates(240);
    for ball in balls {
        let at = game.get::<Transform>(ball).translation;
        assert!(at.y > -0.5 && at.xz().abs().max_element() < 35.0, "a ball is at {at}");
    }
}

#[test]
fn a_box_slides_over_seams_and_glass_without_a_bump() {
    let mut game = game();
    let root = game.spawn((StaticLevel::default(), LevelCollider::default()));
    for (x, alpha, flip) in [(0.0, 1.0, 1.0), (4.0, 0.5, 1.0), (8.0, 1.0, 1.0), (12.0, 1.0, -1.0)] {
        let material = StandardMaterial { cull_mode: None, ..Color::WHITE.with_alpha(alpha).into() };
        let tile = Plane3d::new(Vec3::Y * flip, Vec2::splat(2.0)).mesh().subdivisions(7);
        let tile = game.mesh(tile, material, Transform::from_xyz(x, 0.0, 0.0));
        game.insert(tile, ChildOf(root));
    }
    game.settle();
    let slider = ball(&mut game, vec3(0.0, 0.2, 0.1));
    let slippery = Friction { coefficient: 0.0, combine_rule: CoefficientCombineRule::Min };
    game.insert(slider, (Collider::cuboid(0.2, 0.2, 0.2), slippery, Velocity::linear(Vec3::X * 3.0)));
    for _ in 0..240 {
        game.update();
        assert!((game.get::<Transform>(slider).translation.y - 0.2).abs() < 0.01);
    }
    assert!(game.get::<Transform>(slider).translation.x > 11.9, "{:?}", game.get::<Transform>(slider));
}

#[test]
fn the_collider_is_rebuilt_and_removed_with_the_level() {
    let mut game = game();
    let root = game.spawn(StaticLevel::default());
    let floor = game.block(Vec3::ZERO, Vec3::splat(2.0));
    game.insert(floor, (ChildOf(root), NotOccluder));
    let height = |game: &mut Game| {
        game.settle();
        game.world()
            .get::<Collider>(root)?
            .cast_local_ray(Vec3::Y * 9.0, Vec3::NEG_Y, 99.0, true)
            .map(|depth| 9.0 - depth)
    };
    assert_eq!(height(&mut game), None);
    game.insert(root, LevelCollider::default());
    assert_eq!(height(&mut game), Some(1.0));
    game.insert(floor, Transform::from_xyz(0.0, 2.0, 0.0));
    assert_eq!(height(&mut game), Some(3.0));
    game.entity(root).remove::<LevelCollider>().insert(LevelCollider::default());
    assert_eq!(height(&mut game), Some(3.0));
    game.insert(root, Disabled);
    game.update();
    game.set::<Disabled>(root, None);
    assert_eq!(height(&mut game), Some(3.0));
    game.set::<LevelCollider>(root, None);
    assert_eq!(height(&mut game), None);
    game.insert(root, LevelCollider::default());
    assert_eq!(height(&mut game), Some(3.0));
    game.set::<StaticLevel>(root, None);
    assert_eq!(height(&mut game), None);
}

#[test]
fn bodies_hide_and_are_hidden_as_they_move_and_fall_the_same_unseen() {
    let fall = |enabled: bool| {
        let mut game = game();
        let camera = game.front_camera();
        game.insert(camera, ViewCulling::default().with_enabled(enabled));
        let (screen, prop) = (game.block(Vec3::NEG_Z * 3.0, vec3(4.0, 2.0, 0.2)), game.prop(Vec3::NEG_Z * 6.0));
        game.insert(screen, (Occluder::default(), RigidBody::Dynamic, Collider::cuboid(2.0, 1.0, 0.1)));
        game.insert(prop, (RigidBody::KinematicVelocityBased, Velocity::linear(Vec3::Y), Collider::ball(0.25)));
        game.update();
        let step = |_| {
            game.update();
            let [screen_y, prop_y] = [screen, prop].map(|body| game.get::<Transform>(body).translation.y);
            let clearance = ((prop_y + 0.25) / 5.75 - ((screen_y + 1.0) / 2.9).max((screen_y + 1.0) / 3.1)) * 312.0;
            assert!(clearance.abs() < 1.0 || game.keeps(camera, prop) == (clearance > 0.0 || !enabled), "{clearance}");
            (screen_y, prop_y)
        };
        Vec::from_iter((0..40).map(step))
    };
    let heights = fall(true);
    assert!(heights[39].0 < -1.5);
    assert_eq!(heights, fall(false));
}

/// A level with a collider, and its floor, whose top is at 0.
fn yard(game: &mut Game) -> Entity {
    let root = game.spawn((StaticLevel::default(), LevelCollider::default()));
    let floor = game.block(Vec3::NEG_Y * 0.5, vec3(40.0, 1.0, 40.0));
    game.insert(floor, ChildOf(root));
    root
}

fn is_blocked(game: &Game, root: Entity, from: Vec3, to: Vec3) -> bool {
    game.get::<Collider>(root).cast_local_ray(from, to - from, 1.0, true).is_some()
}

#[test]
fn sparks_and_pickups_with_sensors_leave_the_collider_alone() {
    let mut game = game();
    let (root, pickup) = (yard(&mut game), game.prop(Vec3::Y));
    game.insert(pickup, (ChildOf(root), Collider::ball(0.3), Sensor));
    game.settle();
    let shape = game.get::<Collider>(root).raw.clone();
    assert!(!is_blocked(&game, root, Vec3::Y * 3.0, Vec3::Y * 0.1));

    game.entity(pickup).despawn();
    let mut sparks = std::collections::VecDeque::new();
    for _ in 0..100 {
        let spark =
            game.mesh(Cuboid::from_length(0.1), Color::WHITE.with_alpha(0.5), Transform::from_xyz(0.0, 1.0, 0.0));
        sparks.push_back(game.insert(spark, ChildOf(root)));
        sparks.drain(..sparks.len().saturating_sub(40)).for_each(|spark| game.entity(spark).despawn());
        game.update();
        assert!(game.has::<LevelReady>(root) && std::sync::Arc::ptr_eq(&game.get::<Collider>(root).raw.0, &shape.0));
    }
}

#[test]
fn a_solid_piece_that_goes_leaves_no_ghost_and_the_level_stays_ready() {
    let mut game = game();
    let (root, crate_) = (monastery(&mut game), game.prop(Vec3::Y * 60.0));
    game.insert(crate_, ChildOf(root));
    game.settle();
    assert!(is_blocked(&game, root, Vec3::Y * 70.0, Vec3::Y * 55.0));
    game.entity(crate_).despawn();
    game.update_until("the crate to go from the collider", |world| {
        assert!(world.get::<LevelReady>(root).is_some());
        world.get::<Collider>(root).unwrap().cast_local_ray(Vec3::Y * 70.0, Vec3::NEG_Y, 15.0, true).is_none()
    });
}

#[test]
fn the_collider_has_the_nearest_level_of_detail_and_only_proxies_that_are_drawn() {
    let mut game = game();
    let root = yard(&mut game);
    let walls = [0.0, 3.0, 6.0, 9.0].map(|x| game.block(vec3(x, 1.0, 0.0), vec3(2.0, 2.0, 0.2)));
    game.entity(root).add_children(&walls);
    game.insert(walls[0], VisibilityRange::abrupt(20.0, 100.0));
    game.insert(walls[1], VisibilityRange::abrupt(0.0, 20.0));
    game.entity(walls[2]).insert(OccluderProxy).remove::<MeshMaterial3d<StandardMaterial>>();
    game.insert(walls[3], OccluderProxy);
    game.settle();
    let blocked = [0.0, 3.0, 6.0, 9.0].map(|x| is_blocked(&game, root, vec3(x, 1.0, 3.0), vec3(x, 1.0, -3.0)));
    assert_eq!(blocked, [false, true, false, true]);
}

#[test]
fn a_dynamic_body_under_the_root_moves_as_it_does_outside_the_level() {
    let fall = |is_inside: bool| {
        let mut game = game();
        let root = yard(&mut game);
        let body =
            game.spawn((RigidBody::Dynamic, Collider::cuboid(0.5, 0.5, 0.5), GravityScale(0.0), Visibility::default()));
        let mesh = game.block(Vec3::ZERO, Vec3::ONE);
        game.insert(mesh, ChildOf(body));
        game.insert(body, Transform::from_xyz(0.0, 3.0, 0.0));
        game.set(body, is_inside.then_some(ChildOf(root)));
        game.settle();
        game.insert(body, GravityScale(1.0));
        game.updates(90);
        game.get::<Transform>(body).translation
    };
    let outside = fall(false);
    assert!(fall(true).abs_diff_eq(outside, 1e-3) && (outside.y - 0.5).abs() < 0.01, "{outside}");
}

#[test]
fn a_level_from_a_save_is_ready_only_with_its_collider() {
    for is_loaded_late in [false, true] {
        let mut game = game();
        game.add_observer(|ready: On<Add, LevelReady>, colliders: Query<&Collider>| {
            assert!(colliders.contains(ready.entity))
        });
        let floor = game.mesh(Plane3d::default().mesh().size(9.0, 9.0).subdivisions(30), Color::WHITE, default());
        if !is_loaded_late {
            game.insert(floor, (StaticLevel::default(), LevelCollider::default()));
            game.settle();
        }
        let registry = game.world().resource::<AppTypeRegistry>().clone();
        let save = DynamicWorldBuilder::from_world(game.world(), &registry.read()).extract_entity(floor).build();
        game.entity(floor).despawn();

        let handle = game.world().resource::<Assets<DynamicWorld>>().reserve_handle();
        let root = game.spawn(DynamicWorldRoot(handle.clone()));
        if is_loaded_late {
            game.insert(root, (StaticLevel::default(), LevelCollider::default()));
        }
        game.updates(10);
        game.world_mut().resource_mut::<Assets<DynamicWorld>>().insert(&handle, save).unwrap();
        game.update_until("the level", |world| world.query::<&LevelReady>().iter(world).count() == 1);
    }
}
