//! Keeps the measurements of each caster's or receiver's mesh that an `Aabb` does not give, since they take a
//! pass over its vertices.

use bevy::camera::primitives::{Aabb, MeshAabb};
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Bounds;

use super::{PlanarShadowCaster, PlanarShadowReceiver};
use crate::bounds::local_bounds;
use crate::inherit::Inherited;
use crate::level::AssetEdits;

type NeedsExtent = (
    Or<(With<Inherited<PlanarShadowCaster>>, With<Inherited<PlanarShadowReceiver>>)>,
    Or<(With<SkinnedMesh>, With<MeshMorphWeights>, Without<Aabb>)>,
);

#[derive(Resource, Default)]
pub(super) struct Extents(HashMap<AssetId<Mesh>, Extent>);

struct Extent {
    at_rest: Option<Bounds>,
    reaches: Vec<f32>,
    is_used: bool,
}

pub(super) fn are_in_use(extents: Res<Extents>, casters: Query<(), NeedsExtent>) -> bool {
    !extents.0.is_empty() || !casters.is_empty()
}

pub(super) fn measure_meshes(
    mut extents: ResMut<Extents>,
    casters: Query<&Mesh3d, NeedsExtent>,
    meshes: Res<Assets<Mesh>>,
    mut edits: AssetEdits,
) {
    let edited = edits.read();
    extents.0.retain(|mesh, extent| std::mem::take(&mut extent.is_used) && !edited.contains(&mesh.untyped()));
    for handle in &casters {
        if let Some(mesh) = meshes.get(handle) {
            extents.0.entry(handle.id()).or_insert_with(|| Extent::of(mesh)).is_used = true;
        }
    }
}

impl Extents {
    /// A mesh's bounds before any joint or morph target moves it.
    pub fn at_rest(&self, mesh: AssetId<Mesh>) -> Option<Bounds> {
        self.0.get(&mesh)?.at_rest
    }

    /// The farthest that a morph target moves a vertex, at full weight.
    pub fn reach(&self, mesh: AssetId<Mesh>, target: usize) -> Option<f32> {
        self.0.get(&mesh)?.reaches.get(target).copied()
    }
}

impl Extent {
    fn of(mesh: &Mesh) -> Self {
        let targets = mesh.try_morph_targets().ok().map(|all| all.chunks_exact(mesh.count_vertices().max(1)));
        let reach = |offsets: &[MorphAttributes]| offsets.iter().map(|it| it.position.length()).fold(0.0, f32::max);
        Self {
            at_rest: mesh.compute_aabb().as_ref().map(local_bounds),
            reaches: targets.into_iter().flatten().map(reach).collect(),
            is_used: true,
        }
    }
}
