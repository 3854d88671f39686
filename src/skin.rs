//! Where a skinned mesh's joints take it, and how its morph targets bend it.

use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

use crate::level::triangles::positions;

#[derive(SystemParam)]
pub(crate) struct Skins<'w, 's> {
    joints: Query<'w, 's, &'static GlobalTransform>,
    bindposes: Option<Res<'w, Assets<SkinnedMeshInverseBindposes>>>,
}

impl Skins<'_, '_> {
    /// From the mesh to the world, for each joint. There are none until the skin has loaded.
    pub fn matrices(&self, skin: Option<&SkinnedMesh>) -> impl Iterator<Item = Affine3A> {
        let bindposes = skin.zip(self.bindposes.as_ref()).and_then(|(skin, all)| all.get(&skin.inverse_bindposes));
        let joints = skin.into_iter().flat_map(|skin| &skin.joints).zip(bindposes.into_iter().flat_map(|it| it.iter()));
        joints.map(|(&joint, &bindpose)| {
            self.joints.get(joint).copied().unwrap_or_default().affine() * Affine3A::from_mat4(bindpose)
        })
    }

    /// Each vertex in the world. One that no joint moves follows `transform`.
    pub fn posed(&self, mesh: &Mesh, skin: Option<&SkinnedMesh>, transform: &GlobalTransform) -> Vec<Vec3> {
        let (matrices, influences): (Vec<_>, _) = (self.matrices(skin).collect(), influences(mesh));
        let place = |(vertex, &point): (usize, &[f32; 3])| {
            let skinned = influences.and_then(|(joints, weights)| {
                let influences = joints.get(vertex)?.iter().zip(weights.get(vertex)?);
                influences
                    .map(|(&joint, &weight)| {
                        Some(matrices.get(usize::from(joint))?.transform_point3(point.into()) * weight)
                    })
                    .sum()
            });
            skinned.unwrap_or_else(|| transform.transform_point(point.into()))
        };
        positions(mesh).unwrap_or_default().iter().enumerate().map(place).collect()
    }
}

#[derive(SystemParam)]
pub(crate) struct Morphs<'w, 's> {
    owners: Query<'w, 's, &'static MorphWeights>,
}

impl Morphs<'_, '_> {
    /// One for each morph target.
    pub fn weights<'a>(&'a self, morph: Option<&'a MeshMorphWeights>) -> &'a [f32] {
        match morph {
            Some(MeshMorphWeights::Value { weights }) => weights,
            Some(&MeshMorphWeights::Reference(owner)) => self.owners.get(owner).map_or(&[], MorphWeights::weights),
            None => &[],
        }
    }
}

/// The morph targets in use: each one's number, weight and offsets.
pub(crate) fn morph_targets<'a>(
    mesh: &'a Mesh,
    weights: &'a [f32],
) -> impl Iterator<Item = (usize, f32, &'a [MorphAttributes])> {
    let targets = mesh.try_morph_targets().ok().map(|all| all.chunks_exact(mesh.count_vertices().max(1)));
    let all = weights.iter().zip(targets.into_iter().flatten()).enumerate();
    all.filter(|(_, (weight, _))| **weight != 0.0).map(|(target, (&weight, offsets))| (target, weight, offsets))
}

/// Each vertex's joints and their weights.
pub(crate) fn influences(mesh: &Mesh) -> Option<(&[[u16; 4]], &[[f32; 4]])> {
    match (
        mesh.try_attribute(Mesh::ATTRIBUTE_JOINT_INDEX).ok()?,
        mesh.try_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT).ok()?,
    ) {
        (VertexAttributeValues::Uint16x4(joints), VertexAttributeValues::Float32x4(weights)) => Some((joints, weights)),
        _ => None,
    }
}
