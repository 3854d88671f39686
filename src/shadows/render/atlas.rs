//! Draws a view's casters and stops into its atlas, before its main pass.

use bevy::asset::UntypedAssetId;
use bevy::ecs::system::SystemParam;
use bevy::material::key::ErasedMaterialKey;
use bevy::pbr::{MaterialBindGroupAllocators, PreparedMaterial};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::allocator::MeshAllocator;
use bevy::render::mesh::{RenderMesh, RenderMeshBufferInfo};
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::TrackedRenderPass;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery};

use super::ViewShadows;
use super::pipelines::{ATLAS_FORMAT, CasterKey, Pipelines};
use crate::engine::pipelines::masks_by_second_uvs;
use crate::render::texture::Roomy;
use crate::shadows::list::{Batch, Bias, Shadow, ShadowList, Style};

const SIZE_STEP: u32 = 128;

#[derive(Component)]
pub(super) struct Atlas {
    pub depths: Option<Roomy>,
    poses: Option<Roomy>,
    poses_group: Option<(TextureViewId, BindGroup)>,
    shadows: RawBufferVec<Shadow>,
    stops: RawBufferVec<Vec4>,
    /// For each batch.
    draws: Vec<Option<Draw>>,
    stop_pipelines: [CachedRenderPipelineId; 2],
}

struct Draw {
    pipeline: CachedRenderPipelineId,
    /// The material whose bind group it needs.
    holes: Option<UntypedAssetId>,
}

/// For each kind of material, whether its holes follow a mesh's second UVs.
#[derive(Resource, Default)]
pub(super) struct Channels(HashMap<ErasedMaterialKey, bool>);

impl Default for Atlas {
    fn default() -> Self {
        Self {
            depths: None,
            poses: None,
            poses_group: None,
            shadows: RawBufferVec::new(BufferUsages::VERTEX),
            stops: RawBufferVec::new(BufferUsages::VERTEX),
            draws: Vec::new(),
            stop_pipelines: [CachedRenderPipelineId::INVALID; 2],
        }
    }
}

#[derive(SystemParam)]
pub(super) struct Assets<'w> {
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    allocator: Res<'w, MeshAllocator>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
}

#[derive(SystemParam)]
pub(super) struct Chooser<'w, 's> {
    commands: Commands<'w, 's>,
    cache: Res<'w, PipelineCache>,
    pipelines: ResMut<'w, Pipelines>,
    for_stops: ResMut<'w, SpecializedRenderPipelines<Pipelines>>,
    for_casters: ResMut<'w, SpecializedMeshPipelines<Pipelines>>,
    channels: Res<'w, Channels>,
}

pub(super) fn prepare(
    mut views: Query<(&mut ViewShadows, &mut Atlas)>,
    (assets, mut chooser): (Assets, Chooser),
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
) {
    for (mut view, atlas) in &mut views {
        let (ShadowList { size, shadows, batches, poses, stops, .. }, atlas) = (&mut view.list, atlas.into_inner());
        Roomy::fit(&mut atlas.depths, (*size, SIZE_STEP), ("planar_shadow_atlas", ATLAS_FORMAT), &device);
        atlas.draws.clear();
        if batches.is_empty() {
            continue;
        }
        for batch in &*batches {
            let first_vertex = assets.allocator.mesh_vertex_slice(&batch.look.mesh).map_or(0, |it| it.range.start);
            let slot = batch.look.holes.and_then(|it| assets.materials.get(it)).map_or(0, |it| it.binding.slot.0);
            for shadow in &mut shadows[batch.shadows.start as usize..batch.shadows.end as usize] {
                (shadow.first_vertex, shadow.slot) = (first_vertex, slot);
            }
            atlas.draws.push(chooser.choose(batch, &assets));
        }
        atlas.stop_pipelines =
            [Bias::None, Bias::Lowered].map(|it| chooser.for_stops.specialize(&chooser.cache, &chooser.pipelines, it));
        std::mem::swap(atlas.shadows.values_mut(), shadows);
        std::mem::swap(atlas.stops.values_mut(), stops);
        atlas.shadows.write_buffer(&device, &queue);
        atlas.stops.write_buffer(&device, &queue);

        let poses = poses.upload(&mut atlas.poses, (&device, &queue));
        if atlas.poses_group.as_ref().is_none_or(|&(bound, _)| bound != poses.id()) {
            let layout = chooser.cache.get_bind_group_layout(&chooser.pipelines.poses);
            let group = device.create_bind_group("planar_shadow_poses", &layout, &BindGroupEntries::single(poses));
            atlas.poses_group = Some((poses.id(), group));
        }
    }
}

impl Chooser<'_, '_> {
    /// `None` until its mesh and its material are on the GPU.
    fn choose(&mut self, batch @ Batch { look, .. }: &Batch, assets: &Assets) -> Option<Draw> {
        let mesh = assets.meshes.get(look.mesh)?;
        let mut holes = None;
        if let Some(id) = look.holes {
            let properties = &assets.materials.get(id)?.properties;
            let [has_first, has_second] =
                [Mesh::ATTRIBUTE_UV_0, Mesh::ATTRIBUTE_UV_1].map(|it| mesh.layout.0.contains(it));
            if properties.alpha_mode != AlphaMode::Opaque && has_first {
                let layout = properties.material_layout.as_ref()?;
                self.pipelines.materials.entry(id.type_id()).or_insert_with(|| (layout.clone(), properties.bindless));
                holes =
                    Some((id.type_id(), has_second && self.uses_second_uvs(look.mesh, id, &properties.material_key)?));
            }
        }
        let key = CasterKey {
            topology: mesh.primitive_topology(),
            strip_index_format: mesh.index_format().filter(|_| mesh.primitive_topology().is_strip()),
            holes,
            is_skinned: look.is_skinned,
            is_morphed: look.is_morphed,
            is_confined: !batch.has_one_tile,
            style: batch.style,
        };
        // This one can stand in for any other, so a shadow does not blink while that compiles.
        let plain = CasterKey { is_confined: true, style: Style { bias: Bias::Raised, lit_is_clockwise: None }, ..key };
        let [best, plain] =
            [key, plain].map(|key| self.for_casters.specialize(&self.cache, &self.pipelines, key, &mesh.layout).ok());
        let is_ready = |pipeline: &CachedRenderPipelineId| self.cache.get_render_pipeline(*pipeline).is_some();
        let pipeline = best.filter(is_ready).or(plain.filter(is_ready)).or(best)?;
        Some(Draw { pipeline, holes: holes.and(look.holes) })
    }

    /// `None` in the first frame of a kind of material.
    fn uses_second_uvs(
        &mut self,
        mesh: AssetId<Mesh>,
        material: UntypedAssetId,
        key: &ErasedMaterialKey,
    ) -> Option<bool> {
        let known = self.channels.0.get(key).copied();
        if known.is_none() {
            let key = key.clone();
            self.commands.queue(move |world: &mut World| {
                let is_second = masks_by_second_uvs(world, mesh, material).unwrap_or(false);
                world.resource_mut::<Channels>().0.insert(key, is_second);
            });
        }
        known
    }
}

pub(super) fn draw(
    view: ViewQuery<(&ViewShadows, &Atlas)>,
    (assets, groups): (Assets, Res<MaterialBindGroupAllocators>),
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (ViewShadows { list, .. }, atlas) = view.into_inner();
    let (false, Some(depths), Some((_, poses)), Some(shadows)) =
        (atlas.draws.is_empty(), &atlas.depths, &atlas.poses_group, atlas.shadows.buffer())
    else {
        return;
    };
    let depth_ops = Some(Operations { load: LoadOp::Clear(0.0), store: StoreOp::Store });
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some("planar_shadow_atlas"),
        depth_stencil_attachment: Some(RenderPassDepthStencilAttachment {
            view: &depths.view,
            depth_ops,
            stencil_ops: None,
        }),
        ..default()
    });
    pass.set_viewport(0.0, 0.0, list.size.x as f32, list.size.y as f32, 0.0, 1.0);
    pass.set_bind_group(0, poses, &[]);

    let stops = [0..list.flat_stops, list.flat_stops..atlas.stops.len() as u32];
    for (corners, &pipeline) in stops.into_iter().zip(&atlas.stop_pipelines).filter(|(it, _)| !it.is_empty()) {
        if let Some((pipeline, buffer)) = cache.get_render_pipeline(pipeline).zip(atlas.stops.buffer()) {
            pass.set_render_pipeline(pipeline);
            pass.set_vertex_buffer(0, buffer.slice(..));
            pass.draw(corners, 0..1);
        }
    }
    pass.set_vertex_buffer(1, shadows.slice(..));
    for (batch, draw) in list.batches.iter().zip(&atlas.draws) {
        draw.as_ref().and_then(|draw| draw_batch(&mut pass, (batch, draw), &assets, (&groups, &cache)));
    }
}

fn draw_batch<'a>(
    pass: &mut TrackedRenderPass<'a>,
    (batch, draw): (&Batch, &Draw),
    assets: &'a Assets,
    (groups, cache): (&'a MaterialBindGroupAllocators, &'a PipelineCache),
) -> Option<()> {
    pass.set_render_pipeline(cache.get_render_pipeline(draw.pipeline)?);
    if let Some(material) = draw.holes {
        let slab = groups.get(&material.type_id())?.get(assets.materials.get(material)?.binding.group)?;
        pass.set_bind_group(1, slab.bind_group()?, &[]);
    }
    let (vertices, rect) = (assets.allocator.mesh_vertex_slice(&batch.look.mesh)?, batch.rect);
    pass.set_scissor_rect(rect.min.x, rect.min.y, rect.width(), rect.height());
    pass.set_vertex_buffer(0, vertices.buffer.slice(..));
    match assets.meshes.get(batch.look.mesh)?.buffer_info {
        RenderMeshBufferInfo::Indexed { count, index_format } => {
            let indices = assets.allocator.mesh_index_slice(&batch.look.mesh)?;
            pass.set_index_buffer(indices.buffer.slice(..), index_format);
            let first = indices.range.start;
            pass.draw_indexed(first..first + count, vertices.range.start as i32, batch.shadows.clone());
        }
        RenderMeshBufferInfo::NonIndexed => pass.draw(vertices.range, batch.shadows.clone()),
    }
    Some(())
}
