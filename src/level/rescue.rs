//! Keeps the shapes of meshes that live only in the render world.
//!
//! Bevy takes such a mesh's data at the end of the update in which it is added, and a game may put it in a level
//! at any time after that. So every one that could hide things is copied.

use std::hash::{BuildHasher, Hasher};

use bevy::asset::RenderAssetUsages;
use bevy::platform::collections::HashMap;
use bevy::platform::hash::FixedHasher;
use bevy::prelude::*;

use super::copy;
use crate::engine::pipelines;
use crate::peak::Peak;

#[derive(Resource, Default)]
pub(crate) struct RescuedMeshes {
    /// Positions and indices, and a hash of the whole layout.
    shapes: HashMap<AssetId<Mesh>, (Mesh, u64)>,
    peak: Peak,
}

impl RescuedMeshes {
    /// Whether a renderer takes a mesh's data.
    pub fn is_taken(mesh: &Mesh) -> bool {
        mesh.asset_usage == RenderAssetUsages::RENDER_WORLD
    }

    pub fn get(&self, id: AssetId<Mesh>) -> Option<&Mesh> {
        self.shapes.get(&id).map(|(shape, _)| shape)
    }

    pub fn layout(&self, id: AssetId<Mesh>) -> Option<u64> {
        self.shapes.get(&id).map(|&(_, layout)| layout)
    }
}

pub(super) fn layout_of(mesh: &Mesh) -> u64 {
    let mut state = FixedHasher.build_hasher();
    pipelines::hash_layout(mesh, &mut state);
    state.finish()
}

pub(super) fn rescue_meshes(
    rescued: Option<ResMut<RescuedMeshes>>,
    meshes: Option<Res<Assets<Mesh>>>,
    mut events: MessageReader<AssetEvent<Mesh>>,
) {
    let Some((rescued, meshes)) = rescued.map(ResMut::into_inner).zip(meshes) else { return };
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id }) = *event else {
            continue;
        };
        let mesh = meshes.get(id).filter(|mesh| RescuedMeshes::is_taken(mesh));
        match mesh.map(|mesh| (mesh, mesh.try_contains_attribute(Mesh::ATTRIBUTE_JOINT_INDEX))) {
            Some((mesh, Ok(false))) => _ = rescued.shapes.insert(id, (copy::shape(mesh), layout_of(mesh))),
            // It was touched after its data had gone, and the renderer keeps what it has.
            Some((_, Err(_))) => {}
            Some((_, Ok(true))) | None => _ = rescued.shapes.remove(&id),
        }
    }
    if rescued.peak.has_passed(rescued.shapes.len()) {
        rescued.shapes.shrink_to_fit();
    }
}
