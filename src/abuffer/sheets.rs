//! What the software back end hands to the renderer.
//!
//! The CPU does not know the opaque depth, so it cannot flatten a pixel's list. Each rank of the lists
//! in a square of the picture becomes a sheet, and the GPU depth-tests and blends those back to front.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};

/// The side of a sheet, in pixels.
pub(super) const SHEET_SIDE: u32 = 16;
pub(super) const SHEET_TEXELS: usize = (SHEET_SIDE * SHEET_SIDE) as usize;
/// The most that the renderer's texture can hold within WebGL2's limits.
pub(super) const MOST_SHEETS: usize = 1 << 17;

/// One layer of one pixel. All zeros is none.
///
/// With `c` for its colour after any tonemapping, it turns what is behind it, `b`, into
/// `emits · c + (1 - blocks + tints · c) · b`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Texel([u32; 4]);

impl Texel {
    /// `color` is linear, exposed and fogged. `emits` is at most 2, the other weights at most 1, and
    /// `depth` is reversed.
    #[inline]
    pub fn new(color: Vec3, emits: f32, blocks: f32, tints: f32, depth: f32) -> Self {
        // The top 20 bits of a channel, and a weight in the other 12.
        let pack = |channel: f32, weight: f32| {
            (channel.clamp(0.0, 65_504.0).to_bits() + 0x800) & !0xFFF | (weight.clamp(0.0, 1.0) * 4095.0 + 0.5) as u32
        };
        Self([pack(color.x, emits / 2.0), pack(color.y, blocks), pack(color.z, tints), depth.to_bits()])
    }
}

/// Where a sheet goes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sheet {
    /// Its top left pixel, from the viewport's.
    pub corner: [u32; 2],
    /// Its texels start at this many times [`SHEET_TEXELS`], and go row by row.
    pub index: u32,
}

/// On a camera that uses the software back end. The renderer swaps it for an old one in each frame.
#[derive(Component, Default)]
pub(super) struct Sheets {
    pub texels: Vec<Texel>,
    /// The farthest rank first. No two sheets of one rank overlap.
    pub sheets: Vec<Sheet>,
    /// Where each rank ends in `sheets`.
    pub rank_ends: Vec<u32>,
    /// Whether any texel tints.
    pub tints: bool,
}
