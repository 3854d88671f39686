//! The classic mesh plot four ways, to show z-fighting and its cure.

mod common;

use bevy::camera::ScalingMode;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::view::NoIndirectDrawing;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, egui};
use bevy_sightline::prelude::*;

const INK: Color = Color::srgb(0.75, 0.93, 1.0);
const FILL: Color = Color::srgb(0.05, 0.2, 0.42);

/// A plot, and its caption.
#[derive(Component)]
#[require(Visibility)]
struct Plot(&'static str);

fn main() -> AppExit {
    common::app("sombrero")
        .add_plugins(SightlinePlugins::default())
        .insert_resource(ClearColor(Color::srgb(0.03, 0.05, 0.1)))
        .add_systems(Startup, setup)
        .add_systems(Update, turn)
        .add_systems(EguiPrimaryContextPass, show_captions)
        .run()
}

fn setup(mut commands: Commands, mut meshes: ResMut<Assets<Mesh>>, mut materials: ResMut<Assets<StandardMaterial>>) {
    let field = HeightField::default().with_height(1.7);
    let ink = StandardMaterial { unlit: true, ..INK.into() };
    let fill = StandardMaterial { unlit: true, cull_mode: None, ..FILL.into() };
    let strips = (Mesh3d(meshes.add(field.mesh().line_strips())), MeshMaterial3d(materials.add(ink)));
    let surface = (Mesh3d(meshes.add(field)), MeshMaterial3d(materials.add(fill)));

    let pose = Quat::from_rotation_x(0.45) * Quat::from_rotation_y(0.6);
    let plot = |x, y, caption| (Plot(caption), Transform::from_xyz(x, y, 0.0).with_rotation(pose));
    commands.spawn((plot(-3.3, 1.9, "Line strips alone: the far side shows through"), strips.clone()));
    commands.spawn((plot(3.3, 1.9, "Over a filled surface: z-fighting"), children![strips.clone(), surface.clone()]));
    commands.spawn((
        plot(-3.3, -1.8, "The surface has a PolygonOffset"),
        children![strips, (surface.clone(), PolygonOffset::new(1.0, 1.0))],
    ));
    commands.spawn((
        plot(3.3, -1.8, "HiddenLines does it all"),
        surface,
        HiddenLines::default().with_color(INK).with_width(1.0).with_edges(LineEdges::Grid),
    ));

    let scaling_mode = ScalingMode::AutoMin { min_width: 13.4, min_height: 7.6 };
    let lens = Projection::from(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() });
    // Mesa's software driver misses the strips' restart indices in Bevy's indirect draws.
    commands.spawn((
        Camera3d::default(),
        NoIndirectDrawing,
        Tonemapping::None,
        lens,
        Transform::from_xyz(0.0, 0.0, 10.0),
    ));
}

fn turn(mut plots: Query<&mut Transform, With<Plot>>, time: Res<Time>) {
    for mut plot in &mut plots {
        plot.rotate_local_y(0.15 * time.delta_secs());
    }
}

fn show_captions(
    mut contexts: EguiContexts,
    plots: Query<(&Plot, &GlobalTransform)>,
    camera: Single<(&Camera, &GlobalTransform)>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let (camera, eye) = *camera;
    let painter = context.layer_painter(egui::LayerId::background());
    for (Plot(caption), place) in plots {
        let Ok(at) = camera.world_to_viewport(eye, place.translation() - 1.55 * Vec3::Y) else { continue };
        let font = egui::FontId::proportional(18.0);
        painter.text(egui::pos2(at.x, at.y), egui::Align2::CENTER_CENTER, caption, font, egui::Color32::WHITE);
    }
}
