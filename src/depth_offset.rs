use bevy::prelude::*;
use bevy::render::render_resource::DepthBiasState;

/// On a mesh whose depth is moved towards the eye by this much, so that what is drawn on it can follow.
#[derive(Component, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DepthOffset {
    /// As its bits, so that an offset can be a pipeline's key.
    slope: u32,
    steps: i32,
}

impl DepthOffset {
    /// `slope` multiplies the change of depth from pixel to pixel, and a step is the depth's last bit.
    pub fn new(slope: f32, steps: i32) -> Self {
        Self { slope: slope.to_bits(), steps }
    }

    pub fn added_to(self, bias: DepthBiasState) -> DepthBiasState {
        DepthBiasState {
            constant: bias.constant.saturating_add(self.steps),
            slope_scale: bias.slope_scale + f32::from_bits(self.slope),
            ..bias
        }
    }
}
