//! Gives twins of materials' pipelines some bindings of ours.
//!
//! Bevy takes four bind groups, which is all that a browser has. There ours join its second, of light probes, and we
//! make a copy of that. This assumes which probes Bevy binds when it has no binding arrays. A layout with anything else
//! in that group is refused.

use bevy::ecs::query::{QueryData, ROQueryItem};
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::light::IrradianceVolume;
use bevy::pbr::{MeshViewBindGroup, RenderViewLightProbes};
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::{
    CachedRenderPipelinePhaseItem, RenderCommand, RenderCommandResult, TrackedRenderPass,
};
use bevy::render::render_resource::*;
use bevy::render::texture::{FallbackImage, GpuImage};

const LABEL: &str = "sightline_guest";
const PROBES_GROUP: usize = 1;
const BEVYS_GROUPS: usize = 4;
/// An environment map's two textures and sampler, and an irradiance volume's texture and sampler.
const PROBE_BINDINGS: u32 = 5;
/// Our bindings start here.
pub const FIRST_BINDING: u32 = 16;

/// On a view whose twins have such bindings.
#[derive(Component, Default)]
pub struct GuestGroup(pub Option<BindGroup>);

/// Adds entries to a material's layout, and returns their group. `None` if the device has no room for them.
pub fn join(
    layout: &mut Vec<BindGroupLayoutDescriptor>,
    entries: &[BindGroupLayoutEntry],
    limits: &WgpuLimits,
) -> Option<usize> {
    let index = if limits.max_bind_groups as usize > BEVYS_GROUPS { BEVYS_GROUPS } else { PROBES_GROUP };
    if layout.len() != BEVYS_GROUPS {
        return None;
    }
    layout.resize_with(BEVYS_GROUPS.max(index + 1), default);
    let is_known = layout[index].entries.iter().all(|entry| entry.binding < PROBE_BINDINGS && entry.count.is_none());
    layout[index].label = LABEL.into();
    layout[index].entries.extend(entries);
    let count = |is_of_kind: fn(&BindingType) -> bool| {
        let all = layout.iter().flat_map(|group| &group.entries);
        all.filter(|it| it.visibility.contains(ShaderStages::FRAGMENT) && it.count.is_none() && is_of_kind(&it.ty))
            .count() as u32
    };
    let has_room = count(|kind| matches!(kind, BindingType::Texture { .. }))
        <= limits.max_sampled_textures_per_shader_stage
        && count(|kind| matches!(kind, BindingType::Sampler(_))) <= limits.max_samplers_per_shader_stage;
    (is_known && has_room).then_some(index)
}

/// The group that [`join`] gave a pipeline, if it did.
pub fn find(pipeline: &RenderPipelineDescriptor) -> Option<(usize, &BindGroupLayoutDescriptor)> {
    pipeline.layout.iter().enumerate().find(|(_, group)| group.label == LABEL)
}

/// A view's light probes.
#[derive(QueryData)]
pub struct Probes {
    environment: Option<&'static RenderViewLightProbes<EnvironmentMapLight>>,
    irradiance: Option<&'static RenderViewLightProbes<IrradianceVolume>>,
}

impl ProbesItem<'_, '_> {
    /// Bevy's entries of a group that [`join`] made.
    pub fn entries<'a>(
        &self,
        layout: &'a BindGroupLayoutDescriptor,
        (images, fallback): (&'a RenderAssets<GpuImage>, &'a FallbackImage),
    ) -> impl Iterator<Item = (u32, &'a GpuImage, bool)> + use<'a> {
        let maps = self.environment.and_then(|probes| probes.binding_index_to_textures.first());
        let maps = maps.and_then(|maps| images.get(maps.diffuse).zip(images.get(maps.specular)));
        let (diffuse, specular) = maps.unwrap_or((&fallback.cube, &fallback.cube));
        let volume = self.irradiance.and_then(|probes| images.get(*probes.binding_index_to_textures.first()?));
        let volume = volume.unwrap_or(&fallback.d3);
        layout.entries.iter().filter_map(move |entry| {
            let image = *[diffuse, specular, diffuse, volume, volume].get(entry.binding as usize)?;
            Some((entry.binding, image, matches!(entry.ty, BindingType::Sampler(_))))
        })
    }
}

/// Sets Bevy's group of light probes, and ours if the item's pipeline has it. It comes after `SetItemPipeline`.
pub struct SetViewArrays;

impl<P: CachedRenderPipelinePhaseItem> RenderCommand<P> for SetViewArrays {
    type Param = SRes<PipelineCache>;
    type ViewQuery = (Read<MeshViewBindGroup>, Option<Read<GuestGroup>>);
    type ItemQuery = ();

    fn render<'w>(
        item: &P,
        (bevys, ours): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        cache: SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let guest = ours
            .and_then(|ours| Some((find(cache.get_render_pipeline_descriptor(item.cached_pipeline()))?.0, &ours.0)));
        match guest {
            Some((_, None)) => return RenderCommandResult::Skip,
            Some((index, Some(group))) => pass.set_bind_group(index, group, &[]),
            None => {}
        }
        if guest.is_none_or(|(index, _)| index != PROBES_GROUP) {
            pass.set_bind_group(PROBES_GROUP, &bevys.binding_array, &[]);
        }
        RenderCommandResult::Success
    }
}
