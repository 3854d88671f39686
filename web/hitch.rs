//! Times frames, with nothing in view, before `level.glb` is tagged as a level and while it is built.

use bevy::asset::AssetMetaCheck;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

/// The frames that are timed before the tag. As many go before them, for uploads and shaders.
const FRAMES: usize = 100;

fn main() -> AppExit {
    let plugins = DefaultPlugins
        .set(AssetPlugin { meta_check: AssetMetaCheck::Never, ..default() })
        .set(WindowPlugin { primary_window: Some(Window { canvas: Some("canvas".into()), ..default() }), ..default() });
    App::new()
        .add_plugins((plugins, SightlinePlugins::default()))
        .add_systems(Startup, spawn)
        .add_systems(Update, time_frames.run_if(any_with_component::<Mesh3d>))
        .run()
}

fn spawn(mut commands: Commands, server: Res<AssetServer>) {
    commands.spawn(WorldAssetRoot(server.load(GltfAssetLabel::Scene(0).from_asset("level.glb"))));
    commands.spawn((Camera3d::default(), Transform::from_xyz(0.0, 1e4, 0.0).looking_to(Dir3::Y, Dir3::Z)));
}

fn time_frames(
    mut commands: Commands,
    root: Single<(Entity, Has<LevelReady>), With<WorldAssetRoot>>,
    time: Res<Time<Real>>,
    (mut times, mut is_done): (Local<Vec<f32>>, Local<bool>),
) {
    let (root, is_ready) = *root;
    times.push(1e3 * time.delta_secs());
    if times.len() == 2 * FRAMES {
        commands.entity(root).insert(StaticLevel::default());
    }
    if is_ready && !std::mem::replace(&mut is_done, true) {
        let (before, building) = times[FRAMES..].split_at(FRAMES);
        info!("frames: [{before:?}, {building:?}]");
    }
}
