//! How resolved lists go onto the target.

use bevy::render::render_resource::{BlendComponent, BlendFactor, BlendOperation, BlendState};
use bevy::shader::ShaderDefVal;

/// Multiplies the target's colour by the shader's, and leaves its alpha.
const MULTIPLY: BlendState = BlendState {
    color: BlendComponent {
        src_factor: BlendFactor::Zero,
        dst_factor: BlendFactor::Src,
        operation: BlendOperation::Add,
    },
    alpha: BlendComponent {
        src_factor: BlendFactor::Zero,
        dst_factor: BlendFactor::One,
        operation: BlendOperation::Add,
    },
};

/// A list turns what is behind it, `b`, into `min(light + through · b, ceiling)`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Blending {
    Over,
    /// Glass that tints lets each channel through differently, which takes this draw and `Add`.
    Filter,
    /// It may also brighten, and a target without HDR cannot be multiplied by more than 1 at once.
    Boost,
    Add,
    /// A target without HDR clamps after each layer, so light that is added behind dark glass has a ceiling.
    Ceiling,
}

impl Blending {
    pub const ALL: [Self; 5] = [Self::Over, Self::Filter, Self::Boost, Self::Add, Self::Ceiling];

    pub fn is_needed(self, tints: bool, saturates: bool) -> bool {
        match self {
            Self::Over => !tints,
            Self::Filter | Self::Add => tints,
            Self::Boost => tints && saturates,
            Self::Ceiling => saturates,
        }
    }

    pub fn state(self) -> BlendState {
        let onto = |src_factor, operation| BlendComponent { src_factor, dst_factor: BlendFactor::One, operation };
        match self {
            Self::Over => BlendState::PREMULTIPLIED_ALPHA_BLENDING,
            Self::Filter => MULTIPLY,
            Self::Boost => BlendState { color: onto(BlendFactor::Dst, BlendOperation::Add), ..MULTIPLY },
            Self::Add => BlendState { color: onto(BlendFactor::One, BlendOperation::Add), alpha: BlendComponent::OVER },
            Self::Ceiling => BlendState { color: onto(BlendFactor::One, BlendOperation::Min), ..MULTIPLY },
        }
    }

    pub fn shader_def(self) -> ShaderDefVal {
        ShaderDefVal::from(match self {
            Self::Over | Self::Add => "LIGHT",
            Self::Filter => "FILTER",
            Self::Boost => "BOOST",
            Self::Ceiling => "CEILING",
        })
    }
}
