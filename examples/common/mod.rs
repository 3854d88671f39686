//! What the examples share: a window where there is a display, and a PNG where there is none.

#![allow(dead_code, reason = "each example uses a part")]

pub mod flat;
pub mod headless;
pub mod monastery;
mod screenshot;
pub mod valley;
pub mod voxels;

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPlugin, egui};
use bevy_sightline::culling::{CullingStats, Funnel};

pub use screenshot::Busy;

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

/// An app with Bevy's default plugins and egui.
pub fn app(name: &str) -> App {
    let (file, arguments) = parse_arguments(name);
    let has_display = !cfg!(target_os = "linux") || std::env::var_os("DISPLAY").is_some_and(|it| !it.is_empty());
    let output = match file {
        _ if !headless::has_adapter() => Output::Nowhere,
        Some(file) => Output::File(file),
        None if has_display => Output::Window,
        None => Output::File(format!("{name}.png").into()),
    };

    let mut app = App::new();
    if output == Output::Window {
        let window = Window { title: format!("bevy_sightline: {name}"), ..default() };
        let plugins =
            DefaultPlugins.set(headless::assets()).set(WindowPlugin { primary_window: Some(window), ..default() });
        app.add_plugins((plugins, EguiPlugin::default()));
    } else {
        let renders = output != Output::Nowhere;
        app.add_plugins((headless::plugins(renders.then(default)), EguiPlugin::default(), screenshot::plugin));
    }
    app.insert_resource(output).insert_resource(Arguments(arguments)).init_resource::<Busy>();
    app
}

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

fn parse_arguments(name: &str) -> (Option<PathBuf>, Vec<String>) {
    let mut arguments: Vec<_> = std::env::args().skip(1).collect();
    let Some(flag) = arguments.iter().position(|argument| argument == "--screenshot") else {
        return (None, arguments);
    };
    if flag + 1 == arguments.len() {
        eprintln!("--screenshot needs a file, as in: cargo run --example {name} -- --screenshot {name}.png");
        std::process::exit(2);
    }
    let file = arguments.drain(flag..flag + 2).nth(1);
    (file.map(PathBuf::from), arguments)
}
