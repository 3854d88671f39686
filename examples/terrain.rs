//! One `HeightField` is the ground's mesh, its collider, and the occluder that culls the trees behind each hill.
//!
//! The left and right arrows turn the camera.

mod common;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_rapier3d::prelude::*;
use bevy_sightline::prelude::*;

const SIZE: f32 = 240.0;
const SKY: Color = Color::srgb(0.66, 0.8, 0.93);
const BALL_RADIUS: f32 = 0.5;
/// The seconds that a ball rolls before it is dropped again.
const BALL_LIFE: f32 = 12.0;

#[derive(Component)]
struct Ball {
    start: Vec3,
    life: Timer,
}

fn main() -> AppExit {
    common::app("terrain")
        .add_plugins((SightlinePlugins::default(), RapierPhysicsPlugin::<NoUserData>::default()))
        .insert_resource(ClearColor(SKY))
        .insert_resource(GlobalAmbientLight { color: SKY, brightness: 450.0, ..default() })
        .add_systems(Startup, (spawn_ground, spawn_trees, spawn_balls, spawn_camera))
        .add_systems(Update, (turn, drop_again))
        .add_systems(EguiPrimaryContextPass, show_figures)
        .run()
}

fn elevation(x: f32, z: f32) -> f32 {
    let swell = |length: f32, phase: f32| (x / length + phase).sin() * (z / length + 0.6 * (x / length).cos()).cos();
    9.0 * swell(15.0, 4.4) + 2.0 * swell(6.5, 1.0) + 0.3 * swell(2.3, 2.0) + 0.0009 * (x * x + z * z)
}

fn above_ground(at: Vec2, height: f32) -> Vec3 {
    vec3(at.x, elevation(at.x, at.y) + height, at.y)
}

fn spawn_ground(
    mut commands: Commands,
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
) -> Result {
    let field = HeightField::from_fn(Vec2::splat(SIZE), UVec2::splat(161), elevation)?;
    let grass =
        StandardMaterial { perceptual_roughness: 1.0, reflectance: 0.1, ..Color::srgb(0.44, 0.58, 0.24).into() };
    commands.spawn((
        field.collider(),
        (Mesh3d(meshes.add(field)), MeshMaterial3d(materials.add(grass))),
        StaticLevel::default(),
    ));
    Ok(())
}

fn spawn_trees(
    mut commands: Commands,
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
) {
    let tier = |radius, y| Cone::new(radius, 1.6 * radius).mesh().resolution(9).build().translated_by(Vec3::Y * y);
    let mut fir = Cylinder::new(0.14, 1.6).mesh().resolution(6).build();
    for (radius, y) in [(0.95, 1.3), (0.75, 2.0), (0.5, 2.65)] {
        fir.merge(&tier(radius, y)).expect("Bevy's primitives have the same attributes");
    }
    let fir = meshes.add(fir);
    let greens = [105.0, 130.0, 150.0]
        .map(|hue| materials.add(StandardMaterial { perceptual_roughness: 1.0, ..Color::hsl(hue, 0.45, 0.24).into() }));
    let mut rng = fastrand::Rng::with_seed(1);
    for green in greens.iter().cycle().take(9000) {
        let at = above_ground((vec2(rng.f32(), rng.f32()) - 0.5) * SIZE, 0.0);
        // Woods fill the valleys, and leave a clearing round the camera.
        if at.xz().length() > 30.0 && at.y < 9.0 * rng.f32() + 0.05 * at.xz().length() - 4.0 {
            let place = Transform::from_translation(at).with_scale(Vec3::splat(0.8 + 0.6 * rng.f32()));
            commands.spawn((Mesh3d(fir.clone()), MeshMaterial3d(green.clone()), place));
        }
    }
}

fn spawn_balls(
    mut commands: Commands,
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
) {
    let sphere = meshes.add(Sphere::new(BALL_RADIUS));
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..40 {
        let start = above_ground(vec2(40.0 * rng.f32() - 20.0, -6.0 - 18.0 * rng.f32()), 0.7);
        commands.spawn((
            Ball { start, life: Timer::from_seconds(BALL_LIFE * (1.0 + rng.f32()), TimerMode::Repeating) },
            (Mesh3d(sphere.clone()), MeshMaterial3d(materials.add(Color::hsl(50.0 * rng.f32(), 0.9, 0.55)))),
            (RigidBody::Dynamic, Collider::ball(BALL_RADIUS), Velocity::zero(), Transform::from_translation(start)),
        ));
    }
}

fn spawn_camera(mut commands: Commands) {
    let sun = DirectionalLight { illuminance: 6000.0, shadow_maps_enabled: true, ..default() };
    commands.spawn((sun, Transform::from_xyz(-5.0, 3.0, 1.0).looking_at(Vec3::ZERO, Vec3::Y)));
    commands.spawn((
        Camera3d::default(),
        DistanceFog { color: SKY, falloff: FogFalloff::ExponentialSquared { density: 0.006 }, ..default() },
        Transform::from_translation(above_ground(vec2(0.0, 14.0), 9.0)).looking_to(vec3(0.0, -0.03, -1.0), Vec3::Y),
    ));
}

fn turn(mut camera: Single<&mut Transform, With<Camera3d>>, keys: Res<ButtonInput<KeyCode>>, time: Res<Time>) {
    let speed = f32::from(keys.pressed(KeyCode::ArrowLeft)) - f32::from(keys.pressed(KeyCode::ArrowRight));
    camera.rotate_y(speed * time.delta_secs());
}

fn drop_again(mut balls: Query<(&mut Ball, &mut Transform, &mut Velocity)>, time: Res<Time>) {
    for (mut ball, mut place, mut velocity) in &mut balls {
        if ball.life.tick(time.delta()).just_finished() {
            (place.translation, *velocity) = (ball.start, Velocity::zero());
        }
    }
}

fn show_figures(mut contexts: EguiContexts, stats: Single<&CullingStats>) {
    common::figures(&mut contexts, &stats, "Left and right arrows: turn");
}
