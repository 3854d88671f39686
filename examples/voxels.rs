//! Dig and build while the world streams in. It is one level, and an edit rebuilds one mesh.
//!
//! WASD flies, and the mouse looks while its right button is held. X digs, C builds, Space switches culling off and on,
//! and F3 opens the overlay.

mod common;

use bevy::camera_controller::free_camera::{FreeCamera, FreeCameraPlugin};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;

use common::Busy;
use common::voxels::{HEIGHT, SIDE, Voxels};

const SKY: Color = Color::srgb(0.7, 0.81, 0.93);
/// The columns of chunks that are kept to each side of the camera.
const RADIUS: i32 = 7;

#[derive(Resource)]
struct Terrain {
    level: Entity,
    material: Handle<StandardMaterial>,
    /// Each column's chunks, of which some are empty.
    columns: HashMap<IVec2, [Entity; HEIGHT as usize]>,
}

fn main() -> AppExit {
    common::app("voxels")
        .add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default(), FreeCameraPlugin))
        .insert_resource(ClearColor(SKY))
        .insert_resource(GlobalAmbientLight { color: SKY, brightness: 600.0, ..default() })
        .init_resource::<Voxels>()
        .add_systems(Startup, setup)
        .add_systems(Update, ((stream, dig_or_build).chain(), switch_culling))
        .add_systems(EguiPrimaryContextPass, show_figures)
        .run()
}

fn setup(mut commands: Commands, mut materials: ResMut<Assets<StandardMaterial>>) {
    let level = commands.spawn(StaticLevel::default()).id();
    let material = materials.add(StandardMaterial { perceptual_roughness: 1.0, ..default() });
    commands.insert_resource(Terrain { level, material, columns: default() });

    let sun = DirectionalLight { illuminance: 5000.0, ..default() };
    commands.spawn((sun, Transform::from_xyz(3.0, 5.0, 1.5).looking_at(Vec3::ZERO, Vec3::Y)));
    let haze = DistanceFog { color: SKY, falloff: FogFalloff::Linear { start: 60.0, end: 112.0 }, ..default() };
    let pose = Transform::from_xyz(-6.0, 68.0, 10.0).looking_at(vec3(10.0, 56.0, -40.0), Vec3::Y);
    commands.spawn((Camera3d::default(), FreeCamera::default(), haze, pose));
}

fn remesh(chunk: IVec3, voxels: &Voxels, mut entity: EntityCommands, meshes: &mut Assets<Mesh>) {
    match voxels.mesh(chunk) {
        Some(mesh) => entity.insert(Mesh3d(meshes.add(mesh))),
        None => entity.remove::<Mesh3d>(),
    };
}

/// Drops the columns that are out of reach, and adds the nearest that is missing.
fn stream(
    mut commands: Commands,
    camera: Single<&Transform, With<Camera3d>>,
    (voxels, mut terrain): (Res<Voxels>, ResMut<Terrain>),
    mut meshes: ResMut<Assets<Mesh>>,
    mut busy: ResMut<Busy>,
) {
    let center = (camera.translation.xz() / SIDE as f32).floor().as_ivec2();
    let left_behind = terrain.columns.extract_if(|column, _| column.chebyshev_distance(center) > RADIUS as u32 + 1);
    left_behind.flat_map(|(_, chunks)| chunks).for_each(|chunk| commands.entity(chunk).despawn());

    let wanted = (-RADIUS..=RADIUS).flat_map(|x| (-RADIUS..=RADIUS).map(move |z| center + ivec2(x, z)));
    let missing = wanted.filter(|column| !terrain.columns.contains_key(column));
    if let Some(column) = missing.min_by_key(|column| column.distance_squared(center)) {
        let chunks = std::array::from_fn(|y| {
            let chunk = ivec3(column.x, y as i32, column.y);
            let mut entity = commands.spawn((Voxels::place(chunk), Visibility::default(), ChildOf(terrain.level)));
            remesh(chunk, &voxels, entity.insert(MeshMaterial3d(terrain.material.clone())).reborrow(), &mut meshes);
            entity.id()
        });
        terrain.columns.insert(column, chunks);
        busy.0 = true;
    }
}

fn dig_or_build(
    mut commands: Commands,
    (keys, camera, sight): (Res<ButtonInput<KeyCode>>, Single<&Transform, With<Camera3d>>, Sight),
    (mut voxels, terrain): (ResMut<Voxels>, Res<Terrain>),
    mut meshes: ResMut<Assets<Mesh>>,
) {
    let builds = keys.just_pressed(KeyCode::KeyC);
    if (builds || keys.just_pressed(KeyCode::KeyX))
        && let Some(hit) = sight.cast_ray(camera.translation, camera.forward(), 60.0)
    {
        let block = (hit.point + hit.normal * if builds { 0.5 } else { -0.5 }).floor().as_ivec3();
        for chunk in voxels.set(block, builds) {
            if let Some(&entity) = terrain.columns.get(&chunk.xz()).and_then(|column| column.get(chunk.y as usize)) {
                remesh(chunk, &voxels, commands.entity(entity), &mut meshes);
            }
        }
    }
}

fn switch_culling(mut culling: Single<&mut ViewCulling>, keys: Res<ButtonInput<KeyCode>>) {
    if keys.just_pressed(KeyCode::Space) {
        culling.enabled = !culling.enabled;
    }
}

fn show_figures(mut contexts: EguiContexts, stats: Single<&CullingStats>) {
    common::figures(&mut contexts, &stats, "WASD: fly. X: dig. C: build. Space: culling off and on. F3: the overlay");
    if let Ok(context) = contexts.ctx_mut() {
        context.debug_painter().circle_filled(context.content_rect().center(), 2.5, bevy_egui::egui::Color32::WHITE);
    }
}
