//! Rests occlusion culling for a few updates where it has just hidden next to nothing of a crowd.

use bevy::prelude::*;

use crate::level::{Occluders, Owners};

/// Testing fewer entities than this costs too little to matter.
const CROWD: usize = 4096;
const UPDATES: u32 = 7;
/// A camera that has moved this far, in metres, or turned this far, in radians, has a new view.
const DISTANCE: f32 = 1.0;
const ANGLE: f32 = 0.2;

#[derive(Default)]
pub(super) struct Lull {
    is_due: bool,
    updates: u32,
    /// The camera and the number of occluders when occlusion last ran.
    pose: GlobalTransform,
    occluders: usize,
}

impl Lull {
    pub fn record(&mut self, kept: usize, occluded: usize) {
        self.is_due = kept > CROWD + 100 * occluded;
    }

    pub fn is_resting(&self) -> bool {
        self.updates > 0
    }

    /// Whether to rest in this update. An occluder that moves must hide things at once.
    pub fn lasts(&mut self, camera: &GlobalTransform, occluders: &Occluders) -> bool {
        let lasts = self.is_due
            && self.updates < UPDATES
            && self.occluders == occluders.0.len()
            && occluders.0.iter().all(|tree| matches!(tree.owners, Owners::Each(_)))
            && self.pose.translation().distance(camera.translation()) < DISTANCE
            && self.pose.forward().angle_between(*camera.forward()) < ANGLE;
        if lasts {
            self.updates += 1;
        } else {
            *self = Self { pose: *camera, occluders: occluders.0.len(), ..default() };
        }
        lasts
    }
}
