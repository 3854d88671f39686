//! Opens the file on the command line, or the monastery, and points the views at it.

use std::path::PathBuf;

use bevy::asset::LoadState;
use bevy::camera::primitives::Aabb;
use bevy::gltf::GltfLoaderSettings;
use bevy::math::bounding::{Aabb3d, BoundingVolume};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::common::monastery::{self, LoadingKit};
use crate::common::{Arguments, Busy};
use crate::view::Views;

#[derive(Resource)]
struct Opening(PathBuf, Handle<Gltf>);

pub fn plugin(app: &mut App) {
    let Some(path) = app.world().resource::<Arguments>().0.first().map(PathBuf::from) else {
        app.add_plugins(monastery::plugin)
            .add_systems(PostStartup, stage_monastery)
            .add_systems(Update, (|mut busy: ResMut<Busy>| busy.0 = true).run_if(resource_exists::<LoadingKit>));
        return;
    };
    let start = move |mut commands: Commands, server: Res<AssetServer>| {
        let file = server.load_builder().with_settings(|it: &mut GltfLoaderSettings| it.load_cameras = false);
        commands.insert_resource(Opening(path.clone(), file.load(std::path::absolute(&path).unwrap_or_default())));
        commands.spawn((Name::new("sun"), DirectionalLight::default(), looking(vec3(1.0, 3.0, 2.0), Vec3::ZERO)));
    };
    app.insert_resource(GlobalAmbientLight { brightness: 400.0, ..default() }).add_systems(Startup, start).add_systems(
        Update,
        (open.run_if(resource_exists::<Opening>), frame.run_if(any_with_component::<LevelReady>.and_then(run_once))),
    );
}

/// The monastery has one mesh for all its plaster, so this adds a wall that is easier to move.
fn stage_monastery(mut commands: Commands, views: Res<Views>, server: Res<AssetServer>, mut overlay: ResMut<Overlay>) {
    commands.entity(views.game).insert(monastery::pose(0.0));
    commands.entity(views.free).insert(looking(vec3(-14.0, 17.0, 24.0), vec3(-1.0, 0.0, 0.0)));
    let wall = commands.spawn((
        Name::new("loose wall"),
        Occluder::default(),
        Mesh3d(server.add(Cuboid::new(2.4, 2.6, 0.3).into())),
        MeshMaterial3d::<StandardMaterial>(server.add(Color::srgb(0.7, 0.35, 0.25).into())),
        Transform::from_xyz(-4.0, 1.3, 6.0),
    ));
    overlay.select(Some(wall.id()));
}

fn open(
    mut commands: Commands,
    opening: Res<Opening>,
    (server, files): (Res<AssetServer>, Res<Assets<Gltf>>),
    mut busy: ResMut<Busy>,
) {
    let Opening(path, file) = &*opening;
    busy.0 = true;
    let scene = match (server.load_state(file), files.get(file)) {
        (LoadState::Failed(error), _) => Err(error.to_string()),
        (_, Some(file)) => file.default_scene.as_ref().or(file.scenes.first()).ok_or("It has no scene".into()),
        _ => return,
    };
    match scene {
        Ok(scene) => _ = commands.spawn((Name::new("level"), WorldAssetRoot(scene.clone()), StaticLevel::default())),
        Err(cause) => {
            eprintln!("Cannot open {}. {cause}. Name a .gltf or .glb file that holds a scene.", path.display());
            commands.write_message(AppExit::error());
        }
    }
    commands.remove_resource::<Opening>();
}

/// Puts the game's view at the level's edge, and the free view above it.
fn frame(mut commands: Commands, mut views: ResMut<Views>, meshes: Query<(&Aabb, &GlobalTransform), With<ChildOf>>) {
    let boxes = meshes.iter().map(|(aabb, transform)| {
        let half_size = transform.affine().matrix3.abs() * aabb.half_extents;
        Aabb3d::new(transform.transform_point(aabb.center.into()), half_size)
    });
    let Some(bounds) = boxes.reduce(|all, next| all.merge(&next)) else { return };
    let (center, radius) = (Vec3::from(bounds.center()), bounds.half_size().length());
    commands.entity(views.game).insert(looking(center + radius * Vec3::Z, center));
    commands.entity(views.free).insert(looking(center + radius * vec3(1.0, 1.3, 1.6), center));
    views.speed = radius / 4.0;
}

fn looking(eye: Vec3, target: Vec3) -> Transform {
    Transform::from_translation(eye).looking_at(target, Vec3::Y)
}
