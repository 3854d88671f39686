//! A square of cells across a light's rays, each with how far along them its receivers reach.

use glam::{Vec2, Vec4};

use crate::simd::LANES;

/// The steps into which the distance from a light is divided.
const STEPS: f32 = 254.0;

/// `N` cells each way, a multiple of sixteen. A cell is one more than its farthest receiver's step, or 0.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid<const N: usize>([[u8; N]; N]);

/// A box as a light sees it. All of these run from 0 to 1 across a [`Grid`], and may go beyond it.
#[derive(Clone, Copy)]
pub(super) struct Footprint {
    pub min: Vec2,
    pub max: Vec2,
    pub nearest: f32,
    pub farthest: f32,
}

impl<const N: usize> Grid<N> {
    pub const EMPTY: Self = Self([[0; N]; N]);

    #[inline]
    pub fn mark(&mut self, receiver: Footprint) {
        let ([left, top, right, bottom], reach) = (Self::cells(receiver), step(receiver.farthest) + 1);
        for run in left / LANES..right / LANES + 1 {
            let marks = columns(run, left, right).map(|column| column & reach);
            for row in &mut self.0[top..bottom + 1] {
                let cells = &mut row.as_chunks_mut::<LANES>().0[run];
                *cells = std::array::from_fn(|lane| cells[lane].max(marks[lane]));
            }
        }
    }

    /// Whether any receiver is behind some of a caster.
    #[inline]
    pub fn is_shaded_by(&self, caster: Footprint) -> bool {
        let ([left, top, right, bottom], nearest) = (Self::cells(caster), step(caster.nearest));
        (left / LANES..right / LANES + 1).any(|run| {
            let mut reaches = [0; LANES];
            for row in &self.0[top..bottom + 1] {
                let cells = &row.as_chunks::<LANES>().0[run];
                reaches = std::array::from_fn(|lane| reaches[lane].max(cells[lane]));
            }
            let columns = columns(run, left, right);
            let beyond: [u8; LANES] = std::array::from_fn(|lane| reaches[lane].saturating_sub(nearest) & columns[lane]);
            u128::from_ne_bytes(beyond) != 0
        })
    }

    /// Left, top, right and bottom, all included.
    #[inline]
    fn cells(Footprint { min, max, .. }: Footprint) -> [usize; 4] {
        let edges = (Vec4::from((min, max)) * N as f32).clamp(Vec4::ZERO, Vec4::splat(N as f32 - 1.0));
        edges.to_array().map(|edge| edge as usize)
    }
}

#[inline]
fn step(distance: f32) -> u8 {
    (distance.clamp(0.0, 1.0) * STEPS) as u8
}

/// All ones for those of a run of sixteen cells that are from `left` to `right`.
#[inline]
fn columns(run: usize, left: usize, right: usize) -> [u8; LANES] {
    let first = (run * LANES) as u8;
    std::array::from_fn(|lane| {
        u8::MAX * u8::from((first + lane as u8).wrapping_sub(left as u8) <= (right - left) as u8)
    })
}
