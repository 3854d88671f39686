//! Three and a half million triangles of terrain, sculpted rocks and a kit, culled with one component.
//!
//! Space switches culling off and on, and F3 opens the overlay.

mod common;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;

use common::valley::Valley;

const SKY: Color = Color::srgb(0.7, 0.81, 0.93);
/// The seconds that a circuit takes.
const LAP: f32 = 150.0;

#[derive(Resource)]
struct Route(Valley);

fn main() -> AppExit {
    common::app("dense_world")
        .add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default()))
        .insert_resource(ClearColor(SKY))
        .insert_resource(GlobalAmbientLight { color: SKY, brightness: 500.0, ..default() })
        .add_systems(Startup, setup)
        .add_systems(Update, (walk, switch_culling))
        .add_systems(EguiPrimaryContextPass, show_figures)
        .run()
}

fn setup(world: &mut World) {
    let valley = Valley::new(4);
    let level = world.spawn(StaticLevel::default()).id();
    valley.spawn(world, level);

    let bush = Mesh3d(world.add_asset(Sphere::new(0.35)));
    let colors = [15.0, 50.0, 130.0].map(|hue| world.add_asset::<StandardMaterial>(Color::hsl(hue, 0.6, 0.35)));
    for (&spot, color) in valley.spots.iter().zip(colors.iter().cycle()) {
        world.spawn((bush.clone(), MeshMaterial3d(color.clone()), Transform::from_translation(spot + Vec3::Y * 0.2)));
    }

    let sun = DirectionalLight { illuminance: 6000.0, ..default() };
    world.spawn((sun, Transform::from_xyz(5.0, 4.0, -1.0).looking_at(Vec3::ZERO, Vec3::Y)));
    let haze = DistanceFog { color: SKY, falloff: FogFalloff::ExponentialSquared { density: 0.005 }, ..default() };
    world.spawn((Camera3d::default(), haze, valley.pose(0.0)));
    world.insert_resource(Route(valley));
}

fn walk(mut camera: Single<&mut Transform, With<Camera3d>>, route: Res<Route>, time: Res<Time>) {
    **camera = route.0.pose(time.elapsed_secs() / LAP);
}

fn switch_culling(mut culling: Single<&mut ViewCulling>, keys: Res<ButtonInput<KeyCode>>) {
    if keys.just_pressed(KeyCode::Space) {
        culling.enabled = !culling.enabled;
    }
}

fn show_figures(mut contexts: EguiContexts, stats: Single<&CullingStats>) {
    common::figures(&mut contexts, &stats, "Space: culling off and on. F3: the overlay");
}
