//! The overlay, with egui run by hand. `window.rs` drives it with real input.

use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::prelude::*;
use bevy_egui::egui;
use bevy_sightline::prelude::*;

use crate::support::{Game, looking};

struct Stage {
    game: Game,
    camera: Entity,
    seen: Entity,
    hidden: Entity,
    wall: Entity,
}

fn stage() -> Stage {
    let mut game =
        Game::with(None, |app| _ = app.add_plugins((SightlineOverlayPlugin::default(), SightlinePlugins::default())));
    let (camera, wall) = (game.front_camera(), game.wall(vec3(0.0, 0.0, -5.0), vec3(6.0, 6.0, 0.2)));
    let (seen, hidden) = (game.prop(vec3(1.0, 0.0, -3.0)), game.prop(vec3(0.0, 0.0, -8.0)));
    _ = [(wall, "east wall"), (seen, "stool"), (hidden, "barrel")].map(|(it, name)| game.insert(it, Name::new(name)));
    game.settle();
    Stage { game, camera, seen, hidden, wall }
}

fn overlay(game: &mut Game) -> Mut<'_, Overlay> {
    game.world_mut().resource_mut()
}

/// The words of a panel that has been on show for some updates.
pub fn words(game: &mut Game, panel: OverlayPanel) -> Vec<String> {
    let (context, mut shapes) = (egui::Context::default(), Vec::new());
    for _ in 0..4 {
        game.update();
        let mut output = context.run_ui(default(), |ui| _ = ui.add(overlay(game).widget(panel)));
        output.textures_delta.clear();
        shapes = output.shapes;
    }
    let text = |shape| if let egui::Shape::Text(text) = shape { Some(text.galley.text().to_owned()) } else { None };
    shapes.into_iter().filter_map(|clipped| text(clipped.shape)).collect()
}

#[test]
fn each_panel_speaks_of_the_scene() {
    let Stage { mut game, hidden, .. } = stage();
    overlay(&mut game).select(Some(hidden));
    for (panel, expected) in [
        (OverlayPanel::Funnel, "Meshes|3|3|2|2|Level triangles|12|12|12|12"),
        (OverlayPanel::Scene, "Freeze"),
        (OverlayPanel::Buffer, "4.9 m"),
        (OverlayPanel::Map, "camera's height"),
        (OverlayPanel::Why, "east wall"),
        (OverlayPanel::Why, "3 found"),
        (OverlayPanel::Audit, "Wrongly hidden: none"),
    ] {
        let words = words(&mut game, panel).join("|");
        assert!(words.contains(expected), "{panel:?} says {words}");
    }
}

#[test]
fn a_frozen_camera_culls_from_where_it_was_and_leaves_nothing_behind() {
    let Stage { mut game, camera, seen, hidden, .. } = stage();
    let meshes = |game: &mut Game| game.world_mut().query::<&Mesh3d>().iter(game.world()).count();
    let before = meshes(&mut game);
    overlay(&mut game).set_frozen(true);
    game.update();
    let behind = looking(vec3(0.0, 0.0, -12.0), Vec3::ZERO);
    game.insert(camera, behind);
    game.updates(3);
    game.assert_culls(camera, &[seen], &[hidden]);
    assert_eq!(game.get::<GlobalTransform>(camera).translation(), Vec3::ZERO);
    assert_eq!(game.world_mut().query_filtered::<&Mesh3d, With<NoCpuCulling>>().iter(game.world()).count(), 1);
    assert_eq!(game.get::<CullingStats>(camera).meshes.total, 3);

    overlay(&mut game).set_frozen(false);
    game.updates(3);
    game.assert_culls(camera, &[hidden], &[seen]);
    assert_eq!((game.get::<GlobalTransform>(camera).translation(), meshes(&mut game)), (behind.translation, before));
    assert_eq!(game.world_mut().query::<&Gizmo>().iter(game.world()).count(), 0);
}

#[test]
fn a_ray_picks_the_wall_then_what_it_hides_and_the_prop_first_while_ghosts_show() {
    let Stage { mut game, hidden, wall, .. } = stage();
    let pick = |game: &mut Game, x: f32| {
        overlay(game).pick(Ray3d::new(vec3(x, 0.1, 0.0), Dir3::NEG_Z));
        game.update();
        overlay(game).selected()
    };
    assert_eq!([0.0, 0.0, 0.0, 9.0].map(|x| pick(&mut game, x)), [Some(wall), Some(hidden), Some(wall), None]);
    overlay(&mut game).show_culling(true);
    assert_eq!(pick(&mut game, 0.0), Some(hidden));
    assert_eq!(overlay(&mut game).explanation().unwrap().cause, Some(wall));
}

#[test]
fn on_a_crowd_only_the_nearest_get_ghosts_and_only_the_rows_in_view_get_words() {
    let Stage { mut game, hidden, .. } = stage();
    let mesh = game.get::<Mesh3d>(hidden).clone();
    game.world_mut().spawn_batch((0..8000).map(|it| (mesh.clone(), Transform::from_xyz(0.0, 0.0, -9.0 - it as f32))));
    overlay(&mut game).show_culling(true);
    let words = words(&mut game, OverlayPanel::Why);
    assert!(words.len() < 40 && words.contains(&"8003 found".into()), "{words:?}");
    assert_eq!(game.world_mut().query::<&NoCpuCulling>().iter(game.world()).count(), 1000);
}

#[test]
fn ghosts_on_another_layer_stay_out_of_the_games_picture() {
    let plugin = SightlineOverlayPlugin::default().with_window(false).with_gizmo_layers(RenderLayers::layer(1));
    let mut game = Game::with(Some(default()), |app| _ = app.add_plugins((plugin, SightlinePlugins::default())));
    let camera = game.front_camera();
    game.wall(vec3(0.0, 0.0, -5.0), vec3(6.0, 6.0, 0.2));
    game.prop(vec3(0.0, 0.0, -8.0));
    game.settle();
    game.updates(3);
    let plain = game.picture(camera);
    overlay(&mut game).show_culling(true);
    words(&mut game, OverlayPanel::Scene);
    assert_eq!(game.world_mut().query::<&NoCpuCulling>().iter(game.world()).count(), 1);
    assert_eq!(game.picture(camera).differences(&plain, 0), 0);
}
