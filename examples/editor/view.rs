//! Two cameras that draw into tabs, where they are flown and clicked.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{RenderTarget, ShadowLodOrigin};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Key};
use bevy_egui::{EguiTextureHandle, EguiUserTextures};
use bevy_sightline::prelude::*;

use crate::common::headless;

/// Only the free view has this layer.
pub const GIZMO_LAYER: RenderLayers = RenderLayers::layer(1);
const RADIANS_PER_POINT: f32 = 0.005;

#[derive(Resource)]
pub struct Views {
    pub game: Entity,
    pub free: Entity,
    /// Of flight, in units a second.
    pub speed: f32,
}

#[derive(Component)]
pub struct View {
    texture: egui::TextureId,
    /// Of its tab, in pixels.
    size: UVec2,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_views)
        .add_systems(Update, (fit_tabs, start_views.run_if(any_with_component::<LevelReady>.and_then(run_once))));
}

fn spawn_views(mut commands: Commands, (mut images, mut textures): (ResMut<Assets<Image>>, ResMut<EguiUserTextures>)) {
    let mut camera = |name: &'static str| {
        let size = UVec2::splat(64);
        let image = images.add(headless::target(size));
        let view = View { texture: textures.add_image(EguiTextureHandle::Weak(image.id())), size };
        let lens = Projection::from(PerspectiveProjection { fov: 60f32.to_radians(), ..default() });
        (
            Name::new(name),
            Camera3d::default(),
            Camera { is_active: false, ..default() },
            RenderTarget::from(image),
            lens,
            view,
        )
    };
    let game = commands.spawn((camera("game camera"), ABuffer::default(), ShadowLodOrigin)).id();
    let free = commands.spawn((camera("free camera"), GIZMO_LAYER.with(0))).id();
    commands.insert_resource(Views { game, free, speed: 8.0 });
}

/// Until the level is built nothing is culled, and drawing all of it twice would only slow the build.
fn start_views(mut cameras: Query<&mut Camera, With<View>>, views: Res<Views>, mut overlay: ResMut<Overlay>) {
    cameras.iter_mut().for_each(|mut camera| camera.is_active = true);
    overlay.set_camera(views.game);
    overlay.show_culling(true);
}

fn fit_tabs(mut views: Query<(&View, &RenderTarget, &mut Projection)>, mut images: ResMut<Assets<Image>>) {
    for (view, target, mut lens) in &mut views {
        if let Some(mut image) = target.as_image().and_then(|image| images.get_mut(image))
            && image.size() != view.size
        {
            *image = headless::target(view.size);
            // Otherwise the camera learns of its new size a frame late.
            lens.set_changed();
        }
    }
}

#[derive(SystemParam)]
pub struct ViewTabs<'w, 's> {
    pub views: Res<'w, Views>,
    cameras: Query<'w, 's, (&'static mut View, &'static Camera, &'static mut Transform)>,
}

impl ViewTabs<'_, '_> {
    pub fn show(&mut self, ui: &mut egui::Ui, entity: Entity, overlay: &mut Overlay) {
        let Ok((mut view, camera, mut pose)) = self.cameras.get_mut(entity) else { return };
        if !camera.is_active {
            ui.label("Loading…");
            return;
        }
        let size = ui.available_size().max(egui::Vec2::splat(1.0));
        let picture = ui.add(egui::Image::new((view.texture, size)).sense(egui::Sense::click_and_drag()));
        let pixels = |points: egui::Vec2| vec2(points.x, points.y) * ui.pixels_per_point();
        view.size = pixels(size).ceil().as_uvec2();

        let cursor = picture.hover_pos().map(|point| pixels(point - picture.rect.min));
        if entity == self.views.game {
            overlay.set_cursor(cursor);
        }
        if let Some(cursor) = cursor.filter(|_| picture.clicked())
            && let Ok(ray) = camera.viewport_to_world(&(*pose).into(), cursor)
        {
            overlay.pick(ray);
        }
        if picture.dragged() {
            let turn = picture.drag_delta() * RADIANS_PER_POINT;
            let (yaw, pitch, _) = pose.rotation.to_euler(EulerRot::YXZ);
            pose.rotation = Quat::from_euler(EulerRot::YXZ, yaw - turn.x, (pitch - turn.y).clamp(-1.5, 1.5), 0.0);
        }
        if picture.hovered() || picture.dragged() {
            let step = pose.rotation * key_motion(ui, [[Key::A, Key::D], [Key::Q, Key::E], [Key::W, Key::S]]);
            pose.translation += step * self.views.speed;
        }
    }
}

/// For how many seconds of this frame keys have pushed along each axis: the first of a pair back, the second on.
pub fn key_motion(ui: &egui::Ui, axes: [[Key; 2]; 3]) -> Vec3 {
    if ui.ctx().text_edit_focused() {
        return Vec3::ZERO;
    }
    ui.input(|input| {
        let held = |key| f32::from(input.key_down(key) || input.key_pressed(key));
        Vec3::from(axes.map(|[back, on]| held(on) - held(back))) * input.stable_dt.min(0.1)
    })
}
