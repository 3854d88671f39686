//! A case's level as plain meshes and places, to be repeated over a larger world.

use std::collections::BTreeMap;

use bevy::prelude::*;

use crate::scenario::Case;
use crate::support::Game;

/// A mesh, and each place where it stands.
pub type Model = (Mesh, Vec<Transform>);

pub fn of(case: &Case) -> Vec<Model> {
    let mut game = Game::new();
    case.spawn_level(&mut game);
    game.settle();
    let mut placed = game.world_mut().query::<(&Mesh3d, &GlobalTransform)>();
    let mut places = BTreeMap::<_, Vec<_>>::new();
    for (mesh, at) in placed.iter(game.world()) {
        places.entry(mesh.id()).or_default().push(at.compute_transform());
    }
    let meshes = game.world().resource::<Assets<Mesh>>();
    places.into_iter().filter_map(|(mesh, places)| Some((meshes.get(mesh)?.clone(), places))).collect()
}

/// Repeats them over a square, with the original in the middle.
pub fn tiled(models: &[Model], count: usize) -> Vec<Model> {
    let placed = models.iter().flat_map(|(mesh, places)| places.iter().map(move |at| (mesh, at)));
    let corners = placed.flat_map(|(mesh, at)| positions(mesh).map(|corner| at.transform_point(corner)));
    let (min, max) = corners.fold((Vec3::MAX, Vec3::MIN), |(min, max), corner| (min.min(corner), max.max(corner)));
    let side = count.isqrt();
    let step = |index: usize| index as f32 - (side / 2) as f32;
    let offset = |copy: usize| vec3(step(copy % side), 0.0, step(copy / side)) * (max - min);
    let copies =
        |at: &Transform| Vec::from_iter((0..count).map(|copy| at.with_translation(at.translation + offset(copy))));
    models.iter().map(|(mesh, places)| (mesh.clone(), places.iter().flat_map(copies).collect())).collect()
}

pub fn positions(mesh: &Mesh) -> impl Iterator<Item = Vec3> {
    let positions = mesh.attribute(Mesh::ATTRIBUTE_POSITION).and_then(|values| values.as_float3());
    positions.into_iter().flatten().map(|&corner| corner.into())
}

pub fn indices(mesh: &Mesh) -> Vec<usize> {
    mesh.indices().map_or_else(|| (0..mesh.count_vertices()).collect(), |indices| indices.iter().collect())
}
