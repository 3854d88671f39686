//! Walk the monastery with Rapier's character controller, and knock crates about.
//!
//! W, A, S and D walk, the right mouse button or the arrows look round, and Space jumps.

mod common;

use bevy::camera::ShadowLodOrigin;
use bevy::input::mouse::AccumulatedMouseMotion;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_rapier3d::prelude::*;
use bevy_sightline::prelude::*;
use common::monastery::{self, Building};

const WALKING_SPEED: f32 = 4.5;
const JUMPING_SPEED: f32 = 4.5;
const CRATE: f32 = 0.6;

#[derive(Component, Default)]
struct Player {
    /// Yaw and pitch.
    look: Vec2,
    rising: f32,
}

fn main() -> AppExit {
    common::app("physics")
        .add_plugins((SightlinePlugins::default(), RapierPhysicsPlugin::<NoUserData>::default(), monastery::plugin))
        .add_systems(Startup, spawn_player)
        .add_systems(Update, walk.run_if(any_with_component::<LevelReady>))
        .add_systems(EguiPrimaryContextPass, show_help)
        .add_observer(|level: On<Add, Building>, mut commands: Commands| {
            commands.entity(level.entity).insert(LevelCollider::default());
        })
        .add_observer(stack_crates)
        .run()
}

fn spawn_player(mut commands: Commands) {
    let controller = KinematicCharacterController {
        custom_mass: Some(80.0),
        autostep: Some(CharacterAutostep { max_height: CharacterLength::Absolute(0.35), ..default() }),
        ..default()
    };
    commands.spawn((
        Player { look: vec2(-0.6, -0.1), ..default() },
        (RigidBody::KinematicPositionBased, Collider::capsule_y(0.55, 0.3), controller),
        (Transform::from_xyz(-9.2, 1.0, 10.4), Visibility::default()),
        children![(Camera3d::default(), ShadowLodOrigin, Transform::from_xyz(0.0, 0.7, 0.0))],
    ));
}

/// Waits for the level, so that the crates have a floor to stand on.
fn stack_crates(
    ready: On<Add, LevelReady>,
    mut commands: Commands,
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
) {
    commands.entity(ready.observer()).despawn();
    let mesh = Mesh3d(meshes.add(Cuboid::from_length(CRATE)));
    for row in 0..4 {
        for place in 0..4 - row {
            let along = (place as f32 + row as f32 / 2.0 - 1.5) * CRATE * 1.1;
            let wood = Color::hsl(28.0, 0.5, 0.3 + 0.05 * ((place + 2 * row) % 4) as f32);
            commands.spawn((
                (mesh.clone(), MeshMaterial3d(materials.add(wood)), Occluder::default()),
                (
                    RigidBody::Dynamic,
                    Collider::cuboid(CRATE / 2.0, CRATE / 2.0, CRATE / 2.0),
                    ColliderMassProperties::Mass(10.0),
                ),
                Transform::from_xyz(-5.6 + along, (row as f32 + 0.6) * CRATE, 5.2),
            ));
        }
    }
}

fn walk(
    player: Single<(&mut Player, &mut KinematicCharacterController, Option<&KinematicCharacterControllerOutput>)>,
    mut camera: Single<&mut Transform, With<Camera3d>>,
    (keys, buttons): (Res<ButtonInput<KeyCode>>, Res<ButtonInput<MouseButton>>),
    (mouse, time): (Res<AccumulatedMouseMotion>, Res<Time>),
) {
    use KeyCode::*;
    let (mut player, mut controller, output) = player.into_inner();
    let axis = |less, more| f32::from(keys.pressed(more)) - f32::from(keys.pressed(less));
    let dragged = if buttons.pressed(MouseButton::Right) { mouse.delta * -0.004 } else { Vec2::ZERO };
    player.look += dragged + vec2(axis(ArrowRight, ArrowLeft), axis(ArrowDown, ArrowUp)) * 2.0 * time.delta_secs();
    player.look.y = player.look.y.clamp(-1.5, 1.5);
    camera.rotation = Quat::from_euler(EulerRot::YXZ, player.look.x, player.look.y, 0.0);

    if output.is_some_and(|output| output.grounded) {
        player.rising = if keys.pressed(Space) { JUMPING_SPEED } else { 0.0 };
    }
    player.rising -= 9.81 * time.delta_secs();
    let heading = Quat::from_rotation_y(player.look.x) * vec3(axis(KeyA, KeyD), 0.0, axis(KeyW, KeyS));
    controller.translation =
        Some((heading.normalize_or_zero() * WALKING_SPEED).with_y(player.rising) * time.delta_secs());
}

fn show_help(mut contexts: EguiContexts, stats: Single<&CullingStats>) {
    common::panel(&mut contexts, |ui| {
        ui.heading(format!("Drawing {} of {} meshes", stats.meshes.drawn, stats.meshes.total));
        ui.weak("WASD: walk    right button, arrows: look    Space: jump");
    });
}
