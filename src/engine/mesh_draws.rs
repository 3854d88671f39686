//! Takes over the last step of Bevy's draws of meshes, for a draw of other indices over the same vertices.

use std::ops::Range;

use bevy::core_pipeline::core_3d::{Opaque3d, Transparent3d};
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::{ReadOnlySystemParam, SystemParam, SystemParamItem};
use bevy::pbr::{
    DrawDepthOnlyPrepass, DrawMaterial, DrawMesh, DrawPrepass, MATERIAL_BIND_GROUP_INDEX, MeshFlags, MeshInputUniform,
    MeshUniform, RenderMeshInstanceFlags, RenderMeshInstances, SetMaterialBindGroup, SetMeshBindGroup,
    SetMeshViewBindGroup, SetPrepassEmptyMaterialBindGroup, SetPrepassViewBindGroup, SetPrepassViewEmptyBindGroup,
    Transmissive3d,
};
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::{
    BatchedInstanceBuffers, IndirectParametersCpuMetadata, PhaseBatchedInstanceBuffers, PhaseIndirectParametersBuffers,
    PreprocessWorkItem, get_or_create_work_item_buffer,
};
use bevy::render::camera::DirtySpecializations;
use bevy::render::occlusion_culling::OcclusionCulling;
use bevy::render::render_phase::{
    CachedRenderPipelinePhaseItem, DrawFunctionId, DrawFunctions, PhaseItem, PhaseItemExtraIndex, RenderCommand,
    RenderCommandResult, RenderCommandState, SetItemPipeline, TrackedRenderPass,
};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, NoIndirectDrawing, RetainedViewEntity};

use super::guest_group::SetViewArrays;

/// What `DrawMesh` reads.
pub type Param = <DrawMesh as RenderCommand<Nothing>>::Param;
pub type ViewQuery = <DrawMesh as RenderCommand<Nothing>>::ViewQuery;

/// How a draw of a material starts in a main pass: as in Bevy, and then with whatever a twin of ours needs.
pub type SetMainView = (SetItemPipeline, SetMeshViewBindGroup<0>, SetViewArrays, SetBlendConstant);

/// On a view whose twins blend with a constant colour.
#[derive(Component)]
pub struct BlendConstant(pub LinearRgba);

pub struct SetBlendConstant;

impl<P: PhaseItem> RenderCommand<P> for SetBlendConstant {
    type Param = ();
    type ViewQuery = Option<&'static BlendConstant>;
    type ItemQuery = ();

    fn render<'w>(
        _: &P,
        constant: Option<&BlendConstant>,
        _: Option<()>,
        _: (),
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        constant.into_iter().for_each(|constant| pass.set_blend_constant(constant.0));
        RenderCommandResult::Success
    }
}

/// Whether a render world has Bevy's materials.
pub fn draws_materials(world: &World) -> bool {
    world.get_resource::<DrawFunctions<Opaque3d>>().is_some_and(|all| all.read().get_id::<DrawMaterial>().is_some())
}

/// Has `D` end each of Bevy's draws of materials in a phase, in place of `DrawMesh`.
pub fn replace_draw_mesh<P, D>(world: &mut World)
where
    P: CachedRenderPipelinePhaseItem,
    D: RenderCommand<P, Param: ReadOnlySystemParam> + Send + Sync + 'static,
{
    type Material = SetMaterialBindGroup<MATERIAL_BIND_GROUP_INDEX>;
    type PrepassView = (SetItemPipeline, SetPrepassViewBindGroup<0>, SetPrepassViewEmptyBindGroup<1>);
    replace::<P, DrawMaterial, (SetMainView, SetMeshBindGroup<2>, Material, D)>(world);
    replace::<P, DrawPrepass, (PrepassView, SetMeshBindGroup<2>, Material, D)>(world);
    replace::<P, DrawDepthOnlyPrepass, (PrepassView, SetMeshBindGroup<2>, SetPrepassEmptyMaterialBindGroup<3>, D)>(
        world,
    );
}

/// Has the sorted phases start their draws with [`SetMainView`] too.
pub fn replace_sorted_draws(world: &mut World) {
    replace_draw_mesh::<Transparent3d, DrawMesh>(world);
    replace_draw_mesh::<Transmissive3d, DrawMesh>(world);
}

fn replace<P: PhaseItem, Old: 'static, New>(world: &mut World)
where
    New: RenderCommand<P, Param: ReadOnlySystemParam> + Send + Sync + 'static,
{
    if world.get_resource::<DrawFunctions<P>>().is_some_and(|all| all.read().get_id::<Old>().is_some()) {
        let new = RenderCommandState::<P, New>::new(world);
        world.resource::<DrawFunctions<P>>().write().add_with::<Old, _>(new);
    }
}

pub fn mesh_of(item: &impl PhaseItem, (_, instances, ..): &SystemParamItem<Param>) -> Option<AssetId<Mesh>> {
    instances.mesh_asset_id(item.main_entity())
}

/// Binds an item's vertices and returns the first one's index, unless Bevy would skip it. Some of its reasons to
/// are private, so this has it draw no instances of the item.
pub fn bind_vertices<'w>(
    item: &impl PhaseItem,
    view: ROQueryItem<'w, '_, ViewQuery>,
    param: SystemParamItem<'w, '_, Param>,
    pass: &mut TrackedRenderPass<'w>,
) -> Option<i32> {
    let (.., allocator, _, _) = &param;
    let first = allocator.mesh_vertex_slice(&mesh_of(item, &param)?)?.range.start;
    let nothing = Nothing(item.main_entity(), item.draw_function(), 0..0, PhaseItemExtraIndex::None);
    matches!(DrawMesh::render(&nothing, view, Some(()), param, pass), RenderCommandResult::Success)
        .then_some(first as i32)
}

/// No instances of a mesh.
pub struct Nothing(MainEntity, DrawFunctionId, Range<u32>, PhaseItemExtraIndex);

impl PhaseItem for Nothing {
    fn entity(&self) -> Entity {
        Entity::PLACEHOLDER
    }

    fn main_entity(&self) -> MainEntity {
        self.0
    }

    fn draw_function(&self) -> DrawFunctionId {
        self.1
    }

    fn batch_range(&self) -> &Range<u32> {
        &self.2
    }

    fn batch_range_mut(&mut self) -> &mut Range<u32> {
        &mut self.2
    }

    fn extra_index(&self) -> PhaseItemExtraIndex {
        self.3.clone()
    }

    fn batch_range_and_extra_index_mut(&mut self) -> (&mut Range<u32>, &mut PhaseItemExtraIndex) {
        (&mut self.2, &mut self.3)
    }
}

#[derive(SystemParam)]
pub struct Unbatcher<'w> {
    instances: Res<'w, RenderMeshInstances>,
    dirty: ResMut<'w, DirtySpecializations>,
}

impl Unbatcher<'_> {
    /// Gives a mesh draws of its own from this frame, until Bevy next extracts it.
    pub fn unbatch(&mut self, mesh: MainEntity) {
        if let Some(instance) = self.instances.render_mesh_queue_data(mesh).filter(|it| it.should_batch()) {
            instance.set_flags(instance.flags() - RenderMeshInstanceFlags::AUTOMATIC_BATCHING);
            self.dirty.changed_renderables.insert(mesh);
        }
    }
}

/// Keeps meshes out of the batches of sorted phases, which Bevy forms anew in each frame.
#[derive(SystemParam)]
pub struct Solos<'w> {
    instances: Res<'w, RenderMeshInstances>,
    unbatched: ResMut<'w, Unbatched>,
}

#[derive(Resource, Default)]
pub struct Unbatched(Vec<MainEntity>);

impl Solos<'_> {
    pub fn add(&mut self, mesh: MainEntity) {
        if let Some(instance) = self.instances.render_mesh_queue_data(mesh).filter(|it| it.should_batch()) {
            instance.set_flags(instance.flags() - RenderMeshInstanceFlags::AUTOMATIC_BATCHING);
            self.unbatched.0.push(mesh);
        }
    }
}

/// Undoes [`Solos::add`], at the end of a frame.
pub fn rejoin(Solos { instances, mut unbatched }: Solos) {
    for instance in unbatched.0.drain(..).filter_map(|mesh| instances.render_mesh_queue_data(mesh)) {
        instance.set_flags(instance.flags() | RenderMeshInstanceFlags::AUTOMATIC_BATCHING);
    }
}

/// Gives meshes instances whose numbers the CPU knows, as a direct draw needs.
///
/// Where a view draws indirectly, only the GPU learns which instance Bevy gave a mesh. So this asks Bevy's
/// preprocessing for a second one, before Bevy batches the phase.
#[derive(SystemParam)]
pub struct Instances<'w, 's, P: PhaseItem> {
    views: Query<'w, 's, (&'static ExtractedView, Has<NoIndirectDrawing>, Has<OcclusionCulling>)>,
    meshes: Res<'w, RenderMeshInstances>,
    inputs: Option<Res<'w, BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
    outputs: Option<ResMut<'w, PhaseBatchedInstanceBuffers<P, MeshUniform>>>,
    parameters: Option<ResMut<'w, PhaseIndirectParametersBuffers<P>>>,
}

/// The mesh can only be drawn by Bevy, as under its own occlusion culling.
pub struct Unavailable;

impl<P: PhaseItem> Instances<'_, '_, P> {
    /// `visit` is given a way to get a mesh's instance in the view: `None` if its phase item will have the number.
    pub fn for_each_view(
        &mut self,
        mut visit: impl FnMut(RetainedViewEntity, &mut dyn FnMut(MainEntity) -> Result<Option<u32>, Unavailable>),
    ) {
        for (view, is_direct, has_gpu_occlusion) in &self.views {
            let view = view.retained_view_entity;
            visit(view, &mut |mesh| {
                let (Some(inputs), false) = (&self.inputs, is_direct) else { return Ok(None) };
                let (Some(outputs), Some(parameters), false) =
                    (&mut self.outputs, &mut self.parameters, has_gpu_occlusion)
                else {
                    return Err(Unavailable);
                };
                let input_index = *self.meshes.render_mesh_queue_data(mesh).ok_or(Unavailable)?.current_uniform_index;
                // An instance that the GPU culled would never be written.
                let input = inputs.current_input_buffer.get_unchecked(input_index);
                let flags = input.flags | MeshFlags::NO_FRUSTUM_CULLING.bits();
                if flags != input.flags {
                    inputs.current_input_buffer.set(input_index, MeshInputUniform { flags, ..input });
                }

                let (instance, draw) = (outputs.buffers.data_buffer.add() as u32, parameters.buffers.allocate(true, 1));
                let metadata = IndirectParametersCpuMetadata { base_output_index: instance, batch_set_index: u32::MAX };
                parameters.buffers.indexed.set(draw, metadata);
                get_or_create_work_item_buffer::<P>(&mut outputs.buffers.work_item_buffers, view, false, false)
                    .push(true, PreprocessWorkItem { input_index, output_or_indirect_parameters_index: draw });
                Ok(Some(instance))
            });
        }
    }
}
