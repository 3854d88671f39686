//! Two cameras on the monastery's route, each culled for itself.

mod common;

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{CameraOutputMode, ShadowLodOrigin, Viewport};
use bevy::prelude::*;
use bevy::render::render_resource::BlendState;
use bevy_egui::{EguiContexts, EguiGlobalSettings, EguiPrimaryContextPass, PrimaryEguiContext};
use bevy_sightline::prelude::*;
use common::monastery;

#[derive(Component)]
struct Player(u32);

fn main() -> AppExit {
    common::app("split_screen")
        .add_plugins((SightlinePlugins::default(), monastery::plugin))
        .add_systems(Startup, spawn_cameras)
        .add_systems(PostStartup, order_glass)
        .add_systems(Update, fly)
        .add_systems(EguiPrimaryContextPass, show_figures)
        .run()
}

fn spawn_cameras(mut commands: Commands, mut egui: ResMut<EguiGlobalSettings>) {
    for player in 0..2 {
        let lens = Projection::from(PerspectiveProjection { fov: 70f32.to_radians(), ..default() });
        commands.spawn((
            Player(player),
            Camera3d::default(),
            Camera { order: player as isize, ..default() },
            lens,
            ShadowLodOrigin,
        ));
    }
    // A third camera draws only the text, over both halves.
    egui.auto_create_primary_context = false;
    let output_mode =
        CameraOutputMode::Write { blend_state: Some(BlendState::ALPHA_BLENDING), clear_color: ClearColorConfig::None };
    let over = Camera { order: 2, output_mode, clear_color: Color::NONE.into(), ..default() };
    commands.spawn((Camera3d::default(), over, RenderLayers::none(), PrimaryEguiContext));
}

/// Each camera gets the windows and the water in its own exact order, at no cost for each pixel.
fn order_glass(mut level: Single<&mut StaticLevel>) {
    level.ordered_glass = true;
}

fn fly(mut cameras: Query<(&Player, &mut Camera, &mut Transform)>, time: Res<Time>) {
    for (&Player(player), mut camera, mut transform) in &mut cameras {
        *transform = monastery::pose(1.6 * time.elapsed_secs() + 60.0 * player as f32);
        if let Some(half) = camera.physical_target_size().map(|size| (size / uvec2(2, 1)).max(UVec2::ONE)) {
            camera.viewport =
                Some(Viewport { physical_position: uvec2(player * half.x, 0), physical_size: half, ..default() });
        }
    }
}

fn show_figures(mut contexts: EguiContexts, cameras: Query<(&Player, &CullingStats)>) {
    common::panel(&mut contexts, |ui| {
        for (Player(player), CullingStats { meshes, lights, .. }) in &cameras {
            let side = ["Left", "Right"][*player as usize];
            ui.label(format!(
                "{side}: {} of {} meshes, {} of {} lamps",
                meshes.drawn, meshes.total, lights.drawn, lights.total
            ));
        }
    });
}
