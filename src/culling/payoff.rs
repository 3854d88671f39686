//! Spares a camera the occlusion tests that would not pay, where little of much is hidden.

use bevy::prelude::*;

/// Occlusion rests for this many updates between two runs.
const REST: u32 = 7;
/// A camera that has moved this far, in metres, or turned this far, in radians, has a new view.
const DISTANCE: f32 = 1.0;
const ANGLE: f32 = 0.2;

/// When a kind of test is worth its cost.
struct Price {
    /// Testing fewer entities than this costs too little to matter.
    crowd: usize,
    /// Each entity that is hidden pays for the tests of this many that are kept.
    tests_per_hidden: usize,
}

const ENTITIES: Price = Price { crowd: 4096, tests_per_hidden: 100 };
const SHADOWS: Price = Price { crowd: 512, tests_per_hidden: 8 };

#[derive(Default)]
pub(super) struct Payoff {
    /// The camera's last search.
    kept: usize,
    occluded: usize,
    rested: u32,
    /// The camera and the occluders' revision when occlusion last ran.
    pose: GlobalTransform,
    occluders: u64,
}

impl Payoff {
    pub fn record(&mut self, kept: usize, occluded: usize) {
        (self.kept, self.occluded) = (kept, occluded);
    }

    /// Whether to test shadows against the occlusion buffer, and not only the frustum.
    pub fn tests_shadows(&self) -> bool {
        self.covers(SHADOWS)
    }

    pub fn is_resting(&self) -> bool {
        self.rested > 0
    }

    /// Decides whether occlusion rests in this update. An occluder that moves must hide things at once.
    pub fn rests(&mut self, camera: &GlobalTransform, revision: u64) -> bool {
        let rests = !self.covers(ENTITIES)
            && self.rested < REST
            && self.occluders == revision
            && self.pose.translation().distance(camera.translation()) < DISTANCE
            && self.pose.forward().angle_between(*camera.forward()) < ANGLE;
        if rests {
            self.rested += 1;
        } else {
            *self = Self { pose: *camera, occluders: revision, ..default() };
        }
        rests
    }

    fn covers(&self, price: Price) -> bool {
        self.kept <= price.crowd + price.tests_per_hidden * self.occluded
    }
}
