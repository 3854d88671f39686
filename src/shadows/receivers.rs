//! Keeps the flat faces of each mesh that receives shadows.

use bevy::camera::primitives::Aabb;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::query::QueryData;
use bevy::math::{DAffine3, DVec4};
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, Plane, Sides};
use bevy_sightline_core::shadow::FlatFaces;

use super::PlanarShadowReceiver;
use crate::bounds::oriented_box;
use crate::depth_offset::DepthOffset;
use crate::inherit::Inherited;
use crate::level::triangles::{index_triples, positions};
use crate::level::{AssetEdits, StaticLevel, drawn_sides};
use crate::name::describe;

pub(super) type Receives = (With<Inherited<PlanarShadowReceiver>>, Without<SkinnedMesh>);

#[derive(Resource, Default)]
pub(super) struct Faces {
    meshes: HashMap<AssetId<Mesh>, FlatFaces>,
    /// Whether every receiver's mesh had loaded when they were last looked at.
    is_settled: bool,
    warned: EntityHashSet,
}

pub(super) fn are_in_use(faces: Res<Faces>, receivers: Query<(), With<PlanarShadowReceiver>>) -> bool {
    !faces.meshes.is_empty() || !receivers.is_empty()
}

pub(super) fn find_faces(
    mut faces: ResMut<Faces>,
    receivers: Query<(&Mesh3d, &Inherited<PlanarShadowReceiver>, Has<SkinnedMesh>)>,
    changed: Query<
        (),
        (With<Inherited<PlanarShadowReceiver>>, Or<(Changed<Mesh3d>, Changed<Inherited<PlanarShadowReceiver>>)>),
    >,
    mut removed: RemovedComponents<Inherited<PlanarShadowReceiver>>,
    names: Query<&Name>,
    meshes: Res<Assets<Mesh>>,
    mut edits: AssetEdits,
) {
    let edited = edits.read();
    let is_edited =
        edited.iter().filter_map(|id| id.try_typed().ok()).filter(|id| faces.meshes.remove(id).is_some()).count() > 0;
    if removed.read().count() == 0 && faces.is_settled && changed.is_empty() && !is_edited {
        return;
    }

    let mut known = std::mem::take(&mut faces.meshes);
    let mut has_faces = EntityHashMap::<bool>::new();
    faces.is_settled = true;
    for (handle, receiver, is_skinned) in &receivers {
        let mesh = meshes.get(handle);
        faces.is_settled &= mesh.is_some();
        let mut make = |mesh| known.remove(&handle.id()).unwrap_or_else(|| flat_faces(mesh));
        let found = mesh.map(|mesh| faces.meshes.entry(handle.id()).or_insert_with(|| make(mesh)));
        *has_faces.entry(receiver.source).or_default() |= found.is_none_or(|found| !found.is_empty() && !is_skinned);
    }
    faces.warned.retain(|root| has_faces.contains_key(root));
    for (root, has_faces) in has_faces {
        if !has_faces && faces.warned.insert(root) {
            warn!(
                "The `PlanarShadowReceiver` {} has no flat face, so no shadow falls on it; put it on a rigid mesh that \
                 has one and keeps `RenderAssetUsages::MAIN_WORLD`, or use shadow maps.",
                describe(root, names.get(root).ok())
            );
        }
    }
}

fn flat_faces(mesh: &Mesh) -> FlatFaces {
    let normals = mesh.try_attribute(Mesh::ATTRIBUTE_NORMAL).ok().and_then(VertexAttributeValues::as_float3);
    let pick = |values: Option<&[[f32; 3]]>, [a, b, c]: [u32; 3]| {
        let value = |index: u32| values?.get(index as usize).copied().map(Vec3::from);
        Some([value(a)?, value(b)?, value(c)?])
    };
    let positions = positions(mesh);
    FlatFaces::new(
        index_triples(mesh).into_iter().filter_map(|triple| Some((pick(positions, triple)?, pick(normals, triple)))),
    )
}

#[derive(QueryData)]
pub(super) struct Parts {
    mesh: &'static Mesh3d,
    transform: &'static GlobalTransform,
    aabb: Option<&'static Aabb>,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    offset: Option<&'static DepthOffset>,
    is_in_level: Has<Inherited<StaticLevel>>,
}

pub(super) type Receivers<'w, 's> = Query<'w, 's, Parts, Receives>;

/// A receiver that a camera draws.
pub(super) struct Receiver {
    pub entity: Entity,
    pub mesh: AssetId<Mesh>,
    pub world_from_local: DAffine3,
    local_from_world: DAffine3,
    pub bounds: Bounds,
    pub is_in_level: bool,
    pub offset: DepthOffset,
    sides: Sides,
}

impl Faces {
    pub fn of(&self, receiver: &Receiver) -> Option<&FlatFaces> {
        self.meshes.get(&receiver.mesh)
    }
}

impl Receiver {
    pub fn new(entity: Entity, parts: &PartsItem, materials: Option<&Assets<StandardMaterial>>) -> Option<Self> {
        let transform = parts.transform.affine();
        let material = parts.material.zip(materials).and_then(|(handle, all)| all.get(handle));
        Some(Self {
            entity,
            mesh: parts.mesh.id(),
            world_from_local: transform.as_daffine3(),
            local_from_world: Some(transform.as_daffine3().inverse()).filter(DAffine3::is_finite)?,
            bounds: parts.aabb.map_or(Bounds::EVERYTHING, |aabb| oriented_box(aabb, parts.transform).bounds()),
            is_in_level: parts.is_in_level,
            offset: parts.offset.copied().unwrap_or_default().plus_steps(material.map_or(0, |it| it.depth_bias as i32)),
            sides: material.map_or(Sides::Front, drawn_sides),
        })
    }

    /// A face's plane in the world, turned to the homogeneous `eye`, if it is drawn from there.
    pub fn facing(&self, plane: &Plane, eye: DVec4) -> Option<Plane> {
        let normal = self.local_from_world.matrix3.transpose()
            * plane.normal
            * self.world_from_local.matrix3.determinant().signum();
        let plane = Plane::through(self.world_from_local.transform_point3(plane.normal * -plane.offset), normal)?;
        let is_front = plane.faces(eye);
        self.sides.draws(is_front).then(|| if is_front { plane } else { plane.flipped() })
    }
}
