//! Rasterises occluders into the tiles.

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16, u64x8};
use glam::Vec2;

use super::coverage::{Coverage, SAMPLE_OFFSET};
use super::projector::{Projector, Window};
use super::quads::{DEPTH_BIAS, Role, ScreenQuad, ScreenQuads, lane_numbers, subtile_depths};
use super::tile::Tile;
use super::tiles::{Rect, STRIP, SUBTILE, TILE, Tiles, WORDS};
use super::tree::{Leaf, OccluderTree};
use crate::simd::{LANES, Lanes, apart, low_bits, set_bits};

/// Rounding and merging move a surface by less than this share of its coordinates.
const SLACK: f32 = 12.0 * f32::EPSILON;

/// A tree as one view sees it.
pub(super) struct Subject<'a> {
    /// Its place among the frame's occluders.
    pub index: usize,
    pub tree: &'a OccluderTree,
    pub projector: Projector,
    pub enabled_surfaces: Option<&'a [bool]>,
    pub both_sides: bool,
    pub swaps_sides: bool,
    /// Whether it comes behind every closed tile, as the tree that closed them does.
    pub in_order: bool,
    /// Whether something not of this tree has been drawn, which only depth can show to hide it.
    pub tests_depth: bool,
}

impl Subject<'_> {
    /// Whether anything in the rectangle, no nearer than `nearest`, could add to the buffer.
    #[inline(always)]
    pub fn may_show<S: Simd>(&self, simd: S, tiles: &Tiles, rect: Rect, nearest: f32) -> bool {
        tiles.any_open(simd, rect, nearest, self.in_order) && !(self.tests_depth && tiles.hide(simd, rect, nearest))
    }
}

/// The window for occluders: all the tiles, so that those at the picture's edge can fill.
pub(super) fn whole_buffer(tiles: &Tiles) -> Window {
    Window { size: tiles.size().as_vec2(), reach: SAMPLE_OFFSET.max_element() }
}

/// Draws a leaf's quads that face the camera and may show. Returns their lanes.
#[inline(always)]
pub(super) fn draw_leaf<S: Simd>(
    simd: S,
    tiles: &mut Tiles,
    subject: &Subject,
    leaf: Leaf,
    screen: &mut ScreenQuads,
) -> u64 {
    let lanes = apart(
        simd,
        #[inline(always)]
        || set_up(simd, tiles, subject, leaf, screen),
    );
    if lanes != 0 {
        apart(
            simd,
            #[inline(always)]
            || paint(simd, tiles, screen, lanes, subject.in_order),
        );
    }
    lanes
}

/// Puts a leaf's quads on `screen`. Returns the lanes to paint.
#[inline(always)]
fn set_up<S: Simd>(simd: S, tiles: &Tiles, subject: &Subject, leaf: Leaf, screen: &mut ScreenQuads) -> u64 {
    let Subject { tree, projector, .. } = subject;
    let quads = tree.quads(simd, leaf, projector.origin);
    let facing = quads.facing(projector);
    let (front, back) = match (subject.both_sides, subject.swaps_sides != projector.mirrored) {
        (true, _) => (leaf.front | leaf.back, leaf.front | leaf.back),
        (false, true) => (leaf.back, leaf.front),
        (false, false) => (leaf.front, leaf.back),
    };
    let mut lanes =
        facing.simd_gt(0.0).to_bitmask() & u64::from(front) | facing.simd_lt(0.0).to_bitmask() & u64::from(back);
    if let Some(enabled) = subject.enabled_surfaces {
        for (lane, &surface) in tree.surfaces(leaf).iter().enumerate() {
            lanes &= !(u64::from(enabled.get(surface as usize) != Some(&true)) << lane);
        }
    }
    if lanes == 0 {
        return 0;
    }

    let corners = quads.project(projector);
    lanes &= screen.set_extents(simd, &corners, whole_buffer(tiles));
    for lane in set_bits(lanes) {
        let shows = subject.may_show(
            simd,
            tiles,
            screen.footprints.rect(lane % LANES),
            screen.footprints.nearest.0[lane % LANES],
        );
        lanes &= !(u64::from(!shows) << lane);
    }
    if lanes == 0 {
        return 0;
    }

    let slack = SLACK * leaf.magnitude.max(projector.origin.abs().max_element());
    lanes & screen.set_outlines(simd, &quads, &corners, projector, Role::Occluder { slack })
}

#[inline(always)]
fn paint<S: Simd>(simd: S, tiles: &mut Tiles, screen: &ScreenQuads, lanes: u64, in_order: bool) {
    for lane in set_bits(lanes) {
        let painter = Painter::new(simd, screen.get(lane % LANES), screen.footprints.rect(lane % LANES), in_order);
        for (strip, columns) in painter.rect.strips() {
            painter.paint_strip(tiles, strip, columns);
        }
    }
}

/// Draws one quad.
struct Painter<S: Simd> {
    simd: S,
    quad: ScreenQuad,
    rect: Rect,
    /// From the depth at a tile's corner to the farthest in each subtile, and in the whole tile.
    to_far: f32x16<S>,
    to_farthest: f32,
    /// A subtile whose far depth is above this may be cut by the near plane.
    near_limit: Option<f32>,
    skips_closed: bool,
}

/// For sixteen bands, the tiles of a strip that a quad touches, and the range that it fills.
struct BandTiles<S: Simd> {
    touched: (u64x8<S>, u64x8<S>),
    filled: [Lanes<i32>; 2],
}

impl<S: Simd> Painter<S> {
    #[inline(always)]
    fn new(simd: S, mut quad: ScreenQuad, rect: Rect, in_order: bool) -> Self {
        let spread = quad.gradient.abs().dot(SUBTILE.as_vec2());
        let low = Vec2::new(rect.left.into(), rect.top.into()) * quad.gradient;
        let high = (Vec2::new(rect.right.into(), rect.bottom.into()) + 1.0) * quad.gradient;
        let near_limit = quad.near_plane - spread;
        let near_cuts =
            quad.nearest >= 1.0 - DEPTH_BIAS && low.max(high).element_sum() + quad.depth_at_origin >= near_limit;

        quad.gradient *= 1.0 - DEPTH_BIAS;
        quad.depth_at_origin *= 1.0 - DEPTH_BIAS;
        Self {
            simd,
            rect,
            to_far: subtile_depths(simd, quad.gradient) - spread * 0.5,
            to_farthest: (quad.gradient * TILE.as_vec2()).min(Vec2::ZERO).element_sum(),
            near_limit: near_cuts.then_some(near_limit),
            skips_closed: in_order,
            quad,
        }
    }

    #[inline(always)]
    fn paint_strip(&self, tiles: &mut Tiles, strip: usize, columns: u64) {
        let (simd, mut first, end) = (self.simd, self.rect.bands().start, self.rect.bands().end);
        while first < end {
            // A narrow quad has no tiles to pass over or to fill whole.
            let all = u64x8::splat(simd, u64::MAX);
            let BandTiles { touched: (upper, lower), filled } = if columns.count_ones() > 2 {
                self.band_tiles(strip, first)
            } else {
                BandTiles { touched: (all, all), filled: Default::default() }
            };
            let (at, wanted) = (strip * tiles.bands + first, tiles.demand.behind(self.quad.nearest));
            let upper = upper & columns & tiles.open(simd, at, wanted, self.skips_closed);
            let lower = lower & columns & tiles.open(simd, at + WORDS, wanted, self.skips_closed);
            let mut touched = [0; LANES];
            upper.store_slice(&mut touched[..WORDS]);
            lower.store_slice(&mut touched[WORDS..]);
            let lanes = upper.simd_ne(0).to_bitmask() | lower.simd_ne(0).to_bitmask() << WORDS;
            for lane in set_bits(lanes & low_bits((end - first).min(LANES))).map(|lane| lane % LANES) {
                self.paint_band(
                    tiles,
                    strip,
                    first + lane,
                    touched[lane],
                    tile_bits(filled[0].0[lane], filled[1].0[lane]),
                );
            }
            first += LANES;
        }
    }

    #[inline(always)]
    fn band_tiles(&self, strip: usize, first_band: usize) -> BandTiles<S> {
        let top = (lane_numbers(self.simd) + first_band as f32) * TILE.y as f32 + (0.5 - SAMPLE_OFFSET.y);
        let bottom = top + (TILE.y as f32 - 1.0 + 2.0 * SAMPLE_OFFSET.y);
        let (left, right) = self.quad.hull(self.simd, top, bottom);
        let starts = tile_at(left, strip).bitcast::<u32x16<S>>().widen();
        let ends = tile_at(right + TILE.x as f32, strip).bitcast::<u32x16<S>>().widen();
        let mut filled = [Lanes::default(); 2];
        if self.near_limit.is_none() {
            let (above, below) = (self.quad.crossings(top), self.quad.crossings(bottom));
            tile_at(above.0.max(below.0) + (TILE.x as f32 - 0.25), strip).store_array(&mut filled[0].0);
            tile_at(above.1.min(below.1) + 0.25, strip).store_array(&mut filled[1].0);
        }
        BandTiles { touched: (tile_words(starts.0, ends.0), tile_words(starts.1, ends.1)), filled }
    }

    /// Draws the `touched` tiles of one band, of which the `filled` ones have no edge in them.
    #[inline(always)]
    fn paint_band(&self, tiles: &mut Tiles, strip: usize, band: usize, touched: u64, filled: u64) {
        let Self { simd, quad, .. } = *self;
        let flags_index = strip * tiles.bands + band;
        let flags = tiles.flags[flags_index];
        let (first_column, first_tile) = (strip * STRIP, band * tiles.columns + strip * STRIP);

        let fresh = touched & filled & !flags.drawn;
        for bit in set_bits(fresh) {
            let corner = quad.depth_at(first_column + bit, band);
            (self.to_far + corner).max(quad.farthest).store_array(&mut tiles.far[first_tile + bit].0);
            let farthest = corner + self.to_farthest;
            tiles.farthest[first_tile + bit] = if farthest > quad.farthest { farthest } else { quad.farthest };
        }
        let mut full = fresh;

        let rest = touched & !fresh;
        if rest != 0 {
            let pixels = (self.rect.left, self.rect.right);
            let spans = [
                quad.spans(simd, band, SAMPLE_OFFSET, pixels),
                quad.spans(simd, band, Vec2::ZERO, pixels),
                quad.spans(simd, band, -SAMPLE_OFFSET, pixels),
            ];
            for bit in set_bits(rest) {
                let (column, index) = (first_column + bit, first_tile + bit);
                let mut coverage = Coverage([
                    spans[0].coverage(simd, column),
                    spans[1].coverage(simd, column),
                    spans[2].coverage(simd, column),
                ]);
                let depth = self.to_far + quad.depth_at(column, band);
                if let Some(limit) = self.near_limit {
                    coverage = coverage.only(depth.simd_lt(limit));
                }
                let depth = depth.max(quad.farthest);
                let tile = if flags.drawn >> bit & 1 == 0 {
                    Tile::new(simd, coverage, depth)
                } else {
                    tiles.load(simd, index, &flags, bit).with(coverage, depth)
                };
                tiles.store(index, tile, flags.layered >> bit & 1 != 0);
                let farthest = tile.far.reduce_min();
                tiles.farthest[index] = farthest;
                full |= u64::from(farthest > 0.0) << bit;
            }
        }
        let stored = &mut tiles.flags[flags_index];
        (stored.drawn, stored.layered) = (flags.drawn | touched, flags.layered | rest);
        tiles.full[flags_index] |= full & !flags.foreign;
    }
}

/// The tile of the strip that holds each `x`, from 0 to 64.
#[inline(always)]
fn tile_at<S: Simd>(x: f32x16<S>, strip: usize) -> i32x16<S> {
    x.mul_sub(1.0 / TILE.x as f32, (strip * STRIP) as f32).max(0.0).min(STRIP as f32).to_int()
}

/// [`tile_bits`] for eight bands.
#[inline(always)]
fn tile_words<S: Simd>(start: u64x8<S>, end: u64x8<S>) -> u64x8<S> {
    // Shifts by 64 differ between instruction sets, so an empty range is emptied beforehand.
    let whole = start.simd_lt(end).select(u64x8::splat(start.simd, u64::MAX), u64x8::splat(start.simd, 0));
    (whole << (start & 63)) & (whole >> ((u64x8::splat(start.simd, 64) - end) & 63))
}

/// The bits from `start` up to `end`, which are each 0 to 64.
#[inline(always)]
fn tile_bits(start: i32, end: i32) -> u64 {
    u64::MAX.unbounded_shl(start as u32) & !u64::MAX.unbounded_shl(end as u32)
}
