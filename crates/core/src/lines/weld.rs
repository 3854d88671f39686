//! Finds the corners that are one vertex, apart from rounding.
//!
//! Ericson, "Real-Time Collision Detection", 2005, section 12.1.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3, Vec3, i64vec3};
use smallvec::SmallVec;

use super::rounding;
use crate::pace;

/// A cell's side in tolerances: wide enough that most points have only one cell to look in.
const CELL: f64 = 64.0;

const RECENT_BITS: u32 = 12;

/// How far apart two copies of one of the mesh's points may be.
pub(super) async fn tolerance(triangles: &[[Vec3; 3]]) -> f64 {
    let mut errors = pace::collect(triangles.iter().map(|corners| rounding(corners)).filter(|it| it.is_normal())).await;
    let Some(last) = errors.len().checked_sub(1) else {
        return f64::MIN_POSITIVE;
    };
    let largest = pace::fold(errors.iter().copied(), 0.0, f64::max).await;
    pace::select_nth(&mut errors, last / 2, f64::total_cmp).await;
    // A few distant triangles must not melt the detail of all the rest.
    2.0 * largest.min(16.0 * errors[last / 2])
}

pub(super) struct Welder {
    tolerance: f64,
    cells: HashMap<I64Vec3, SmallVec<[(Vec3, u32); 1]>>,
    /// The latest answers. A mesh soon repeats most of its corners exactly, and `cells` is slow.
    recent: Vec<(Vec3, u32)>,
    count: u32,
}

impl Welder {
    /// With room for about this many vertices.
    pub fn new(tolerance: f64, room: usize) -> Self {
        Self {
            tolerance,
            cells: HashMap::with_capacity(room),
            recent: vec![(Vec3::NAN, 0); 1 << RECENT_BITS],
            count: 0,
        }
    }

    /// The number of the vertex at a finite point. Numbers are given out in order.
    pub fn vertex(&mut self, point: Vec3) -> u32 {
        let mix = |hash: u32, x: f32| (hash.rotate_left(15) ^ x.to_bits()).wrapping_mul(0x9e37_79b9);
        let slot = (point.to_array().into_iter().fold(0, mix) >> (u32::BITS - RECENT_BITS)) as usize;
        if self.recent[slot].0 != point {
            self.recent[slot] = (point, self.find_or_add(point));
        }
        self.recent[slot].1
    }

    fn find_or_add(&mut self, point: Vec3) -> u32 {
        self.find(point.as_dvec3()).unwrap_or_else(|| {
            let (cell, vertex) = (self.cell(point.as_dvec3()), self.count);
            self.cells.entry(cell).or_default().push((point, vertex));
            self.count += 1;
            vertex
        })
    }

    fn find(&self, point: DVec3) -> Option<u32> {
        let (low, high) = (self.cell(point - self.tolerance), self.cell(point + self.tolerance));
        (low.x..=high.x)
            .flat_map(|x| (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| i64vec3(x, y, z))))
            .filter_map(|cell| self.cells.get(&cell))
            .flatten()
            .filter(|(other, _)| other.as_dvec3().abs_diff_eq(point, self.tolerance))
            .map(|&(_, vertex)| vertex)
            // The oldest, so that a point gets the same answer every time.
            .min()
    }

    /// Zero is at a cell's centre, because so many points have a coordinate there.
    fn cell(&self, point: DVec3) -> I64Vec3 {
        (point / (CELL * self.tolerance)).round().as_i64vec3()
    }
}
