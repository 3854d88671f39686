//! What matters to visibility, and to a picture, in how a surface is drawn.

use bevy_sightline_core::geometry::Sides;
use glam::Vec4;

use super::texture::Texture;

/// How far short of 1 an alpha may be, from being stored in a byte or a short decimal.
const ROUNDING: f32 = 1e-3;

#[derive(Clone, Debug)]
pub struct Material {
    /// The sides that are drawn: never `Back`.
    pub sides: Sides,
    /// Whether a game's culling would count on it: not see-through, skinned or morphed.
    pub opaque: bool,
    /// Linear RGB, and alpha.
    pub base_color: Vec4,
    pub texture: Option<Texture>,
    pub alpha: Alpha,
    /// Whether light may pass through it in a way that its colour and texture do not tell.
    pub may_be_clear: bool,
}

/// What a surface's alpha does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alpha {
    Ignored,
    /// Below this there is a hole.
    Cutoff(f32),
    Blended,
}

impl Default for Material {
    fn default() -> Self {
        Self {
            sides: Sides::Front,
            opaque: true,
            base_color: Vec4::ONE,
            texture: None,
            alpha: Alpha::Ignored,
            may_be_clear: false,
        }
    }
}

impl Material {
    /// Whether it is in fact opaque all over, given the least alpha of its vertices.
    pub(super) fn is_solid(&self, vertex_alpha: f32) -> bool {
        let texel = self.texture.as_ref().map_or(1.0, |texture| f32::from(texture.image.least[3]) / 255.0);
        let needed = match self.alpha {
            Alpha::Ignored => f32::NEG_INFINITY,
            Alpha::Cutoff(cutoff) => cutoff,
            Alpha::Blended => 1.0 - ROUNDING,
        };
        !self.may_be_clear && (self.alpha == Alpha::Ignored || self.base_color.w * texel * vertex_alpha >= needed)
    }

    /// Before its texture and its vertices have their say.
    pub fn opacity(&self) -> f32 {
        if self.alpha == Alpha::Blended { self.base_color.w } else { 1.0 }
    }
}
