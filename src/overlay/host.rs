//! The overlay's own window, and egui for a game that has none.

use bevy::camera::RenderTarget;
use bevy::ecs::message::MessageUpdateSystems;
use bevy::prelude::*;
use bevy_egui::{
    EguiContexts, EguiGlobalSettings, EguiPlugin, EguiPostUpdateSet, EguiPreUpdateSet, PrimaryEguiContext, egui,
};

use super::{Overlay, OverlayPanel, SightlineOverlayPlugin};

const WIDTH: f32 = 392.0;

/// Adds egui if the game has not, asleep while the overlay is closed.
pub(super) fn provide_egui(app: &mut App) {
    if app.is_plugin_added::<EguiPlugin>() {
        return;
    }
    app.add_plugins(EguiPlugin::default());
    // Bevy does not finish a plugin that is added this late.
    EguiPlugin::default().finish(app);
    app.world_mut().resource_mut::<EguiGlobalSettings>().auto_create_primary_context = false;

    let is_in_use = |overlay: Res<Overlay>| overlay.is_open() || overlay.was_active;
    let before = (EguiPreUpdateSet::InitContexts, EguiPreUpdateSet::ProcessInput, EguiPreUpdateSet::BeginPass);
    let after = (EguiPostUpdateSet::EndPass, EguiPostUpdateSet::ProcessOutput, EguiPostUpdateSet::PostProcessOutput);
    app.configure_sets(PreUpdate, before.run_if(is_in_use))
        .configure_sets(PostUpdate, after.run_if(is_in_use))
        .add_systems(First, attach_context.run_if(is_in_use).after(MessageUpdateSystems));
}

/// Puts egui on the camera that draws last, so that nothing covers it.
fn attach_context(
    mut commands: Commands,
    cameras: Query<(Entity, &Camera, &RenderTarget)>,
    contexts: Query<(), With<PrimaryEguiContext>>,
) {
    let active = cameras.iter().filter(|(_, camera, _)| camera.is_active);
    let topmost = active.max_by_key(|(_, camera, target)| (matches!(target, RenderTarget::Window(_)), camera.order));
    if let Some((camera, ..)) = topmost.filter(|_| contexts.is_empty()) {
        commands.entity(camera).try_insert(PrimaryEguiContext);
    }
}

pub(super) fn show_window(
    mut contexts: EguiContexts,
    mut overlay: ResMut<Overlay>,
    settings: Res<SightlineOverlayPlugin>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let mut is_open = true;
    let window = egui::Window::new("Sightline").open(&mut is_open).fade_in(false).resizable(false);
    let corner = context.content_rect().right_top() + egui::vec2(-12.0, 12.0);
    window.pivot(egui::Align2::RIGHT_TOP).default_pos(corner).show(context, |ui| {
        ui.set_width(WIDTH);
        ui.visuals_mut().override_text_color = Some(egui::Color32::from_gray(220));
        ui.horizontal(|ui| {
            for &panel in OverlayPanel::ALL {
                ui.selectable_value(&mut overlay.panel, panel, panel.name());
            }
        });
        ui.separator();
        let panel = overlay.panel;
        ui.add(overlay.widget(panel));
        ui.separator();
        ui.weak(if overlay.is_frozen() {
            format!("Frozen. WASD, Q, E and the right button fly. {:?} thaws.", settings.freeze_key)
        } else {
            format!("Click anything to ask why. {:?} freezes, {:?} closes.", settings.freeze_key, settings.key)
        });
    });
    if !is_open {
        overlay.set_open(false);
    }
}
