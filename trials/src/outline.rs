//! Outlines of props before a wall, behind it, and so near its edge that only the outline shows.

use bevy::prelude::*;
use bevy_mod_outline::{OutlinePlugin, OutlineStencil, OutlineVolume};
use bevy_sightline::prelude::*;

use crate::game::{Game, Shot};

pub fn play(mut game: Game) -> Vec<Shot> {
    game.add_plugins(OutlinePlugin::EXTRUDE_VERTEX);
    let camera = game.start(vec3(0.0, 1.0, 6.0), Vec3::Y);
    game.block(Vec3::NEG_Y * 0.5, vec3(40.0, 1.0, 40.0), 90.0).insert(StaticLevel::default());
    let wall = game.block(vec3(-4.0, 2.5, 0.0), vec3(8.0, 5.0, 0.3), 30.0).insert(StaticLevel::default()).id();
    let outline = OutlineVolume { visible: true, width: 8.0, colour: Color::srgb(1.0, 0.9, 0.0) };
    for place in [vec3(1.5, 0.5, 2.0), vec3(-3.0, 0.5, -2.0), vec3(-0.55, 0.5, -2.0)] {
        let ball = Mesh3d(game.world_mut().add_asset(Sphere::new(0.5)));
        game.block(place, Vec3::ONE, 220.0).insert((ball, outline.clone()));
    }
    game.settle();
    let through_the_wall = game.shoot(camera);
    game.world_mut().entity_mut(wall).insert(OutlineStencil::default());
    game.updates(5);
    vec![through_the_wall, game.shoot(camera)]
}
