//! Paints a quad into the tiles that want it.

use std::hint::black_box;

use fearless_simd::prelude::*;
use glam::Vec2;

use super::outline::{Spans, TileRanges};
use super::quads::ScreenQuad;
use crate::occlusion::tiles::{Area, Coverage, DEPTH_BIAS, DepthPlane, SAMPLES, STRIP, SUBTILE, Surface, Tiles};
use crate::simd::{LANES, set_bits};

/// A quad that spans more tiles than this may have some to pass over or to fill whole.
const NARROW: usize = 2;

/// Paints a quad, with `N` samples a pixel, in the tiles of its area that want it.
#[inline(always)]
pub(super) fn paint_quad<S: Simd, const N: usize>(simd: S, tiles: &mut Tiles, quad: &ScreenQuad, area: Area) {
    let (surface, near_limit) = (Surface::new(quad.depth, quad.farthest), near_limit(quad));
    tiles.begin(surface, area.tile_count());
    for (strip, columns) in area.strips() {
        let (mut first, end) = (area.bands().start, area.bands().end);
        while first < end {
            // Finding the bands with work first leaves one branch to mispredict, and not one for each.
            let (mut open, mut bands) = ([0; LANES], 0);
            for (lane, open) in open[..(end - first).min(LANES)].iter_mut().enumerate() {
                *open = tiles.demand.open(simd, area, strip, first + lane) & columns;
                bands |= u64::from(*open != 0) << lane;
            }
            let mut reach = None;
            if area.width() > NARROW && bands != 0 {
                let filled =
                    if near_limit.is_none() { quad.outline.filled(simd, strip, first) } else { TileRanges::default() };
                reach = Some((quad.outline.touched(simd, strip, first), filled));
            }
            for lane in set_bits(bands) {
                let (band, mut open) = (first + lane, open[lane % LANES]);
                if let Some((touched, filled)) = &reach {
                    let (touched, filled) = (touched.bits(lane), filled.bits(lane));
                    tiles.fill(simd, &surface, (strip, band), open & filled);
                    open &= touched & !filled;
                    if open == 0 {
                        continue;
                    }
                }
                let mut spans = [Spans::none(simd); N];
                // Hiding the count keeps this a loop. Unrolled, its samples would not fit the registers.
                for (spans, &offset) in spans.iter_mut().zip(&SAMPLES).take(if N > 1 { black_box(N) } else { N }) {
                    *spans = quad.outline.spans(simd, band, offset);
                }
                for bit in set_bits(open) {
                    let mut coverage = Coverage::<S, N>::none(simd);
                    for (mask, spans) in coverage.0.iter_mut().zip(&spans) {
                        *mask = spans.coverage(simd, strip * STRIP + bit);
                    }
                    if let Some(limit) = near_limit {
                        coverage =
                            coverage.except(!surface.in_subtiles(simd, strip * STRIP + bit, band).simd_lt(limit));
                    }
                    tiles.cover(simd, &surface, (strip * STRIP + bit, band), coverage);
                }
            }
            first += LANES;
        }
    }
}

/// If the near plane may cut the quad, the far depth above which it may cut a subtile.
#[inline(always)]
fn near_limit(quad: &ScreenQuad) -> Option<f32> {
    if quad.nearest < 1.0 - DEPTH_BIAS {
        return None;
    }
    let (DepthPlane { gradient, at_origin }, rect) = (quad.depth, quad.outline.rect);
    let low = Vec2::new(rect.left.into(), rect.top.into()) * gradient;
    let high = (Vec2::new(rect.right.into(), rect.bottom.into()) + 1.0) * gradient;
    let limit = quad.near_plane - gradient.abs().dot(SUBTILE.as_vec2());
    (low.max(high).element_sum() + at_origin >= limit).then_some(limit)
}
