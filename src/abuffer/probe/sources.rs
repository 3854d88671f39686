//! Finds the glass among a camera's visible meshes.

use std::any::TypeId;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{VisibilityRange, VisibleEntities};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;

use super::finish::{Finish, blend_mode};
use super::geometry::{Geometry, Vertex};
use super::texture::Textures;
use crate::level::triangles::positions;
use crate::mesh::pose::{Poser, Rig};

#[derive(QueryData)]
pub(super) struct Instance {
    entity: Entity,
    mesh: &'static Mesh3d,
    material: &'static MeshMaterial3d<StandardMaterial>,
    transform: &'static GlobalTransform,
    rig: Rig,
    range: Option<&'static VisibilityRange>,
    bounds: Option<&'static Aabb>,
}

/// A transparent mesh that the CPU can draw.
pub(super) struct Glass<'a> {
    pub entity: Entity,
    pub mesh: &'a Mesh,
    pub finish: Finish<'a>,
    instance: InstanceItem<'a, 'a>,
}

impl Glass<'_> {
    /// How much of it a `VisibilityRange` leaves. Bevy dithers the rest away.
    pub fn presence(&self, eye: Vec3) -> f32 {
        let InstanceItem { range: Some(range), bounds, transform, .. } = self.instance else { return 1.0 };
        let center = bounds.filter(|_| range.use_aabb).map_or(Vec3::ZERO, |bounds| bounds.center.into());
        let distance = eye.distance(transform.transform_point(center));
        let progress = |margin: &std::ops::Range<f32>| (distance - margin.start) / (margin.end - margin.start);
        if range.start_margin.contains(&distance) {
            progress(&range.start_margin)
        } else if range.end_margin.contains(&distance) {
            1.0 - progress(&range.end_margin)
        } else {
            1.0
        }
    }
}

#[derive(SystemParam)]
pub(super) struct Sources<'w, 's> {
    instances: Query<'w, 's, Instance>,
    poser: Poser<'w, 's>,
    meshes: Option<Res<'w, Assets<Mesh>>>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
    textures: Textures<'w>,
}

impl Sources<'_, '_> {
    /// Also counts the glass that is left out, since its triangles cannot be read.
    pub fn find_glass<'a>(&'a self, visible: &VisibleEntities, found: &mut Vec<Glass<'a>>) -> usize {
        let mut left_out = 0;
        for instance in self.instances.iter_many(visible.iter(TypeId::of::<Mesh3d>())) {
            let material = self.materials.as_ref().and_then(|all| all.get(instance.material));
            let Some((material, mode)) = material.and_then(|it| Some((it, blend_mode(it.alpha_mode)?))) else {
                continue;
            };
            match self.meshes.as_ref().and_then(|all| all.get(instance.mesh)) {
                Some(mesh) if has_triangles(mesh) => {
                    let finish = Finish::new(material, mode, mesh, &self.textures);
                    found.push(Glass { entity: instance.entity, mesh, finish, instance });
                }
                mesh => left_out += usize::from(mesh.is_some()),
            }
        }
        left_out
    }

    /// Adds its triangles, in their pose, and returns its vertices.
    pub fn add<'g>(&self, glass: &Glass, surface: u32, geometry: &'g mut Geometry) -> &'g [Vertex] {
        let InstanceItem { transform, rig, .. } = &glass.instance;
        geometry.add(surface, glass.mesh, transform.affine(), (self.poser.joints(rig), self.poser.weights(rig)))
    }
}

fn has_triangles(mesh: &Mesh) -> bool {
    matches!(mesh.primitive_topology(), PrimitiveTopology::TriangleList | PrimitiveTopology::TriangleStrip)
        && positions(mesh).is_some()
}
