//! Paints a [`Patch`] by the winding number of its rim.
//!
//! Each edge adds 1 or -1 to the pixel below it in every column that it crosses. Summing down the
//! columns, 32 at a time, then gives each pixel's winding number.

use fearless_simd::{f32x8, i8x32, i32x8, prelude::*, u32x16};
use glam::Vec2;

use super::projector::Projector;
use crate::geometry::Sides;
use crate::occlusion::simplify::{MOST_RIM_POINTS, Patch};
use crate::occlusion::tiles::{Area, Coverage, SAMPLES, Surface, TILE, Tiles, subtile_masks};
use crate::occlusion::tree::OccluderTree;
use crate::simd::{LANES, Lanes, Vec3s, low_bits, set_bits};

/// A patch that is wanted over more tiles than this is left to its parts.
const MOST_TILES: usize = 96;
const WIDTH: usize = TILE.x as usize;
const HEIGHT: usize = TILE.y as usize;
/// A place past any window's pixels, for the steps that fall outside it.
const OUTSIDE: u16 = (MOST_TILES * WIDTH * HEIGHT) as u16;

/// Long enough for a tile's row at any `u16`, so that no index needs a check.
type Steps = [i8; (1 << u16::BITS) + WIDTH];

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
    /// The change in winding number at each of the window's pixels, row by row. They are zeros between
    /// patches.
    steps: Vec<i8>,
    /// For each tile and each sample, its rows' masks.
    masks: Vec<Lanes<u32>>,
}

impl Window {
    /// `None` if it would be too large, or empty.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, tiles: &Tiles, area: Area) -> Option<Self> {
        let mut strips = area.strips();
        let (Some((column, under)), None) = (strips.next(), strips.next()) else { return None };
        let (mut columns, mut first_band, mut end_band) = (0, usize::MAX, 0);
        for band in area.bands() {
            let open = tiles.demand.open(simd, area, (column, band)) & under;
            columns |= open;
            first_band = first_band.min(if open != 0 { band } else { usize::MAX });
            end_band = if open != 0 { band + 1 } else { end_band };
        }
        let (skipped, bands) = (columns.trailing_zeros() as usize, end_band.checked_sub(first_band)?);
        let columns = columns.ilog2() as usize + 1 - skipped;
        (columns * bands <= MOST_TILES).then_some(Self { first_column: column + skipped, first_band, columns, bands })
    }

    pub fn tile_count(&self) -> usize {
        self.columns * self.bands
    }

    /// Adds each edge's steps, for the sample at `offset` from the pixels' centres.
    #[inline(always)]
    fn trace<S: Simd>(self, simd: S, ([xs, ys], count): (&[Vec<f32>; 2], usize), offset: Vec2, steps: &mut Steps) {
        let (width, height) = ((self.columns * WIDTH) as f32, (self.bands * HEIGHT) as f32);
        let (left, top) = ((self.first_column * WIDTH) as f32, (self.first_band * HEIGHT) as f32);
        let (center, lanes) = (offset + 0.5, f32x8::from_fn(simd, |lane| lane as f32));
        for at in (0..count).step_by(S::f32s::LEN) {
            let (x0, x1) = (load(simd, xs, at) - center.x, load(simd, xs, at + 1) - center.x);
            let (y0, y1) = (load(simd, ys, at) - center.y, load(simd, ys, at + 1) - center.y);
            // Each edge is taken from its left end, so that two patches agree on an edge that they
            // share. The NaN between two loops fails both comparisons.
            let (leftwards, rightwards) = (x1.simd_lt(x0), x0.simd_lt(x1));
            let (from, to) = (leftwards.select(x1, x0), leftwards.select(x0, x1));
            let (first, end) = (from.ceil().max(left), to.ceil().min(left + width));
            let is_below = y0.min(y1).simd_gt(top + height);
            let crosses = ((leftwards | rightwards) & first.simd_lt(end) & !is_below).to_bitmask();
            let (start, slope) = (leftwards.select(y1, y0), ((y1 - y0) / (x1 - x0)).max(-1e30).min(1e30));
            // Going down the screen, a counter-clockwise loop is entered by an edge that runs leftwards.
            let entering = leftwards.to_bitmask();
            for lane in set_bits(crosses & low_bits((count - 1 - at).min(LANES))) {
                let lane = lane % S::f32s::LEN;
                let (step, mut x) = ((entering >> lane & 1) as i8 * 2 - 1, lanes + first[lane]);
                loop {
                    let row = ((x - from[lane]).mul_add(slope[lane], start[lane]).ceil() - top).max(0.0);
                    let is_within = x.simd_lt(end[lane]) & row.simd_lt(height);
                    let places = is_within.select(row.mul_add(width, x - left), lanes + f32::from(OUTSIDE));
                    for place in *places.to_int::<i32x8<S>>() {
                        let pixel = &mut steps[usize::from(place as u16)];
                        *pixel = pixel.wrapping_add(step);
                    }
                    x += 8.0;
                    if x[0] >= end[lane] {
                        break;
                    }
                }
            }
        }
    }

    /// Turns the steps into each tile's masks, and clears them.
    #[inline(always)]
    fn sum<S: Simd>(self, simd: S, steps: &mut Steps, sides: Sides, masks: &mut [Lanes<u32>]) {
        // These make a winding number positive if its side is drawn. Inverting one less negates it.
        let (flip, keep) = (-i8::from(!sides.draws(true)), if sides == Sides::Both { i8::MAX } else { -1 });
        let (width, zero) = ((self.columns * WIDTH) as u16, i8x32::splat(simd, 0));
        for column in 0..self.columns {
            let (mut winding, mut at) = (i8x32::splat(simd, flip), (column * WIDTH) as u16);
            for band in 0..self.bands {
                for mask in &mut masks[band * self.columns + column].0 {
                    let steps = &mut steps[usize::from(at)..][..WIDTH];
                    winding += i8x32::from_slice(simd, steps);
                    zero.store_slice(steps);
                    *mask = ((winding ^ flip) & keep).simd_gt(0).to_bitmask() as u32;
                    at += width;
                }
            }
        }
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
        self.steps.resize(size_of::<Steps>(), 0);
        self.masks.resize(MOST_TILES * SAMPLES.len(), Lanes::default());
        let Some(steps) = self.steps.first_chunk_mut() else { return };
        for (masks, &offset) in self.masks.chunks_mut(MOST_TILES).zip(&SAMPLES[..N]) {
            window.trace(simd, (&self.points, point_count), offset, steps);
            window.sum(simd, steps, sides, masks);
        }
        tiles.begin(surface);
        let mut brush = tiles.brush::<N>(surface, window.tile_count());
        for row in 0..window.bands {
            let band = window.first_band + row;
            let open = brush.demand.open(simd, area, (window.first_column, band));
            for bit in set_bits(open & low_bits(window.columns)) {
                let (column, mut rows) = (window.first_column + bit, Coverage::<S, N>::none(simd));
                for sample in 0..N {
                    let masks = &self.masks[sample * MOST_TILES + row * window.columns + bit];
                    rows.0[sample] = subtile_masks(u32x16::load_array_ref(simd, &masks.0));
                }
                if !rows.is_empty() {
                    brush.cover(simd, (column, band), rows);
                }
            }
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
