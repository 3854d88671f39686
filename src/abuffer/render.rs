//! Wires both back ends into the renderer.

use bevy::core_pipeline::core_3d::main_transparent_pass_3d;
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::pbr::generate::filtering_system;
use bevy::prelude::*;
use bevy::render::sync_world::RenderEntity;
use bevy::render::{MainWorld, Render, RenderApp, RenderStartup, RenderSystems};

use super::composite::{self, Composite};
use super::gpu::{self, Lists};
use super::queue::{self, Queue};
use super::sheets::Sheets;
use super::{ABuffer, ABufferBackend, ABufferStats};
use crate::canvas::Passes;

pub(super) fn plugin(app: &mut App) {
    if app.get_sub_app(RenderApp).is_none() {
        return;
    }
    composite::load_shaders(app);
    gpu::load_shaders(app);
    let in_use = any_with_component::<Queue>;
    app.sub_app_mut(RenderApp)
        .add_systems(RenderStartup, (composite::init, gpu::init))
        .add_systems(ExtractSchedule, (exchange, gpu::extract_shaders).chain())
        .add_systems(
            Render,
            (
                // It only adds a usage, which nothing reads until the depth texture is made.
                gpu::make_depth_readable
                    .in_set(RenderSystems::PrepareViews)
                    .ambiguous_with(RenderSystems::PrepareViews),
                (gpu::prepare, composite::prepare)
                    .chain()
                    .after(RenderSystems::Prepare)
                    .after(filtering_system)
                    .before(RenderSystems::Render),
                (queue::give_back, gpu::read_counts).in_set(RenderSystems::Cleanup),
            )
                .run_if(in_use),
        )
        .add_systems(
            Core3d,
            (gpu::draw, composite::draw)
                .chain()
                .run_if(in_use)
                .after(main_transparent_pass_3d)
                .in_set(Core3dSystems::MainPass)
                .in_set(Passes),
        );
}

/// Settings and sheets go to the renderer, and the GPU's statistics come back.
fn exchange(
    mut commands: Commands,
    mut main_world: ResMut<MainWorld>,
    mut views: Query<(Entity, Option<&mut Lists>, Option<&mut Composite>), With<Queue>>,
    mut cameras: Local<Option<QueryState<(&RenderEntity, &ABuffer, &mut ABufferStats, Option<&mut Sheets>)>>>,
    mut in_use: Local<Vec<Entity>>,
) {
    in_use.clear();
    let cameras = cameras.get_or_insert_with(|| main_world.query());
    for (view, settings, mut stats, mut sheets) in cameras.iter_mut(&mut main_world) {
        in_use.push(view.id());
        let (lists, composite) =
            views.get_mut(view.id()).map_or((None, None), |(_, lists, composite)| (lists, composite));
        let Ok(mut view) = commands.get_entity(view.id()) else { continue };
        match (stats.backend, lists, composite) {
            (ABufferBackend::Gpu, Some(mut lists), _) => lists.exchange(settings, &mut stats),
            (ABufferBackend::Gpu, None, _) => {
                view.remove::<Composite>().insert((Queue::default(), Lists::new(settings)));
            }
            (ABufferBackend::Software, _, Some(mut composite)) => composite.receive(sheets.as_deref_mut()),
            (ABufferBackend::Software, _, None) => {
                let mut composite = Composite::default();
                composite.receive(sheets.as_deref_mut());
                view.remove::<Lists>().insert((Queue::default(), composite));
            }
        }
    }
    for (view, ..) in views.iter().filter(|(view, ..)| !in_use.contains(view)) {
        commands.entity(view).try_remove::<(Queue, Lists, Composite)>();
    }
}
