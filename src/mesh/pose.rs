//! Where a mesh's joints and morph targets take it, as Bevy's vertex shader would.

use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::mesh::VertexAttributeValues::{Float32x3, Float32x4, Uint16x4};
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_sightline_core::pose::{morph, skin};

use crate::level::triangles::positions;

/// What deforms a mesh's entity.
#[derive(QueryData)]
#[query_data(derive(Clone, Copy))]
pub(crate) struct Rig {
    pub skin: Option<&'static SkinnedMesh>,
    pub morph: Option<&'static MeshMorphWeights>,
}

impl RigItem<'_, '_> {
    pub fn is_rigid(&self) -> bool {
        self.skin.is_none() && self.morph.is_none()
    }
}

#[derive(SystemParam)]
pub(crate) struct Poser<'w, 's> {
    joints: Query<'w, 's, &'static GlobalTransform>,
    bindposes: Option<Res<'w, Assets<SkinnedMeshInverseBindposes>>>,
    owners: Query<'w, 's, &'static MorphWeights>,
}

impl Poser<'_, '_> {
    /// From the mesh to the world, for each joint. There are none until the skin has loaded.
    pub fn joints<'a, 'r: 'a>(&'a self, rig: &RigItem<'r, '_>) -> impl Iterator<Item = Affine3A> + use<'a, 'r> {
        let bindposes = rig.skin.zip(self.bindposes.as_ref()).and_then(|(skin, all)| all.get(&skin.inverse_bindposes));
        let joints =
            rig.skin.into_iter().flat_map(|skin| &skin.joints).zip(bindposes.into_iter().flat_map(|it| it.iter()));
        let placed = self.joints.as_readonly();
        joints.map(move |(&joint, &bindpose)| {
            placed.get(joint).copied().unwrap_or_default().affine() * Affine3A::from_mat4(bindpose)
        })
    }

    /// One for each morph target.
    pub fn weights<'a, 'r: 'a>(&'a self, rig: &RigItem<'r, '_>) -> &'a [f32] {
        match rig.morph {
            Some(MeshMorphWeights::Value { weights }) => weights,
            Some(&MeshMorphWeights::Reference(owner)) => self.owners.get(owner).map_or(&[], MorphWeights::weights),
            None => &[],
        }
    }

    /// Each vertex in the world.
    pub fn points(&self, mesh: &Mesh, rig: &RigItem, transform: &GlobalTransform) -> Vec<Vec3> {
        let joints = Vec::from_iter(self.joints(rig));
        let pose = Pose::new(mesh, transform.affine(), &joints, self.weights(rig));
        let points = positions(mesh).unwrap_or_default().iter().enumerate();
        points.map(|(vertex, &point)| pose.position(vertex, point.into())).collect()
    }
}

/// One mesh at one moment.
pub(crate) struct Pose<'a> {
    /// For a vertex that no joint moves.
    transform: Affine3A,
    joints: &'a [Affine3A],
    influences: (&'a [[u16; 4]], &'a [[f32; 4]]),
    weights: &'a [f32],
    /// Each target's offsets in turn.
    offsets: &'a [MorphAttributes],
    vertex_count: usize,
}

impl<'a> Pose<'a> {
    pub fn new(mesh: &'a Mesh, transform: Affine3A, joints: &'a [Affine3A], weights: &'a [f32]) -> Self {
        Self {
            transform,
            joints,
            influences: influences(mesh).filter(|_| !joints.is_empty()).unwrap_or_default(),
            weights,
            offsets: mesh.try_morph_targets().map_or(&[], |offsets| offsets),
            vertex_count: positions(mesh).map_or(0, <[_]>::len),
        }
    }

    /// The morph targets in use: each one's number, weight and offsets.
    pub fn targets(&self) -> impl Iterator<Item = (usize, f32, &'a [MorphAttributes])> + Clone + use<'a> {
        let all = self.weights.iter().zip(self.offsets.chunks_exact(self.vertex_count.max(1))).enumerate();
        all.filter(|(_, (weight, _))| **weight != 0.0).map(|(target, (&weight, offsets))| (target, weight, offsets))
    }

    pub fn position(&self, vertex: usize, rest: Vec3) -> Vec3 {
        self.transform_of(vertex).transform_point3(self.morphed(vertex, rest, |offset| offset.position))
    }

    pub fn normal(&self, vertex: usize, rest: Vec3) -> Vec3 {
        let morphed = self.morphed(vertex, rest, |offset| offset.normal);
        (self.transform_of(vertex).matrix3.inverse().transpose() * morphed).normalize_or_zero()
    }

    fn tangent(&self, vertex: usize, rest: Vec3) -> Vec3 {
        self.transform_of(vertex).transform_vector3(self.morphed(vertex, rest, |offset| offset.tangent))
    }

    fn morphed(&self, vertex: usize, rest: Vec3, part: fn(&MorphAttributes) -> Vec3) -> Vec3 {
        morph(rest, self.targets().filter_map(|(_, weight, offsets)| Some((weight, part(offsets.get(vertex)?)))))
    }

    fn transform_of(&self, vertex: usize) -> Affine3A {
        let pulls = self.influences.0.get(vertex).zip(self.influences.1.get(vertex));
        pulls
            .and_then(|(joints, &weights)| skin(self.joints, joints.map(usize::from).into_iter().zip(weights)))
            .unwrap_or(self.transform)
    }

    /// Rewrites the positions, normals and tangents of a copy of `rest`.
    pub fn apply(&self, posed: &mut Mesh, rest: &Mesh) {
        let kinds: [(_, fn(&Self, usize, Vec3) -> Vec3); 3] = [
            (Mesh::ATTRIBUTE_POSITION, Self::position),
            (Mesh::ATTRIBUTE_NORMAL, Self::normal),
            (Mesh::ATTRIBUTE_TANGENT, Self::tangent),
        ];
        for (attribute, carry) in kinds {
            let (values, rest, width) = match (posed.try_attribute_mut(attribute), rest.try_attribute(attribute)) {
                (Ok(Float32x3(values)), Ok(Float32x3(rest))) => (values.as_flattened_mut(), rest.as_flattened(), 3),
                (Ok(Float32x4(values)), Ok(Float32x4(rest))) => (values.as_flattened_mut(), rest.as_flattened(), 4),
                _ => continue,
            };
            for (vertex, (value, rest)) in values.chunks_exact_mut(width).zip(rest.chunks_exact(width)).enumerate() {
                carry(self, vertex, Vec3::from_slice(rest)).write_to_slice(value);
            }
        }
    }
}

/// Each vertex's joints and their weights.
pub(crate) fn influences(mesh: &Mesh) -> Option<(&[[u16; 4]], &[[f32; 4]])> {
    match (
        mesh.try_attribute(Mesh::ATTRIBUTE_JOINT_INDEX).ok()?,
        mesh.try_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT).ok()?,
    ) {
        (Uint16x4(joints), Float32x4(weights)) => Some((joints, weights)),
        _ => None,
    }
}

/// Whether it has joints or morph targets.
pub(crate) fn is_deformable(mesh: &Mesh) -> bool {
    influences(mesh).is_some() || mesh.try_has_morph_targets().unwrap_or(false)
}

/// The morph targets in use.
pub(crate) fn targets<'a>(
    mesh: &'a Mesh,
    weights: &'a [f32],
) -> impl Iterator<Item = (usize, f32, &'a [MorphAttributes])> + Clone {
    Pose::new(mesh, Affine3A::IDENTITY, &[], weights).targets()
}
