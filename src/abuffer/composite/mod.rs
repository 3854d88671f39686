//! Puts the software back end's sheets into the frame. It runs within WebGL2's limits.

mod atlas;
mod pipeline;

use std::any::TypeId;
use std::ops::Range;

use bevy::asset::{embedded_asset, load_embedded_asset};
use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping, TonemappingLuts, get_lut_bindings};
use bevy::pbr::RenderMaterialInstances;
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery};
use bevy::render::texture::{FallbackImage, GpuImage};
use bevy::render::view::{ExtractedView, ViewUniformOffset, ViewUniforms};

use atlas::Atlas;
use pipeline::{CompositePipeline, Key, Slab};

use super::blending::Blending;
use super::queue::Queue;
use super::sheets::{Sheet, Sheets};
use crate::canvas::{Canvas, Depth};

/// Meshes that are left to be sorted go between the sheets, at up to this many depths.
const MOST_SPLITS: usize = 4;

/// On each view that uses the software back end.
#[derive(Component)]
pub(super) struct Composite {
    sheets: Sheets,
    atlas: Option<Atlas>,
    instances: RawBufferVec<Sheet>,
    uniforms: DynamicUniformBuffer<Slab>,
    /// Back to front: each one's uniform, and the sorted batches that follow it.
    slabs: Vec<(u32, Range<usize>)>,
    pipelines: Vec<CachedRenderPipelineId>,
    bind_group: Option<BindGroup>,
}

impl Default for Composite {
    fn default() -> Self {
        let instances = RawBufferVec::new(BufferUsages::VERTEX);
        Self {
            sheets: default(),
            atlas: None,
            instances,
            uniforms: default(),
            slabs: Vec::new(),
            pipelines: Vec::new(),
            bind_group: None,
        }
    }
}

pub(super) fn load_shaders(app: &mut App) {
    embedded_asset!(app, "composite.wgsl");
}

pub(super) fn init(mut commands: Commands, server: Res<AssetServer>) {
    commands.insert_resource(CompositePipeline::new(load_embedded_asset!(&*server, "composite.wgsl")));
    commands.insert_resource(SpecializedRenderPipelines::<CompositePipeline>::default());
}

pub(super) fn prepare(
    mut views: Query<(Canvas, &mut Composite, &mut Queue, Option<&Tonemapping>, Option<&DebandDither>)>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    (mut cache, mut variants): (ResMut<PipelineCache>, ResMut<SpecializedRenderPipelines<CompositePipeline>>),
    (pipeline, view_uniforms, materials): (Res<CompositePipeline>, Res<ViewUniforms>, Res<RenderMaterialInstances>),
    (device, device_queue): (Res<RenderDevice>, Res<RenderQueue>),
    (images, luts, fallback): (Res<RenderAssets<GpuImage>>, Res<TonemappingLuts>, Res<FallbackImage>),
    mut has_warned: Local<bool>,
) {
    for (canvas, mut composite, mut queue, tonemapping, dither) in &mut views {
        let Some(phase) = phases.get_mut(&canvas.view.retained_view_entity) else { continue };
        *has_warned = *has_warned || phase.items.values().any(|item| warn_if_custom(item, &materials));
        let Some(view_uniform) = view_uniforms.uniforms.binding().filter(|_| !composite.sheets.sheets.is_empty())
        else {
            continue;
        };
        queue.take(phase, &mut cache, |_| false);

        let composite = &mut *composite;
        composite.pipelines.clear();
        composite.pipelines.extend(Blending::steps(composite.sheets.tints).iter().map(|&blending| {
            let key = Key {
                format: canvas.view.target_format,
                samples: canvas.msaa.samples(),
                blending,
                tonemapping: tonemapping.copied().filter(|_| !canvas.camera.hdr),
                dithers: dither == Some(&DebandDither::Enabled),
            };
            variants.specialize(&cache, &pipeline, key)
        }));
        composite.divide(&queue, canvas.view, canvas.rect());
        composite.upload(&device, &device_queue);
        let (lut, sampler) = get_lut_bindings(&images, &luts, tonemapping.unwrap_or(&Tonemapping::None), &fallback);
        composite.bind_group = composite.uniforms.binding().zip(composite.atlas.as_ref()).map(|(slabs, atlas)| {
            let entries = BindGroupEntries::sequential((view_uniform, slabs, &atlas.view, lut, sampler));
            device.create_bind_group("abuffer_composite", &cache.get_bind_group_layout(&pipeline.layout), &entries)
        });
    }
}

fn warn_if_custom(item: &Transparent3d, materials: &RenderMaterialInstances) -> bool {
    let material = materials.instances.get(&item.entity.1);
    let is_custom = material.is_some_and(|material| material.asset_id.type_id() != TypeId::of::<StandardMaterial>());
    if is_custom {
        warn!(
            "The software `ABuffer` shades only `StandardMaterial`, so entity {} and any like it are sorted by \
             their centres; use that material, or the GPU back end.",
            item.entity.1.id()
        );
    }
    is_custom
}

impl Composite {
    pub fn receive(&mut self, sheets: Option<&mut Sheets>) {
        self.sheets.sheets.clear();
        if let Some(sheets) = sheets {
            std::mem::swap(&mut self.sheets, sheets);
        }
    }

    fn divide(&mut self, queue: &Queue, view: &ExtractedView, rect: URect) {
        let clip_from_world = view.clip_from_view * view.world_from_view.to_matrix().inverse();
        let depth_of = |&place: &usize| match queue.phase.items[place].sorting_info {
            TransparentSortingInfo3d::Sorted { mesh_center, .. } => {
                let center = clip_from_world * mesh_center.extend(1.0);
                center.z / center.w.max(f32::MIN_POSITIVE)
            }
            TransparentSortingInfo3d::AlwaysOnTop => 1.0,
        };
        self.uniforms.clear();
        self.slabs.clear();
        let (count, mut start, mut farthest) = (queue.sorted.len(), 0, 0.0_f32);
        loop {
            let end = (start + count.div_ceil(MOST_SPLITS)).min(count);
            let nearest = queue.sorted[start..end].get((end - start) / 2).map_or(f32::MAX, depth_of).max(farthest);
            let slab = Slab {
                corner: rect.min.as_vec2(),
                size: rect.size().as_vec2(),
                depths: vec4(farthest, nearest, 0.0, 0.0),
            };
            self.slabs.push((self.uniforms.push(&slab), start..end));
            if start == end {
                return;
            }
            (start, farthest) = (end, nearest);
        }
    }

    fn upload(&mut self, device: &RenderDevice, queue: &RenderQueue) {
        let Sheets { texels, sheets, .. } = &self.sheets;
        self.atlas.take_if(|atlas| !atlas.holds(texels.len()));
        self.atlas.get_or_insert_with(|| Atlas::new(device, texels.len())).write(queue, texels);
        self.instances.clear();
        self.instances.extend(sheets.iter().copied());
        self.instances.write_buffer(device, queue);
        self.uniforms.write_buffer(device, queue);
    }
}

pub(super) fn draw(
    world: &World,
    view: ViewQuery<(Canvas, &Composite, &Queue, &ViewUniformOffset)>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (canvas, composite, queue, view_offset) = view.into_inner();
    let (true, Some(bind_group), Some(instances)) =
        (queue.is_taken, &composite.bind_group, composite.instances.buffer())
    else {
        return;
    };
    // With two draws for a layer, each rank must be done before the next.
    let ends = &composite.sheets.rank_ends;
    let ends = if composite.pipelines.len() > 1 { ends } else { &ends[ends.len().saturating_sub(1)..] };

    let mut pass = canvas.begin(&mut context, "abuffer_composite", Depth::Written);
    queue.draw(&queue.solid, &mut pass, world, canvas.entity);
    for (offset, batches) in &composite.slabs {
        pass.set_bind_group(0, bind_group, &[view_offset.offset, *offset]);
        pass.set_vertex_buffer(0, instances.slice(..));
        for (&start, &end) in std::iter::once(&0).chain(ends).zip(ends) {
            for pipeline in composite.pipelines.iter().filter_map(|&id| cache.get_render_pipeline(id)) {
                pass.set_render_pipeline(pipeline);
                pass.draw(0..4, start..end);
            }
        }
        queue.draw(&queue.sorted[batches.clone()], &mut pass, world, canvas.entity);
    }
    queue.draw(&queue.on_top, &mut pass, world, canvas.entity);
}
