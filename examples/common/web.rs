//! An example in a browser, on the page that `web/page.html` makes.

use bevy::asset::AssetMetaCheck;
use bevy::prelude::*;
use bevy_egui::EguiPlugin;
use bevy_sightline::prelude::*;
use wasm_bindgen::prelude::wasm_bindgen;

use super::{Arguments, Busy, Output};

#[wasm_bindgen(js_namespace = page)]
extern "C" {
    fn frame(is_loading: bool, occluded: usize);
    fn download(name: &str, text: &str);
}

/// An app with Bevy's default plugins and egui.
pub fn app(_name: &str) -> App {
    let window = Window { canvas: Some("canvas".into()), fit_canvas_to_parent: true, ..default() };
    let plugins = DefaultPlugins
        .set(AssetPlugin { meta_check: AssetMetaCheck::Never, ..default() })
        .set(WindowPlugin { primary_window: Some(window), ..default() });
    let mut app = App::new();
    app.add_plugins((plugins, EguiPlugin::default())).add_systems(Last, tell_page);
    app.insert_resource(Output::Window).insert_resource(Arguments(Vec::new())).init_resource::<Busy>();
    app
}

/// Gives the user a file.
pub fn save(name: &str, text: &str) -> std::io::Result<()> {
    download(name, text);
    Ok(())
}

fn tell_page(unready: Query<(), (With<StaticLevel>, Without<LevelReady>)>, busy: Res<Busy>, all: Query<&CullingStats>) {
    let occluded = all.iter().map(|stats| stats.meshes.in_frustum - stats.meshes.unoccluded).sum();
    frame(busy.0 || !unready.is_empty(), occluded);
}
