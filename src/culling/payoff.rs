//! The one rule by which a stage of culling steps aside when it costs more than it saves.
//!
//! Work is counted in tests of a box, and never timed. What a stage drops is valued at what a renderer would
//! spend on it, whether or not there is one, so that a server and its players cull alike.

use bevy::prelude::*;

/// A stage rests for this many updates between two runs.
const REST: u32 = 7;
/// A camera that has moved this far, in metres, or turned this far, in radians, has a new view.
const DISTANCE: f32 = 1.0;
const ANGLE: f32 = 0.2;
/// This many tests cost too little to matter.
const FEW_TESTS: usize = 4096;

/// What painting a polygon and judging a lamp cost.
pub(super) const POLYGON: usize = 8;
pub(super) const LAMP_TEST: usize = 32;
/// What is saved for each mesh or lamp that a renderer is not given, and for a lamp's shadow maps.
pub(super) const DRAW: usize = 100;
pub(super) const SHADOW_MAPS: usize = 20 * DRAW;

/// One camera's stages.
#[derive(Default)]
pub(super) struct Payoffs {
    pub occlusion: Payoff,
    pub lights: Payoff,
    pub casters: Payoff,
}

/// A run of a stage.
#[derive(Clone, Copy, Default)]
pub(super) struct Account {
    /// The work that grows with the scene.
    pub tests: usize,
    /// The work before any could be made.
    pub preparation: usize,
    pub saved: usize,
}

/// Where a camera is, and the revision of the occluders on its layers.
#[derive(Clone, Copy, Default)]
pub(super) struct Outlook {
    pub pose: GlobalTransform,
    pub occluders: u64,
}

#[derive(Default)]
pub(super) struct Payoff {
    /// Its last run.
    account: Account,
    outlook: Outlook,
    rested: u32,
}

impl Payoff {
    pub fn record(&mut self, account: Account) {
        if !self.is_resting() {
            self.account = account;
        }
    }

    pub fn is_resting(&self) -> bool {
        self.rested > 0
    }

    /// Decides whether the stage rests in this update. An occluder that moves must hide things at once.
    pub fn rests(&mut self, outlook: Outlook) -> bool {
        let (Account { tests, preparation, saved }, then) = (self.account, self.outlook);
        let rests = tests > FEW_TESTS
            && tests + preparation > saved
            && self.rested < REST
            && then.occluders == outlook.occluders
            && then.pose.translation().distance(outlook.pose.translation()) < DISTANCE
            && then.pose.forward().angle_between(*outlook.pose.forward()) < ANGLE;
        if rests {
            self.rested += 1;
        } else {
            *self = Self { outlook, ..default() };
        }
        rests
    }
}
