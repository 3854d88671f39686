//! The overlay on a small scene. F3 opens it and F4 freezes the view; then fly out and click the hidden chest.
//!
//! It prints what happens. Arguments open it at a panel, or frozen: `cargo run --example overlay -- map frozen`.

mod common;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;
use common::{Arguments, Output};

fn main() -> AppExit {
    common::app("overlay")
        .add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default()))
        .insert_resource(ClearColor(Color::srgb(0.1, 0.12, 0.16)))
        .add_systems(Startup, (setup, follow_arguments))
        .add_systems(Last, narrate.run_if(any_with_component::<LevelReady>))
        .add_systems(EguiPrimaryContextPass, show_hint.run_if(|overlay: Res<Overlay>| !overlay.is_open()))
        .run()
}

fn setup(
    mut commands: Commands,
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
    (output, mut overlay): (Res<Output>, ResMut<Overlay>),
) {
    commands.spawn((Camera3d::default(), ABuffer::default(), Transform::from_xyz(0.0, 1.5, 8.0)));
    let lamp = PointLight { intensity: 2_500_000.0, range: 25.0, ..default() };
    commands.spawn((Name::new("lamp"), lamp, PlanarShadowLight::default(), Transform::from_xyz(-2.0, 5.0, 5.0)));

    let level = commands.spawn((Name::new("yard"), StaticLevel::default(), PlanarShadowReceiver::default())).id();
    let mut block = |name: &'static str, at: [f32; 3], size: [f32; 3], color: Color| {
        let model = (Mesh3d(meshes.add(Cuboid::from_size(size.into()))), MeshMaterial3d(materials.add(color)));
        commands.spawn((Name::new(name), model, Transform::from_translation(at.into()))).id()
    };
    let (stone, wood) = (Color::srgb(0.72, 0.7, 0.64), Color::srgb(0.7, 0.45, 0.2));
    let walls = [
        block("ground", [0.0, -0.1, 1.0], [18.0, 0.2, 18.0], Color::srgb(0.35, 0.42, 0.33)),
        block("garden wall", [0.0, 1.5, 0.0], [4.0, 3.0, 0.3], Color::srgb(0.55, 0.56, 0.62)),
        block("north wall", [0.0, 2.0, -8.0], [18.0, 4.0, 0.3], stone),
        block("west wall", [-6.0, 1.5, -3.0], [0.3, 3.0, 6.0], stone),
    ];
    let chest = block("chest", [0.0, 1.0, -3.0], [2.0, 2.0, 1.4], wood);
    let box_in_view = block("crate", [-3.2, 0.5, -1.0], [1.0; 3], wood);
    block("bench", [3.5, 0.3, 1.0], [2.0, 0.6, 0.6], wood);
    block("cart", [-8.0, 0.6, -4.0], [1.2, 1.2, 2.0], wood);
    block("post", [-3.0, 1.5, 7.0], [1.0, 3.0, 1.0], wood);
    block("blue pane", [-2.2, 1.0, 2.0], [1.6, 2.0, 0.05], Color::srgba(0.2, 0.6, 1.0, 0.4));
    block("amber pane", [-2.6, 0.7, 2.8], [1.4, 1.4, 0.05], Color::srgba(1.0, 0.7, 0.1, 0.4));
    commands.entity(box_in_view).insert(PlanarShadowCaster::default());
    commands.entity(level).add_children(&walls);

    // Nobody is there to open it, or to click.
    if *output != Output::Window {
        overlay.set_open(true);
        overlay.select(Some(chest));
        overlay.set_cursor(Some(vec2(280.0, 480.0)));
    }
}

fn follow_arguments(arguments: Res<Arguments>, mut overlay: ResMut<Overlay>, mut exit: MessageWriter<AppExit>) {
    let words: Vec<_> = OverlayPanel::ALL.iter().map(|panel| format!("{panel:?}").to_lowercase()).collect();
    for argument in &arguments.0 {
        overlay.set_open(true);
        match words.iter().position(|word| word.eq_ignore_ascii_case(argument)) {
            Some(index) => overlay.set_panel(OverlayPanel::ALL[index]),
            None if argument == "frozen" => overlay.set_frozen(true),
            None => {
                eprintln!("There is no panel {argument:?}. Say frozen, or: {}.", words.join(", "));
                exit.write(AppExit::from_code(2));
            }
        }
    }
}

/// Prints each of these lines when it changes.
fn narrate(overlay: Res<Overlay>, eye: Single<&GlobalTransform, With<Camera3d>>, mut said: Local<[String; 3]>) {
    let state = match (overlay.is_open(), overlay.is_frozen()) {
        (false, _) => "closed",
        (true, false) => "open",
        (true, true) => "frozen",
    };
    let lines = [
        Some(format!("The overlay is {state}.")),
        Some(format!("The eye is at {:.2}", eye.translation())),
        overlay.explanation().map(Explanation::to_string),
    ];
    for (line, said) in lines.into_iter().zip(&mut *said) {
        if let Some(line) = line.filter(|line| line != said) {
            println!("{line}");
            *said = line;
        }
    }
}

fn show_hint(mut contexts: EguiContexts) {
    common::panel(&mut contexts, |ui| _ = ui.label("F3: the overlay"));
}
