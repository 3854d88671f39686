//! Equal cells that list the surfaces in them, which a ray steps through in order.
//!
//! Amanatides and Woo, "A fast voxel traversal algorithm for ray tracing", 1987.

use glam::{DVec3, IVec3, ivec3};

use super::surface::{Ray, Search, Shape, Surface};
use crate::geometry::Bounds;

const CELLS_A_SURFACE: usize = 4;
const MAX_SIDE: f64 = 512.0;
/// The cells that a surface's box may reach, on average. Large surfaces make the grid coarser.
const ENTRIES_A_SURFACE: usize = 64;
/// The share of a cell by which a surface may miss it and yet be listed, to allow for rounding.
const MARGIN: f64 = 1e-4;

pub(super) struct Grid {
    lattice: Lattice,
    /// Where each cell's entries start, and where the last one's end.
    starts: Vec<usize>,
    entries: Vec<u32>,
}

/// Cubic cells.
struct Lattice {
    corner: DVec3,
    side: f64,
    counts: IVec3,
}

impl Grid {
    pub fn new(surfaces: &[Surface]) -> Self {
        let lattice = Lattice::fitting(surfaces);
        let mut listed = Vec::new();
        for (index, surface) in (0..).zip(surfaces) {
            listed.extend(lattice.cells_of(surface).map(|cell| (lattice.index(cell) as u32, index)));
        }
        listed.sort_unstable();
        let mut starts = vec![0; lattice.counts.element_product() as usize + 1];
        listed.iter().for_each(|&(cell, _)| starts[cell as usize + 1] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        Self { lattice, starts, entries: listed.into_iter().map(|(_, index)| index).collect() }
    }

    pub fn search<'a>(&self, surfaces: &'a [Surface], search: &mut Search<'a, '_>) {
        let (lattice, ray) = (&self.lattice, search.ray);
        let Some(entry) = lattice.entry(ray) else { return };
        let (mut cell, pace) = (lattice.cell_at(ray.at(entry)), ray.direction.recip());
        let step = IVec3::select(pace.cmplt(DVec3::ZERO), IVec3::NEG_ONE, IVec3::ONE);
        let walls = lattice.corner + (cell + step.max(IVec3::ZERO)).as_dvec3() * lattice.side;
        let mut exits = DVec3::select(pace.is_finite_mask(), (walls - ray.origin) * pace, DVec3::INFINITY);
        loop {
            search.counters.volume_tests += 1;
            let index = lattice.index(cell);
            for &entry in &self.entries[self.starts[index]..self.starts[index + 1]] {
                search.test(&surfaces[entry as usize]);
            }
            // A hit beyond this cell may yet be hidden by a surface in the next.
            let axis = exits.min_position();
            cell[axis] += step[axis];
            if search.reach < exits[axis] || !(0..lattice.counts[axis]).contains(&cell[axis]) {
                return;
            }
            exits[axis] += lattice.side * pace[axis].abs();
        }
    }
}

impl Lattice {
    /// The finest whose cells and entries are in proportion to the surfaces.
    fn fitting(surfaces: &[Surface]) -> Self {
        let Some(Bounds { min, max }) = surfaces.iter().map(Surface::bounds).reduce(|a, b| a.union(&b)) else {
            return Self { corner: DVec3::ZERO, side: 1.0, counts: IVec3::ONE };
        };
        let (min, size) = (min.as_dvec3(), max.as_dvec3() - min.as_dvec3());
        let mut side = size.max_element() / MAX_SIDE;
        loop {
            let counts = (size / side + 2.0 * MARGIN).ceil().as_ivec3();
            let lattice = Self { corner: min - side * MARGIN, side, counts };
            let entries = |(low, high): (IVec3, IVec3)| (high - low + 1).element_product() as u64;
            if counts.element_product() as usize <= CELLS_A_SURFACE * surfaces.len()
                && surfaces.iter().map(|it| entries(lattice.span(it))).sum::<u64>()
                    <= (ENTRIES_A_SURFACE * surfaces.len()) as u64
            {
                return lattice;
            }
            side *= 1.25;
        }
    }

    fn index(&self, cell: IVec3) -> usize {
        (cell.x + self.counts.x * (cell.y + self.counts.y * cell.z)) as usize
    }

    /// The cell that is nearest to a point.
    fn cell_at(&self, point: DVec3) -> IVec3 {
        ((point - self.corner) / self.side).as_ivec3().clamp(IVec3::ZERO, self.counts - 1)
    }

    /// The first and the last cell of a surface's box.
    fn span(&self, surface: &Surface) -> (IVec3, IVec3) {
        let (Bounds { min, max }, margin) = (surface.bounds(), self.side * MARGIN);
        (self.cell_at(min.as_dvec3() - margin), self.cell_at(max.as_dvec3() + margin))
    }

    /// The cells of a surface's box, less those that a triangle's plane misses.
    fn cells_of(&self, surface: &Surface) -> impl Iterator<Item = IVec3> {
        let (low, high) = self.span(surface);
        let layer = move |z| (low.y..=high.y).flat_map(move |y| (low.x..=high.x).map(move |x| ivec3(x, y, z)));
        (low.z..=high.z).flat_map(layer).filter(move |cell| {
            let Shape::Triangle { plane, .. } = surface.shape else { return true };
            let center = self.corner + (cell.as_dvec3() + 0.5) * self.side;
            plane.distance(center).abs() <= plane.normal.abs().element_sum() * self.side * (0.5 + MARGIN)
        })
    }

    /// How far a ray goes before it is in a cell.
    fn entry(&self, ray: &Ray) -> Option<f64> {
        let walls = [self.corner, self.corner + self.counts.as_dvec3() * self.side];
        let [low, high] = walls.map(|wall| (wall - ray.origin) / ray.direction);
        let entry = low.min(high).max_element().max(0.0);
        (entry <= low.max(high).min_element().min(ray.reach)).then_some(entry)
    }
}
