//! The software A-buffer: what it takes from Bevy, and how near its shading is to Bevy's.

use bevy::asset::RenderAssetUsages;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy_sightline::abuffer::ABufferProbe;
use bevy_sightline::prelude::*;

use crate::support::{Game, warnings_about};

const SIZE: UVec2 = uvec2(160, 96);

fn glass(color: Color) -> StandardMaterial {
    StandardMaterial { base_color: color.with_alpha(0.6), alpha_mode: AlphaMode::Blend, ..default() }
}

fn unlit(color: Color) -> StandardMaterial {
    StandardMaterial { unlit: true, ..glass(color) }
}

fn probing_camera(game: &mut Game) -> Entity {
    let camera = game.camera(SIZE, Vec3::ZERO, Vec3::NEG_Z);
    game.insert(camera, (ABuffer::software(), ABufferProbe::at(SIZE / 2)))
}

fn pane(game: &mut Game, material: StandardMaterial, distance: f32) -> Entity {
    game.mesh(Rectangle::from_length(4.0 * distance), material, Transform::from_xyz(0.0, 0.0, -distance))
}

fn probed(game: &Game, camera: Entity) -> Vec<Entity> {
    game.get::<ABufferProbe>(camera).fragments.iter().map(|fragment| fragment.entity).collect()
}

#[test]
fn it_takes_glass_from_bevy_and_gives_it_back() {
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    let [middle, near, far] = [3.0, 2.0, 4.0].map(|distance| pane(&mut game, glass(Color::WHITE), distance));
    let wall = pane(&mut game, default(), 9.0);
    game.update();
    game.assert_culls(camera, &[wall], &[near, middle, far]);
    assert_eq!(probed(&game, camera), [near, middle, far]);
    assert_eq!(game.get::<ABufferStats>(camera).meshes, 3);

    game.set::<ABuffer>(camera, None);
    game.update();
    game.assert_culls(camera, &[wall, near, middle, far], &[]);
}

#[test]
fn what_it_cannot_shade_stays_with_bevy_and_warns_once() {
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    let lacquered = pane(&mut game, StandardMaterial { clearcoat: 1.0, ..glass(Color::WHITE) }, 2.0);
    let image = game.add::<Image>(Image { asset_usage: RenderAssetUsages::RENDER_WORLD, ..default() });
    let uploaded = pane(&mut game, StandardMaterial { base_color_texture: Some(image), ..glass(Color::WHITE) }, 3.0);
    game.insert(lacquered, Name::new("lacquered pane"));
    game.insert(uploaded, Name::new("uploaded pane"));
    game.updates(3);
    game.assert_culls(camera, &[lacquered, uploaded], &[]);
    for (name, cause) in [("lacquered pane", "clearcoat"), ("uploaded pane", "MAIN_WORLD")] {
        let warnings = warnings_about(name);
        assert!(matches!(&warnings[..], [only] if only.contains(cause)), "{warnings:?}");
    }
}

#[test]
fn a_strip_with_broken_triangles_draws_the_sound_ones() {
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    let corners = vec![[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    let strip = Mesh::new(PrimitiveTopology::TriangleStrip, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
        .with_inserted_indices(Indices::U16(vec![0, 1, 2, 3, 3, 77]));
    game.mesh(strip, glass(Color::WHITE), Transform::from_xyz(0.0, 0.0, -2.0));
    game.updates(2);
    let fragments = &game.get::<ABufferProbe>(camera).fragments;
    assert!(matches!(&fragments[..], [only] if only.mask == u32::MAX), "{fragments:?}");
}

#[test]
fn the_budget_merges_the_same_layers_in_every_frame() {
    const PIXELS: usize = (SIZE.x * SIZE.y) as usize;
    const LAYER: usize = PIXELS * 16;
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    (1..=6).for_each(|distance| _ = pane(&mut game, unlit(Color::WHITE), distance as f32));
    for (layers, memory, kept) in [(12, 9 * LAYER, 6), (4, 9 * LAYER, 4), (12, 0, 1), (12, 3 * LAYER + 9000, 3)] {
        game.insert(camera, ABuffer::software().with_layers(layers).with_memory(memory));
        for _ in 0..2 {
            game.update();
            let stats = game.get::<ABufferStats>(camera);
            assert_eq!((stats.bytes, stats.merged_fragments), (kept * LAYER, (6 - kept) * PIXELS));
        }
    }
}
