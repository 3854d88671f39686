//! Draws some of a blended mesh's triangles at a time, with Bevy's own material pipeline.
//!
//! For the length of a frame, a mesh's item in a view's sorted phase gives way to *runs*, which borrow its pipeline,
//! material and transform. So whatever is not replaced is simply drawn as Bevy queued it.

use std::any::TypeId;
use std::ops::Range;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::SRes;
use bevy::pbr::{MATERIAL_BIND_GROUP_INDEX, MeshInputUniform, MeshUniform, SetMaterialBindGroup, SetMeshBindGroup};
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::BatchedInstanceBuffers;
use bevy::render::mesh::allocator::MeshAllocator;
use bevy::render::render_phase::{
    AddRenderCommand, DrawFunctionId, DrawFunctions, PhaseItemExtraIndex, RenderCommand, RenderCommandResult,
    SortedRenderPhase, TrackedRenderPass, ViewSortedRenderPhases, sort_phase_system,
};
use bevy::render::render_resource::{Buffer, BufferUsages, IndexFormat, RawBufferVec};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::RetainedViewEntity;
use bevy::render::{GpuResourceAppExt, Render, RenderSystems};

use crate::engine::mesh_draws::SetMainView;

/// A phase item can name only an entity, so runs take the indices from here on, which no world reaches.
const FIRST_ID: u32 = 1 << 31;

/// An item of a phase, with its key there.
pub(crate) type Entry = ((Entity, MainEntity), Transparent3d);

/// The systems that put runs into phases, each for its own cameras.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Replacing;

/// This frame's runs, for all views.
#[derive(Resource)]
pub(crate) struct Runs {
    runs: Vec<Run>,
    indices: RawBufferVec<u32>,
    vertices: RawBufferVec<u8>,
    /// Bevy keeps its items from frame to frame, so those that runs stand for wait here to be put back.
    replaced: Vec<(RetainedViewEntity, Entry)>,
    functions: [DrawFunctionId; 2],
}

/// What a run's indices count in.
pub(crate) enum Vertices {
    OfMesh(AssetId<Mesh>),
    Buffer(Buffer),
    /// Those of [`Runs::vertices`], from this byte on.
    Streamed(usize),
}

struct Run {
    vertices: Vertices,
    indices: Range<u32>,
}

/// Call it on a render app that has Bevy's materials. Later calls do nothing.
pub(crate) fn install(render_app: &mut SubApp) {
    if render_app.world().resource::<DrawFunctions<Transparent3d>>().read().get_id::<DrawGlass<0>>().is_some() {
        return;
    }
    let in_use = |runs: Res<Runs>| !runs.runs.is_empty() || !runs.replaced.is_empty();
    render_app
        .add_render_command::<Transparent3d, DrawGlass<0>>()
        .add_render_command::<Transparent3d, DrawGlass<1>>()
        .init_gpu_resource::<Runs>()
        .configure_sets(Render, Replacing.in_set(RenderSystems::PhaseSort).after(sort_phase_system::<Transparent3d>))
        .add_systems(
            Render,
            (upload.in_set(RenderSystems::PrepareBindGroups), restore.in_set(RenderSystems::Cleanup))
                .distributive_run_if(in_use),
        );
}

impl FromWorld for Runs {
    fn from_world(world: &mut World) -> Self {
        let functions = world.resource::<DrawFunctions<Transparent3d>>().read();
        Self {
            runs: Vec::new(),
            indices: RawBufferVec::new(BufferUsages::INDEX),
            vertices: RawBufferVec::new(BufferUsages::VERTEX),
            replaced: Vec::new(),
            functions: [functions.id::<DrawGlass<0>>(), functions.id::<DrawGlass<1>>()],
        }
    }
}

impl Runs {
    /// Starts a run of a mesh's triangles, and returns its entry for the phase.
    pub fn start(&mut self, mesh: &Transparent3d, vertices: Vertices) -> Option<Entry> {
        let id = Entity::from_raw_u32(FIRST_ID + self.runs.len() as u32)?;
        let start = self.indices.len() as u32;
        self.runs.push(Run { vertices, indices: start..start });
        // Batching fills in the last two.
        let item = Transparent3d {
            entity: (id, mesh.entity.1),
            batch_range: 0..0,
            extra_index: PhaseItemExtraIndex::None,
            ..*mesh
        };
        // A phase hashes only the second half of a key.
        Some(((id, id.into()), item))
    }

    /// Adds a triangle to the last run.
    pub fn add_triangle(&mut self, corners: [u32; 3]) {
        let Some(run) = self.runs.last_mut() else { return };
        self.indices.extend(corners);
        run.indices.end = self.indices.len() as u32;
    }

    /// The same for a convex polygon.
    pub fn add_polygon(&mut self, corners: Range<u32>) {
        (corners.start + 2..corners.end).for_each(|corner| self.add_triangle([corners.start, corner - 1, corner]));
    }

    /// Vertices that last for this frame.
    pub fn vertices(&mut self) -> &mut Vec<u8> {
        self.vertices.values_mut()
    }

    pub fn bytes(&self) -> usize {
        size_of::<u32>() * self.indices.len() + self.vertices.len()
    }

    pub fn contains(&self, id: Entity) -> bool {
        self.get(id).is_some()
    }

    /// Keeps an item that was taken out of a view's phase, until the frame is over.
    pub fn stand_for(&mut self, view: RetainedViewEntity, entry: Entry) {
        self.replaced.push((view, entry));
    }

    /// Gives an empty phase its entries, back to front.
    pub fn fill(&self, phase: &mut SortedRenderPhase<Transparent3d>, entries: impl Iterator<Item = Entry>) {
        for (place, (key, mut item)) in entries.enumerate() {
            if self.contains(key.0) {
                item.draw_function = self.functions[place % 2];
            }
            phase.items.insert(key, item);
        }
    }

    fn get(&self, id: Entity) -> Option<&Run> {
        self.runs.get(id.index_u32().checked_sub(FIRST_ID)? as usize)
    }
}

fn upload(
    mut runs: ResMut<Runs>,
    instances: Option<Res<BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
) {
    runs.indices.write_buffer(&device, &queue);
    runs.vertices.write_buffer(&device, &queue);

    // Bevy writes no transform for a mesh that it culls on the GPU, but a run is drawn regardless.
    // Zeros shrink it to nothing, where an earlier frame's transform would put it somewhere wrong.
    let phase = instances.as_ref().and_then(|all| all.phase_instance_buffers.get(&TypeId::of::<Transparent3d>()));
    if let Some(transforms) = phase.and_then(|phase| phase.data_buffer.buffer()) {
        let mut encoder = device.create_command_encoder(&default());
        encoder.clear_buffer(transforms, 0, None);
        queue.submit([encoder.finish()]);
    }
}

fn restore(mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>, mut runs: ResMut<Runs>) {
    for phase in phases.values_mut() {
        phase.items.retain(|&(id, _), _| !runs.contains(id));
    }
    for (view, (key, item)) in runs.replaced.drain(..) {
        if let Some(phase) = phases.get_mut(&view) {
            phase.items.insert(key, item);
        }
    }
    runs.runs.clear();
    runs.indices.clear();
    runs.vertices.clear();
}

/// Neighbouring runs differ in `PARITY`, since Bevy would batch those with one draw function.
type DrawGlass<const PARITY: usize> =
    (SetMainView, SetMeshBindGroup<2>, SetMaterialBindGroup<MATERIAL_BIND_GROUP_INDEX>, DrawRun<PARITY>);

struct DrawRun<const PARITY: usize>;

impl<const PARITY: usize> RenderCommand<Transparent3d> for DrawRun<PARITY> {
    type Param = (SRes<Runs>, SRes<MeshAllocator>);
    type ViewQuery = ();
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        _: (),
        _: Option<()>,
        (runs, meshes): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let (runs, meshes) = (runs.into_inner(), meshes.into_inner());
        let Some((run, indices)) = runs.get(item.entity.0).zip(runs.indices.buffer()) else {
            return RenderCommandResult::Skip;
        };
        let vertices = match &run.vertices {
            Vertices::OfMesh(mesh) => meshes.mesh_vertex_slice(mesh).map(|it| (it.buffer.slice(..), it.range.start)),
            Vertices::Buffer(buffer) => Some((buffer.slice(..), 0)),
            &Vertices::Streamed(start) => runs.vertices.buffer().map(|buffer| (buffer.slice(start as u64..), 0)),
        };
        let Some((vertices, first)) = vertices else { return RenderCommandResult::Skip };
        pass.set_vertex_buffer(0, vertices);
        pass.set_index_buffer(indices.slice(..), IndexFormat::Uint32);
        pass.draw_indexed(run.indices.clone(), first as i32, item.batch_range.clone());
        RenderCommandResult::Success
    }
}
