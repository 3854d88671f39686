//! The project's own level, with its props, doors, lamps and a route through it.

use std::f32::consts::FRAC_PI_2;
use std::sync::LazyLock;

use bevy::gltf::GltfMesh;
use bevy::light::{CascadeShadowConfigBuilder, NotShadowCaster, PointLightShadowMap};
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use serde::Deserialize;

/// A door opens for a camera that is nearer than this.
const DOOR_RANGE: f32 = 5.0;

pub static LAYOUT: LazyLock<Layout> =
    LazyLock::new(|| serde_json::from_str(include_str!("../../assets/tour.json")).expect("the generator wrote it"));

#[derive(Deserialize)]
pub struct Layout {
    pub props: Vec<Prop>,
    pub doors: Vec<Door>,
    pub lamps: Vec<[f32; 3]>,
    /// A closed loop of eye positions.
    pub route: Vec<[f32; 3]>,
    pub rooms: Vec<Room>,
}

#[derive(Deserialize)]
pub struct Prop {
    pub mesh: String,
    pub at: [f32; 3],
    pub yaw: f32,
    pub scale: f32,
}

#[derive(Component, Deserialize, Clone)]
pub struct Door {
    pub hinge: [f32; 3],
    pub yaw: f32,
    /// From 0, shut, to 1.
    #[serde(default)]
    pub openness: f32,
}

#[derive(Deserialize)]
pub struct Room {
    pub name: String,
    pub min: [f32; 3],
    pub max: [f32; 3],
}

/// On the level's root.
#[derive(Component)]
pub struct Building;

/// The props' meshes, while they load.
#[derive(Resource)]
pub struct LoadingKit(Handle<Gltf>);

/// Spawns the monastery.
pub fn plugin(app: &mut App) {
    app.insert_resource(ClearColor(Color::srgb(0.55, 0.72, 0.92)))
        .insert_resource(GlobalAmbientLight { color: Color::srgb(0.95, 0.95, 1.0), brightness: 420.0, ..default() })
        .insert_resource(PointLightShadowMap { size: 512 })
        .add_systems(Startup, spawn_building)
        .add_systems(Update, (furnish.run_if(resource_exists::<LoadingKit>), swing_doors));
}

/// A camera's pose on the route. Whole numbers are its points, and it wraps round.
pub fn pose(progress: f32) -> Transform {
    let route = &LAYOUT.route;
    // A quadratic B-spline, which has no corner for the camera to jerk at.
    let point = |progress: f32| {
        let (index, t) = (progress.rem_euclid(route.len() as f32) as usize, progress.rem_euclid(1.0));
        let [a, b, c] = [0, 1, 2].map(|step| Vec3::from(route[(index + step) % route.len()]));
        a.midpoint(b).lerp(b, t).lerp(b.lerp(b.midpoint(c), t), t)
    };
    let eye = point(progress - 0.5);
    Transform::from_translation(eye).looking_at(point(progress + 1.0), Vec3::Y)
}

fn spawn_building(mut commands: Commands, server: Res<AssetServer>) {
    let level = server.load(GltfAssetLabel::Scene(0).from_asset("tour.glb"));
    commands.spawn((Name::new("monastery"), Building, WorldAssetRoot(level), StaticLevel::default()));
    commands.insert_resource(LoadingKit(server.load("props.glb")));
    commands.spawn((
        Name::new("sun"),
        DirectionalLight {
            color: Color::srgb(1.0, 0.94, 0.84),
            illuminance: 5_000.0,
            shadow_maps_enabled: true,
            ..default()
        },
        CascadeShadowConfigBuilder {
            num_cascades: 2,
            first_cascade_far_bound: 14.0,
            maximum_distance: 60.0,
            ..default()
        }
        .build(),
        Transform::from_xyz(-0.45, 0.68, 0.58).looking_at(Vec3::ZERO, Vec3::Y),
    ));
}

fn furnish(
    mut commands: Commands,
    kit: Res<LoadingKit>,
    (files, meshes): (Res<Assets<Gltf>>, Res<Assets<GltfMesh>>),
    server: Res<AssetServer>,
) {
    let Some(file) = files.get(&kit.0).filter(|_| server.is_loaded_with_dependencies(&kit.0)) else { return };
    let model = |name: &str| {
        let primitive = &meshes.get(&file.named_meshes[name]).expect("it has loaded").primitives[0];
        let material = primitive.material.as_ref().and_then(Handle::path).expect("each prop has a material");
        let material = MeshMaterial3d::<StandardMaterial>(server.load(format!("{material}/std")));
        (Name::new(name.to_owned()), Mesh3d(primitive.mesh.clone()), material)
    };
    for Prop { mesh, at, yaw, scale } in &LAYOUT.props {
        let transform =
            Transform { translation: (*at).into(), rotation: Quat::from_rotation_y(*yaw), scale: Vec3::splat(*scale) };
        commands.spawn((model(mesh), transform));
    }
    for door in &LAYOUT.doors {
        commands.spawn((model("door"), door.transform(), door.clone(), Occluder::default()));
    }
    for (index, &at) in LAYOUT.lamps.iter().enumerate() {
        let (color, shadow_maps_enabled) = (Color::srgb(1.0, 0.8, 0.55), index % 3 == 1);
        let light = PointLight { color, shadow_maps_enabled, intensity: 160_000.0, range: 8.0, ..default() };
        let lamp = children![(Name::new("lamp"), light)];
        commands.spawn((model("lantern"), NotShadowCaster, Transform::from_translation(at.into()), lamp));
    }
    commands.remove_resource::<LoadingKit>();
}

fn swing_doors(
    mut doors: Query<(&mut Door, &mut Transform)>,
    cameras: Query<&GlobalTransform, With<Camera3d>>,
    time: Res<Time>,
) {
    for (mut door, mut transform) in &mut doors {
        let wanted = cameras.iter().any(|camera| camera.translation().distance(door.hinge.into()) < DOOR_RANGE);
        let step = time.delta_secs() * if wanted { 1.5 } else { -1.0 };
        door.openness = (door.openness + step).clamp(0.0, 1.0);
        transform.set_if_neq(door.transform());
    }
}

impl Door {
    pub fn transform(&self) -> Transform {
        let swing = EaseFunction::SmoothStep.sample_clamped(self.openness) * FRAC_PI_2;
        Transform::from_translation(self.hinge.into()).with_rotation(Quat::from_rotation_y(self.yaw + swing))
    }
}
