//! An editor that docks the overlay's panels, with the game's view beside a free one.
//!
//! `cargo run --example editor -- LEVEL.glb` opens any glTF file, and with none it opens the monastery.
//! Click a wall or a prop and move it, and the culling follows.

#[path = "../common/mod.rs"]
mod common;
mod dock;
mod entities;
mod level;
mod view;

use bevy::prelude::*;
use bevy_sightline::prelude::*;

fn main() -> AppExit {
    let overlay = SightlineOverlayPlugin::default().with_window(false).with_gizmo_layers(view::GIZMO_LAYER);
    common::app("editor")
        .add_plugins((SightlinePlugins::default(), overlay))
        .add_plugins((level::plugin, view::plugin, entities::plugin, dock::plugin))
        .run()
}
