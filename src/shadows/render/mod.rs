//! Draws planar shadows, within WebGL2's limits.

mod bindings;
mod draw;
mod pipelines;
mod prepare;

use std::ops::Range;

use bevy::asset::embedded_asset;
use bevy::core_pipeline::core_3d::AlphaMask3d;
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::prelude::*;
use bevy::render::render_phase::{DrawFunctions, RenderCommandState};
use bevy::render::render_resource::*;
use bevy::render::sync_world::RenderEntity;
use bevy::render::{MainWorld, Render, RenderApp, RenderStartup, RenderSystems};

use bindings::BindGroups;
use pipelines::{Lights, Pipelines};

use super::list::{Corner, Shadow, ShadowList};
use crate::canvas::Passes;

/// On each view that has had planar shadows.
#[derive(Component)]
struct ViewShadows {
    list: ShadowList,
    corners: RawBufferVec<Corner>,
    shadows: RawBufferVec<Shadow>,
    lights: DynamicUniformBuffer<Lights>,
    bind_groups: BindGroups,
    frame: Frame,
}

/// What is chosen anew for each frame.
#[derive(Default)]
struct Frame {
    /// For each batch.
    draws: Vec<Option<(CachedRenderPipelineId, BindGroup)>>,
    masks: Vec<Mask>,
    /// For each pass over the faces, one for each of the list's runs.
    face_pipelines: Vec<CachedRenderPipelineId>,
    light_offsets: Vec<u32>,
    multisampled: Option<TextureView>,
    numbering: Option<Numbering>,
}

/// Where four lights' shadows are, and how the faces are darkened by it.
struct Mask {
    texture: TextureView,
    pipelines: Range<usize>,
    bind_group: BindGroup,
}

/// Which face each pixel shows, so that a shadow that overhangs one does not mark another.
struct Numbering {
    numbers: TextureView,
    depth: TextureView,
    pipelines: Range<usize>,
    bind_group: BindGroup,
}

pub(super) fn plugin(app: &mut App) {
    if app.get_sub_app(RenderApp).is_none() {
        return;
    }
    embedded_asset!(app, "mask.wgsl");
    embedded_asset!(app, "faces.wgsl");
    let in_use = any_with_component::<ViewShadows>;
    app.sub_app_mut(RenderApp)
        // It takes the whole world, but only to add things of its own.
        .add_systems(RenderStartup, init.ambiguous_with_all())
        .add_systems(ExtractSchedule, extract)
        .add_systems(
            Render,
            (draw::queue.in_set(RenderSystems::QueueMeshes), prepare::prepare.in_set(RenderSystems::PrepareBindGroups))
                .run_if(in_use),
        )
        .add_systems(
            Core3d,
            draw::draw_masks
                .run_if(in_use)
                .after(Core3dSystems::Prepass)
                .before(Core3dSystems::MainPass)
                .in_set(Passes),
        );
}

/// It registers the draw function too, since a game may add this plugin before Bevy's phases exist.
fn init(world: &mut World) {
    world.insert_resource(Pipelines::new(world.resource()));
    world.insert_resource(SpecializedRenderPipelines::<Pipelines>::default());
    world.insert_resource(SpecializedMeshPipelines::<Pipelines>::default());
    let darken = RenderCommandState::<AlphaMask3d, draw::Darken>::new(world);
    world.resource::<DrawFunctions<AlphaMask3d>>().write().add_with::<draw::Darken, _>(darken);
}

fn extract(
    mut commands: Commands,
    mut main_world: ResMut<MainWorld>,
    mut views: Query<&mut ViewShadows>,
    mut cameras: Local<Option<QueryState<(&RenderEntity, &mut ShadowList)>>>,
) {
    for mut view in &mut views {
        view.list.clear();
        let Frame { draws, masks, face_pipelines, light_offsets, multisampled, numbering } = &mut view.frame;
        (*multisampled, *numbering) = (None, None);
        draws.clear();
        masks.clear();
        face_pipelines.clear();
        light_offsets.clear();
    }
    for (view, mut list) in cameras.get_or_insert_with(|| main_world.query()).iter_mut(&mut main_world) {
        if let Ok(mut view) = views.get_mut(view.id()) {
            std::mem::swap(&mut view.list, &mut list);
        } else if let Ok(mut view) = commands.get_entity(view.id()) {
            let (corners, shadows) = (RawBufferVec::new(BufferUsages::VERTEX), RawBufferVec::new(BufferUsages::VERTEX));
            view.insert(ViewShadows {
                list: std::mem::take(&mut list),
                corners,
                shadows,
                lights: default(),
                bind_groups: default(),
                frame: default(),
            });
        }
    }
}
