//! The masks' passes, before the main pass, and the darkening at the end of its opaque part.

use std::ops::Range;

use bevy::core_pipeline::core_3d::AlphaMask3d;
use bevy::core_pipeline::prepass::{OpaqueNoLightmap3dBatchSetKey, OpaqueNoLightmap3dBinKey};
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::prelude::*;
use bevy::render::mesh::allocator::MeshAllocator;
use bevy::render::mesh::{RenderMesh, RenderMeshBufferInfo};
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewUniformOffset};

use super::ViewShadows;
use crate::shadows::list::Batch;

/// Joining the last phase of the opaque pass saves a pass, and puts shadows under all that is see-through.
pub(super) fn queue(
    views: Query<(Entity, &MainEntity, &ExtractedView, &ViewShadows)>,
    mut phases: ResMut<ViewBinnedRenderPhases<AlphaMask3d>>,
    functions: Res<DrawFunctions<AlphaMask3d>>,
) {
    for (entity, &camera, view, shadows) in &views {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else { continue };
        phase.remove(camera);
        if !shadows.list.batches.is_empty() {
            let set = OpaqueNoLightmap3dBatchSetKey {
                pipeline: CachedRenderPipelineId::INVALID,
                draw_function: functions.read().id::<Darken>(),
                material_bind_group_index: None,
                slabs: default(),
            };
            let bin = OpaqueNoLightmap3dBinKey { asset_id: AssetId::<Mesh>::invalid().untyped() };
            phase.add(set, bin, (entity, camera), default(), BinnedRenderPhaseType::NonMesh);
        }
    }
}

pub(super) fn draw_masks(
    view: ViewQuery<(&ViewShadows, &ViewUniformOffset)>,
    (meshes, allocator): (Res<RenderAssets<RenderMesh>>, Res<MeshAllocator>),
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (view @ ViewShadows { list, shadows, frame, .. }, view_offset) = view.into_inner();
    let Some(shadow_buffer) = shadows.buffer() else { return };
    if let Some(numbering) = &frame.numbering {
        let depth_ops = Some(Operations { load: LoadOp::Clear(0.0), store: StoreOp::Discard });
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("planar_shadow_faces"),
            color_attachments: &[Some(cleared(&numbering.numbers, None))],
            depth_stencil_attachment: Some(RenderPassDepthStencilAttachment {
                view: &numbering.depth,
                depth_ops,
                stencil_ops: None,
            }),
            ..default()
        });
        pass.set_bind_group(0, &numbering.bind_group, &[view_offset.offset]);
        draw_faces(&mut pass, view, &numbering.pipelines, &cache);
    }

    for (index, mask) in frame.masks.iter().enumerate() {
        let color_attachments = &[Some(cleared(&mask.texture, frame.multisampled.as_ref()))];
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("planar_shadow_mask"),
            color_attachments,
            ..default()
        });
        pass.set_vertex_buffer(1, shadow_buffer.slice(..));
        for (batch, draw) in list.batches.iter().zip(&frame.draws).filter(|(batch, _)| batch.mask == index) {
            if let Some((pipeline, bind_group)) = draw
                && let Some(pipeline) = cache.get_render_pipeline(*pipeline)
            {
                pass.set_render_pipeline(pipeline);
                pass.set_bind_group(0, bind_group, &[]);
                draw_batch(&mut pass, batch, &meshes, &allocator);
            }
        }
    }
}

fn cleared<'a>(target: &'a TextureView, multisampled: Option<&'a TextureView>) -> RenderPassColorAttachment<'a> {
    let store = if multisampled.is_some() { StoreOp::Discard } else { StoreOp::Store };
    RenderPassColorAttachment {
        view: multisampled.unwrap_or(target),
        resolve_target: multisampled.map(|_| &**target),
        depth_slice: None,
        ops: Operations { load: LoadOp::Clear(default()), store },
    }
}

fn draw_faces<'a>(
    pass: &mut TrackedRenderPass<'a>,
    view: &'a ViewShadows,
    pipelines: &Range<usize>,
    cache: &'a PipelineCache,
) {
    let Some(corners) = view.corners.buffer() else { return };
    pass.set_vertex_buffer(0, corners.slice(..));
    for (&pipeline, (_, run)) in view.frame.face_pipelines[pipelines.clone()].iter().zip(&view.list.runs) {
        if let Some(pipeline) = cache.get_render_pipeline(pipeline) {
            pass.set_render_pipeline(pipeline);
            pass.draw(run.clone(), 0..1);
        }
    }
}

fn draw_batch<'a>(
    pass: &mut TrackedRenderPass<'a>,
    batch: &Batch,
    meshes: &RenderAssets<RenderMesh>,
    allocator: &'a MeshAllocator,
) -> Option<()> {
    let vertices = allocator.mesh_vertex_slice(&batch.look.mesh)?;
    pass.set_vertex_buffer(0, vertices.buffer.slice(..));
    match meshes.get(batch.look.mesh)?.buffer_info {
        RenderMeshBufferInfo::Indexed { count, index_format } => {
            let indices = allocator.mesh_index_slice(&batch.look.mesh)?;
            pass.set_index_buffer(indices.buffer.slice(..), index_format);
            pass.draw_indexed(
                indices.range.start..indices.range.start + count,
                vertices.range.start as i32,
                batch.shadows.clone(),
            );
        }
        RenderMeshBufferInfo::NonIndexed => pass.draw(vertices.range, batch.shadows.clone()),
    }
    Some(())
}

pub(super) struct Darken;

impl RenderCommand<AlphaMask3d> for Darken {
    type Param = SRes<PipelineCache>;
    type ViewQuery = (Option<Read<ViewShadows>>, Read<ViewUniformOffset>);
    type ItemQuery = ();

    fn render<'w>(
        _: &AlphaMask3d,
        (view, view_offset): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        cache: SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let Some(view) = view else { return RenderCommandResult::Skip };
        let cache = cache.into_inner();
        for (mask, &lights) in view.frame.masks.iter().zip(&view.frame.light_offsets) {
            pass.set_bind_group(0, &mask.bind_group, &[view_offset.offset, lights]);
            draw_faces(pass, view, &mask.pipelines, cache);
        }
        RenderCommandResult::Success
    }
}
