//! Draws a level's own glass back to front from its BSP: exact order, at no cost for each pixel.
//!
//! Bevy culls, extracts and queues the glass as it does any mesh, and runs of its pieces then take its place.

mod extract;
mod order;

use bevy::pbr::PbrPlugin;
use bevy::prelude::*;
use bevy::render::{GpuResourceAppExt, Render, RenderApp};

use crate::render::runs::{self, Replacing};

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
        runs::install(render_app);
        render_app
            .init_gpu_resource::<extract::Glass>()
            .add_systems(ExtractSchedule, extract::extract_glass)
            .add_systems(
                Render,
                order::replace_panes.in_set(Replacing).ambiguous_with(Replacing).run_if(extract::has_glass),
            );
    }
}
