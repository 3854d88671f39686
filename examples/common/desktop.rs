//! An example on a desktop: a window where there is a display, and a PNG where there is none.

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_egui::EguiPlugin;

use super::{Arguments, Busy, Output, headless, screenshot};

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

/// Gives the user a file.
pub fn save(name: &str, text: &str) -> std::io::Result<()> {
    std::fs::write(name, text)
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
