//! Near ties, and more layers than the budget.

use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use super::{assert_exact, gap, middle, on_both, unlit};
use crate::support::glass::{BACKGROUND, Pane};
use crate::support::{Game, looking, random_point};

/// The colour of unlit layers, given back to front.
fn blended(layers: impl IntoIterator<Item = Color>) -> [u8; 3] {
    let over = |behind: Vec3, layer: Color| behind.lerp(layer.to_linear().to_vec3(), layer.alpha());
    Srgba::from(LinearRgba::from_vec3(layers.into_iter().fold(BACKGROUND.to_vec3(), over))).to_u8_array_no_alpha()
}

#[track_caller]
fn assert_middle(game: &mut Game, camera: Entity, expected: [u8; 3], name: &str) {
    let picture = game.settled_picture(camera);
    for pixel in (150..170).flat_map(|x| (110..130).map(move |y| (x, y))) {
        assert!(gap(picture[pixel].0, expected) <= 3, "{name}: {:?} at {pixel:?}, not {expected:?}", picture[pixel]);
    }
}

#[test]
fn the_nearest_of_many_quads_stays_in_front_however_they_are_batched() {
    on_both(|game, camera, _, name| {
        game.insert(camera, looking(Vec3::Z * 3.0, Vec3::ZERO));
        let material = MeshMaterial3d::<StandardMaterial>(game.add(unlit(Color::WHITE)));
        for count in [13, 40] {
            let color = |layer| {
                if layer == 0 { Color::linear_rgba(1.0, 0.0, 0.0, 0.9) } else { Color::linear_rgba(0.5, 0.5, 0.5, 0.3) }
            };
            let quad = |layer: u32| {
                let mesh = Mesh::from(Rectangle::from_length(3.0)).translated_by(Vec3::NEG_Z * 0.05 * layer as f32);
                mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, vec![color(layer).to_linear().to_f32_array(); 4])
            };
            let merged = |layers: Vec<u32>| {
                let mut mesh = quad(layers[0]);
                layers[1..].iter().for_each(|&layer| mesh.merge(&quad(layer)).unwrap());
                vec![mesh]
            };
            let (apart, near_first) = ((0..count).map(quad).collect(), merged((0..count).collect()));
            for (way, meshes) in [apart, near_first, merged((0..count).rev().collect())].into_iter().enumerate() {
                let spawn = |mesh| {
                    let mesh = Mesh3d(game.add(mesh));
                    game.spawn((mesh, material.clone()))
                };
                let entities = Vec::from_iter(meshes.into_iter().map(spawn));
                assert_middle(
                    game,
                    camera,
                    blended((0..count).rev().map(color)),
                    &format!("{name}, {count}, way {way}"),
                );
                entities.into_iter().for_each(|quad| game.entity(quad).despawn());
            }
        }
    });
}

#[test]
fn glass_that_crosses_before_a_deep_stack_is_exact() {
    on_both(|game, camera, abuffer, name| {
        game.insert(camera, (abuffer.with_layers(8), looking(Vec3::Z * 3.4, Vec3::ZERO)));
        let crossing =
            [(0.6, 0.0), (-0.6, 120.0)].map(|(turn, hue)| Pane::new(Vec3::Z * 0.7, Vec3::Y * turn, hue, 0.5));
        let behind =
            (0..30).map(|layer| Pane::new(Vec3::NEG_Z * 0.05 * layer as f32, Vec3::ZERO, 11.0 * layer as f32, 0.4));
        let panes = Vec::from_iter(behind.chain(crossing));
        panes.iter().for_each(|pane| _ = pane.spawn(game));
        assert_exact(game, camera, &panes, &format!("stack-{name}"));
    });
}

#[test]
fn a_crowd_of_crossing_panes_is_exact() {
    on_both(|game, camera, abuffer, name| {
        game.insert(camera, abuffer.with_layers(32));
        let rng = &mut Rng::with_seed(0);
        let pane = |_| Pane::new(random_point(rng, 0.7), random_point(rng, 3.0), 360.0 * rng.f32(), 0.5);
        let panes = Vec::from_iter((0..20).map(pane));
        panes.iter().for_each(|pane| _ = pane.spawn(game));
        assert_exact(game, camera, &panes, &format!("crowd-{name}"));
    });
}

#[test]
fn a_label_in_the_plane_of_a_pane_follows_its_bias() {
    on_both(|game, camera, _, name| {
        let (pale, dark) = (Color::linear_rgba(1.0, 1.0, 1.0, 0.9), Color::linear_rgba(0.0, 0.0, 0.0, 0.9));
        let at = Transform::from_rotation(Quat::from_rotation_y(0.5));
        for (depth_bias, offset) in
            [(1.0, None), (0.25, None), (50.0, None), (-1.0, None), (0.0, Some(-1.0)), (0.0, Some(1.0))]
        {
            let is_on_top = depth_bias > 0.0 || offset == Some(-1.0);
            // The later entity would win without its bias.
            let [first, second] = [(); 2].map(|()| game.mesh(Rectangle::from_length(2.0), unlit(pale), at));
            let label = if is_on_top == (first.index_u32() < second.index_u32()) { first } else { second };
            let material = MeshMaterial3d::<StandardMaterial>(game.add(StandardMaterial { depth_bias, ..unlit(dark) }));
            game.insert(label, (material, at * Transform::from_xyz(0.1, 0.0, 0.0).with_scale(Vec3::splat(0.4))));
            game.set(label, offset.map(|offset| PolygonOffset::new(offset, offset)));
            let expected = blended(if is_on_top { [pale, dark] } else { [dark, pale] });
            assert_middle(game, camera, expected, &format!("{name}, {depth_bias}, {offset:?}"));
            [first, second].into_iter().for_each(|it| game.entity(it).despawn());
        }
    });
}

#[test]
fn panes_a_hair_apart_and_far_away_are_in_order() {
    on_both(|game, camera, _, name| {
        game.insert(camera, looking(Vec3::ZERO, Vec3::NEG_Z));
        let colors = [Color::linear_rgba(1.0, 0.9, 0.0, 0.7), Color::linear_rgba(0.0, 0.0, 0.6, 0.7)];
        let panes = colors.map(|color| game.mesh(Rectangle::from_length(1.0), unlit(color), Transform::IDENTITY));
        for (distance, apart) in [(100.0, 1e-3), (500.0, 5e-3)] {
            for (turn, near) in [(0.0, 0), (0.0, 1), (0.7, 0), (-0.7, 1)] {
                let far = Transform::from_xyz(0.0, 0.0, -distance).with_rotation(Quat::from_rotation_y(turn));
                // Its centre is to one side, and so the farther of the two when they are turned.
                let offset = vec3(0.1 * distance * turn.signum(), 0.0, apart);
                game.insert(panes[1 - near], far.with_scale(Vec3::splat(distance)));
                game.insert(
                    panes[near],
                    (far * Transform::from_translation(offset)).with_scale(Vec3::splat(0.7 * distance)),
                );
                assert_middle(
                    game,
                    camera,
                    blended([colors[1 - near], colors[near]]),
                    &format!("{name}, {distance}, {turn}, {near}"),
                );
            }
        }
    });
}

#[test]
fn a_decal_just_over_a_floor_shows_whole() {
    on_both(|game, camera, _, name| {
        let floor = StandardMaterial { alpha_mode: AlphaMode::Opaque, ..unlit(Color::WHITE) };
        let dark = Color::linear_rgba(0.0, 0.0, 0.0, 0.9);
        game.mesh(Plane3d::new(Vec3::Y, Vec2::splat(9.0)), floor, Transform::IDENTITY);
        game.mesh(Plane3d::new(Vec3::Y, Vec2::splat(2.0)), unlit(dark), Transform::from_xyz(0.0, 1e-3, 0.0));
        assert_middle(game, camera, blended([Color::WHITE, dark]), name);
        assert!(gap(middle(&game.picture(camera)), [89; 3]) <= 1);
    });
}
