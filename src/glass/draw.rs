//! Draws runs of pieces with Bevy's own material pipeline.

use std::any::TypeId;
use std::ops::Range;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::SRes;
use bevy::pbr::{
    MATERIAL_BIND_GROUP_INDEX, MeshInputUniform, MeshUniform, SetMaterialBindGroup, SetMeshBindGroup,
    SetMeshViewBindGroup, SetMeshViewBindingArrayBindGroup,
};
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::BatchedInstanceBuffers;
use bevy::render::render_phase::{RenderCommand, RenderCommandResult, SetItemPipeline, TrackedRenderPass};
use bevy::render::render_resource::{Buffer, BufferUsages, IndexFormat, RawBufferVec};
use bevy::render::renderer::{RenderDevice, RenderQueue};

/// A phase item can name only an entity, so runs take the indices from here on, which no world reaches.
const FIRST_ID: u32 = 1 << 31;

/// This frame's runs, for all views. A run is some pieces of one pane that are painted in a row.
#[derive(Resource)]
pub(super) struct Runs {
    runs: Vec<Run>,
    indices: RawBufferVec<u32>,
}

struct Run {
    vertices: Buffer,
    indices: Range<u32>,
}

impl Default for Runs {
    fn default() -> Self {
        Self { runs: Vec::new(), indices: RawBufferVec::new(BufferUsages::INDEX) }
    }
}

impl Runs {
    pub fn clear(&mut self) {
        self.runs.clear();
        self.indices.clear();
    }

    /// Starts a run, and returns its id.
    pub fn start(&mut self, vertices: &Buffer) -> Option<Entity> {
        let id = Entity::from_raw_u32(FIRST_ID + self.runs.len() as u32)?;
        let start = self.indices.len() as u32;
        self.runs.push(Run { vertices: vertices.clone(), indices: start..start });
        Some(id)
    }

    /// Adds a convex polygon to the last run.
    pub fn add_polygon(&mut self, corners: Range<u32>) {
        let Some(run) = self.runs.last_mut() else { return };
        let fan = (corners.start + 2..corners.end).flat_map(|corner| [corners.start, corner - 1, corner]);
        self.indices.extend(fan);
        run.indices.end = self.indices.len() as u32;
    }

    pub fn contains(&self, id: Entity) -> bool {
        self.get(id).is_some()
    }

    fn get(&self, id: Entity) -> Option<&Run> {
        self.runs.get(id.index_u32().checked_sub(FIRST_ID)? as usize)
    }
}

pub(super) fn prepare_runs(
    mut runs: ResMut<Runs>,
    instances: Option<Res<BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
) {
    if runs.indices.is_empty() {
        return;
    }
    runs.indices.write_buffer(&device, &queue);

    // Bevy writes no transform for a mesh that it culls on the GPU, but a run is drawn regardless.
    // Zeros shrink it to nothing, where an earlier frame's transform would put it somewhere wrong.
    let phase = instances.as_ref().and_then(|all| all.phase_instance_buffers.get(&TypeId::of::<Transparent3d>()));
    if let Some(transforms) = phase.and_then(|phase| phase.data_buffer.buffer()) {
        let mut encoder = device.create_command_encoder(&default());
        encoder.clear_buffer(transforms, 0, None);
        queue.submit([encoder.finish()]);
    }
}

/// Neighbouring runs differ in `PARITY`, since Bevy would batch those with one draw function.
pub(super) type DrawGlass<const PARITY: usize> = (
    SetItemPipeline,
    SetMeshViewBindGroup<0>,
    SetMeshViewBindingArrayBindGroup<1>,
    SetMeshBindGroup<2>,
    SetMaterialBindGroup<MATERIAL_BIND_GROUP_INDEX>,
    DrawRun<PARITY>,
);

pub(super) struct DrawRun<const PARITY: usize>;

impl<const PARITY: usize> RenderCommand<Transparent3d> for DrawRun<PARITY> {
    type Param = SRes<Runs>;
    type ViewQuery = ();
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        _: (),
        _: Option<()>,
        runs: SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let runs = runs.into_inner();
        let Some((run, indices)) = runs.get(item.entity.0).zip(runs.indices.buffer()) else {
            return RenderCommandResult::Skip;
        };
        pass.set_vertex_buffer(0, run.vertices.slice(..));
        pass.set_index_buffer(indices.slice(..), IndexFormat::Uint32);
        pass.draw_indexed(run.indices.clone(), 0, item.batch_range.clone());
        RenderCommandResult::Success
    }
}
