//! A map of two rooms, whose brushes get their materials after they spawn.

use bevy::prelude::*;
use bevy_sightline::prelude::*;
use bevy_trenchbroom::config::WriteTrenchBroomConfigOnStartPlugin;
use bevy_trenchbroom::prelude::*;

use crate::game::{Game, Shot};

/// A box in Valve's format, in the map's units, with Z up.
fn brush([x0, y0, z0]: [i32; 3], [x1, y1, z1]: [i32; 3]) -> String {
    let faces = [
        format!("( {x0} 0 0 ) ( {x0} 1 0 ) ( {x0} 0 1 ) tiles [ 0 1 0 0 ] [ 0 0 -1 0 ]"),
        format!("( {x1} 0 0 ) ( {x1} 0 1 ) ( {x1} 1 0 ) tiles [ 0 1 0 0 ] [ 0 0 -1 0 ]"),
        format!("( 0 {y0} 0 ) ( 0 {y0} 1 ) ( 1 {y0} 0 ) tiles [ 1 0 0 0 ] [ 0 0 -1 0 ]"),
        format!("( 0 {y1} 0 ) ( 1 {y1} 0 ) ( 0 {y1} 1 ) tiles [ 1 0 0 0 ] [ 0 0 -1 0 ]"),
        format!("( 0 0 {z0} ) ( 1 0 {z0} ) ( 0 1 {z0} ) tiles [ 1 0 0 0 ] [ 0 -1 0 0 ]"),
        format!("( 0 0 {z1} ) ( 0 1 {z1} ) ( 1 0 {z1} ) tiles [ 1 0 0 0 ] [ 0 -1 0 0 ]"),
    ];
    format!("{{\n{}}}\n", faces.map(|face| face + " 0 1 1\n").concat())
}

pub fn play(mut game: Game) -> Vec<Shot> {
    let brushes = [
        brush([-400, -600, -16], [800, 600, 0]),
        brush([200, 32, 0], [216, 600, 160]),
        brush([200, -600, 0], [216, -32, 160]),
    ];
    let map = format!("{{\n\"classname\" \"worldspawn\"\n{}}}\n", brushes.concat());
    let tiles = image::RgbImage::from_fn(64, 64, |x, y| [if (x ^ y) & 32 == 0 { 200 } else { 130 }; 3].into());
    std::fs::create_dir_all(game.folder.join("textures")).expect("the folder can be written");
    std::fs::write(game.folder.join("rooms.map"), map).expect("the folder can be written");
    tiles.save(game.folder.join("textures/tiles.png")).expect("the folder can be written");

    game.add_plugins(
        TrenchBroomPlugins(TrenchBroomConfig::new("trial")).build().disable::<WriteTrenchBroomConfigOnStartPlugin>(),
    );
    let camera = game.start(vec3(0.0, 1.6, 3.0), vec3(0.0, 1.2, -5.0));
    let scene = game.world().resource::<AssetServer>().load("rooms.map#Scene");
    game.world_mut().spawn((WorldAssetRoot(scene.clone()), StaticLevel::default()));
    for prop in 0..40_u8 {
        let place = vec3(f32::from(prop % 10) - 4.5, 0.25, -7.0 - 2.0 * f32::from(prop / 10));
        game.block(place, Vec3::splat(0.5), f32::from(prop) * 9.0);
    }
    while !game.world().resource::<AssetServer>().is_loaded_with_dependencies(&scene) {
        assert!(!game.world().resource::<AssetServer>().load_state(&scene).is_failed());
        game.update();
    }
    game.updates(10);
    game.settle();
    vec![game.shoot(camera)]
}
