//! Which of a pixel's 32 samples a triangle covers. Integers make it watertight.

use fearless_simd::{i32x16, prelude::*};
use glam::{DVec2, I64Vec2, IVec2, UVec2, Vec2, uvec2};

use super::TILE_SIDE;
use crate::simd::{LANES, low_bits, set_bits};

pub(super) const SAMPLES: usize = 32;
pub(super) const FULL: u32 = u32::MAX;

/// Corners snap to this many steps in a pixel.
const STEPS: i64 = 256;
/// How many steps the outermost samples are from the pixel's centre.
const SAMPLE_REACH: i64 = 124;

/// The samples' x and y, in steps from the centre. There is one in each cell of a 4×8 grid, staggered so
/// that level and upright edges get all 32 shades.
const OFFSETS: [[i32; SAMPLES]; 2] = {
    let mut offsets = [[0; SAMPLES]; 2];
    let mut sample = 0;
    while sample < SAMPLES {
        let (column, row) = (sample as i32 % 8, sample as i32 / 8);
        offsets[0][sample] = (column * 4 + row) * 8 - SAMPLE_REACH as i32;
        offsets[1][sample] = (row * 8 + column * 3 % 8) * 8 - SAMPLE_REACH as i32;
        sample += 1;
    }
    offsets
};

/// Where a sample is, in pixels from the centre.
#[inline(always)]
pub(super) fn sample_offset(sample: usize) -> Vec2 {
    IVec2::new(OFFSETS[0][sample], OFFSETS[1][sample]).as_vec2() / STEPS as f32
}

/// The middle of the samples in a mask that is not empty, in pixels from the centre.
#[inline(always)]
pub(super) fn centroid(mask: u32) -> Vec2 {
    let sum = |axis: &[i32; SAMPLES]| (0..SAMPLES).map(|at| axis[at] * (mask >> at & 1) as i32).sum::<i32>();
    IVec2::new(sum(&OFFSETS[0]), sum(&OFFSETS[1])).as_vec2() / (mask.count_ones() * STEPS as u32) as f32
}

pub(super) fn snap(pixel: DVec2) -> I64Vec2 {
    (pixel * STEPS as f64 + 0.5).floor().as_i64vec2()
}

/// A function of position that is not negative on the inner side of an edge.
#[derive(Clone, Copy, Debug)]
struct Edge {
    gradient: I64Vec2,
    at_first_pixel: i64,
}

impl Edge {
    fn new(from: I64Vec2, to: I64Vec2) -> Self {
        let gradient = (to - from).perp();
        // A sample right on an edge belongs to the triangle on its right, or else to the one below.
        let disowns_ties = (gradient.x, gradient.y) < (0, 0);
        Self { gradient, at_first_pixel: gradient.dot(STEPS / 2 - from) - i64::from(disowns_ties) }
    }

    #[inline(always)]
    fn at(&self, pixel: UVec2) -> i64 {
        self.at_first_pixel + self.gradient.dot(pixel.as_i64vec2()) * STEPS
    }

    /// Bounds on its values at the samples of a block of pixels.
    #[inline(always)]
    fn range(&self, corner: UVec2, size: UVec2) -> (i64, i64) {
        let across = self.gradient * (size.as_i64vec2() - 1) * STEPS;
        let (first, reach) = (self.at(corner), self.gradient.abs().element_sum() * SAMPLE_REACH);
        let (fall, rise) = (across.min(I64Vec2::ZERO), across.max(I64Vec2::ZERO));
        (first + fall.element_sum() - reach, first + rise.element_sum() + reach)
    }

    /// The samples on its inner side.
    #[inline(always)]
    fn mask<S: Simd>(&self, simd: S, pixel: UVec2) -> u32 {
        // The guard band keeps the change within a pixel inside 32 bits.
        let least = (-self.at(pixel)).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        let mut mask = 0;
        for first in [0, LANES] {
            let x = i32x16::from_slice(simd, &OFFSETS[0][first..][..LANES]);
            let y = i32x16::from_slice(simd, &OFFSETS[1][first..][..LANES]);
            let change = x * self.gradient.x as i32 + y * self.gradient.y as i32;
            mask |= (change.simd_ge(least).to_bitmask() as u32) << first;
        }
        mask
    }
}

/// A triangle's shape in the picture.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outline {
    edges: [Edge; 3],
    /// The first and the last pixel of its bounds.
    pub min: UVec2,
    pub max: UVec2,
    pub is_counter_clockwise: bool,
}

/// What a triangle covers of one row of a tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct RowCoverage {
    /// A bit for each pixel that is covered wholly, and for each that is covered in part.
    pub whole: u32,
    pub partial: u32,
    pub masks: [u32; TILE_SIDE as usize],
}

impl Outline {
    /// `None` if it has no area or is outside the picture.
    pub fn new([a, b, c]: [I64Vec2; 3], size: UVec2) -> Option<Self> {
        let area = (b - a).perp_dot(c - a);
        let min = (a.min(b).min(c) >> STEPS.ilog2()).max(I64Vec2::ZERO);
        let max = (a.max(b).max(c) >> STEPS.ilog2()).min(size.as_i64vec2() - 1);
        let (b, c) = if area > 0 { (b, c) } else { (c, b) };
        (area != 0 && min.cmple(max).all()).then(|| Self {
            edges: [Edge::new(a, b), Edge::new(b, c), Edge::new(c, a)],
            min: min.as_uvec2(),
            max: max.as_uvec2(),
            is_counter_clockwise: area < 0,
        })
    }

    pub fn may_touch_tile(&self, corner: UVec2) -> bool {
        self.edges.iter().all(|edge| edge.range(corner, UVec2::splat(TILE_SIDE)).1 >= 0)
    }

    /// Covers the row of a tile that begins at `start`.
    #[inline(always)]
    pub fn cover<S: Simd>(&self, simd: S, start: UVec2) -> Option<RowCoverage> {
        if start.y < self.min.y || start.y > self.max.y {
            return None;
        }
        let (first, end) = (self.min.x.saturating_sub(start.x), (self.max.x + 1 - start.x).min(TILE_SIDE));
        let pixels = low_bits(end as usize) & !low_bits(first as usize);
        let mut row = RowCoverage { whole: pixels as u32, partial: 0, masks: [FULL; _] };
        for edge in &self.edges {
            let (least, most) = edge.range(start + uvec2(first, 0), uvec2(end - first, 1));
            if most < 0 {
                return None;
            }
            if least < 0 {
                for x in set_bits((row.whole | row.partial).into()) {
                    row.narrow(x, edge.mask(simd, start + uvec2(x as u32, 0)));
                }
            }
        }
        (row.whole | row.partial != 0).then_some(row)
    }
}

impl RowCoverage {
    #[inline(always)]
    fn narrow(&mut self, x: usize, mask: u32) {
        let mask = self.masks[x] & mask;
        self.masks[x] = mask;
        self.whole &= !(u32::from(mask != FULL) << x);
        self.partial = self.partial & !(1 << x) | u32::from(mask != FULL && mask != 0) << x;
    }
}
