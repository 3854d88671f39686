//! Gives a view's receivers its table and its atlas.

use bevy::camera::visibility::RenderLayers;
use bevy::math::{DMat4, dvec3};
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::binding_types::{sampler, texture_2d};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::texture::{FallbackImage, GpuImage};

use super::ViewShadows;
use super::atlas::Atlas;
use super::table::{self, Table, Target};
use super::twins::Twinned;
use crate::canvas::{Canvas, CanvasItem};
use crate::engine::guest_group::{self, FIRST_BINDING, GuestGroup, Probes};
use crate::engine::lighting::LightNumbers;
use crate::render::texture::Roomy;
use crate::shadows::list::Light;

#[derive(Component, Default)]
pub(super) struct Bindings {
    table: Table,
    texture: Option<Roomy>,
    /// The textures and samplers that the group was made for, and room for this frame's.
    bound: [Vec<(TextureViewId, Option<SamplerId>)>; 2],
}

pub(super) fn entries() -> BindGroupLayoutEntries<3> {
    BindGroupLayoutEntries::with_indices(
        ShaderStages::FRAGMENT,
        (
            (FIRST_BINDING, texture_2d(TextureSampleType::Float { filterable: false })),
            (FIRST_BINDING + 1, texture_2d(TextureSampleType::Depth)),
            (FIRST_BINDING + 2, sampler(SamplerBindingType::Comparison)),
        ),
    )
}

pub(super) fn prepare(
    mut views: Query<(
        (Canvas, Probes, Option<&TemporalJitter>, Option<&RenderLayers>),
        (&mut ViewShadows, &Twinned, &Atlas, &mut Bindings, &mut GuestGroup),
    )>,
    (images, fallback, numbers): (Res<RenderAssets<GpuImage>>, Res<FallbackImage>, LightNumbers),
    (cache, device, queue): (Res<PipelineCache>, Res<RenderDevice>, Res<RenderQueue>),
) {
    for ((canvas, probes, jitter, layers), (mut view, twinned, atlas, bindings, mut group)) in &mut views {
        let layout = twinned.any_twin().and_then(|twin| guest_group::find(cache.get_render_pipeline_descriptor(twin)));
        let Some(((_, layout), atlas)) = layout.zip(atlas.depths.as_ref()) else { continue };
        let Bindings { table, texture, bound: [bound, wanted] } = bindings.into_inner();

        let number = |light: &Light| match light.position.w == 0.0 {
            true => numbers.of_sun(light.entity, layers.unwrap_or_default()).map_or(f32::MAX, |it| -1.0 - it as f32),
            false => numbers.of_lamp(light.entity).map_or(f32::MAX, |it| it as f32),
        };
        let fragment_from_screen = fragment_from_screen(&canvas, jitter);
        table.fill(
            &mut view.list,
            &Target { rect: canvas.rect(), fragment_from_screen, atlas_size: atlas.size() },
            number,
        );
        let table = Roomy::upload(texture, (&table.texels, table::WIDTH), "planar_shadow_table", (&device, &queue));

        let probes = || probes.entries(layout, (&images, &fallback));
        wanted.clear();
        wanted.extend(probes().map(|(_, image, _)| (image.texture_view.id(), Some(image.sampler.id()))));
        wanted.extend([table, atlas].map(|texture| (texture.view.id(), None)));
        if wanted != bound {
            std::mem::swap(wanted, bound);
            let comparison = device.create_sampler(&SamplerDescriptor {
                mag_filter: FilterMode::Linear,
                min_filter: FilterMode::Linear,
                compare: Some(CompareFunction::Less),
                ..default()
            });
            let ours = [table.view.into_binding(), atlas.view.into_binding(), (&comparison).into_binding()];
            let bevys = probes().map(|(binding, image, is_sampler)| {
                (binding, if is_sampler { (&image.sampler).into_binding() } else { image.texture_view.into_binding() })
            });
            let entries = bevys
                .chain((FIRST_BINDING..).zip(ours))
                .map(|(binding, resource)| BindGroupEntry { binding, resource });
            let layout = cache.get_bind_group_layout(layout);
            group.0 = Some(device.create_bind_group("planar_shadows", &layout, &Vec::from_iter(entries)));
        }
    }
}

/// The viewport's place in its target, and the renderer's jitter of the picture.
fn fragment_from_screen(canvas: &CanvasItem, jitter: Option<&TemporalJitter>) -> DMat4 {
    let (rect, lens) = (canvas.rect(), canvas.view.clip_from_view);
    let placed = DMat4::from_translation(rect.min.as_dvec2().extend(0.0));
    let Some(jitter) = jitter else { return placed };
    let (mut jittered, half) = (lens, rect.size().as_dvec2() / 2.0);
    jitter.jitter_projection(&mut jittered, rect.size().as_vec2());
    let screen_from_clip = DMat4::from_translation(half.extend(0.0)) * DMat4::from_scale(dvec3(half.x, -half.y, 1.0));
    placed * screen_from_clip * jittered.as_dmat4() * (screen_from_clip * lens.as_dmat4()).inverse()
}
