//! Uploads a view's shadows, and chooses their pipelines.

use std::ops::Range;

use bevy::core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::mesh::RenderMesh;
use bevy::render::mesh::allocator::MeshAllocator;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::texture::{FallbackImage, GpuImage, TextureCache};
use bevy::render::view::ViewUniforms;

use super::bindings::{BindGroups, Bound};
use super::pipelines::{FacesKey, Lights, MaskKey, NUMBER_FORMAT, Pipelines};
use super::{Frame, Mask, Numbering, ViewShadows};
use crate::canvas::{Canvas, CanvasItem};
use crate::shadows::list::{Batch, LIGHTS_PER_MASK, ShadowList};

/// The shader has the same.
const POSE_WIDTH: usize = 1024;

#[derive(SystemParam)]
pub(super) struct Gpu<'w> {
    device: Res<'w, RenderDevice>,
    queue: Res<'w, RenderQueue>,
    cache: Res<'w, PipelineCache>,
    textures: ResMut<'w, TextureCache>,
    pipelines: Res<'w, Pipelines>,
    face_variants: ResMut<'w, SpecializedRenderPipelines<Pipelines>>,
    mask_variants: ResMut<'w, SpecializedMeshPipelines<Pipelines>>,
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    allocator: Res<'w, MeshAllocator>,
    images: Res<'w, RenderAssets<GpuImage>>,
    fallback: Res<'w, FallbackImage>,
}

pub(super) fn prepare(
    mut views: Query<(Canvas, &mut ViewShadows, Option<&TemporalJitter>)>,
    mut gpu: Gpu,
    view_uniforms: Res<ViewUniforms>,
) {
    for (canvas, view, jitter) in &mut views {
        let view = view.into_inner();
        view.bind_groups.start_frame();
        let uniform = view_uniforms.uniforms.buffer().map(Buffer::id).zip(view_uniforms.uniforms.binding());
        let Some((view_buffer, view_uniform)) = uniform.filter(|_| !view.list.batches.is_empty()) else {
            continue;
        };
        let (size, samples, has_many_faces) = (canvas.rect().size(), canvas.msaa.samples(), view.list.face_count > 1);
        let format = if view.list.lights.len() == 1 { TextureFormat::R8Unorm } else { TextureFormat::Rgba8Unorm };
        if let Some(jitter) = jitter {
            follow_jitter(&mut view.list, &canvas, jitter);
        }
        gpu.upload(view, canvas.rect().min);

        let poses = gpu.upload_poses(&mut view.list.poses);
        let numbers =
            gpu.target("planar_shadow_faces", if has_many_faces { size } else { UVec2::ONE }, NUMBER_FORMAT, 1);
        for batch in &view.list.batches {
            let draw = gpu.draw(batch, (format, samples), has_many_faces, [&poses, &numbers], &mut view.bind_groups);
            view.frame.draws.push(draw);
        }
        view.frame.numbering = has_many_faces.then(|| Numbering {
            pipelines: gpu.add_face_pipelines(&view.list, &mut view.frame, FacesKey::Number),
            bind_group: view.bind_groups.get_or_make(Bound::Number { view: view_buffer }, || {
                gpu.bind(&gpu.pipelines.number_layout, &BindGroupEntries::single(view_uniform.clone()))
            }),
            depth: gpu.target("planar_shadow_depth", size, CORE_3D_DEPTH_FORMAT, 1),
            numbers,
        });
        view.frame.multisampled = (samples > 1).then(|| gpu.target("planar_shadow_samples", size, format, samples));
        gpu.add_masks(view, &canvas, format, (view_buffer, &view_uniform));
    }
}

/// Moves the shadows as the renderer moves the picture, so that TAA smooths their edges too. An
/// orthographic view is sheared by a depth that they do not carry, so there they stay.
fn follow_jitter(list: &mut ShadowList, canvas: &CanvasItem, jitter: &TemporalJitter) {
    let (lens, mut jittered) = (canvas.view.clip_from_view, canvas.view.clip_from_view);
    jitter.jitter_projection(&mut jittered, canvas.rect().size().as_vec2());
    let shift = (jittered.z_axis - lens.z_axis).xy() / lens.z_axis.w;
    if shift.is_finite() {
        for [x, y, w] in list.shadows.iter_mut().map(|shadow| &mut shadow.rows) {
            (*x, *y) = (*x + shift.x * *w, *y + shift.y * *w);
        }
    }
}

impl Gpu<'_> {
    fn upload(&self, view: &mut ViewShadows, corner: UVec2) {
        let ViewShadows { list, corners, shadows, lights, frame: Frame { light_offsets, .. }, .. } = view;
        for Batch { look, shadows, .. } in &list.batches {
            let first_vertex = self.allocator.mesh_vertex_slice(&look.mesh).map_or(0, |slice| slice.range.start);
            list.shadows[shadows.start as usize..shadows.end as usize]
                .iter_mut()
                .for_each(|it| it.first_vertex = first_vertex);
        }
        std::mem::swap(corners.values_mut(), &mut list.corners);
        std::mem::swap(shadows.values_mut(), &mut list.shadows);
        lights.clear();
        for four in list.lights.chunks(LIGHTS_PER_MASK) {
            let each = std::array::from_fn(|channel| four.get(channel).copied().unwrap_or_default());
            light_offsets.push(lights.push(&Lights { each, corner: corner.as_vec2().extend(0.0).extend(0.0) }));
        }
        corners.write_buffer(&self.device, &self.queue);
        shadows.write_buffer(&self.device, &self.queue);
        lights.write_buffer(&self.device, &self.queue);
    }

    fn upload_poses(&mut self, poses: &mut Vec<Vec4>) -> TextureView {
        let rows = poses.len().div_ceil(POSE_WIDTH);
        let size = uvec2(POSE_WIDTH as u32, rows.next_power_of_two() as u32);
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let texture = self
            .textures
            .get(&self.device, descriptor("planar_shadow_poses", size, TextureFormat::Rgba32Float, 1, usage));
        if rows > 0 {
            poses.resize(rows * POSE_WIDTH, Vec4::ZERO);
            let layout = TexelCopyBufferLayout { bytes_per_row: Some(size.x * size_of::<Vec4>() as u32), ..default() };
            let extent = Extent3d { width: size.x, height: rows as u32, depth_or_array_layers: 1 };
            self.queue.write_texture(texture.texture.as_image_copy(), bytemuck::cast_slice(poses), layout, extent);
        }
        texture.default_view
    }

    /// `None` until its mesh and its texture are on the GPU.
    fn draw(
        &mut self,
        Batch { look, .. }: &Batch,
        (format, samples): (TextureFormat, u32),
        has_many_faces: bool,
        [poses, numbers]: [&TextureView; 2],
        bind_groups: &mut BindGroups,
    ) -> Option<(CachedRenderPipelineId, BindGroup)> {
        let mesh = self.meshes.get(look.mesh)?;
        let image = look.holes.map_or(Some(&self.fallback.d2), |(image, _)| self.images.get(image))?;
        let key = MaskKey {
            topology: mesh.primitive_topology(),
            strip_index_format: mesh.index_format().filter(|_| mesh.primitive_topology().is_strip()),
            format,
            samples,
            holes: look.holes.map(|(_, is_second)| is_second),
            is_skinned: look.is_skinned,
            is_morphed: look.is_morphed,
            has_many_faces,
        };
        let pipeline = self.mask_variants.specialize(&self.cache, &self.pipelines, key, &mesh.layout).ok()?;
        let entries = BindGroupEntries::sequential((poses, numbers, &image.texture_view, &image.sampler));
        let bound = Bound::Mask {
            textures: [poses, numbers, &image.texture_view].map(TextureView::id),
            sampler: image.sampler.id(),
        };
        Some((pipeline, bind_groups.get_or_make(bound, || self.bind(&self.pipelines.mask_layout, &entries))))
    }

    fn add_masks(
        &mut self,
        view: &mut ViewShadows,
        canvas: &CanvasItem,
        format: TextureFormat,
        (view_buffer, view_uniform): (BufferId, &BindingResource),
    ) {
        let Some((light_buffer, lights)) = view.lights.buffer().map(Buffer::id).zip(view.lights.binding()) else {
            return;
        };
        for four in view.list.lights.chunks(LIGHTS_PER_MASK) {
            let texture = self.target("planar_shadow_mask", canvas.rect().size(), format, 1);
            let key = FacesKey::Darken {
                format: canvas.view.target_format,
                samples: canvas.msaa.samples(),
                lights: four.len(),
            };
            let entries = BindGroupEntries::sequential((view_uniform.clone(), lights.clone(), &texture));
            let bound = Bound::Darken { view: view_buffer, lights: light_buffer, mask: texture.id() };
            let bind_group = view.bind_groups.get_or_make(bound, || self.bind(&self.pipelines.darken_layout, &entries));
            let pipelines = self.add_face_pipelines(&view.list, &mut view.frame, key);
            view.frame.masks.push(Mask { texture, bind_group, pipelines });
        }
    }

    /// Returns their places in the frame's list.
    fn add_face_pipelines(&mut self, list: &ShadowList, frame: &mut Frame, key: FacesKey) -> Range<usize> {
        let start = frame.face_pipelines.len();
        for &(offset, _) in &list.runs {
            frame.face_pipelines.push(self.face_variants.specialize(&self.cache, &self.pipelines, (key, offset)));
        }
        start..frame.face_pipelines.len()
    }

    fn target(&mut self, label: &'static str, size: UVec2, format: TextureFormat, samples: u32) -> TextureView {
        let is_read = samples == 1 && !format.has_depth_aspect();
        let usage = TextureUsages::RENDER_ATTACHMENT
            | if is_read { TextureUsages::TEXTURE_BINDING } else { TextureUsages::empty() };
        self.textures.get(&self.device, descriptor(label, size, format, samples, usage)).default_view
    }

    fn bind(&self, layout: &BindGroupLayoutDescriptor, entries: &[BindGroupEntry]) -> BindGroup {
        self.device.create_bind_group(&*layout.label, &self.cache.get_bind_group_layout(layout), entries)
    }
}

fn descriptor(
    label: &'static str,
    size: UVec2,
    format: TextureFormat,
    sample_count: u32,
    usage: TextureUsages,
) -> TextureDescriptor<'static> {
    let size = Extent3d { width: size.x.max(1), height: size.y.max(1), depth_or_array_layers: 1 };
    TextureDescriptor {
        label: Some(label),
        size,
        mip_level_count: 1,
        sample_count,
        dimension: TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    }
}
