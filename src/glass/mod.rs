//! Draws a level's own glass back to front from its BSP: exact order, at no cost for each pixel.
//!
//! Bevy culls, extracts and queues the glass as it does any mesh. For the length of a frame, each
//! view's items for it then give way to runs of pieces, which borrow those items' pipelines,
//! materials and transforms. So whatever cannot be ordered is simply left as Bevy queued it.

mod draw;
mod extract;
mod order;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::pbr::PbrPlugin;
use bevy::prelude::*;
use bevy::render::render_phase::{AddRenderCommand, sort_phase_system};
use bevy::render::{GpuResourceAppExt, Render, RenderApp, RenderSystems};

/// Draws the glass of levels with [`ordered_glass`](crate::level::StaticLevel::ordered_glass). It
/// needs [`LevelPlugin`](crate::level::LevelPlugin).
#[derive(Default)]
#[non_exhaustive]
pub struct OrderedGlassPlugin;

impl Plugin for OrderedGlassPlugin {
    fn build(&self, _: &mut App) {}

    // Here, so that the order in which a game adds its plugins does not matter.
    fn finish(&self, app: &mut App) {
        let has_materials = app.is_plugin_added::<PbrPlugin>();
        let Some(render_app) = app.get_sub_app_mut(RenderApp).filter(|_| has_materials) else { return };
        render_app
            .init_gpu_resource::<extract::Glass>()
            .init_gpu_resource::<draw::Runs>()
            .init_resource::<order::Replaced>()
            .add_render_command::<Transparent3d, draw::DrawGlass<0>>()
            .add_render_command::<Transparent3d, draw::DrawGlass<1>>()
            .add_systems(ExtractSchedule, extract::extract_glass)
            .add_systems(
                Render,
                (
                    order::replace_panes.in_set(RenderSystems::PhaseSort).after(sort_phase_system::<Transparent3d>),
                    draw::prepare_runs.in_set(RenderSystems::PrepareBindGroups),
                    order::restore_panes.in_set(RenderSystems::Cleanup),
                )
                    .run_if(extract::has_glass),
            );
    }
}
