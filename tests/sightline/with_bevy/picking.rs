//! Bevy's mesh picking finds what it would without us.

use std::collections::BTreeSet;

use bevy::camera::RenderTarget;
use bevy::picking::hover::HoverMap;
use bevy::picking::pointer::{Location, PointerId, PointerLocation};
use bevy::prelude::*;
use bevy::window::PrimaryWindow;
use bevy_sightline::prelude::*;

use super::exhibits::{Exhibits, SIZE};
use crate::support::Game;

/// For a grid of points, the name of the mesh that the pointer hovers over.
fn hovered(has_plugins: bool) -> Vec<Option<String>> {
    let mut game = Game::with(None, |app| {
        app.add_plugins(MeshPickingPlugin);
        if has_plugins {
            app.add_plugins(SightlinePlugins::default());
        }
    });
    // Bevy picks nothing without one.
    game.spawn((Window::default(), PrimaryWindow));
    let Exhibits { camera, .. } = Exhibits::new(&mut game);
    game.insert(camera, ABuffer::software());
    let behind = game.prop(vec3(0.0, 0.0, -5.0));
    let mut meshes = game.world_mut().query_filtered::<(Entity, &Transform), With<Mesh3d>>();
    let names: Vec<_> = meshes.iter(game.world()).map(|(mesh, pose)| (mesh, format!("{pose:?}"))).collect();
    if has_plugins {
        game.settle();
        assert!(!game.keeps(camera, behind) && game.get::<ABufferStats>(camera).meshes == 2);
        assert!(names.iter().any(|&(mesh, _)| game.drawn_parts(camera, mesh).is_some()));
    }
    game.updates(2);

    let target = game.get::<RenderTarget>(camera).normalize(None).unwrap();
    let id = PointerId::Touch(0);
    let pointer = game.spawn(id);
    let hover = |cell: u32| {
        let position = (uvec2(cell % 12, cell / 12).as_vec2() + 0.5) / 12.0 * SIZE.as_vec2();
        game.insert(pointer, PointerLocation::new(Location { target: target.clone(), position }));
        game.update();
        let hit = *game.world().resource::<HoverMap>().get(&id)?.keys().next()?;
        Some(names.iter().find(|&&(mesh, _)| mesh == hit).expect("it is one of the game's own").1.clone())
    };
    (0..12 * 12).map(hover).collect()
}

#[test]
fn a_pointer_hovers_over_the_games_own_meshes_as_in_stock_bevy() {
    let [ours, stock] = [true, false].map(hovered);
    assert_eq!(
        stock.iter().flatten().collect::<BTreeSet<_>>().len(),
        5,
        "the wall, two panes, the caster and the cube"
    );
    assert_eq!(ours, stock);
}
