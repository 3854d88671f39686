//! Paints a [`Patch`] by the winding number of its rim.
//!
//! Each edge adds 1 or -1 to the pixel below it in every column that it crosses. Summing down the
//! columns, 32 at a time, then gives each pixel's winding number.

use fearless_simd::{i8x32, prelude::*, u32x16};
use glam::Vec2;

use super::projector::Projector;
use crate::geometry::Sides;
use crate::occlusion::simplify::{MOST_RIM_POINTS, Patch};
use crate::occlusion::tiles::{Area, Coverage, SAMPLES, STRIP, Surface, TILE, Tiles, subtile_masks};
use crate::occlusion::tree::OccluderTree;
use crate::simd::{LANES, Lanes, Vec3s, low_bits, set_bits};

/// A patch that is wanted over more tiles than this is left to its parts.
const MOST_TILES: usize = 96;
const WIDTH: usize = TILE.x as usize;
const HEIGHT: usize = TILE.y as usize;
/// An edge is followed in fixed point, which strays by under a thousandth of a pixel across a window.
const FIXED_BITS: u32 = 22;
const FIXED: f64 = (1 << FIXED_BITS) as f64;

/// The tiles round those that want a patch.
#[derive(Clone, Copy)]
pub(super) struct Window {
    first_column: usize,
    first_band: usize,
    columns: usize,
    bands: usize,
}

/// Scratch space, kept between patches.
#[derive(Clone, Debug, Default)]
pub(super) struct RimPainter {
    /// The rim's x and y, in pixels.
    points: [Vec<f32>; 2],
    /// The change in winding number at each of the window's pixels, row by row, and then a row for what
    /// passes below it. It is all zeros between patches.
    steps: Vec<i8>,
    /// For each tile and each sample, its rows' masks.
    masks: Vec<Lanes<u32>>,
}

impl Window {
    /// `None` if it would be too large, or empty.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, tiles: &Tiles, area: Area) -> Option<Self> {
        let mut strips = area.strips();
        let (Some((strip, under)), None) = (strips.next(), strips.next()) else { return None };
        let (mut columns, mut first_band, mut end_band) = (0, usize::MAX, 0);
        for band in area.bands() {
            let open = tiles.demand.open(simd, area, strip, band) & under;
            columns |= open;
            first_band = first_band.min(if open != 0 { band } else { usize::MAX });
            end_band = if open != 0 { band + 1 } else { end_band };
        }
        let (skipped, bands) = (columns.trailing_zeros() as usize, end_band.checked_sub(first_band)?);
        let columns = columns.ilog2() as usize + 1 - skipped;
        (columns * bands <= MOST_TILES).then_some(Self {
            first_column: strip * STRIP + skipped,
            first_band,
            columns,
            bands,
        })
    }

    pub fn tile_count(&self) -> usize {
        self.columns * self.bands
    }
}

impl RimPainter {
    /// Puts a rim on the screen. All of it must be beyond the near plane.
    #[inline(always)]
    pub fn project<S: Simd>(&mut self, simd: S, tree: &OccluderTree, patch: &Patch, projector: &Projector) {
        let [x, y, z] = &tree.rims;
        self.points.iter_mut().for_each(|values| values.resize(MOST_RIM_POINTS + LANES, 0.0));
        for step in 0..patch.rim.len().div_ceil(S::f32s::LEN) {
            let (done, at) = (step * S::f32s::LEN, patch.rim.start as usize + step * S::f32s::LEN);
            let points = Vec3s::<S>::new(load(simd, x, at), load(simd, y, at), load(simd, z, at));
            let projected = projector.project(points.relative_to(projector.origin));
            let scale = projected.w.recip();
            (projected.x * scale).store_slice(&mut self.points[0][done..][..S::f32s::LEN]);
            (projected.y * scale).store_slice(&mut self.points[1][done..][..S::f32s::LEN]);
        }
    }

    /// Paints the `point_count` points that were projected. `sides` says which windings are drawn.
    #[inline(always)]
    pub fn paint<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        tiles: &mut Tiles,
        (point_count, sides): (usize, Sides),
        surface: Surface,
        (window, area): (Window, Area),
    ) {
        self.steps.resize(MOST_TILES * WIDTH * (HEIGHT + 1), 0);
        self.masks.resize(MOST_TILES * SAMPLES.len(), Lanes::default());
        for (sample, &offset) in SAMPLES[..N].iter().enumerate() {
            self.trace(simd, point_count, window, offset);
            self.sum(simd, window, sides, sample);
        }
        tiles.begin(surface, window.tile_count());
        for row in 0..window.bands {
            let band = window.first_band + row;
            let open =
                tiles.demand.open(simd, area, window.first_column / STRIP, band) >> (window.first_column % STRIP);
            for bit in set_bits(open & u64::MAX >> (STRIP - window.columns)) {
                let (column, mut rows) = (window.first_column + bit, Coverage::<S, N>::none(simd));
                for sample in 0..N {
                    let masks = &self.masks[sample * MOST_TILES + row * window.columns + bit];
                    rows.0[sample] = subtile_masks(u32x16::load_array_ref(simd, &masks.0));
                }
                if !rows.is_empty() {
                    tiles.cover(simd, &surface, (column, band), rows);
                }
            }
        }
    }

    /// Adds each edge's steps, for the sample at `offset` from the pixels' centres.
    #[inline(always)]
    fn trace<S: Simd>(&mut self, simd: S, point_count: usize, window: Window, offset: Vec2) {
        let (width, height) = (window.columns * WIDTH, window.bands * HEIGHT);
        let (left, top) = ((window.first_column * WIDTH) as f32, (window.first_band * HEIGHT) as f32);
        let ([xs, ys], center) = (&self.points, offset + 0.5);
        for at in (0..point_count).step_by(S::f32s::LEN) {
            let (x0, x1) = (load(simd, xs, at) - center.x, load(simd, xs, at + 1) - center.x);
            let (y0, y1) = (load(simd, ys, at) - center.y, load(simd, ys, at + 1) - center.y);
            // Each edge is taken from its left end, so that two patches agree on an edge that they
            // share. The NaN between two loops fails both comparisons.
            let (leftwards, rightwards) = (x1.simd_lt(x0), x0.simd_lt(x1));
            let (from, to) = (leftwards.select(x1, x0), leftwards.select(x0, x1));
            let (first, end) = (from.ceil().max(left), to.ceil().min(left + width as f32));
            let crosses = ((leftwards | rightwards) & first.simd_lt(end)).to_bitmask();
            let slope = (y1 - y0) / (x1 - x0);

            let [mut slopes, mut ys_at_first] = [Lanes::<f32>::default(); 2];
            let [mut firsts, mut ends] = [Lanes::<i32>::default(); 2];
            slopes.set_part(0, slope);
            ys_at_first.set_part(0, (first - from).mul_add(slope, leftwards.select(y1, y0)) - top);
            firsts.set_part(0, (first - left).to_int::<S::i32s>());
            ends.set_part(0, (end - left).to_int::<S::i32s>());
            // Going down the screen, a counter-clockwise loop is entered by an edge that runs leftwards.
            let entering = leftwards.to_bitmask();
            for lane in set_bits(crosses & low_bits((point_count - 1 - at).min(LANES))) {
                let lane = lane % LANES;
                let step = (entering >> lane & 1) as i8 * 2 - 1;
                // With the addend that makes the shift round up.
                let mut y = (f64::from(ys_at_first.0[lane]).clamp(-1e8, 1e8) * FIXED) as i64 + (FIXED as i64 - 1);
                let slope = (f64::from(slopes.0[lane]).clamp(-1e8, 1e8) * FIXED) as i64;
                for column in firsts.0[lane] as usize..ends.0[lane] as usize {
                    let pixel = &mut self.steps[(y >> FIXED_BITS).clamp(0, height as i64) as usize * width + column];
                    *pixel = pixel.wrapping_add(step);
                    y += slope;
                }
            }
        }
    }

    /// Turns the steps into one sample's masks, and clears them.
    #[inline(always)]
    fn sum<S: Simd>(&mut self, simd: S, window: Window, sides: Sides, sample: usize) {
        let (width, zero) = (window.columns * WIDTH, i8x32::splat(simd, 0));
        // No winding number passes the limit of a side that is not drawn.
        let (above, below) =
            (if sides.draws(true) { 0 } else { i8::MAX }, if sides.draws(false) { 0 } else { i8::MIN });
        for column in 0..window.columns {
            let mut winding = zero;
            for band in 0..window.bands {
                let masks = &mut self.masks[sample * MOST_TILES + band * window.columns + column].0;
                for (row, mask) in masks.iter_mut().enumerate() {
                    let steps = &mut self.steps[(band * HEIGHT + row) * width + column * WIDTH..][..WIDTH];
                    winding += i8x32::from_slice(simd, steps);
                    zero.store_slice(steps);
                    *mask = (winding.simd_gt(above) | winding.simd_lt(below)).to_bitmask() as u32;
                }
            }
            zero.store_slice(&mut self.steps[window.bands * HEIGHT * width + column * WIDTH..][..WIDTH]);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        2 * size_of_val(&*self.points[0]) + self.steps.capacity() + size_of_val(&*self.masks)
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> S::f32s {
    S::f32s::from_slice(simd, &values[at..][..S::f32s::LEN])
}
