//! What the resolve yields: layers that need only be blended in order.

use glam::{UVec2, Vec3, uvec2};

use super::{BlendMode, Fragment, TILE_SIDE};

/// A fragment with its coverage folded into its weights.
///
/// Blending a pixel's layers back to front gives the mean over its area. So does blending only the
/// nearest few, which lets a depth test drop the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// Linear.
    pub color: Vec3,
    /// How much of its colour it adds.
    pub emits: f32,
    /// How much it takes from what is behind.
    pub blocks: f32,
    /// How much of what is behind it passes, multiplied by its colour.
    pub tints: f32,
    /// Reversed.
    pub depth: f32,
    /// How depth changes for a pixel to the right.
    pub depth_step: f32,
    /// The id of its [`Surface`](super::Surface).
    pub surface: u32,
}

impl Layer {
    #[inline(always)]
    pub(super) fn new(fragment: &Fragment, coverage: f32) -> Self {
        let opacity = fragment.paint.opacity * coverage;
        let (emits, blocks, tints) = match fragment.paint.mode {
            BlendMode::Over => (opacity, opacity, 0.0),
            BlendMode::Premultiplied => (coverage, opacity, 0.0),
            BlendMode::Add => (opacity, 0.0, 0.0),
            BlendMode::Multiply => (0.0, opacity, opacity),
        };
        let Fragment { paint, depth, slopes, surface, .. } = *fragment;
        Self { color: paint.color, emits, blocks, tints, depth, depth_step: slopes.x, surface }
    }

    /// What it makes of the colour behind it.
    pub fn over(&self, behind: Vec3) -> Vec3 {
        self.emits * self.color + self.transmittance() * behind
    }

    #[inline(always)]
    fn transmittance(&self) -> Vec3 {
        1.0 - self.blocks + self.tints * self.color
    }

    /// The share of light that it stops, as a mean of the channels.
    #[inline(always)]
    pub(super) fn opacity(&self) -> f32 {
        self.blocks - self.tints * (self.color.element_sum() / 3.0).min(1.0)
    }

    /// One layer, at this one's depth, for it and those behind it. It is exact unless some tint and
    /// others emit: then the tint turns grey.
    pub(super) fn merged_with(self, behind: &[Self]) -> Self {
        let (mut emitted, mut emits) = (self.emits * self.color, self.emits);
        let (mut passed, mut untouched) = (self.transmittance(), 1.0 - self.blocks);
        for layer in behind {
            emitted += passed * layer.emits * layer.color;
            emits += untouched * layer.emits;
            passed *= layer.transmittance();
            untouched *= 1.0 - layer.blocks;
        }
        if emitted == Vec3::ZERO && passed != Vec3::splat(untouched) {
            let tints = (1.0 - untouched).max(f32::EPSILON);
            return Self { color: (passed - untouched) / tints, emits: 0.0, blocks: tints, tints, ..self };
        }
        // The colour stays a mean of the colours where it can, since it may yet be tonemapped.
        let blocks = (1.0 - passed.element_sum() / 3.0).max(0.0);
        let emits = emits.max(blocks).clamp(f32::EPSILON, 1.0);
        Self { color: emitted / emits, emits, blocks, tints: 0.0, ..self }
    }
}

/// Pixels in a row that share a layer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The leftmost, counted row by row from the tile's corner.
    pub start: u16,
    /// How many there are.
    pub length: u16,
    /// How many layers are in front.
    pub rank: u32,
    /// The leftmost one's layer. The others' differ only in depth.
    pub layer: Layer,
}

/// The layers of a tile's pixels.
#[derive(Clone, Debug, Default)]
pub struct ResolvedTile {
    pub(crate) corner: UVec2,
    pub(super) runs: Vec<Run>,
    pub(super) most_layers: usize,
    pub(super) merged: usize,
    /// The lengths of its pixels' lists, summed.
    pub(crate) fragments: u64,
    /// Whether a list was too long for a rasterizer that prunes, which leaves the tile wrong.
    pub(crate) overflowed: bool,
}

/// A pixel with its layers blended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlatPixel {
    /// In the picture.
    pub position: UVec2,
    /// Linear.
    pub color: Vec3,
    /// The surface that shows most, unless the background shows more.
    pub surface: Option<u32>,
}

impl ResolvedTile {
    /// Row by row from the left, and nearest first at each place.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The most layers that a pixel had before the limit applied.
    pub fn most_layers(&self) -> usize {
        self.most_layers
    }

    /// How many fragments the limit merged into others.
    pub fn merged_fragments(&self) -> usize {
        self.merged
    }

    /// Blends each pixel that has layers over a background.
    pub fn flatten(&self, background: Vec3) -> impl Iterator<Item = FlatPixel> {
        self.runs.chunk_by(|a, b| a.start == b.start).flat_map(move |stack| {
            let color = stack.iter().rfold(background, |behind, run| run.layer.over(behind));
            let surface = most_shown(stack);
            let start = u32::from(stack[0].start);
            (start..start + u32::from(stack[0].length)).map(move |place| FlatPixel {
                position: self.corner + uvec2(place % TILE_SIDE, place / TILE_SIDE),
                color,
                surface,
            })
        })
    }
}

fn most_shown(stack: &[Run]) -> Option<u32> {
    let (mut left, mut most, mut surface) = (1.0, 0.0, None);
    for Run { layer, .. } in stack {
        let shown = left * layer.blocks;
        if shown > most {
            (most, surface) = (shown, Some(layer.surface));
        }
        left -= shown;
    }
    surface.filter(|_| most >= left)
}
