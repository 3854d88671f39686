//! Draws a deferred mesh in the forward pass as well, over what deferred lighting made of it.
//!
//! This assumes that Bevy specialises a forward pipeline for such a mesh, and bins it as `queue_material_meshes` does.

use bevy::core_pipeline::core_3d::{Opaque3d, Opaque3dBatchSetKey, Opaque3dBinKey};
use bevy::ecs::system::SystemParam;
use bevy::material::{OpaqueRendererMethod, RenderPhaseType};
use bevy::pbr::{MainPassOpaqueDrawFunction, PreparedMaterial, RenderMaterialInstances, RenderMeshInstances};
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::GpuPreprocessingSupport;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::allocator::MeshAllocator;
use bevy::render::render_phase::{BinnedRenderPhase, BinnedRenderPhaseType};
use bevy::render::render_resource::CachedRenderPipelineId;
use bevy::render::sync_world::MainEntity;

#[derive(SystemParam)]
pub struct Deferred<'w> {
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    material_instances: Res<'w, RenderMaterialInstances>,
    meshes: Res<'w, RenderMeshInstances>,
    allocator: Res<'w, MeshAllocator>,
    support: Res<'w, GpuPreprocessingSupport>,
}

impl Deferred<'_> {
    /// A mesh's material, if Bevy leaves it out of the forward pass.
    pub fn material(&self, mesh: MainEntity) -> Option<&PreparedMaterial> {
        self.materials.get(self.material_instances.instances.get(&mesh)?.asset_id).filter(|material| {
            material.properties.render_method == OpaqueRendererMethod::Deferred
                && matches!(material.properties.render_phase_type, RenderPhaseType::Opaque)
        })
    }

    /// Call it after Bevy has passed the mesh over. The mesh stays in the phase until Bevy next looks at it.
    pub fn redraw(
        &self,
        phase: &mut BinnedRenderPhase<Opaque3d>,
        mesh: MainEntity,
        pipeline: CachedRenderPipelineId,
    ) -> Option<()> {
        let (material, instance) = (self.material(mesh)?, self.meshes.render_mesh_queue_data(mesh)?);
        let set = Opaque3dBatchSetKey {
            pipeline,
            draw_function: material.properties.get_draw_function(MainPassOpaqueDrawFunction)?,
            material_bind_group_index: Some(material.binding.group.0),
            slabs: self.allocator.mesh_slabs(&instance.mesh_asset_id())?,
            lightmap_slab: instance.shared.lightmap_slab_index().map(|index| *index),
        };
        let (bin, kind) = (
            Opaque3dBinKey { asset_id: instance.mesh_asset_id().into() },
            BinnedRenderPhaseType::mesh(instance.should_batch(), &self.support),
        );
        phase.remove(mesh);
        phase.add(set, bin, (Entity::PLACEHOLDER, mesh), instance.current_uniform_index, kind);
        Some(())
    }
}
