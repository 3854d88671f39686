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

use super::pipeline::{JOINT_BYTES, Key, LinePipeline, Stroke};
use crate::lines::HiddenEdges;
use crate::lines::edges::EdgeSet;
use crate::lines::gather::{JOINT_ROWS, LineLists, Style};

/// Five across, at each end.
const RIBBON_VERTICES: u32 = 10;

#[derive(Resource)]
pub(super) struct Lines {
    lists: LineLists,
    /// Each set's vertex buffers, by its id, kept while the set lives.
    buffers: HashMap<u64, (Weak<EdgeSet>, Vec<Buffer>)>,
    styles: DynamicUniformBuffer<Style>,
    joints: RawBufferVec<Vec4>,
    bind_group: Option<BindGroup>,
    /// Sorted by camera and stroke.
    calls: Vec<Call>,
}

struct Call {
    camera: Entity,
    stroke: Stroke,
    pipeline: CachedRenderPipelineId,
    edges: (u64, u32),
    offsets: [u32; 2],
}

impl Default for Lines {
    fn default() -> Self {
        let joints = RawBufferVec::new(BufferUsages::UNIFORM);
        Self { lists: default(), buffers: default(), styles: default(), joints, bind_group: None, calls: Vec::new() }
    }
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
            let offsets = [styles.push(&drawn.style), (drawn.joints.unwrap_or(0) * size_of::<Vec4>()) as u32];
            let hidden = match drawn.hidden {
                HiddenEdges::Omitted => None,
                HiddenEdges::Dimmed => Some(Stroke::Dimmed),
                HiddenEdges::Dashed => Some(Stroke::Dashed),
            };
            calls.extend(hidden.into_iter().chain([Stroke::Visible, Stroke::Depth]).map(|stroke| {
                let key = Key {
                    format: view.target_format,
                    samples: msaa.samples(),
                    stroke,
                    is_skinned: drawn.joints.is_some(),
                };
                let edges = (drawn.edges.id, drawn.edges.instances.len() as u32);
                Call {
                    camera: camera.id(),
                    stroke,
                    pipeline: variants.specialize(&cache, &pipeline, key),
                    edges,
                    offsets,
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
    calls.sort_unstable_by_key(|call| (call.camera, call.stroke, call.offsets));
}

pub(super) fn prepare(
    lines: ResMut<Lines>,
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
    (cache, pipeline, views): (Res<PipelineCache>, Res<LinePipeline>, Res<ViewUniforms>),
) {
    let Lines { lists, buffers, styles, joints, bind_group, .. } = lines.into_inner();
    for set in lists.drawn.iter().map(|drawn| &drawn.edges) {
        buffers.entry(set.id).or_insert_with(|| {
            let upload = |contents| {
                device.create_buffer_with_data(&BufferInitDescriptor {
                    label: Some("hidden_lines"),
                    contents,
                    usage: BufferUsages::VERTEX,
                })
            };
            let contents: [&[u8]; 2] = [bytemuck::cast_slice(&set.instances), bytemuck::cast_slice(&set.influences)];
            (Arc::downgrade(set), contents.into_iter().filter(|bytes| !bytes.is_empty()).map(upload).collect())
        });
    }
    joints.clear();
    joints.extend(lists.joints.iter().copied().chain([Vec4::ZERO; JOINT_ROWS]));
    joints.write_buffer(&device, &queue);
    styles.write_buffer(&device, &queue);
    *bind_group =
        views.uniforms.binding().zip(styles.binding()).zip(joints.buffer()).map(|((view, styles), buffer)| {
            let entries =
                BindGroupEntries::sequential((view, styles, BufferBinding { buffer, offset: 0, size: JOINT_BYTES }));
            device.create_bind_group("hidden_lines", &cache.get_bind_group_layout(&pipeline.layout), &entries)
        });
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
        let Some(bind_group) = &lines.bind_group else { return RenderCommandResult::Skip };
        for Call { pipeline, edges: (id, count), offsets, .. } in
            lines.calls.iter().filter(|call| call.camera == item.entity.1.id())
        {
            let Some((pipeline, (_, buffers))) = cache.get_render_pipeline(*pipeline).zip(lines.buffers.get(id)) else {
                continue;
            };
            pass.set_render_pipeline(pipeline);
            pass.set_bind_group(0, bind_group, &[view.offset, offsets[0], offsets[1]]);
            buffers.iter().enumerate().for_each(|(slot, buffer)| pass.set_vertex_buffer(slot, buffer.slice(..)));
            pass.draw(0..RIBBON_VERTICES, 0..*count);
        }
        RenderCommandResult::Success
    }
}
