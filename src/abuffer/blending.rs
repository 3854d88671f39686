//! How finished layers go onto the target.

use bevy::render::render_resource::{BlendComponent, BlendFactor, BlendOperation, BlendState};
use bevy::shader::ShaderDefVal;

use crate::canvas::MULTIPLY;

/// Glass that tints lets each channel through differently, which takes two draws.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Blending {
    Over,
    Filter,
    Add,
}

impl Blending {
    pub fn steps(tints: bool) -> &'static [Self] {
        if tints { &[Self::Filter, Self::Add] } else { &[Self::Over] }
    }

    pub fn state(self) -> BlendState {
        let add = BlendComponent {
            src_factor: BlendFactor::One,
            dst_factor: BlendFactor::One,
            operation: BlendOperation::Add,
        };
        match self {
            Self::Over => BlendState::PREMULTIPLIED_ALPHA_BLENDING,
            Self::Filter => MULTIPLY,
            Self::Add => BlendState { color: add, alpha: BlendComponent::OVER },
        }
    }

    pub fn shader_def(self) -> Option<ShaderDefVal> {
        (self == Self::Filter).then(|| "FILTER".into())
    }
}
