//! The overlay's keys and clicks.

use bevy::camera::{NormalizedRenderTarget, RenderTarget};
use bevy::input::mouse::AccumulatedMouseMotion;
use bevy::picking::mesh_picking::ray_cast::{MeshRayCast, MeshRayCastSettings, RayCastVisibility};
use bevy::prelude::*;
use bevy::window::PrimaryWindow;
use bevy_egui::input::EguiWantsInput;

use super::ghosts::Ghost;
use super::{Overlay, OverlayPanel, SightlineOverlayPlugin};
use crate::inherit::Inherited;
use crate::level::{Occluder, StaticLevel};

/// In metres a second. Shift makes it five times this.
const SPEED: f32 = 6.0;
const RADIANS_PER_PIXEL: f32 = 0.003;

type Keys<'w> = Option<Res<'w, ButtonInput<KeyCode>>>;
type Buttons<'w> = Option<Res<'w, ButtonInput<MouseButton>>>;

pub(super) fn is_awake(overlay: Res<Overlay>, settings: Res<SightlineOverlayPlugin>, keys: Keys) -> bool {
    overlay.is_active() || overlay.was_active || keys.is_some_and(|keys| keys.just_pressed(settings.key))
}

pub(super) fn press_keys(mut overlay: ResMut<Overlay>, settings: Res<SightlineOverlayPlugin>, keys: Keys) {
    let Some(keys) = keys.filter(|_| settings.has_window) else { return };
    let (is_open, is_frozen) = (overlay.is_open(), overlay.is_frozen());
    if keys.just_pressed(settings.key) {
        overlay.set_open(!is_open);
    }
    if keys.just_pressed(settings.freeze_key) && overlay.is_open() {
        overlay.set_frozen(!is_frozen);
    }
}

pub(super) fn fly(
    mut overlay: ResMut<Overlay>,
    (keys, buttons, motion): (Keys, Buttons, Option<Res<AccumulatedMouseMotion>>),
    egui: Option<Res<EguiWantsInput>>,
    time: Res<Time<Real>>,
) {
    use KeyCode::{KeyA, KeyD, KeyE, KeyQ, KeyS, KeyW, ShiftLeft, ShiftRight};
    let Some(pose) = overlay.freeze.as_mut().map(|freeze| &mut freeze.flown) else { return };
    if let Some(keys) = keys.filter(|_| !egui.is_some_and(|egui| egui.wants_keyboard_input())) {
        // In a slow frame, a tap may be over before the frame begins.
        let is_down = |key| f32::from(keys.pressed(key) || keys.just_pressed(key));
        let axis = |less, more| is_down(more) - is_down(less);
        let heading = pose.rotation * vec3(axis(KeyA, KeyD), 0.0, axis(KeyW, KeyS)) + Vec3::Y * axis(KeyQ, KeyE);
        let speed = if keys.any_pressed([ShiftLeft, ShiftRight]) { 5.0 * SPEED } else { SPEED };
        pose.translation += heading * speed * time.delta_secs().min(0.1);
    }
    if let Some(motion) = motion.filter(|_| buttons.is_some_and(|buttons| buttons.pressed(MouseButton::Right))) {
        let (yaw, pitch, _) = pose.rotation.to_euler(EulerRot::YXZ);
        let turn = vec2(yaw, pitch) - motion.delta * RADIANS_PER_PIXEL;
        pose.rotation = Quat::from_euler(EulerRot::YXZ, turn.x, turn.y.clamp(-1.55, 1.55), 0.0);
    }
}

/// Follows the cursor over the camera's window, and turns a click into a ray.
pub(super) fn point(
    mut overlay: ResMut<Overlay>,
    cameras: Query<(&Camera, &GlobalTransform, &RenderTarget)>,
    (windows, primary): (Query<&Window>, Query<Entity, With<PrimaryWindow>>),
    (buttons, egui): (Buttons, Option<Res<EguiWantsInput>>),
) {
    let Some((camera, pose, target)) = overlay.camera.and_then(|camera| cameras.get(camera).ok()) else { return };
    let Some(NormalizedRenderTarget::Window(window)) = target.normalize(primary.iter().next()) else { return };
    let Some((window, viewport)) = windows.get(window.entity()).ok().zip(camera.logical_viewport_rect()) else {
        return;
    };
    let is_free = overlay.is_open() && !egui.is_some_and(|egui| egui.wants_any_pointer_input());
    let Some(cursor) = window.cursor_position().filter(|&cursor| is_free && viewport.contains(cursor)) else { return };
    overlay.cursor = Some((cursor - viewport.min) * window.scale_factor());
    if buttons.is_some_and(|buttons| buttons.just_pressed(MouseButton::Left)) {
        overlay.pick = camera.viewport_to_world(pose, cursor).ok();
        overlay.panel = OverlayPanel::Why;
    }
}

pub(super) fn pick(
    mut overlay: ResMut<Overlay>,
    mut caster: MeshRayCast,
    meshes: Query<(&InheritedVisibility, Has<Inherited<StaticLevel>>, Has<Inherited<Occluder>>), Without<Ghost>>,
    mut last_ray: Local<Option<Ray3d>>,
) {
    let Some(ray) = overlay.pick.take() else { return };
    let filter = |entity| meshes.get(entity).is_ok_and(|(shown, ..)| shown.get());
    let settings = MeshRayCastSettings::default().with_visibility(RayCastVisibility::Any).with_filter(&filter);
    let mut hits: Vec<_> = caster.cast_ray(ray, &settings.never_early_exit()).iter().map(|hit| hit.0).collect();
    if overlay.switches.ghosts || overlay.switches.bounds {
        hits.sort_by_key(|&entity| meshes.get(entity).is_ok_and(|(_, is_level, is_occluder)| is_level || is_occluder));
    }
    let is_repeat = last_ray.replace(ray) == Some(ray);
    let former = hits.iter().position(|&entity| is_repeat && Some(entity) == overlay.selected);
    overlay.select(hits.get(former.map_or(0, |former| (former + 1) % hits.len())).copied());
}
