//! Has the renderer draw a divided mesh's chosen runs of indices in place of all of it.
//!
//! Bevy still queues the mesh, and sets its pipeline and its bindings. Only the last step of its draw is replaced.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::{Arc, Weak};

use bevy::core_pipeline::core_3d::{AlphaMask3d, Opaque3d};
use bevy::core_pipeline::deferred::{AlphaMask3dDeferred, Opaque3dDeferred};
use bevy::core_pipeline::prepass::{AlphaMask3dPrepass, Opaque3dPrepass};
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::mesh::Indices;
use bevy::pbr::{DrawMesh, Shadow};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_phase::{
    BinnedPhaseItem, CachedRenderPipelinePhaseItem, RenderCommand, RenderCommandResult, TrackedRenderPass,
    ViewBinnedRenderPhases,
};
use bevy::render::render_resource::{Buffer, BufferInitDescriptor, BufferUsages, IndexFormat};
use bevy::render::renderer::RenderDevice;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, RetainedViewEntity};
use bevy::render::{Extract, Render, RenderStartup, RenderSystems};

use super::{Partition, Parts, Selections};
use crate::engine::mesh_draws::{self, Instances, Unbatcher};

/// Once this many bytes of indices have been uploaded in a frame, other meshes are drawn whole until the next.
const BYTES_PER_FRAME: usize = 4 << 20;

#[derive(Resource, Default)]
struct RenderParts {
    /// By a partition's address, which the weak pointer keeps from being used again.
    buffers: HashMap<usize, (Weak<Partition>, IndexBuffer)>,
    /// The revision of [`Parts`] for which those were last weeded.
    revision: u64,
    draws: HashMap<(RetainedViewEntity, MainEntity), Draw>,
    /// Of indices.
    runs: Vec<Range<u32>>,
}

#[derive(Clone)]
struct IndexBuffer(Buffer, IndexFormat);

struct Draw {
    mesh: AssetId<Mesh>,
    indices: IndexBuffer,
    runs: Range<usize>,
}

/// The meshes that are alone in their draws in one phase, and so can be drawn in parts. Each has the instance to
/// draw, unless that is the one that Bevy gives.
#[derive(Resource)]
struct Tickets<P>(HashMap<(RetainedViewEntity, MainEntity), Option<u32>>, PhantomData<fn(P)>);

struct DrawParts;

/// Runs after Bevy has added its draw functions, and before any material has looked them up.
pub(in crate::level) fn add_renderer(render_app: &mut SubApp) {
    render_app
        .init_resource::<RenderParts>()
        // Buffers go with their device.
        .add_systems(RenderStartup, (|mut parts: ResMut<RenderParts>| *parts = default()).ambiguous_with_all())
        .add_systems(ExtractSchedule, extract)
        .add_systems(
            Render,
            unbatch.after(RenderSystems::PrepareMeshes).before(RenderSystems::CreateViews).ambiguous_with_all(),
        );
    add_phase::<Opaque3d>(render_app);
    add_phase::<AlphaMask3d>(render_app);
    add_phase::<Opaque3dPrepass>(render_app);
    add_phase::<AlphaMask3dPrepass>(render_app);
    add_phase::<Opaque3dDeferred>(render_app);
    add_phase::<AlphaMask3dDeferred>(render_app);
    add_phase::<Shadow>(render_app);
    mesh_draws::replace_sorted_draws(render_app.world_mut());
}

fn add_phase<P: BinnedPhaseItem + CachedRenderPipelinePhaseItem>(render_app: &mut SubApp) {
    render_app.insert_resource(Tickets::<P>(default(), PhantomData));
    mesh_draws::replace_draw_mesh::<P, DrawParts>(render_app.world_mut());
    // It only adds to lists that Bevy has emptied, and that it batches into after this set.
    render_app.add_systems(Render, issue_tickets::<P>.in_set(RenderSystems::PrepareResources).ambiguous_with_all());
}

fn extract(
    mut rendered: ResMut<RenderParts>,
    chosen: Extract<(Res<Parts>, Res<Selections>)>,
    device: Res<RenderDevice>,
) {
    let (RenderParts { buffers, revision, draws, runs }, (parts, selections)) = (&mut *rendered, &*chosen);
    draws.clear();
    runs.clear();
    if std::mem::replace(revision, parts.revision) != parts.revision {
        buffers.retain(|_, (partition, _)| partition.strong_count() > 0);
    }
    let mut uploaded = 0;
    for selection in &selections.entries {
        let Some(partition) = parts.partition(selection.mesh) else { continue };
        let address = Arc::as_ptr(partition).addr();
        if uploaded < BYTES_PER_FRAME
            && !buffers.contains_key(&address)
            && let Some(indices) = partition.take_indices()
        {
            let buffer = IndexBuffer::new(&indices, &device);
            uploaded += buffer.0.size() as usize;
            buffers.insert(address, (Arc::downgrade(partition), buffer));
        }
        if let Some((_, indices)) = buffers.get(&address) {
            let (first, triangles) = (runs.len(), selections.runs[selection.runs.clone()].iter());
            runs.extend(triangles.map(|run| partition.triangles(run)).map(|run| 3 * run.start..3 * run.end));
            let draw = Draw { mesh: partition.mesh, indices: indices.clone(), runs: first..runs.len() };
            draws.insert((selection.view, selection.mesh.into()), draw);
        }
    }
}

/// It changes only a flag of these meshes, which nothing reads until they are specialized.
fn unbatch(parts: Res<RenderParts>, mut unbatcher: Unbatcher) {
    parts.draws.keys().for_each(|&(_, mesh)| unbatcher.unbatch(mesh));
}

fn issue_tickets<P: BinnedPhaseItem>(
    mut tickets: ResMut<Tickets<P>>,
    parts: Res<RenderParts>,
    phases: Res<ViewBinnedRenderPhases<P>>,
    mut instances: Instances<P>,
) {
    tickets.0.clear();
    if parts.draws.is_empty() {
        return;
    }
    instances.for_each_view(|view, instances| {
        let bins = phases.get(&view).into_iter().flat_map(|phase| phase.unbatchable_meshes.values());
        for &mesh in bins.flat_map(|bin| bin.entities.keys()).filter(|&&mesh| parts.draws.contains_key(&(view, mesh))) {
            if let Ok(instance) = instances(mesh) {
                tickets.0.insert((view, mesh), instance);
            }
        }
    });
}

impl IndexBuffer {
    fn new(indices: &Indices, device: &RenderDevice) -> Self {
        let (contents, format) = match indices {
            Indices::U16(indices) => (bytemuck::cast_slice(indices), IndexFormat::Uint16),
            Indices::U32(indices) => (bytemuck::cast_slice(indices), IndexFormat::Uint32),
        };
        let descriptor = BufferInitDescriptor { label: Some("sightline_parts"), contents, usage: BufferUsages::INDEX };
        Self(device.create_buffer_with_data(&descriptor), format)
    }
}

impl<P: BinnedPhaseItem> RenderCommand<P> for DrawParts {
    type Param = (mesh_draws::Param, SRes<RenderParts>, SRes<Tickets<P>>);
    type ViewQuery = (mesh_draws::ViewQuery, Read<ExtractedView>);
    type ItemQuery = ();

    #[inline]
    fn render<'w>(
        item: &P,
        (bevys_view, view): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        (bevys, parts, tickets): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let (parts, key) = (parts.into_inner(), (view.retained_view_entity, item.main_entity()));
        let chosen = tickets.0.get(&key).and_then(|&instance| Some((instance, parts.draws.get(&key)?)));
        let Some((instance, draw)) = chosen.filter(|(_, draw)| mesh_draws::mesh_of(item, &bevys) == Some(draw.mesh))
        else {
            return DrawMesh::render(item, bevys_view, Some(()), bevys, pass);
        };
        let Some(base_vertex) = mesh_draws::bind_vertices(item, bevys_view, bevys, pass) else {
            return RenderCommandResult::Skip;
        };
        let instances = instance.map_or_else(|| item.batch_range().clone(), |instance| instance..instance + 1);
        pass.set_index_buffer(draw.indices.0.slice(..), draw.indices.1);
        for run in &parts.runs[draw.runs.clone()] {
            pass.draw_indexed(run.clone(), base_vertex, instances.clone());
        }
        RenderCommandResult::Success
    }
}
