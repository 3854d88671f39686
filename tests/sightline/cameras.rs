//! Each camera has its own answer, its own settings and its own figures.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{RenderTarget, Viewport};
use bevy::diagnostic::DiagnosticsStore;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, looking};

/// A wall at z = -5, and props before it, behind it and behind the origin.
fn stage() -> (Game, Entity, [Entity; 3]) {
    let mut game = Game::new();
    let wall = game.wall(vec3(0.0, 0.0, -5.0), vec3(40.0, 40.0, 0.2));
    let props = [-3.0, -8.0, 3.0].map(|z| game.prop(vec3(1.0, 0.0, z)));
    (game, wall, props)
}

#[test]
fn the_halves_of_a_split_screen_each_see_their_own_side() {
    let (mut game, _, [before, behind, _]) = stage();
    let first = game.front_camera();
    let target = game.get::<RenderTarget>(first).clone();
    let second = game.spawn((Camera3d::default(), target, looking(vec3(0.0, 0.0, -14.0), Vec3::ZERO)));
    for (order, camera) in [(0, first), (1, second)] {
        let viewport =
            Viewport { physical_position: uvec2(320 * order, 0), physical_size: uvec2(320, 360), ..default() };
        game.insert(camera, Camera { order: order as isize, viewport: Some(viewport), ..default() });
    }
    game.settle();
    game.assert_culls(first, &[before], &[behind]);
    game.assert_culls(second, &[behind], &[before]);
}

#[test]
fn a_wall_hides_nothing_from_a_camera_on_other_layers() {
    let (mut game, wall, [_, behind, _]) = stage();
    game.insert(wall, RenderLayers::layer(1));
    let [blind, sighted] = [game.front_camera(), game.front_camera()];
    game.insert(sighted, RenderLayers::from_layers(&[0, 1]));
    game.settle();
    game.assert_culls(blind, &[behind], &[wall]);
    game.assert_culls(sighted, &[wall], &[behind]);
}

#[test]
fn an_entity_that_no_camera_needs_is_not_extracted() {
    let (mut game, _, [before, behind, _]) = stage();
    game.front_camera();
    game.settle();
    assert!(game.get::<ViewVisibility>(before).get());
    assert!(!game.get::<ViewVisibility>(behind).get());
}

#[test]
fn a_camera_with_no_target_culls_as_on_a_server() {
    let (mut game, _, [before, behind, _]) = stage();
    let camera = game.spawn(Camera3d::default());
    game.settle();
    game.assert_culls(camera, &[before], &[behind]);
}

#[test]
fn a_custom_projection_is_culled_like_any_other() {
    let (mut game, _, [before, behind, out_of_view]) = stage();
    let camera = game.front_camera();
    game.insert(camera, Projection::custom(PerspectiveProjection::default()));
    game.settle();
    game.assert_culls(camera, &[before], &[behind, out_of_view]);
}

#[test]
fn each_stage_has_a_switch() {
    let (mut game, _, [before, behind, out_of_view]) = stage();
    let camera = game.front_camera();
    game.settle();
    let all = ViewCulling::default;
    for (settings, kept, culled) in [
        (all().with_occlusion(false), &[before, behind][..], &[out_of_view][..]),
        (all().with_frustum(false), &[before, out_of_view], &[behind]),
        (all().with_frustum(false).with_enabled(false), &[before, behind], &[out_of_view]),
        (all(), &[before], &[behind, out_of_view]),
    ] {
        game.insert(camera, settings);
        game.update();
        game.assert_culls(camera, kept, culled);
    }
}

#[test]
fn the_statistics_and_the_diagnostics_count_each_stage() {
    let (mut game, ..) = stage();
    let camera = game.front_camera();
    game.settle();
    game.update();
    let stats = game.get::<CullingStats>(camera);
    let meshes = stats.meshes;
    assert_eq!([meshes.total, meshes.in_frustum, meshes.unoccluded, meshes.drawn], [4, 3, 2, 2]);
    assert_eq!(stats.occluder_polygons, 1);

    let store = game.world().resource::<DiagnosticsStore>();
    let paths = [CullingStats::DRAWN, CullingStats::OCCLUDED, CullingStats::OUTSIDE_FRUSTUM];
    assert_eq!(paths.map(|path| store.get(&path).unwrap().value()), [Some(2.0), Some(1.0), Some(1.0)]);
}

#[test]
fn a_still_camera_paints_again_only_for_occluders_on_its_own_layers() {
    let mut game = Game::new();
    let camera = game.front_camera();
    let doors = [0, 1].map(|layer| {
        let door = game.block(Vec3::NEG_Z * 5.0, Vec3::ONE);
        game.insert(door, (Occluder::default(), RenderLayers::layer(layer)))
    });
    game.updates(3);
    for (door, is_reused) in doors.into_iter().zip([false, true]) {
        game.insert(door, Transform::from_xyz(0.5, 0.0, -5.0));
        game.update();
        assert_eq!(game.get::<CullingStats>(camera).occluders_reused, is_reused);
    }
}
