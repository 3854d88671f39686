//! The depth of a painted polygon, which its fragments share.

use fearless_simd::{f32x16, mask32x16, prelude::*};
use glam::{UVec2, Vec2};

use super::{SUBTILE, TILE};
use crate::simd::lane_numbers;

/// The share by which a depth is moved to the safe side.
pub(in crate::occlusion) const DEPTH_BIAS: f32 = 1e-6;
/// A GPU snaps corners to its grid, which moves a plane on screen by less than this many pixels.
const SNAPPING: f32 = 0.1;

/// A plane's depth, which is linear on screen. It is reversed, so 0 is infinitely far.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::occlusion) struct DepthPlane {
    pub gradient: Vec2,
    pub at_origin: f32,
}

/// Planes that a tested solid is nowhere in front of.
pub(in crate::occlusion) struct Faces {
    pub planes: [DepthPlane; 3],
    /// The pixels by which its outline is grown.
    pub reach: f32,
}

/// A depth that an occluder is nowhere behind.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::occlusion) struct Surface {
    plane: DepthPlane,
    /// Where the plane runs on beyond the occluder, this bounds it.
    farthest: f32,
}

impl DepthPlane {
    /// The depth at the top left corner of a tile.
    #[inline(always)]
    pub fn at_tile(&self, column: usize, band: usize) -> f32 {
        let (x, y) = (column as i32 * TILE.x as i32, band as i32 * TILE.y as i32);
        self.gradient.x * x as f32 + (self.gradient.y * y as f32 + self.at_origin)
    }

    /// The same for sixteen tiles in a row, rounded in the same way.
    #[inline(always)]
    pub fn at_tiles<S: Simd>(&self, simd: S, first_column: usize, band: usize) -> f32x16<S> {
        (lane_numbers(simd) + first_column as i32 as f32) * TILE.x as f32 * self.gradient.x + self.at_tile(0, band)
    }

    /// The depth at the middles of a tile's subtiles, less that at the tile's corner.
    #[inline(always)]
    pub fn subtile_offsets<S: Simd>(&self, simd: S) -> f32x16<S> {
        let x = f32x16::from_fn(simd, |lane| ((lane % 4) as f32 + 0.5) * SUBTILE.x as f32);
        let y = f32x16::from_fn(simd, |lane| ((lane / 4) as f32 + 0.5) * SUBTILE.y as f32);
        x.mul_add(self.gradient.x, y * self.gradient.y)
    }

    /// From the depth at the top left corner of a block of pixels to the farthest in it.
    #[inline(always)]
    fn fall_across(&self, block: UVec2) -> f32 {
        (self.gradient * block.as_vec2()).min(Vec2::ZERO).element_sum()
    }
}

impl Surface {
    #[inline(always)]
    pub fn new(plane: DepthPlane, farthest: f32) -> Self {
        let scale = 1.0 - DEPTH_BIAS;
        Self {
            plane: DepthPlane { gradient: plane.gradient * scale, at_origin: plane.at_origin * scale },
            farthest: farthest.abs(),
        }
    }

    /// The farthest that it gets in a tile.
    #[inline(always)]
    pub(super) fn in_tile(&self, column: usize, band: usize) -> f32 {
        let depth = self.plane.at_tile(column, band) + self.plane.fall_across(TILE);
        if depth > self.farthest { depth } else { self.farthest }
    }

    /// The same for sixteen tiles in a row.
    #[inline(always)]
    pub(super) fn in_tiles<S: Simd>(&self, simd: S, first_column: usize, band: usize) -> f32x16<S> {
        (self.plane.at_tiles(simd, first_column, band) + self.plane.fall_across(TILE)).max(self.farthest)
    }

    /// The farthest that it gets in each of a tile's subtiles.
    #[inline(always)]
    pub fn in_subtiles<S: Simd>(&self, simd: S, column: usize, band: usize) -> f32x16<S> {
        let spread = self.plane.gradient.abs().dot(SUBTILE.as_vec2() * 0.5);
        (self.plane.subtile_offsets(simd) + (self.plane.at_tile(column, band) - spread)).max(self.farthest)
    }

    /// The subtiles of a tile in which it is wholly in front of one of a solid's faces.
    ///
    /// The gap between two planes hardly changes where they are near parallel, however much their depths do. So
    /// this finds a prop hidden that stands against the back of a thin wall.
    #[inline(always)]
    pub fn hides<S: Simd>(&self, simd: S, faces: &Faces, column: usize, band: usize) -> mask32x16<S> {
        let (own, scale) = (self.plane.at_tile(column, band), 1.0 + DEPTH_BIAS);
        let mut widest = f32x16::splat(simd, 0.0);
        for face in &faces.planes {
            let gap = DepthPlane { gradient: self.plane.gradient - face.gradient * scale, at_origin: 0.0 };
            let spread = gap.gradient.abs().dot(SUBTILE.as_vec2() * 0.5 + faces.reach)
                + (self.plane.gradient.abs() + face.gradient.abs()).element_sum() * SNAPPING;
            let at_corner = own - face.at_tile(column, band) * scale - spread;
            // A NaN is no gap.
            let narrowest = gap.subtile_offsets(simd) + at_corner;
            widest = narrowest.simd_gt(widest).select(narrowest, widest);
        }
        widest.simd_gt(0.0)
    }

    /// The farthest that it gets in a pixel.
    #[inline(always)]
    pub(super) fn in_pixel(&self, pixel: UVec2) -> f32 {
        let corner = pixel.as_ivec2().as_vec2();
        let depth = self.plane.gradient.dot(corner) + self.plane.at_origin + self.plane.fall_across(UVec2::ONE);
        if depth > self.farthest { depth } else { self.farthest }
    }
}
