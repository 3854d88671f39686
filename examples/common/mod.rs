//! What the examples share: an app for their platform, panels and scenes.

#![allow(dead_code, reason = "each example uses a part")]

pub mod flat;
#[cfg(not(target_family = "wasm"))]
pub mod headless;
pub mod monastery;
#[cfg_attr(not(target_family = "wasm"), path = "desktop.rs")]
#[cfg_attr(target_family = "wasm", path = "web.rs")]
mod platform;
#[cfg(not(target_family = "wasm"))]
mod screenshot;
pub mod valley;
pub mod voxels;

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, egui};
use bevy_sightline::culling::{CullingStats, Funnel};

#[allow(unused_imports, reason = "each example uses a part")]
pub use platform::{app, save};

/// Where an example's picture goes.
#[derive(Resource, Clone, Debug, PartialEq)]
pub enum Output {
    Window,
    File(PathBuf),
    /// There is no graphics adapter.
    Nowhere,
}

/// The command line, less the program and `--screenshot FILE`.
#[derive(Resource)]
pub struct Arguments(pub Vec<String>);

/// An example sets this in each update in which it is not yet ready for its picture.
#[derive(Resource, Default)]
pub struct Busy(pub bool);

/// Shows a panel at the top left.
pub fn panel(contexts: &mut EguiContexts, contents: impl FnOnce(&mut egui::Ui)) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let area = egui::Area::new("panel".into()).fixed_pos([12.0, 12.0]).fade_in(false);
    area.show(context, |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        ui.visuals_mut().override_text_color = Some(egui::Color32::from_gray(225));
        egui::Frame::popup(ui.style()).show(ui, contents)
    });
}

/// Shows what a camera's culling did, and the example's keys.
pub fn figures(contexts: &mut EguiContexts, stats: &CullingStats, keys: &str) {
    let Funnel { total, in_frustum, unoccluded, drawn, .. } = stats.meshes;
    panel(contexts, |ui| {
        ui.heading(format!("Drawing {drawn} of {total} meshes"));
        ui.label(format!("{} of {in_frustum} in the frustum are hidden", in_frustum - unoccluded));
        let Funnel { in_frustum, drawn, .. } = stats.level_triangles;
        ui.label(format!("Drawing {drawn} of the level's {in_frustum} triangles in the frustum"));
        ui.label(format!("{} polygons and rims painted, in {} µs", stats.occluder_polygons, stats.time().as_micros()));
        ui.weak(keys);
    });
}
