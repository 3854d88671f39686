//! Draws all of a view's lines as the first item of its transparent phase.

use std::sync::{Arc, Weak};

use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::MainWorld;
use bevy::render::render_phase::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewUniformOffset, ViewUniforms};
use bytemuck::cast_slice;

use super::pipeline::{Key, LinePipeline, Stroke};
use crate::lines::HiddenEdges;
use crate::lines::edges::EdgeSet;
use crate::lines::gather::{LineLists, Style};
use crate::render::texture::Roomy;

/// Five across, at each end.
const RIBBON_VERTICES: u32 = 10;

#[derive(Resource, Default)]
pub(super) struct Lines {
    lists: LineLists,
    /// Each set's vertex buffers of corners, influences and vertices' numbers, by its id, kept while the set lives.
    buffers: HashMap<u64, (Weak<EdgeSet>, [Option<Buffer>; 3])>,
    styles: DynamicUniformBuffer<Style>,
    poses: Option<Roomy>,
    /// With what it binds.
    bind_group: Option<((BufferId, BufferId, TextureViewId), BindGroup)>,
    /// Sorted by camera and stroke.
    calls: Vec<Call>,
}

struct Call {
    camera: Entity,
    stroke: Stroke,
    pipeline: CachedRenderPipelineId,
    edges: (u64, u32),
    /// Which of their buffers it reads.
    reads: [bool; 3],
    style: u32,
}

pub(super) fn extract(mut lines: ResMut<Lines>, mut main_world: ResMut<MainWorld>) {
    lines.lists.drawn.clear();
    std::mem::swap(&mut lines.lists, &mut main_world.resource_mut());
    lines.buffers.retain(|_, (set, _)| set.strong_count() > 0);
}

pub(super) fn is_needed(lines: Res<Lines>) -> bool {
    !lines.lists.drawn.is_empty()
}

pub(super) fn queue(
    lines: ResMut<Lines>,
    views: Query<(Entity, &MainEntity, &ExtractedView, &Msaa)>,
    (mut phases, functions): (ResMut<ViewSortedRenderPhases<Transparent3d>>, Res<DrawFunctions<Transparent3d>>),
    (cache, pipeline, mut variants): (
        Res<PipelineCache>,
        Res<LinePipeline>,
        ResMut<SpecializedRenderPipelines<LinePipeline>>,
    ),
) {
    let Lines { lists, styles, calls, .. } = lines.into_inner();
    styles.clear();
    calls.clear();
    for (entity, &camera, view, msaa) in &views {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else { continue };
        for drawn in lists.drawn.iter().filter(|drawn| drawn.camera == camera.id()) {
            let (style, is_skinned, is_morphed) = (styles.push(&drawn.style), drawn.is_skinned, drawn.is_morphed);
            let hidden = match drawn.hidden {
                HiddenEdges::Omitted => None,
                HiddenEdges::Dimmed => Some(Stroke::Dimmed),
                HiddenEdges::Dashed => Some(Stroke::Dashed),
            };
            calls.extend(hidden.into_iter().chain([Stroke::Visible, Stroke::Depth]).map(|stroke| {
                let key = Key { format: view.target_format, samples: msaa.samples(), stroke, is_skinned, is_morphed };
                let edges = (drawn.edges.id, drawn.edges.instances.len() as u32);
                Call {
                    camera: camera.id(),
                    stroke,
                    pipeline: variants.specialize(&cache, &pipeline, key),
                    edges,
                    reads: [true, is_skinned, is_morphed],
                    style,
                }
            }));
        }
        // The lowest bias has it drawn before all glass, by an A-buffer too.
        if let Some(last) = calls.last().filter(|call| call.camera == camera.id()) {
            phase.add_transient(Transparent3d {
                sorting_info: TransparentSortingInfo3d::Sorted { mesh_center: Vec3::ZERO, depth_bias: f32::MIN },
                distance: 0.0,
                pipeline: last.pipeline,
                entity: (entity, camera),
                draw_function: functions.read().id::<DrawLines>(),
                batch_range: 0..1,
                extra_index: PhaseItemExtraIndex::None,
                indexed: false,
            });
        }
    }
    calls.sort_unstable_by_key(|call| (call.camera, call.stroke, call.style));
}

pub(super) fn prepare(
    lines: ResMut<Lines>,
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
    (cache, pipeline, views): (Res<PipelineCache>, Res<LinePipeline>, Res<ViewUniforms>),
) {
    let Lines { lists, buffers, styles, poses, bind_group, .. } = lines.into_inner();
    for set in lists.drawn.iter().map(|drawn| &drawn.edges) {
        buffers.entry(set.id).or_insert_with(|| {
            let upload = |contents| {
                device.create_buffer_with_data(&BufferInitDescriptor {
                    label: Some("hidden_lines"),
                    contents,
                    usage: BufferUsages::VERTEX,
                })
            };
            let contents: [&[u8]; 3] =
                [cast_slice(&set.instances), cast_slice(&set.influences), cast_slice(&set.vertices)];
            (Arc::downgrade(set), contents.map(|bytes| (!bytes.is_empty()).then(|| upload(bytes))))
        });
    }
    styles.write_buffer(&device, &queue);
    let poses = lists.poses.upload(poses, (&device, &queue));
    let bound = views.uniforms.buffer().zip(styles.buffer()).map(|(view, styles)| (view.id(), styles.id(), poses.id()));
    if bind_group.as_ref().map(|&(bound, _)| bound) != bound {
        let layout = cache.get_bind_group_layout(&pipeline.layout);
        let bind = |(view, styles)| {
            device.create_bind_group("hidden_lines", &layout, &BindGroupEntries::sequential((view, styles, poses)))
        };
        *bind_group = bound.zip(views.uniforms.binding().zip(styles.binding()).map(bind));
    }
}

pub(super) struct DrawLines;

impl RenderCommand<Transparent3d> for DrawLines {
    type Param = (SRes<Lines>, SRes<PipelineCache>);
    type ViewQuery = Read<ViewUniformOffset>;
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        view: ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        (lines, cache): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let (lines, cache) = (lines.into_inner(), cache.into_inner());
        let Some((_, bind_group)) = &lines.bind_group else { return RenderCommandResult::Skip };
        for Call { pipeline, edges: (id, count), reads, style, .. } in
            lines.calls.iter().filter(|call| call.camera == item.entity.1.id())
        {
            let Some((pipeline, (_, buffers))) = cache.get_render_pipeline(*pipeline).zip(lines.buffers.get(id)) else {
                continue;
            };
            pass.set_render_pipeline(pipeline);
            pass.set_bind_group(0, bind_group, &[view.offset, *style]);
            let read = buffers.iter().zip(reads).filter_map(|(buffer, &is_read)| buffer.as_ref().filter(|_| is_read));
            read.enumerate().for_each(|(slot, buffer)| pass.set_vertex_buffer(slot, buffer.slice(..)));
            pass.draw(0..RIBBON_VERTICES, 0..*count);
        }
        RenderCommandResult::Success
    }
}
