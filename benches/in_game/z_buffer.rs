//! The core's z-buffer beside Bevy drawing the same unlit views.

use std::time::Instant;

use bevy::prelude::*;
use bevy_sightline_core::methods::{Material, Method, Options, Picture, Renderer, Scene};

use crate::common::flat;
use crate::scenario::Case;
use crate::support::Game;

const SIZE: UVec2 = UVec2::new(1600, 1200);
const VIEWS: usize = 12;

pub fn report(case: &Case) {
    let mut game = Game::with(Some(default()), |_| {});
    case.spawn_level(&mut game);
    let camera = case.scenario.spawn_camera(&mut game, SIZE);
    game.insert(camera, flat::exact_colors());
    game.world_mut().resource_mut::<Assets<StandardMaterial>>().iter_mut().for_each(|(_, it)| it.unlit = true);
    game.updates(4);
    let scene = game.world_mut().run_system_cached(scene_of_meshes).expect("the level has loaded");

    let tiles = [None, Some(256)];
    let renderer = |tile| Renderer::new(Method::ZBuffer, scene.clone(), Options::default().with_tile(tile));
    let (mut renderers, mut picture) = (tiles.map(|tile| renderer(tile).expect("it has no limit")), Picture::default());
    let (mut bevys, mut ours) = (0.0, [0.0; 2]);
    for pose in &case.scenario.views[..VIEWS] {
        game.insert(camera, pose.transform());
        bevys += game.best_frame(3, |_| {}) / VIEWS as f64;
        let view = flat::view(game.get(camera), &pose.transform()).expect("the camera has drawn");
        for (renderer, mean) in renderers.iter_mut().zip(&mut ours) {
            let frame = |_| {
                let started = Instant::now();
                renderer.draw(&view, &mut picture).expect("it has no limit");
                started.elapsed().as_secs_f64() * 1e3
            };
            *mean += (0..3).map(frame).fold(f64::MAX, f64::min) / VIEWS as f64;
        }
    }
    println!("{:<32}{:>8}{:>10}", format!("{}, 1600x1200", case.name), "ms", "speed-up");
    for (name, time) in [("Bevy, unlit", bevys), ("z-buffer", ours[0]), ("z-buffer, tiles of 256", ours[1])] {
        println!("{name:<32}{time:>8.1}{:>10.2}", bevys / time);
    }
}

fn scene_of_meshes(meshes: Query<(&Mesh3d, &GlobalTransform)>, assets: Res<Assets<Mesh>>) -> Scene {
    let mut scene = Scene::default();
    for (mesh, transform) in meshes {
        let triangles = assets.get(mesh).and_then(|mesh| mesh.triangles().ok()).into_iter().flatten();
        scene.add(triangles.map(|it| it.vertices.map(|corner| transform.transform_point(corner))), Material::default());
    }
    scene
}
