//! Bevy's picture beside that of a classic hidden-surface method, and their difference.
//!
//! The method draws in the background, and its picture is swapped in whole: double buffering.

mod common;

use std::sync::Arc;

use bevy::camera::RenderTarget;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};
use bevy_egui::{
    EguiContexts, EguiGlobalSettings, EguiPrimaryContextPass, EguiTextureHandle, PrimaryEguiContext, egui,
};
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::methods::{Exhibit, Method, MethodError, Options, Picture, Renderer, Scene};
use common::{Busy, Output, flat, headless};

const SIZE: UVec2 = UVec2::new(412, 596);
/// Colours that differ by no more than this are the same but for rounding.
const ROUNDING: u8 = 2;
/// Bevy's first frames lack the mesh.
const FIRST_FRAMES: u32 = 3;

#[derive(Resource, Clone, Copy, PartialEq)]
struct Choice(Exhibit, Method);

/// What is on show.
#[derive(Resource)]
struct Front {
    /// Bevy's picture, the method's and their difference.
    images: [Handle<Image>; 3],
    caption: String,
    scene: Arc<Scene>,
    swaps: u32,
}

/// What is being drawn.
#[derive(Resource, Default)]
enum Back {
    #[default]
    Idle,
    AwaitingBevy,
    Drawing(Task<(Option<(Choice, Renderer)>, Result<Frame, MethodError>)>),
}

struct Frame {
    /// The method's picture and the difference, as RGBA.
    pixels: [Vec<u8>; 2],
    caption: String,
}

/// The last frame's renderer, whose trees serve again.
#[derive(Resource, Default)]
struct Spare(Option<(Choice, Renderer)>);

fn main() -> AppExit {
    common::app("methods")
        .insert_resource(Choice(Exhibit::Piercing, Method::ABuffer))
        .insert_resource(ClearColor(Color::linear_rgb(0.012, 0.016, 0.028)))
        .init_resource::<Back>()
        .init_resource::<Spare>()
        .add_systems(Startup, setup)
        .add_systems(Update, (stage.run_if(resource_changed::<Choice>), sway, swap, begin_frame).chain())
        .add_systems(EguiPrimaryContextPass, show)
        .run()
}

fn setup(
    mut commands: Commands,
    (mut images, mut materials): (ResMut<Assets<Image>>, ResMut<Assets<StandardMaterial>>),
    mut egui: ResMut<EguiGlobalSettings>,
) {
    let images = [(); 3].map(|()| images.add(headless::target(SIZE)));
    let lens = Projection::from(PerspectiveProjection { fov: 1.45, ..default() });
    commands.spawn((Camera3d::default(), RenderTarget::from(images[0].clone()), lens, flat::exact_colors()));
    commands.spawn((Mesh3d::default(), MeshMaterial3d(materials.add(flat::material()))));
    commands.insert_resource(Front { images, caption: default(), scene: default(), swaps: 0 });
    egui.auto_create_primary_context = false;
    commands.spawn((Camera2d, Camera { order: 1, ..default() }, PrimaryEguiContext));
}

fn stage(choice: Res<Choice>, mut front: ResMut<Front>, mut mesh: Single<&mut Mesh3d>, mut all: ResMut<Assets<Mesh>>) {
    front.scene = Arc::new(choice.0.scene());
    mesh.0 = all.add(flat::mesh(&front.scene, |_, [a, b, c], material| {
        LinearRgba::from_vec3(material.lit((b - a).cross(c - a).normalize_or_zero(), 1.0)).into()
    }));
}

fn sway(mut camera: Single<&mut Transform, With<Camera3d>>, choice: Res<Choice>, time: Res<Time>) {
    let (eye, target) = choice.0.eye_and_target();
    let away = Quat::from_rotation_y(0.6 * (0.4 * time.elapsed_secs()).sin()) * (eye - target);
    **camera = Transform::from_translation(target + away).looking_at(target, Vec3::Y);
}

/// Captures this frame of Bevy's, and then has the method draw the same view.
fn begin_frame(
    mut commands: Commands,
    camera: Single<(&Camera, &Transform), With<Camera3d>>,
    (choice, front, mut back): (Res<Choice>, Res<Front>, ResMut<Back>),
    output: Res<Output>,
) {
    // With no window the example is about to exit, and a capture that is still on its way would then fail.
    if *output != Output::Window && front.swaps >= FIRST_FRAMES {
        return;
    }
    let (Back::Idle, Some(view)) = (&*back, flat::view(camera.0, camera.1)) else { return };
    let (choice, scene) = (*choice, front.scene.clone());
    *back = Back::AwaitingBevy;
    commands.spawn(Screenshot::image(front.images[0].clone())).observe(
        move |captured: On<ScreenshotCaptured>, mut back: ResMut<Back>, mut spare: ResMut<Spare>| {
            let (bevys, scene) = (captured.image.data.clone().unwrap_or_default(), scene.clone());
            let mut renderer = spare.0.take().filter(|(former, _)| *former == choice);
            *back = Back::Drawing(AsyncComputeTaskPool::get().spawn(async move {
                let frame = draw(&mut renderer, choice, scene, &view, &bevys);
                (renderer, frame)
            }));
        },
    );
}

fn draw(
    slot: &mut Option<(Choice, Renderer)>,
    choice: Choice,
    scene: Arc<Scene>,
    view: &View,
    bevys: &[u8],
) -> Result<Frame, MethodError> {
    let (_, renderer) = match slot {
        Some(ready) => ready,
        None => slot
            .insert((choice, Renderer::new(choice.1, scene, Options::default().with_shadows(true).with_bounces(5))?)),
    };
    let (started, mut picture) = (Instant::now(), Picture::default());
    renderer.draw(view, &mut picture)?;
    let time = started.elapsed();

    let gaps =
        picture.colors().iter().zip(bevys.chunks(4)).map(|(ours, theirs)| {
            ours.iter().zip(theirs).map(|(ours, theirs)| ours.abs_diff(*theirs)).max().unwrap_or(0)
        });
    let heat = |gap: u8| if gap > ROUNDING { [gap.saturating_add(128), gap, 0, 255] } else { [0, 0, 0, 255] };
    let counts = picture.counters().named().map(|(name, count)| format!(", {count} {name}")).collect::<String>();
    Ok(Frame {
        caption: format!("{} pixels differ. {time:.1?}{counts}.", gaps.clone().filter(|&gap| gap > ROUNDING).count()),
        pixels: [
            picture.colors().iter().flat_map(|&[r, g, b]| [r, g, b, 255]).collect(),
            gaps.flat_map(heat).collect(),
        ],
    })
}

fn swap(
    (mut front, mut back, mut spare): (ResMut<Front>, ResMut<Back>, ResMut<Spare>),
    mut images: ResMut<Assets<Image>>,
    mut busy: ResMut<Busy>,
) {
    busy.0 = front.swaps < FIRST_FRAMES;
    let Back::Drawing(task) = &mut *back else { return };
    let Some((renderer, frame)) = check_ready(task) else { return };
    (*back, spare.0, front.swaps) = (Back::Idle, renderer, front.swaps + 1);
    match frame {
        Ok(Frame { pixels, caption }) => {
            for (handle, pixels) in front.images[1..].iter().zip(pixels) {
                images.get_mut(handle).into_iter().for_each(|mut image| image.data = Some(pixels.clone()));
            }
            front.caption = caption;
        }
        Err(error) => front.caption = error.to_string(),
    }
}

fn show(mut contexts: EguiContexts, mut choice: ResMut<Choice>, front: Res<Front>) {
    let textures = front.images.each_ref().map(|image| contexts.add_image(EguiTextureHandle::Weak(image.id())));
    let Choice(mut exhibit, mut method) = *choice;
    common::panel(&mut contexts, |ui| {
        ui.horizontal(|ui| Exhibit::ALL.iter().for_each(|&it| _ = ui.selectable_value(&mut exhibit, it, it.name())));
        ui.horizontal(|ui| Method::ALL.iter().for_each(|&it| _ = ui.selectable_value(&mut method, it, it.name())));
        egui::Grid::new("pictures").spacing([4.0, 4.0]).show(ui, |ui| {
            _ = ["Bevy", method.name(), "Difference"].map(|title| ui.heading(title));
            ui.end_row();
            _ = textures.map(|texture| ui.image((texture, egui::vec2(SIZE.x as f32, SIZE.y as f32))));
        });
        ui.label(&front.caption);
    });
    choice.set_if_neq(Choice(exhibit, method));
}
