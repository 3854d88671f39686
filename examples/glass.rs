//! Glass that crosses itself, drawn by Bevy's sorting, by Bevy's OIT or by an A-buffer.

mod common;

use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;

#[derive(Clone, Copy, Default, PartialEq)]
enum Method {
    Sorting,
    Oit,
    #[default]
    Gpu,
    Software,
}

#[derive(Component)]
struct Turns;

fn main() -> AppExit {
    common::app("glass")
        .add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default()))
        .insert_resource(ClearColor(Color::srgb(0.82, 0.85, 0.9)))
        .add_systems(Startup, (setup, open_overlay))
        .add_systems(Update, |mut glass: Single<&mut Transform, With<Turns>>, time: Res<Time>| {
            glass.rotate_y(0.3 * time.delta_secs())
        })
        .add_systems(EguiPrimaryContextPass, choose_method)
        .run()
}

fn setup(mut commands: Commands, mut meshes: ResMut<Assets<Mesh>>, mut materials: ResMut<Assets<StandardMaterial>>) {
    commands.spawn((
        Camera3d::default(),
        ABuffer::default(),
        Transform::from_xyz(0.0, 2.2, 5.6).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    commands.spawn((
        DirectionalLight { illuminance: 4000.0, ..default() },
        Transform::from_xyz(1.0, 2.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));

    let mut model = |mesh: Mesh, color: Color| {
        let material =
            StandardMaterial { cull_mode: None, double_sided: true, perceptual_roughness: 0.25, ..color.into() };
        (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(material)))
    };
    commands.spawn((
        model(Cylinder::new(2.2, 0.1).mesh().resolution(96).into(), Color::WHITE),
        Transform::from_xyz(0.0, -0.9, 0.0),
    ));
    commands.spawn((Turns, Transform::IDENTITY, Visibility::default())).with_children(|glass| {
        for pane in [0.0, 1.0, 2.0, 3.0, 4.0] {
            let turn = Quat::from_rotation_y(pane * 0.63 + 0.2) * Quat::from_rotation_x(0.3);
            glass.spawn((
                Name::new(format!("pane {pane}")),
                model(Rectangle::new(3.4, 2.2).into(), Color::hsla(72.0 * pane, 0.9, 0.5, 0.5)),
                Transform::from_rotation(turn),
            ));
        }
        glass.spawn((
            Name::new("ring"),
            model(Torus::new(1.9, 2.3).mesh().major_resolution(96).into(), Color::srgba(0.1, 0.5, 1.0, 0.35)),
            Transform::from_rotation(Quat::from_rotation_z(0.3)),
        ));
    });
}

fn open_overlay(mut overlay: ResMut<Overlay>) {
    overlay.set_panel(OverlayPanel::Glass);
    overlay.set_open(true);
}

fn choose_method(
    mut commands: Commands,
    mut contexts: EguiContexts,
    camera: Single<(Entity, Option<&ABufferStats>), With<Camera3d>>,
    mut method: Local<Method>,
) {
    let ((camera, stats), before) = (*camera, *method);
    common::panel(&mut contexts, |ui| {
        ui.radio_value(&mut *method, Method::Sorting, "Bevy's sorting");
        ui.radio_value(&mut *method, Method::Oit, "Bevy's OIT, without MSAA");
        ui.radio_value(&mut *method, Method::Gpu, "A-buffer on the GPU");
        ui.radio_value(&mut *method, Method::Software, "A-buffer in software");
        if let Some(stats) = stats {
            ui.weak(format!("{} MB, {} fragments merged", stats.bytes >> 20, stats.merged_fragments));
        }
    });
    if *method != before {
        let mut camera = commands.entity(camera);
        camera.remove::<(ABuffer, ABufferStats, OrderIndependentTransparencySettings)>().insert(Msaa::default());
        match *method {
            Method::Sorting => &mut camera,
            Method::Oit => camera.insert((OrderIndependentTransparencySettings::default(), Msaa::Off)),
            Method::Gpu => camera.insert(ABuffer::default()),
            Method::Software => camera.insert(ABuffer::software()),
        };
    }
}
