//! Finds the faces that one may hide, without a look at all the others.

use glam::{UVec2, uvec2};

use super::{Piece, Rect, State};

/// The faces that reach each square of the screen, with the farthest last.
pub(super) struct Grid {
    /// The logarithm of a square's side.
    shift: u32,
    columns: u32,
    /// Each face's rectangle, farthest depth and index.
    squares: Vec<Vec<(Rect, f64, u32)>>,
}

impl Grid {
    /// Takes the smallest squares of which a face reaches only a few, on average.
    pub fn new(faces: &[Piece], size: UVec2) -> Self {
        let reach = |rect: &Rect, shift: u32| (((rect.max - 1) >> shift) - (rect.min >> shift) + 1).element_product();
        let entries = |shift| faces.iter().map(|face| reach(&face.rect, shift) as usize).sum::<usize>();
        let shift = (3..16).find(|&shift| entries(shift) <= 6 * faces.len() + 100_000).unwrap_or(16);
        let counts = (size >> shift) + 1;
        let mut grid = Self { shift, columns: counts.x, squares: vec![Vec::new(); counts.element_product() as usize] };
        for (index, face) in (0..).zip(faces) {
            for (_, square) in grid.under(&face.rect) {
                grid.squares[square].push((face.rect, face.far, index));
            }
        }
        grid
    }

    /// The position and the index of each square that a rectangle reaches.
    fn under(&self, rect: &Rect) -> impl Iterator<Item = (UVec2, usize)> + use<> {
        let (min, max, columns) = (rect.min >> self.shift, (rect.max - 1) >> self.shift, self.columns);
        (min.y..=max.y).flat_map(move |y| (min.x..=max.x).map(move |x| (uvec2(x, y), (y * columns + x) as usize)))
    }

    /// Lists the other faces that pass [`Piece::may_hide`]. Returns how many it tested.
    pub fn list_behind(&mut self, index: u32, pieces: &[Piece], list: &mut Vec<u32>) -> u64 {
        let (piece, mut tests) = (&pieces[index as usize], 0);
        for (position, square) in self.under(&piece.rect) {
            let faces = &mut self.squares[square];
            while faces.pop_if(|(.., face)| pieces[*face as usize].state == State::Done).is_some() {}
            let behind = faces.iter().rev().take_while(|(_, far, _)| *far < piece.near);
            for (rect, _, face) in behind.filter(|(.., face)| *face != index) {
                // Of all the squares that the two share, only the first lists the face.
                let shared = rect.intersection(&piece.rect);
                if !shared.is_empty() && shared.min >> self.shift == position {
                    list.push(*face);
                }
                tests += 1;
            }
        }
        tests
    }
}
