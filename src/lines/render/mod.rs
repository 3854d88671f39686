//! Draws lines, and restyles faces, within WebGL2's limits.

mod draw;
mod pipeline;
mod restyle;

use bevy::asset::{embedded_asset, load_embedded_asset};
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::prelude::*;
use bevy::render::render_phase::{DrawFunctions, RenderCommandState};
use bevy::render::render_resource::SpecializedRenderPipelines;
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};

use pipeline::LinePipeline;

use crate::canvas::Restyling;
use crate::render::poses;

pub(super) fn plugin(app: &mut App) {
    if app.get_sub_app(RenderApp).is_none() {
        return;
    }
    embedded_asset!(app, "lines.wgsl");
    embedded_asset!(app, "fill.wgsl");
    embedded_asset!(app, "fill_deferred.wgsl");
    app.sub_app_mut(RenderApp)
        // It takes the whole world, but only to add things of its own.
        .add_systems(RenderStartup, init.ambiguous_with_all())
        .add_systems(ExtractSchedule, (draw::extract, restyle::extract))
        .add_systems(
            Render,
            (
                restyle::swap_pipelines
                    .run_if(restyle::is_needed)
                    .in_set(Restyling)
                    .after(RenderSystems::PrepareViews)
                    .before(RenderSystems::Queue),
                (draw::queue.in_set(RenderSystems::Queue), draw::prepare.in_set(RenderSystems::PrepareBindGroups))
                    .run_if(draw::is_needed),
            ),
        );
}

/// Once Bevy's own plugins have been built.
pub(super) fn finish(app: &mut App) {
    if app.get_sub_app(RenderApp).is_some() {
        poses::load_shader(app);
    }
}

fn init(world: &mut World) {
    let server = world.resource::<AssetServer>().clone();
    world.insert_resource(LinePipeline::new(load_embedded_asset!(&server, "lines.wgsl")));
    world.insert_resource(restyle::FillShaders {
        forward: load_embedded_asset!(&server, "fill.wgsl"),
        deferred: load_embedded_asset!(&server, "fill_deferred.wgsl"),
    });
    world.insert_resource(SpecializedRenderPipelines::<LinePipeline>::default());
    world.insert_resource(restyle::Restyled::default());
    world.insert_resource(draw::Lines::default());
    let lines = RenderCommandState::<Transparent3d, draw::DrawLines>::new(world);
    world.resource::<DrawFunctions<Transparent3d>>().write().add_with::<draw::DrawLines, _>(lines);
}
