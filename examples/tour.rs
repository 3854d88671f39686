//! A flight through a monastery of three thousand props, of which culling draws the few that show.
//!
//! C turns culling off and on. Any of W, A, S, D or the mouse takes the controls, and T gives them back.
//! F3 opens the overlay.

mod common;

use std::time::Duration;

use bevy::camera::ShadowLodOrigin;
use bevy::camera_controller::free_camera::{FreeCamera, FreeCameraPlugin, FreeCameraState};
use bevy::light::NotShadowCaster;
use bevy::prelude::*;
use bevy::window::ExitSystems;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;
use common::monastery::{self, Building, LAYOUT, LoadingKit};
use common::{Busy, Output};

/// Points of the route a second.
const SPEED: f32 = 1.6;
/// With no window, the camera jumps along the route to this many views.
const SURVEY_VIEWS: usize = 24;

#[derive(Resource, Default)]
struct Tally {
    views: u32,
    total: usize,
    in_frustum: usize,
    drawn: usize,
    time: Duration,
}

fn main() -> AppExit {
    let mut app = common::app("tour");
    let windowed = *app.world().resource::<Output>() == Output::Window;
    app.add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default(), monastery::plugin))
        .init_resource::<Tally>()
        .add_systems(Startup, spawn_camera)
        .add_systems(Update, add_planar_shadows)
        .add_systems(EguiPrimaryContextPass, show_figures.run_if(|overlay: Res<Overlay>| !overlay.is_open()))
        .add_systems(
            Last,
            (count.run_if(is_built), print_figures.run_if(on_message::<AppExit>)).chain().after(ExitSystems),
        );
    if windowed {
        app.add_plugins(FreeCameraPlugin)
            .add_systems(Update, (fly.run_if(|overlay: Res<Overlay>| !overlay.is_frozen()), switch_culling));
    } else {
        app.add_systems(Update, survey);
    }
    app.run()
}

fn spawn_camera(mut commands: Commands) {
    let lens = PerspectiveProjection { fov: 60f32.to_radians(), ..default() };
    commands.spawn((
        Camera3d::default(),
        ABuffer::default(),
        ShadowLodOrigin,
        Projection::from(lens),
        monastery::pose(0.0),
    ));
}

/// The lamps that have no shadow maps throw planar shadows of the props and the doors.
fn add_planar_shadows(
    mut commands: Commands,
    lamps: Query<(Entity, &PointLight), Added<PointLight>>,
    props: Query<Entity, (Added<Mesh3d>, With<Name>, Without<ChildOf>, Without<NotShadowCaster>)>,
    buildings: Query<Entity, Added<Building>>,
) {
    for (lamp, _) in lamps.iter().filter(|(_, light)| !light.shadow_maps_enabled) {
        commands.entity(lamp).insert(PlanarShadowLight::default());
    }
    props.iter().for_each(|prop| _ = commands.entity(prop).insert(PlanarShadowCaster::default()));
    buildings.iter().for_each(|building| _ = commands.entity(building).insert(PlanarShadowReceiver::default()));
}

fn is_built(ready: Query<(), With<LevelReady>>, kit: Option<Res<LoadingKit>>) -> bool {
    !ready.is_empty() && kit.is_none()
}

fn fly(
    mut commands: Commands,
    camera: Single<(Entity, &mut Transform, Has<FreeCamera>), With<Camera3d>>,
    (keys, buttons): (Res<ButtonInput<KeyCode>>, Res<ButtonInput<MouseButton>>),
    time: Res<Time>,
    mut progress: Local<f32>,
) {
    let (entity, mut transform, is_free) = camera.into_inner();
    if is_free {
        if keys.just_pressed(KeyCode::KeyT) {
            commands.entity(entity).remove::<(FreeCamera, FreeCameraState)>();
        }
    } else if keys.any_pressed([KeyCode::KeyW, KeyCode::KeyA, KeyCode::KeyS, KeyCode::KeyD])
        || buttons.pressed(MouseButton::Right)
    {
        commands.entity(entity).insert(FreeCamera::default());
    } else {
        *progress += SPEED * time.delta_secs();
        *transform = monastery::pose(*progress);
    }
}

/// Goes once round the route, and ends where it began.
fn survey(mut transform: Single<&mut Transform, With<Camera3d>>, tally: Res<Tally>, mut busy: ResMut<Busy>) {
    let view = (tally.views as usize).min(SURVEY_VIEWS);
    **transform = monastery::pose((view * LAYOUT.route.len() / SURVEY_VIEWS) as f32);
    busy.0 = view < SURVEY_VIEWS;
}

fn switch_culling(mut culling: Single<&mut ViewCulling>, keys: Res<ButtonInput<KeyCode>>) {
    if keys.just_pressed(KeyCode::KeyC) {
        culling.enabled = !culling.enabled;
    }
}

fn show_figures(mut contexts: EguiContexts, camera: Single<(&ViewCulling, &CullingStats)>) {
    let (culling, stats) = *camera;
    common::panel(&mut contexts, |ui| {
        ui.heading(format!("Drawing {} of {} meshes", stats.meshes.drawn, stats.meshes.total));
        if culling.enabled {
            ui.label(format!("The frustum alone keeps {}", stats.meshes.in_frustum));
            ui.label(format!("Lamps: {} of {}", stats.lights.drawn, stats.lights.in_frustum));
            ui.label(format!("Shadow casters: {} of {}", stats.casters.drawn, stats.casters.in_frustum));
        } else {
            ui.label("Culling is off");
        }
        ui.weak("C: culling    WASD, right button: fly    T: tour    F3: overlay");
    });
}

fn count(stats: Single<&CullingStats>, mut tally: ResMut<Tally>) {
    tally.views += 1;
    tally.total += stats.meshes.total;
    tally.in_frustum += stats.meshes.in_frustum;
    tally.drawn += stats.meshes.drawn;
    tally.time += stats.time();
}

fn print_figures(tally: Res<Tally>) {
    let mean = |sum: usize| sum / tally.views.max(1) as usize;
    println!("Means over {} frames:", tally.views);
    println!("  meshes          {:>6}", mean(tally.total));
    println!("  in the frustum  {:>6}", mean(tally.in_frustum));
    println!("  drawn           {:>6}", mean(tally.drawn));
    println!("  culling time    {:>6} µs", mean(tally.time.as_micros() as usize));
}
