//! Keeps a camera culling from one pose while its picture is drawn from another.
//!
//! The flown pose stands in the camera's `GlobalTransform` only from propagation to the frame's end.

use bevy::camera::primitives::Frustum;
use bevy::prelude::*;

use super::Overlay;
use crate::culling::ViewCuller;

pub(super) struct Freeze {
    camera: Entity,
    pinned: GlobalTransform,
    pub flown: Transform,
    /// The game's pose, while the flown one is in its place.
    own: Option<GlobalTransform>,
    /// It ends once the game's pose is back.
    is_over: bool,
}

pub(super) fn follow_switch(overlay: ResMut<Overlay>, mut cameras: Query<(&GlobalTransform, &mut ViewCuller)>) {
    let Overlay { freeze, wants_freeze, camera, .. } = overlay.into_inner();
    let wanted = camera.filter(|_| *wants_freeze);
    if let Some(freeze) = freeze {
        freeze.is_over = wanted != Some(freeze.camera);
    } else if let Some(camera) = wanted
        && let Ok((&pinned, mut state)) = cameras.get_mut(camera)
    {
        state.pinned = Some(pinned);
        *freeze = Some(Freeze { camera, pinned, flown: pinned.compute_transform(), own: None, is_over: false });
    }
}

pub(super) fn restore_pose(
    mut overlay: ResMut<Overlay>,
    mut cameras: Query<(&mut GlobalTransform, Option<&mut ViewCuller>)>,
) {
    let Some(freeze) = &mut overlay.freeze else { return };
    if let Ok((mut pose, state)) = cameras.get_mut(freeze.camera) {
        *pose = freeze.own.take().unwrap_or(*pose);
        state.into_iter().filter(|_| freeze.is_over).for_each(|mut state| state.pinned = None);
    }
    overlay.freeze.take_if(|freeze| freeze.is_over);
}

pub(super) fn look_from_outside(mut overlay: ResMut<Overlay>, mut poses: Query<&mut GlobalTransform>) {
    if let Some(freeze) = &mut overlay.freeze
        && let Ok(mut pose) = poses.get_mut(freeze.camera)
    {
        freeze.own = Some(std::mem::replace(&mut *pose, freeze.flown.into()));
    }
}

pub(super) fn pin_frustum(overlay: Res<Overlay>, mut cameras: Query<(&Projection, &mut Frustum)>) {
    if let Some(freeze) = &overlay.freeze
        && let Ok((projection, mut frustum)) = cameras.get_mut(freeze.camera)
    {
        *frustum = projection.compute_frustum(&freeze.pinned);
    }
}
