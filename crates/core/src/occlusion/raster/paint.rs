//! Paints a quad into the tiles that want it.

use std::hint::black_box;

use fearless_simd::prelude::*;
use glam::Vec2;

use super::outline::{Reach, Spans};
use super::quads::ScreenQuad;
use crate::occlusion::tiles::{Area, Coverage, DEPTH_BIAS, DepthPlane, SAMPLES, STRIP, SUBTILE, Surface, Tiles};
use crate::simd::{apart, set_bits};

/// A quad that spans more tiles than this may have some to pass over or to fill whole.
const NARROW: usize = 2;

/// Paints a quad, with `N` samples a pixel, in the tiles of its area that want it.
#[inline(always)]
pub(super) fn paint_quad<S: Simd, const N: usize>(simd: S, tiles: &mut Tiles, quad: &ScreenQuad, area: Area) {
    let (surface, near_limit) = (Surface::new(quad.depth, quad.farthest), near_limit(quad));
    tiles.begin(surface);
    for (column, columns) in area.strips() {
        let (mut first, end) = (area.bands().start, area.bands().end);
        while first < end {
            // Finding the bands with work first leaves one branch to mispredict, and not one for each.
            let mut open = tiles.demand.open_each(simd, area, (column, first)) & columns as u32;
            if area.width() > NARROW && open.simd_ne(0).any_true() {
                let Reach { touched, filled } = quad.outline.reach(simd, (column, first));
                let filled = open & filled & if near_limit.is_none() { u32::MAX } else { 0 };
                if filled.simd_ne(0).any_true() {
                    let (tiles, surface) = (&mut *tiles, surface);
                    apart(
                        simd,
                        #[inline(always)]
                        move || {
                            for lane in set_bits(filled.simd_ne(0).to_bitmask()) {
                                tiles.fill(simd, &surface, (column, first + lane), filled[lane % S::u32s::LEN].into());
                            }
                        },
                    );
                }
                open &= touched & !filled;
            }
            let mut brush = tiles.brush::<N>(surface, S::u32s::LEN * area.width().min(STRIP));
            for lane in set_bits(open.simd_ne(0).to_bitmask()) {
                let (band, mut spans) = (first + lane, [Spans::none(simd); N]);
                // Hiding the count keeps this a loop. Unrolled, its samples would not fit the registers.
                for (spans, &offset) in spans.iter_mut().zip(&SAMPLES).take(if N > 1 { black_box(N) } else { N }) {
                    *spans = quad.outline.spans(simd, band, offset);
                }
                for bit in set_bits(open[lane % S::u32s::LEN].into()) {
                    let mut coverage = Coverage::<S, N>::none(simd);
                    for (mask, spans) in coverage.0.iter_mut().zip(&spans) {
                        *mask = spans.coverage(simd, column + bit);
                    }
                    if let Some(limit) = near_limit {
                        // Opaque to the compiler, which would else prepare this rare case for every quad.
                        let depths = black_box(surface).in_subtiles(simd, column + bit, band);
                        coverage = coverage.except(!depths.simd_lt(limit));
                    }
                    brush.cover(simd, (column + bit, band), coverage);
                }
            }
            first += S::u32s::LEN;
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
