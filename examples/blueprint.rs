//! A glTF model as a blueprint: `cargo run --example blueprint -- [MODEL]`.
//!
//! The panel's button writes the exact drawing to `blueprint.svg`.

mod common;

use bevy::camera::primitives::Aabb;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, egui};
use bevy_sightline::prelude::*;
use common::{Arguments, Busy};

fn main() -> AppExit {
    common::app("blueprint")
        .add_plugins(SightlinePlugins::default())
        .insert_resource(ClearColor(Color::srgb(0.05, 0.2, 0.45)))
        .add_systems(Startup, setup)
        .add_systems(Update, orbit)
        .add_systems(EguiPrimaryContextPass, show_settings)
        .run()
}

fn setup(mut commands: Commands, server: Res<AssetServer>, arguments: Res<Arguments>) {
    let path =
        arguments.0.first().map_or("tour.glb".into(), |path| std::path::absolute(path).unwrap_or_else(|_| path.into()));
    let lines = HiddenLines::default().with_color(Color::WHITE).with_width(1.0).with_faces(LineFaces::Background);
    commands.spawn((WorldAssetRoot(server.load(GltfAssetLabel::Scene(0).from_asset(path))), lines));
    commands.spawn(Camera3d::default());
}

fn orbit(
    mut camera: Single<&mut Transform, With<Camera3d>>,
    meshes: Query<(&Aabb, &GlobalTransform)>,
    time: Res<Time>,
    mut busy: ResMut<Busy>,
) {
    let corners =
        meshes.iter().flat_map(|(aabb, place)| [aabb.min(), aabb.max()].map(|at| place.transform_point(at.into())));
    let (min, max) = corners.fold((Vec3::MAX, Vec3::MIN), |(min, max), at| (min.min(at), max.max(at)));
    busy.0 = meshes.is_empty() && time.elapsed_secs() < 60.0;
    if min.cmple(max).all() {
        let away = Quat::from_rotation_y(0.6 + 0.1 * time.elapsed_secs()) * vec3(0.0, 0.55, 0.78) * min.distance(max);
        // Perspective makes the near side the larger, so it aims low.
        **camera = Transform::from_translation(min.midpoint(max).with_y(min.y) + away).looking_to(-away, Vec3::Y);
    }
}

fn show_settings(
    mut contexts: EguiContexts,
    mut params: ParamSet<(Single<&mut HiddenLines>, LineExport)>,
    camera: Single<Entity, With<Camera3d>>,
) {
    let (mut lines, mut exports) = (params.p0().clone(), false);
    common::panel(&mut contexts, |ui| {
        ui.horizontal(|ui| {
            ui.label("Hidden edges");
            for (hidden, name) in
                [(HiddenEdges::Omitted, "left out"), (HiddenEdges::Dimmed, "dimmed"), (HiddenEdges::Dashed, "dashed")]
            {
                ui.radio_value(&mut lines.hidden, hidden, name);
            }
        });
        ui.add(egui::Slider::new(&mut lines.width, 0.5..=6.0).text("width"));
        exports = ui.button("Write blueprint.svg").clicked();
    });
    params.p0().set_if_neq(lines);
    if exports {
        let write = |export: LineExport| -> Result {
            Ok(common::save("blueprint.svg", &export.drawing(*camera)?.svg("Blueprint"))?)
        };
        match write(params.p1()) {
            Ok(()) => println!("Wrote blueprint.svg."),
            Err(error) => eprintln!("Cannot write blueprint.svg: {error}"),
        }
    }
}
