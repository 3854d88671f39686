//! Guards that use `Sight`: each turns red when any of the thief shows to it, and rays trace its field of view.
//!
//! W, A, S and D move the thief.

mod common;

use bevy::camera::primitives::Aabb;
use bevy::color::palettes::css::{GOLD, RED, ROYAL_BLUE, SEA_GREEN};
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;

const HALF_FIELD: f32 = 0.6;
const RANGE: f32 = 14.0;
/// Each wall's centre and size on the ground.
const WALLS: [[f32; 4]; 7] = [
    [0.0, -8.0, 24.0, 0.4],
    [-12.0, 0.0, 0.4, 16.4],
    [12.0, 0.0, 0.4, 16.4],
    [-4.0, -1.5, 0.4, 6.0],
    [4.5, 2.0, 5.0, 0.4],
    [1.0, -3.5, 1.2, 1.2],
    [-7.5, 4.0, 3.0, 0.4],
];

#[derive(Component)]
struct Thief;

#[derive(Component)]
struct Guard {
    heading: f32,
    alarmed: bool,
}

fn main() -> AppExit {
    common::app("stealth")
        .add_plugins(SightlinePlugins::default())
        .add_systems(Startup, setup)
        .add_systems(Update, (sneak, keep_watch))
        .add_systems(EguiPrimaryContextPass, show_help)
        .run()
}

fn setup(mut commands: Commands, mut meshes: ResMut<Assets<Mesh>>, mut materials: ResMut<Assets<StandardMaterial>>) {
    let mut model = |mesh: Mesh, color: Color| (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(color)));
    commands.spawn(StaticLevel::default()).with_children(|level| {
        level.spawn(model(Plane3d::default().mesh().size(24.0, 16.4).into(), Color::srgb(0.2, 0.22, 0.25)));
        for [x, z, width, depth] in WALLS {
            let wall = model(Cuboid::new(width, 2.0, depth).into(), Color::srgb(0.6, 0.58, 0.54));
            level.spawn((wall, Transform::from_xyz(x, 1.0, z)));
        }
    });
    let body = || Mesh::from(Capsule3d::new(0.3, 1.0));
    commands.spawn((Thief, model(body(), ROYAL_BLUE.into()), Transform::from_xyz(0.0, 0.8, 3.0)));
    for (x, z, heading) in [(-9.0, -4.0, -1.9), (8.5, -4.5, 2.2), (-3.0, 7.0, -0.7)] {
        commands.spawn((
            Guard { heading, alarmed: false },
            model(body(), SEA_GREEN.into()),
            Transform::from_xyz(x, 0.8, z),
        ));
    }
    let sun = DirectionalLight { illuminance: 3000.0, shadow_maps_enabled: true, ..default() };
    commands.spawn((sun, Transform::from_xyz(2.0, 6.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y)));
    commands.spawn((Camera3d::default(), Transform::from_xyz(0.0, 21.0, 13.0).looking_at(Vec3::Z, Vec3::Y)));
}

fn sneak(
    mut thief: Single<&mut Transform, With<Thief>>,
    sight: Sight,
    keys: Res<ButtonInput<KeyCode>>,
    time: Res<Time>,
) {
    let axis = |less, more| f32::from(keys.pressed(more)) - f32::from(keys.pressed(less));
    let step = 4.0 * time.delta_secs();
    for direction in [Vec3::X * axis(KeyCode::KeyA, KeyCode::KeyD), Vec3::Z * axis(KeyCode::KeyW, KeyCode::KeyS)] {
        if sight.cast_ray(thief.translation, direction, step + 0.3).is_none() {
            thief.translation += direction * step;
        }
    }
}

fn keep_watch(
    mut guards: Query<(&mut Guard, &Transform, &MeshMaterial3d<StandardMaterial>)>,
    thief: Single<(&Aabb, &GlobalTransform), With<Thief>>,
    sight: Sight,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut gizmos: Gizmos,
    time: Res<Time>,
) {
    let (aabb, place) = *thief;
    for (mut guard, transform, material) in &mut guards {
        let (eye, heading) = (transform.translation, guard.heading + 0.8 * (time.elapsed_secs() * 0.6).sin());
        let looking = |turn: f32| Quat::from_rotation_y(heading + turn) * Vec3::NEG_Z;
        let offset = place.translation() - eye;
        let is_in_field = offset.length() < RANGE && offset.angle_between(looking(0.0)) < HALF_FIELD;
        let alarmed = is_in_field && sight.sees_box(eye, aabb, place) == Ok(true);
        if alarmed != std::mem::replace(&mut guard.alarmed, alarmed)
            && let Some(mut material) = materials.get_mut(material)
        {
            material.base_color = if alarmed { RED } else { SEA_GREEN }.into();
        }
        for step in -20..=20 {
            let direction = looking(HALF_FIELD * step as f32 / 20.0);
            let reach = sight.cast_ray(eye, direction, RANGE).map_or(RANGE, |hit| hit.distance);
            gizmos.ray(eye, direction * reach, if alarmed { RED } else { GOLD }.with_alpha(0.3));
        }
    }
}

fn show_help(mut contexts: EguiContexts, guards: Query<&Guard>) {
    common::panel(&mut contexts, |ui| {
        ui.heading(format!(
            "Seen by {} of {} guards",
            guards.iter().filter(|guard| guard.alarmed).count(),
            guards.count()
        ));
        ui.weak("WASD: move");
    });
}
