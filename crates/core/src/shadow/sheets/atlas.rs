//! Gives each sheet its tiles, on shelves.

use std::cmp::Reverse;

use glam::{DMat4, DVec2, DVec4, UVec2};

use super::chart::Chart;
use super::lens::Lens;

/// Each time that the tiles do not fit, their sides shrink to this share.
const SHRINK: f64 = std::f64::consts::FRAC_1_SQRT_2;
const MOST_TRIES: i32 = 12;

/// Some texels of the atlas, from its top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    /// The first.
    pub corner: UVec2,
    /// How many across and down.
    pub size: UVec2,
}

/// One caster on one sheet.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shadow {
    /// The caster's number.
    pub caster: u32,
    /// To homogeneous texels and depth. What is outside the depths from 0 to 1 casts nothing.
    pub atlas_from_world: DMat4,
    /// It must not be drawn outside this.
    pub tile: Tile,
    /// On a flat face, any depth above 0 is a shadow.
    pub is_on_flat_face: bool,
}

/// How a receiver reads a sheet, from its pixel's place and depth as `(x, y, depth, 1)`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Lookup {
    /// The light's number.
    pub light: u32,
    /// It serves only what is in front of both.
    pub slab: [DVec4; 2],
    /// To homogeneous texels and depth. It serves nothing at a negative depth.
    pub atlas_from_screen: DMat4,
    /// Nor anything outside the casters' tile.
    pub tile: Tile,
    /// Whether the stops' tile is to the right of that.
    pub has_stops: bool,
}

#[derive(Debug)]
pub(super) struct Sheet {
    light: u32,
    pub chart: Chart,
    pub face: Option<u32>,
    pub has_stops: bool,
    tile: Option<Tile>,
}

impl Sheet {
    pub fn new(light: u32, chart: Chart, face: Option<u32>) -> Self {
        Self { light, chart, face, has_stops: false, tile: None }
    }

    pub fn stops(&self) -> Option<Tile> {
        self.tile.map(|Tile { corner, size }| Tile { corner: corner + UVec2::X * size.x, size })
    }

    pub fn atlas_from_chart(&self, tile: Tile) -> DMat4 {
        let scale = tile.size.as_dvec2() / (self.chart.max - self.chart.min);
        DMat4::from_translation((tile.corner.as_dvec2() - self.chart.min * scale).extend(0.0))
            * DMat4::from_scale(scale.extend(1.0))
    }

    pub fn shadow(&self, caster: u32, depth_scale: f64) -> Option<Shadow> {
        let tile = self.tile?;
        let atlas_from_world = self.atlas_from_chart(tile) * self.chart.for_caster(depth_scale);
        Some(Shadow { caster, atlas_from_world, tile, is_on_flat_face: self.face.is_some() })
    }

    pub fn lookup(&self, lens: &Lens) -> Option<Lookup> {
        let tile = self.tile?;
        let atlas_from_screen = self.atlas_from_chart(tile) * self.chart.for_receiver(lens);
        Some(Lookup {
            light: self.light,
            slab: self.chart.slab(lens),
            atlas_from_screen,
            tile,
            has_stops: self.has_stops,
        })
    }

    /// A tile's size, and the width of all of its tiles.
    fn room(&self, share: f64, longest_side: u32) -> (UVec2, u32) {
        let count = 1 + u32::from(self.has_stops);
        let wanted: DVec2 = (self.chart.max - self.chart.min) * self.chart.density * share;
        let size = wanted.round().as_uvec2().min(UVec2::new(longest_side / count, longest_side)).max(UVec2::ONE);
        (size, size.x * count)
    }
}

/// Returns the size that they take. Those that do not fit even at their coarsest go without.
pub(super) fn pack(sheets: &mut [Sheet], order: &mut Vec<usize>, longest_side: u32) -> UVec2 {
    order.clear();
    order.extend(0..sheets.len());
    order.sort_unstable_by_key(|&sheet| (Reverse(sheets[sheet].room(1.0, longest_side).0.y), sheet));
    let mut taken = UVec2::ZERO;
    for share in (0..MOST_TRIES).map(|tries| SHRINK.powi(tries)) {
        let rooms = sheets.iter().map(|sheet| sheet.room(share, longest_side));
        let (area, widest) = rooms.fold((0.0, 0), |(area, widest), (size, width)| {
            (area + f64::from(width) * f64::from(size.y), widest.max(width))
        });
        let shelf_length = widest.max((1.2 * area).sqrt() as u32).min(longest_side);
        let mut next = UVec2::ZERO;
        taken = UVec2::ZERO;
        for &sheet in &*order {
            let (size, width) = sheets[sheet].room(share, longest_side);
            if next.x + width > shelf_length {
                next = UVec2::Y * taken.y;
            }
            let end = next + UVec2::new(width, size.y);
            sheets[sheet].tile = (end.max_element() <= longest_side).then_some(Tile { corner: next, size });
            if sheets[sheet].tile.is_some() {
                (next.x, taken) = (end.x, taken.max(end));
            }
        }
        if sheets.iter().all(|sheet| sheet.tile.is_some()) {
            break;
        }
    }
    taken
}
