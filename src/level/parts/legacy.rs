//! What is left of chunks, the entities that parts once were.

use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::query::ROQueryItem;
use bevy::picking::mesh_picking::ray_cast::SimplifiedMesh;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;

use crate::level::StaticLevel;
use crate::level::triangles::positions;

/// No entity has this: a level's parts are in the renderer, and views list the game's own meshes. A program that
/// filters chunks out, or looks up their sources, needs no change.
#[derive(Component, Clone, Debug)]
pub struct LevelChunk {
    source: Entity,
}

impl LevelChunk {
    /// The game's own entity, whose mesh this is a part of.
    pub fn source(&self) -> Entity {
        self.source
    }
}

type Model = (&'static Mesh3d, Option<&'static MeshMaterial3d<StandardMaterial>>);

/// A save of format 1 may hold chunks, which would show the level a second time. `LevelChunk` was not stored, so
/// one is known by its empty shape for picking, and by having a level's material and only vertices of its mesh.
pub(in crate::level) fn retire_saved_chunks(
    mut commands: Commands,
    new: Query<(Entity, Model, &SimplifiedMesh), (Added<SimplifiedMesh>, Without<Name>)>,
    sources: Query<(Entity, Model, Option<&SimplifiedMesh>)>,
    (levels, parents): (Query<(), With<StaticLevel>>, Query<&ChildOf>),
    assets: Option<Res<Assets<Mesh>>>,
) {
    let is_empty = |shape: &SimplifiedMesh| shape.0 == Handle::default();
    let mut suspects = new.iter().filter(|(.., shape)| is_empty(shape)).peekable();
    if suspects.peek().is_none() {
        return;
    }
    let vertices = |(mesh, material): ROQueryItem<Model>| {
        let (all, material) = (assets.as_ref().and_then(|all| positions(all.get(mesh)?)), material.map(|it| it.id()));
        all.unwrap_or_default().iter().map(move |position| (material, position.map(f32::to_bits)))
    };
    let is_in_level = |entity| levels.contains(entity) || parents.iter_ancestors(entity).any(|it| levels.contains(it));
    let sources = sources.iter().filter(|&(entity, _, shape)| !shape.is_some_and(is_empty) && is_in_level(entity));
    let known: HashSet<_> = sources.flat_map(|(_, model, _)| vertices(model)).collect();
    for (chunk, model, _) in suspects {
        if vertices(model).next().is_some() && vertices(model).all(|vertex| known.contains(&vertex)) {
            warn_once!("{chunk} is a chunk of a level from an older save, and gets `Disabled`, as do any others.");
            commands.entity(chunk).try_insert(Disabled);
        }
    }
}
