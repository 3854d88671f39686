//! Lays out a view's planar shadows in an atlas, where the receivers' own shaders look them up.
//!
//! A *sheet* is a tile of the atlas, into which casters are projected from one light. On a flat face it is the face as
//! the camera sees it, so each pixel has texels of its own at any distance (Chong and Gortler, "A Lixel for Every
//! Pixel", 2004). On anything else it is the light's view of one shadow, as fine as that shadow's nearest pixel.
//!
//! What stops a shadow, such as a wall, is drawn into a second tile of the sheet. A point is shaded if it is in a
//! sheet's slab, behind a caster, and behind no stop. Depths grow towards the light, from 0 where nothing is drawn.

mod atlas;
mod chart;
mod landing;
mod lens;
mod region;
mod stops;
mod throw;

use std::collections::HashMap;
use std::ops::ControlFlow;

use glam::{DMat4, DVec4, UVec2, Vec3};

pub use atlas::{Lookup, Shadow, Tile};
pub use landing::Receiver;
pub use throw::{Caster, Light};

use atlas::Sheet;
use landing::{Landing, Landings};
use lens::Lens;
use stops::Stops;
use throw::Throw;

use crate::geometry::{Bounds, Overlap};

/// What is round the casters and the receivers.
pub trait Surroundings {
    /// Whether a surface in this box could be seen.
    fn shows(&self, region: &Bounds) -> bool;

    /// Visits the polygons that stop shadows and may `overlap` a region. A triangle repeats a corner.
    fn search_stops(
        &self,
        overlap: impl Fn(&Bounds) -> Overlap + Copy,
        visit: impl FnMut([Vec3; 4]) -> ControlFlow<()>,
    );
}

/// One view's shadows. It keeps its memory from frame to frame.
#[derive(Debug, Default)]
pub struct Sheets {
    lens: Lens,
    landings: Landings,
    stops: Stops,
    sheets: Vec<Sheet>,
    /// The sheets that casters share, by light and face.
    shared: HashMap<(u32, u32), usize>,
    /// Each one's caster and sheet, the scale of its depths, and the part of the picture where it may show.
    shadows: Vec<(u32, usize, f64, Bounds)>,
    /// Room for sorting.
    order: Vec<usize>,
}

impl Sheets {
    /// Starts a frame. With `antialias`, each pixel gets four texels.
    pub fn begin(&mut self, clip_from_world: DMat4, size: UVec2, antialias: bool) {
        self.lens = Lens::new(clip_from_world, size, antialias);
        self.landings.begin();
        self.stops.begin();
        self.sheets.clear();
        self.shared.clear();
        self.shadows.clear();
    }

    /// Adds one light's shadow of one caster, and says whether any of it may show.
    pub fn cast<'a>(
        &mut self,
        light: &Light,
        caster: &Caster,
        receivers: impl IntoIterator<Item = Receiver<'a>>,
        surroundings: &impl Surroundings,
    ) -> bool {
        let (throw, before) = (Throw::new(light, caster), self.shadows.len());
        self.landings.find(&throw, &self.lens, receivers, surroundings);
        if let Some(farthest) = self.landings.found.iter().map(|landing| landing.farthest).reduce(f64::max) {
            self.stops.find(&throw, farthest, surroundings);
        }
        while let Some(landing) = self.landings.found.pop() {
            self.add(&throw, landing);
        }
        self.shadows.len() > before
    }

    fn add(&mut self, throw: &Throw, landing: Landing) {
        let Some(stops) = self.stops.draw(&landing.chart) else { return };
        // What stops one caster's shadow may be in front of another caster, unless it shields that one too.
        let can_share = stops.is_empty() || throw.light.is_shielded;
        let fresh = self.sheets.len();
        let sheet = match landing.face.filter(|_| can_share) {
            Some(face) => *self.shared.entry((throw.light.id, face)).or_insert(fresh),
            None => fresh,
        };
        self.shadows.push((throw.caster.id, sheet, landing.depth_scale, landing.footprint));
        match self.sheets.get_mut(sheet) {
            Some(shared) => shared.chart.include(&landing.chart),
            None => self.sheets.push(Sheet::new(throw.light.id, landing.chart, landing.face)),
        }
        self.sheets[sheet].has_stops |= !stops.is_empty();
        self.stops.assign(stops, sheet);
    }

    /// Places the tiles, and returns the size that they take. If they do not fit, all are made coarser.
    pub fn pack(&mut self, longest_side: u32) -> UVec2 {
        atlas::pack(&mut self.sheets, &mut self.order, longest_side)
    }

    /// What to draw into the tiles of casters, once they are packed.
    pub fn shadows(&self) -> impl Iterator<Item = Shadow> {
        let shadows = self.shadows.iter();
        shadows.filter_map(|&(caster, sheet, depth_scale, _)| self.sheets[sheet].shadow(caster, depth_scale))
    }

    /// The triangles to draw into the tiles of stops, in the atlas's homogeneous texels, for flat faces or for the rest.
    pub fn stops(&self, on_flat_faces: bool) -> impl Iterator<Item = [DVec4; 3]> {
        self.stops.triangles().filter_map(move |(sheet, corners)| {
            let sheet = Some(&self.sheets[sheet]).filter(|sheet| sheet.face.is_some() == on_flat_faces)?;
            let atlas_from_chart = sheet.atlas_from_chart(sheet.stops()?);
            Some(corners.map(|corner| atlas_from_chart * corner))
        })
    }

    /// How each sheet is read, in the order of their numbers. `None` for one that found no room.
    pub fn lookups(&self) -> impl ExactSizeIterator<Item = Option<Lookup>> {
        self.sheets.iter().map(|sheet| sheet.lookup(&self.lens))
    }

    /// For each shadow, its sheet's number and a box round the pixels and depths at which it may show.
    pub fn footprints(&self) -> impl Iterator<Item = (usize, Bounds)> {
        self.shadows.iter().map(|&(_, sheet, _, footprint)| (sheet, footprint))
    }

    /// Takes the world to homogeneous pixels and depths.
    pub fn screen_from_world(&self) -> DMat4 {
        self.lens.screen_from_world
    }

    /// How many faces the shadows fall on. Those in one plane are one, and so is what is curved under one shadow.
    pub fn face_count(&mut self) -> usize {
        self.order.clear();
        self.order.extend(self.sheets.iter().filter_map(|sheet| sheet.face.map(|face| face as usize)));
        let curved = self.sheets.len() - self.order.len();
        self.order.sort_unstable();
        self.order.dedup();
        self.order.len() + curved
    }
}
