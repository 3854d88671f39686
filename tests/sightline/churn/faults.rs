//! Faults that came to light under churn, each in the smallest scene that shows it.

use std::f32::consts::FRAC_PI_4;

use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass};
use bevy::ecs::entity_disabling::Disabled;
use bevy::material::OpaqueRendererMethod;
use bevy::pbr::DefaultOpaqueRendererMethod;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::blind_game;
use super::stage::Dormant;
use crate::support::Game;

/// A camera, a wall that fills its view but is no occluder yet, and a prop behind that.
fn scene() -> (Game, [Entity; 3]) {
    let mut game = blind_game();
    let wall = game.block(Vec3::NEG_Z * 5.0, vec3(20.0, 20.0, 0.2));
    let entities = [game.front_camera(), wall, game.prop(Vec3::NEG_Z * 10.0)];
    (game, entities)
}

fn group(game: &mut Game, child: Entity) -> Entity {
    let group = game.spawn((Transform::default(), Visibility::default()));
    game.entity(group).add_child(child).id()
}

const DISABLERS: [fn(&mut Game, Entity); 2] =
    [|game, entity| _ = game.insert(entity, Disabled), |game, entity| _ = game.insert(entity, Dormant)];

#[test]
fn a_deferred_wall_hides_things_only_from_a_camera_that_draws_it() {
    for (is_level, by_default) in [(true, true), (true, false), (false, true), (false, false)] {
        let (mut game, [forward, wall, prop]) = scene();
        let deferred = game.front_camera();
        game.insert(deferred, (DepthPrepass, DeferredPrepass));
        _ = if is_level { game.insert(wall, StaticLevel::default()) } else { game.insert(wall, Occluder::default()) };
        game.settle();
        game.assert_culls(forward, &[], &[prop]);

        if by_default {
            game.insert_resource(DefaultOpaqueRendererMethod::deferred());
        } else {
            let material = game.get::<MeshMaterial3d<StandardMaterial>>(wall).0.clone();
            game.edit(&material, |material| material.opaque_render_method = OpaqueRendererMethod::Deferred);
        }
        game.update();
        game.assert_culls(forward, &[prop], &[]);
        // What the renderer has prepared as deferred stays so.
        game.insert_resource(DefaultOpaqueRendererMethod::forward());
        game.settle();
        game.assert_culls(forward, &[prop], &[]);
        game.assert_culls(deferred, &[], &[prop]);
    }
}

#[test]
fn a_wall_that_its_level_leaves_behind_hides_nothing_where_it_is_not() {
    for disable in DISABLERS {
        let (mut game, [camera, wall, prop]) = scene();
        let wing = group(&mut game, wall);
        let root = group(&mut game, wing);
        game.insert(root, (StaticLevel::default(), Transform::from_xyz(50.0, 0.0, 0.0)));
        game.settle();
        disable(&mut game, wing);
        game.update();
        game.insert(root, Transform::IDENTITY);
        game.update();
        assert_eq!(game.get::<GlobalTransform>(wall).translation().x, 50.0);
        game.assert_culls(camera, &[prop], &[]);
    }
}

#[test]
fn a_component_reaches_the_meshes_below_a_disabled_entity() {
    for disable in DISABLERS {
        let (mut game, [camera, wall, prop]) = scene();
        game.insert(wall, Occluder::default());
        let middle = group(&mut game, prop);
        let top = group(&mut game, middle);
        game.update();
        disable(&mut game, middle);
        for holder in [top, middle] {
            for mark in [Some(NoOcclusion), None] {
                game.set(holder, mark);
                game.update();
                assert_eq!(game.keeps(camera, prop), mark.is_some());
            }
        }
    }
}

#[test]
fn a_clone_of_a_mesh_with_a_polygon_offset_is_treated_as_the_original_was() {
    for (offsets_wall, units) in [(true, 1e6), (false, -1e6)] {
        let (mut game, [camera, wall, mut prop]) = scene();
        game.insert(wall, Occluder::default());
        let original = game.insert(if offsets_wall { wall } else { prop }, PolygonOffset::new(0.0, units));
        game.update();
        let clone = game.entity(original).clone_and_spawn();
        game.entity(original).despawn();
        if !offsets_wall {
            prop = clone;
        }
        game.update();
        game.assert_culls(camera, &[prop], &[]);
    }
}

#[test]
fn a_sheared_part_is_kept_when_only_its_far_corner_is_in_view() {
    let mut game = blind_game();
    let camera = game.front_camera();
    let stretch = Transform::from_xyz(0.0, 0.0, -5.0).with_scale(vec3(1.0, 0.05, 1.0));
    let root = game.spawn((StaticLevel::default().with_chunk_size(2), stretch));
    // Its squares become long diamonds, whose short diagonal is the one that Bevy measures.
    let sheet = Plane3d::new(Vec3::Z, Vec2::splat(20.0)).mesh().subdivisions(1);
    let wall = game.mesh(sheet, Color::WHITE, Transform::from_rotation(Quat::from_rotation_z(FRAC_PI_4)));
    game.insert(wall, ChildOf(root));
    game.settle();
    // The two diamonds on the x axis meet at the origin, and the other two have their centres in view.
    assert_eq!(game.drawn_parts(camera, wall).map(|parts| parts.len()), Some(4));
}

#[test]
fn a_sheared_wall_that_bevy_would_drop_is_drawn_while_it_hides_things() {
    for is_level in [true, false] {
        let mut game = blind_game();
        let camera = game.front_camera();
        // A long diamond, whose tip is in view and whose short diagonal is far outside.
        let root = game.spawn(Transform::from_xyz(20.0, 0.0, -5.0).with_scale(vec3(1.0, 0.1, 1.0)));
        game.set(root, is_level.then(|| StaticLevel::default().with_chunk_size(None)));
        game.set(root, (!is_level).then(Occluder::default));
        let sheet = Plane3d::new(Vec3::Z, Vec2::splat(20.0));
        let wall = game.mesh(sheet, Color::WHITE, Transform::from_rotation(Quat::from_rotation_z(FRAC_PI_4)));
        game.insert(wall, ChildOf(root));
        let prop = game.prop(vec3(0.0, 0.0, -10.0));
        game.settle();
        game.updates(3);
        game.assert_culls(camera, &[wall], &[prop]);

        game.insert(camera, ViewCulling::default().with_enabled(false));
        game.update();
        game.assert_culls(camera, &[prop], &[wall]);
    }
}
