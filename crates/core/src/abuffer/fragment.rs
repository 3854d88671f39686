//! One surface's part of a pixel, and how two of them are ordered or merged.

use glam::{Vec2, Vec4, vec4};

use super::coverage::{FULL, SAMPLES, sample_offset};
use super::{BlendMode, Paint};

/// The part of a surface that lies in one pixel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fragment {
    /// Its look.
    pub paint: Paint,
    /// A bit for each of the 4×8 samples that it covers.
    pub mask: u32,
    /// The id of its [`Surface`](super::Surface).
    pub surface: u32,
    /// Its reversed depth, in the middle of those samples.
    pub depth: f32,
    /// How depth changes for a pixel to the right, and for a pixel down.
    pub slopes: Vec2,
    /// The depth of its plane at the pixel's centre.
    pub(super) center_depth: f32,
    /// How far rounding may have moved its depth.
    pub(super) slack: f32,
}

impl Fragment {
    /// The share of the pixel that it covers.
    #[inline]
    pub fn coverage(&self) -> f32 {
        self.mask.count_ones() as f32 / SAMPLES as f32
    }

    /// Whether no light gets past it anywhere in the pixel.
    #[inline(always)]
    pub(super) fn fills_pixel(&self) -> bool {
        let Paint { opacity, mode, .. } = self.paint;
        self.mask == FULL && opacity == 1.0 && matches!(mode, BlendMode::Over | BlendMode::Premultiplied)
    }

    /// The head start in depth that settles a near tie by surface id.
    #[inline(always)]
    fn advantage(&self, other: &Self) -> f32 {
        let slack = self.slack + other.slack;
        if self.surface >= other.surface { slack } else { -slack }
    }

    #[inline(always)]
    pub(super) fn sorts_after(&self, other: &Self) -> bool {
        self.depth - other.depth + self.advantage(other) < 0.0
    }

    /// Whether it is in front all over a run of pixels, `width` wide, around this one.
    #[inline(always)]
    pub(super) fn stays_before(&self, other: &Self, width: f32) -> bool {
        let closing = (self.slopes - other.slopes).abs();
        self.center_depth - other.center_depth + self.advantage(other) >= (closing.x * width + closing.y) / 2.0
    }

    /// The samples at which its plane is in front of the other's.
    #[inline(always)]
    pub(super) fn samples_before(&self, other: &Self) -> u32 {
        if self.stays_before(other, 1.0) {
            return FULL;
        }
        let lead = self.center_depth - other.center_depth + self.advantage(other);
        let slopes = self.slopes - other.slopes;
        (0..SAMPLES).fold(0, |mask, at| mask | u32::from(lead + slopes.dot(sample_offset(at)) >= 0.0) << at)
    }

    /// Its plane's depth at the corners of the pixel.
    #[inline(always)]
    pub(super) fn corner_depths(&self) -> Vec4 {
        self.center_depth + vec4(-0.5, 0.5, -0.5, 0.5) * self.slopes.x + vec4(-0.5, -0.5, 0.5, 0.5) * self.slopes.y
    }

    /// Whether the two are neighbouring parts of one sheet of a surface.
    #[inline(always)]
    pub(super) fn adjoins(&self, other: &Self) -> bool {
        let reach = |fragment: &Self| fragment.slopes.abs().element_sum() + fragment.slack;
        self.surface == other.surface
            && self.mask & other.mask == 0
            && self.paint.mode == other.paint.mode
            && (self.depth - other.depth).abs() <= reach(self) + reach(other)
    }

    #[inline(always)]
    pub(super) fn absorb(&mut self, other: &Self) {
        let share = other.coverage() / (self.coverage() + other.coverage());
        let mix = |mine: f32, theirs: f32| mine + (theirs - mine) * share;
        let strength = mix(self.paint.strength(), other.paint.strength());
        if strength > 0.0 {
            self.paint.color += (other.paint.color - self.paint.color) * (share * other.paint.strength() / strength);
        }
        self.paint.opacity = mix(self.paint.opacity, other.paint.opacity);
        self.depth = mix(self.depth, other.depth);
        self.center_depth = mix(self.center_depth, other.center_depth);
        self.slopes += (other.slopes - self.slopes) * share;
        self.slack = self.slack.max(other.slack);
        self.mask |= other.mask;
    }
}
