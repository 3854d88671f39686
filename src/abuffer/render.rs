//! Wires both back ends into the renderer.

use bevy::core_pipeline::core_3d::main_transparent_pass_3d;
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::pbr::generate::filtering_system;
use bevy::pbr::late_sweep_material_instances;
use bevy::prelude::*;
use bevy::render::render_asset::AssetExtractionSystems;
use bevy::render::sync_world::RenderEntity;
use bevy::render::{GpuResourceAppExt, MainWorld, Render, RenderApp, RenderStartup, RenderSystems};

use super::gpu::{self, Lists};
use super::scene::{self, Scene};
use super::software::{self, Order, RunPipelines};
use super::{ABuffer, ABufferBackend, ABufferStats};
use crate::canvas::Passes;
use crate::engine::mesh_draws::{Unbatched, draws_materials, rejoin};
use crate::render::runs::{self, Replacing};
use crate::render::shaders::{self, WantShaders};

pub(super) fn plugin(app: &mut App) {
    if app.get_sub_app(RenderApp).is_some() {
        gpu::load_shaders(app);
    }
}

pub(super) fn install(render_app: &mut SubApp) {
    if !draws_materials(render_app.world()) {
        return;
    }
    runs::install(render_app);
    shaders::install(render_app);
    // It reads a mesh that is only for the renderer before Bevy takes its data.
    let extract_scene = scene::extract.after(late_sweep_material_instances).before(AssetExtractionSystems);
    render_app
        .init_resource::<Scene>()
        .init_resource::<Unbatched>()
        .init_gpu_resource::<RunPipelines>()
        .add_systems(RenderStartup, gpu::init)
        .add_systems(ExtractSchedule, (extract_scene, exchange, gpu::want_shaders.in_set(WantShaders)).chain())
        .add_systems(
            Render,
            (software::sort.run_if(any_with_component::<Order>), gpu::rank.run_if(any_with_component::<Lists>))
                .chain()
                .in_set(Replacing),
        )
        .add_systems(
            Render,
            (
                // It only adds a usage, which nothing reads until the depth texture is made.
                gpu::make_depth_readable
                    .in_set(RenderSystems::PrepareViews)
                    .ambiguous_with(RenderSystems::PrepareViews),
                gpu::prepare.after(RenderSystems::Prepare).after(filtering_system).before(RenderSystems::Render),
                gpu::end_frame.in_set(RenderSystems::Cleanup),
            )
                .run_if(any_with_component::<Lists>),
        )
        .add_systems(Render, rejoin.in_set(RenderSystems::Cleanup))
        .add_systems(
            Core3d,
            gpu::draw
                .run_if(any_with_component::<Lists>)
                .after(main_transparent_pass_3d)
                .in_set(Core3dSystems::MainPass)
                .in_set(Passes),
        );
}

type Cameras = QueryState<(
    Entity,
    &'static RenderEntity,
    &'static ABuffer,
    &'static mut ABufferStats,
    Has<OrderIndependentTransparencySettings>,
)>;

/// Settings go to the renderer, and statistics come back.
fn exchange(
    mut commands: Commands,
    (mut main_world, scene): (ResMut<MainWorld>, Res<Scene>),
    mut views: Query<(Entity, AnyOf<(&mut Lists, &mut Order)>)>,
    mut cameras: Local<Option<Cameras>>,
    mut in_use: Local<Vec<Entity>>,
) {
    in_use.clear();
    let cameras = cameras.get_or_insert_with(|| main_world.query());
    for (camera, view, settings, mut stats, has_oit) in cameras.iter_mut(&mut main_world) {
        if has_oit {
            *stats = ABufferStats { backend: stats.backend, ..default() };
            continue;
        }
        in_use.push(view.id());
        let tally = scene.tallies.get(&camera).copied().unwrap_or_default();
        let (lists, order) = views.get_mut(view.id()).map_or((None, None), |(_, both)| both);
        let Ok(mut view) = commands.get_entity(view.id()) else { continue };
        match (stats.backend, lists, order) {
            (ABufferBackend::Gpu, Some(mut lists), _) => lists.exchange(settings, &mut stats),
            (ABufferBackend::Gpu, None, _) => _ = view.remove::<Order>().insert(Lists::new(settings)),
            (ABufferBackend::Software, _, Some(mut order)) => order.exchange(settings, &mut stats, tally),
            (ABufferBackend::Software, _, None) => {
                let mut order = Order::default();
                order.exchange(settings, &mut stats, tally);
                view.remove::<Lists>().insert(order);
            }
        }
    }
    for (view, _) in views.iter().filter(|(view, _)| !in_use.contains(view)) {
        commands.entity(view).try_remove::<(Lists, Order)>();
    }
}
