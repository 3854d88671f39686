//! Runs an example off screen until its scene has settled, then writes its picture and exits.

use std::time::Duration;

use bevy::app::ScheduleRunnerPlugin;
use bevy::camera::{CameraUpdateSystems, RenderTarget};
use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::time::TimeUpdateStrategy;
use bevy_sightline::prelude::*;

use super::{Busy, Output, headless};

const SIZE: UVec2 = UVec2::new(1280, 720);
/// Uploads, shadow maps and egui's layout each take a frame or two.
const SETTLING_FRAMES: u32 = 5;

#[derive(Resource)]
struct Canvas(Handle<Image>);

/// Cameras that cull but do not draw, since a software driver takes seconds over a frame.
#[derive(Resource, Default)]
struct Paused(Vec<Entity>);

pub fn plugin(app: &mut App) {
    let canvas = app.world_mut().resource_mut::<Assets<Image>>().add(headless::target(SIZE));
    app.add_plugins(ScheduleRunnerPlugin::default())
        .insert_resource(Canvas(canvas))
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / 60))
        .add_systems(PostUpdate, redirect_cameras.before(CameraUpdateSystems))
        .init_resource::<Paused>()
        .add_systems(First, resume_cameras)
        .add_systems(Last, finish.in_set(bevy::window::ExitSystems));
}

fn resume_cameras(mut cameras: Query<&mut Camera>, mut paused: ResMut<Paused>) {
    let mut paused = cameras.iter_many_mut(paused.0.drain(..));
    while let Some(mut camera) = paused.fetch_next() {
        camera.is_active = true;
    }
}

fn redirect_cameras(mut targets: Query<&mut RenderTarget>, canvas: Res<Canvas>) {
    for mut target in targets.iter_mut().filter(|target| matches!(**target, RenderTarget::Window(_))) {
        *target = canvas.0.clone().into();
    }
}

fn finish(
    mut commands: Commands,
    mut busy: ResMut<Busy>,
    building: Query<(), (With<StaticLevel>, Without<LevelReady>)>,
    scenes: Query<&WorldAssetRoot>,
    server: Res<AssetServer>,
    (output, canvas): (Res<Output>, Res<Canvas>),
    mut cameras: Query<(Entity, &mut Camera, &RenderTarget)>,
    mut paused: ResMut<Paused>,
    mut settled: Local<u32>,
) {
    let loading = scenes.iter().any(|scene| server.load_state(&scene.0).is_loading());
    if (std::mem::take(&mut busy.0) || loading || !building.is_empty()) && *settled < SETTLING_FRAMES {
        *settled = 0;
        let is_on_canvas = |target: &RenderTarget| target.as_image() == Some(&canvas.0);
        for (entity, mut camera, _) in cameras.iter_mut().filter(|(_, it, target)| it.is_active && is_on_canvas(target))
        {
            camera.is_active = false;
            paused.0.push(entity);
        }
        return;
    }
    *settled += 1;
    if *settled != SETTLING_FRAMES {
        return;
    }
    let Output::File(path) = output.clone() else {
        println!("There is no graphics adapter, so there is no picture.");
        commands.write_message(AppExit::Success);
        return;
    };
    commands.spawn(Screenshot::image(canvas.0.clone())).observe(
        move |captured: On<ScreenshotCaptured>, mut commands: Commands| {
            let save = || -> Result { Ok(captured.image.clone().try_into_dynamic()?.to_rgb8().save(&path)?) };
            commands.write_message(match save() {
                Ok(()) => {
                    println!("Wrote {}.", path.display());
                    AppExit::Success
                }
                Err(error) => {
                    let cause = error.to_string();
                    eprintln!("Cannot write {}: {}; name a PNG in a folder that exists.", path.display(), cause.trim());
                    AppExit::error()
                }
            });
        },
    );
}
