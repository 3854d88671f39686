//! What a level of a million triangles adds to the updates in which it comes and goes.

use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::cpu::added_to_update;
use crate::models::{self, Model, indices, positions};
use crate::scenario::Case;
use crate::support::Game;

const TRIANGLES: usize = 1_000_000;
const LOADS: usize = 3;
/// The updates that are timed once the level is ready, and again once it is despawned.
const AFTERMATH: usize = 60;

pub fn report(case: &Case) {
    let tile = models::of(case);
    let triangles = tile.iter().map(|(mesh, places)| indices(mesh).len() / 3 * places.len()).sum();
    let instances = models::tiled(&tile, TRIANGLES.div_ceil(triangles));
    let whole = vec![(merged(&instances), vec![Transform::IDENTITY])];
    println!(
        "{:<30}{:>8}{:>10}{:>10}{:>10}{:>10}",
        format!("{}, ms added", case.name),
        "meshes",
        "spawn",
        "loading",
        "steady",
        "despawn"
    );
    for (name, models) in [("instances", instances), ("one mesh", whole)] {
        let loads = [(); LOADS].map(|()| load(case, &models));
        let [spawn, loading, steady, despawn] =
            std::array::from_fn(|stage| loads.iter().map(|added| added[stage]).fold(f64::INFINITY, f64::min));
        let meshes: usize = models.iter().map(|(_, places)| places.len()).sum();
        println!("{name:<30}{meshes:>8}{spawn:>10.2}{loading:>10.2}{steady:>10.2}{despawn:>10.2}");
    }
}

/// The milliseconds added to the first update, to the worst of the rest, to
/// the median one when it is ready, and to the worst after it is despawned.
fn load(case: &Case, models: &[Model]) -> [f64; 4] {
    let mut games = [Game::new(), Game::with(None, |_| {})];
    // The handles outlive the level, as a scene asset's do.
    let assets = games.each_mut().map(|game| {
        case.scenario.spawn_camera(game, case.scenario.resolution.into());
        let meshes: Vec<Handle<Mesh>> = models.iter().map(|(mesh, _)| game.add(mesh.clone())).collect();
        let material = game.add::<StandardMaterial>(Color::WHITE);
        game.updates(10);
        (meshes, material)
    });
    let roots = [0, 1].map(|side| {
        let (game, (meshes, material)) = (&mut games[side], &assets[side]);
        let root = game.spawn(StaticLevel::default());
        for (mesh, (_, places)) in meshes.iter().zip(models) {
            for &place in places {
                game.spawn((Mesh3d(mesh.clone()), MeshMaterial3d(material.clone()), place, ChildOf(root)));
            }
        }
        root
    });

    let spawn = added_to_update(&mut games);
    let mut loading = 0.0_f64;
    while !games[0].has::<LevelReady>(roots[0]) {
        loading = loading.max(added_to_update(&mut games));
    }
    let mut steady = [(); AFTERMATH].map(|()| added_to_update(&mut games));
    steady.sort_by(f64::total_cmp);

    games.iter_mut().zip(roots).for_each(|(game, root)| game.entity(root).despawn());
    let despawn = (0..AFTERMATH).map(|_| added_to_update(&mut games)).fold(0.0, f64::max);
    [spawn, loading.max(steady[AFTERMATH - 1]), steady[AFTERMATH / 2], despawn]
}

/// All of them as one mesh, with normals and UVs to give it a real one's bulk.
fn merged(models: &[Model]) -> Mesh {
    let (mut all_positions, mut all_indices) = (Vec::new(), Vec::new());
    for (mesh, places) in models {
        for place in places {
            all_indices.extend(indices(mesh).into_iter().map(|index| (all_positions.len() + index) as u32));
            all_positions.extend(positions(mesh).map(|corner| place.transform_point(corner)));
        }
    }
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; all_positions.len()])
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, vec![Vec2::ONE; all_positions.len()])
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, all_positions)
        .with_inserted_indices(Indices::U32(all_indices))
}
