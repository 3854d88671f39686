//! What both back ends know of the glass in view.

mod describe;
mod models;

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use bevy::camera::visibility::{NoCpuCulling, VisibleEntities};
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::material::RenderPhaseType;
use bevy::math::Affine3A;
use bevy::pbr::{PreparedMaterial, RenderMaterialInstances};
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::RetainedViewEntity;

pub(super) use describe::Describer;
use models::{Model, Models, Sources};

use super::{ABuffer, ABufferBackend, ABufferStats, is_blended};
use crate::mesh::pose::Rig;

/// Its entities are the main world's.
#[derive(Resource, Default)]
pub(super) struct Scene {
    pub subjects: EntityHashMap<Subject>,
    /// For each camera, how many meshes it draws, and how long they took to find.
    pub tallies: EntityHashMap<(usize, Duration)>,
    models: Models,
}

/// A blended mesh whose triangles are known.
pub(super) struct Subject {
    pub mesh: AssetId<Mesh>,
    pub model: Arc<Model>,
    transform: Affine3A,
    pub is_additive: bool,
}

#[derive(QueryData)]
pub(super) struct Instance {
    entity: Entity,
    name: Option<&'static Name>,
    mesh: &'static Mesh3d,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    transform: &'static GlobalTransform,
    rig: Rig,
    is_unlisted: Has<NoCpuCulling>,
}

#[derive(SystemParam)]
pub(super) struct Materials<'w, 's> {
    standard: Extract<'w, 's, Res<'static, Assets<StandardMaterial>>>,
    instances: Res<'w, RenderMaterialInstances>,
    prepared: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
}

impl Materials<'_, '_> {
    /// Whether it only adds light, if it is blended at all. A custom material is known from its second frame.
    fn is_additive(&self, instance: &InstanceItem) -> Option<bool> {
        if let Some(material) = instance.material {
            let mode = self.standard.get(material)?.alpha_mode;
            return is_blended(mode).then_some(mode == AlphaMode::Add);
        }
        let material = self.prepared.get(self.instances.instances.get(&MainEntity::from(instance.entity))?.asset_id)?;
        matches!(material.properties.render_phase_type, RenderPhaseType::Transparent).then_some(false)
    }
}

pub(super) fn extract(
    mut scene: ResMut<Scene>,
    cameras: Extract<Query<(Entity, &Camera, &ABufferStats, &VisibleEntities), With<ABuffer>>>,
    (instances, materials): (Extract<Query<Instance>>, Materials),
    sources: Extract<Sources>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
) {
    let Scene { subjects, tallies, models } = &mut *scene;
    subjects.clear();
    tallies.clear();
    let is_any_software = cameras.iter().any(|(_, _, stats, _)| stats.backend == ABufferBackend::Software);
    models.begin_frame(&sources, !cameras.is_empty(), is_any_software);

    for (camera, _, _, visible) in cameras.iter().filter(|(_, camera, ..)| camera.is_active) {
        let started = Instant::now();
        let listed = instances.iter_many(visible.iter(TypeId::of::<Mesh3d>()));
        // Those that no camera lists are known by the last frame's draws.
        let drawn = phases.get(&RetainedViewEntity::new(camera.into(), None, 0)).into_iter();
        let drawn = instances.iter_many(drawn.flat_map(|phase| phase.items.values()).map(|item| *item.entity.1));
        let mut count = 0;
        for instance in listed.chain(drawn.filter(|instance| instance.is_unlisted)) {
            let Some(is_additive) = materials.is_additive(&instance) else { continue };
            count += 1;
            if !subjects.contains_key(&instance.entity)
                && let Some(model) = models.get(&instance, &sources)
            {
                let (mesh, transform) = (instance.mesh.id(), instance.transform.affine());
                subjects.insert(instance.entity, Subject { mesh, model, transform, is_additive });
            }
        }
        tallies.insert(camera, (count, started.elapsed()));
    }
}
