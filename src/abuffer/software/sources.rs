//! Finds the glass among a camera's visible meshes.

use std::any::TypeId;

use bevy::asset::RenderAssetUsages;
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{VisibilityRange, VisibleEntities};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::mesh::PrimitiveTopology;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::pbr::Lightmap;
use bevy::prelude::*;

use super::finish::{Finish, blend_mode};
use super::geometry::Pose;
use super::refusal::{Refusal, Refusals};
use super::texture::Textures;
use crate::abuffer::ABuffer;
use crate::level::triangles::positions;
use crate::skin::{Morphs, Skins};

#[derive(QueryData)]
pub(super) struct Instance {
    mesh: &'static Mesh3d,
    material: &'static MeshMaterial3d<StandardMaterial>,
    transform: &'static GlobalTransform,
    skin: Option<&'static SkinnedMesh>,
    morph: Option<&'static MeshMorphWeights>,
    range: Option<&'static VisibilityRange>,
    bounds: Option<&'static Aabb>,
    has_lightmap: Has<Lightmap>,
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
    skins: Skins<'w, 's>,
    morphs: Morphs<'w, 's>,
    meshes: Option<Res<'w, Assets<Mesh>>>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
    textures: Textures<'w>,
}

impl Sources<'_, '_> {
    /// Moves the glass that can be drawn here out of the list that Bevy draws.
    pub fn take_glass<'a>(
        &'a self,
        visible: &mut VisibleEntities,
        taken: &mut Vec<Glass<'a>>,
        refusals: &mut Refusals,
    ) {
        visible.get_mut(TypeId::of::<Mesh3d>()).retain(|&entity| {
            let glass = self.glass(entity).unwrap_or_else(|refusal| {
                refusals.report(entity, refusal);
                None
            });
            glass.map(|glass| taken.push(glass)).is_none()
        });
        visible.get_mut(TypeId::of::<ABuffer>()).extend(taken.iter().map(|glass| glass.entity));
    }

    pub fn pose<'a>(&'a self, glass: &Glass<'a>) -> Pose<'a, impl Iterator<Item = Mat4>> {
        let InstanceItem { transform, skin, morph, .. } = glass.instance;
        let joints = self.skins.matrices(skin).map(Mat4::from);
        Pose { transform: transform.to_matrix(), joints, morph_weights: self.morphs.weights(morph) }
    }

    /// `None` for what is not glass.
    pub fn glass(&self, entity: Entity) -> Result<Option<Glass<'_>>, Refusal> {
        let Some(mut glass) = self.plain_glass(entity)? else { return Ok(None) };
        if glass.instance.has_lightmap && !glass.finish.material.unlit {
            return Err(Refusal::Feature("a lightmap"));
        }
        glass.finish.complete(glass.mesh, &self.textures)?;
        Ok(Some(glass))
    }

    /// The same with no textures, which needs only that the mesh can be read.
    pub fn plain_glass(&self, entity: Entity) -> Result<Option<Glass<'_>>, Refusal> {
        let Ok(instance) = self.instances.get(entity) else { return Ok(None) };
        let material = self.materials.as_ref().and_then(|all| all.get(instance.material)).ok_or(Refusal::Loading)?;
        let Some(mode) = blend_mode(material.alpha_mode) else { return Ok(None) };

        let mesh = self.meshes.as_ref().and_then(|all| all.get(instance.mesh)).ok_or(Refusal::Loading)?;
        if !mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD) {
            return Err(Refusal::NotOnCpu("mesh"));
        }
        let topology = mesh.primitive_topology();
        if !matches!(topology, PrimitiveTopology::TriangleList | PrimitiveTopology::TriangleStrip)
            || positions(mesh).is_none()
        {
            return Err(Refusal::NotTriangles);
        }
        Ok(Some(Glass { entity, mesh, finish: Finish::plain(material, mode, mesh), instance }))
    }
}
