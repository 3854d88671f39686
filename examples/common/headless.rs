//! Bevy with no window, for the examples, the tests and the benchmarks.

use bevy::app::{PluginGroupBuilder, TerminalCtrlCHandlerPlugin};
use bevy::log::{DEFAULT_FILTER, LogPlugin};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{TextureFormat, TextureUsages};
use bevy::render::settings::WgpuSettings;
use bevy::render::sync_world::SyncWorldPlugin;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;

/// Reads the project's assets, wherever the program is started from.
pub fn assets() -> AssetPlugin {
    AssetPlugin {
        file_path: concat!(env!("CARGO_MANIFEST_DIR"), "/assets").into(),
        unapproved_path_mode: bevy::asset::UnapprovedPathMode::Allow,
        ..default()
    }
}

/// The default plugins with no window, and with no renderer unless it has `settings`. Each update
/// renders its own frame, with every shader that it needs.
pub fn plugins(settings: Option<WgpuSettings>) -> PluginGroupBuilder {
    let renders = settings.is_some();
    let render_creation = settings.unwrap_or_else(|| WgpuSettings { backends: None, ..default() }).into();
    let plugins = DefaultPlugins
        .set(assets())
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .set(RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() })
        .disable::<WinitPlugin>()
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<PipelinedRenderingPlugin>();
    if renders {
        return plugins;
    }
    // These complain that there is no renderer.
    let filter = format!("{DEFAULT_FILTER},bevy_render=off,bevy_gizmos_render=off,bevy_gltf=error");
    // Bevy adds `SyncWorldPlugin` only with a renderer, but panics without it when a camera is despawned.
    plugins.set(LogPlugin { filter, ..default() }).add(SyncWorldPlugin)
}

/// Whether there is a GPU, or a driver that stands in for one.
pub fn has_adapter() -> bool {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    bevy::tasks::block_on(instance.request_adapter(&default())).is_ok()
}

/// An image for a camera to draw into.
pub fn target(size: UVec2) -> Image {
    let mut image = Image::new_target_texture(size.x, size.y, TextureFormat::Rgba8UnormSrgb, None);
    image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
    image
}
