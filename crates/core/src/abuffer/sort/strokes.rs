//! The order that was found, and how it is packed into few draws.

use std::ops::Range;

use glam::DVec3;

/// Some or all of a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part<'a> {
    /// All of it, as it comes.
    Whole,
    /// The triangle with these vertices.
    Triangle([u32; 3]),
    /// A convex part of that, wound as it is. Each corner is the weights of the three vertices.
    Piece([u32; 3], &'a [DVec3]),
}

/// When something is drawn, counted from the front.
///
/// In each round every mesh of a tangle has one turn for its triangles and one for its pieces. A thing takes the
/// first of its turns after those of all that is in front of it, so what does not overlap shares a draw.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turn {
    round: u32,
    seat: u32,
}

impl Turn {
    /// A member's first turn that is not before this one.
    pub fn next(self, member: u32, is_cut: bool) -> Self {
        let seat = 2 * member + u32::from(is_cut);
        Self { round: self.round + u32::from(seat < self.seat), seat }
    }
}

/// Front to back.
#[derive(Debug, Default)]
pub(super) struct Strokes {
    strokes: Vec<Stroke>,
    weights: Vec<DVec3>,
    /// Where those of the current tangle start.
    start: usize,
}

#[derive(Debug)]
struct Stroke {
    /// Its turn, and when it was added.
    order: (Turn, u32),
    mesh: u32,
    /// `None` for a whole mesh.
    vertices: Option<[u32; 3]>,
    /// Empty for a whole triangle.
    weights: Range<u32>,
}

impl Strokes {
    pub fn clear(&mut self) {
        self.strokes.clear();
        self.weights.clear();
        self.start = 0;
    }

    #[inline]
    pub fn add(&mut self, turn: Turn, mesh: u32, vertices: Option<[u32; 3]>, weights: impl Iterator<Item = DVec3>) {
        let (order, first) = ((turn, self.strokes.len() as u32), self.weights.len() as u32);
        self.weights.extend(weights);
        self.strokes.push(Stroke { order, mesh, vertices, weights: first..self.weights.len() as u32 });
    }

    /// Puts those added since the last call in the order of their turns.
    pub fn end_tangle(&mut self) {
        self.strokes[self.start..].sort_unstable_by_key(|stroke| stroke.order);
        self.start = self.strokes.len();
    }

    pub fn back_to_front(&self) -> impl Iterator<Item = (usize, Part<'_>)> {
        self.strokes.iter().rev().map(|Stroke { mesh, vertices, weights, .. }| {
            let part = match (*vertices, &self.weights[weights.start as usize..weights.end as usize]) {
                (None, _) => Part::Whole,
                (Some(vertices), []) => Part::Triangle(vertices),
                (Some(vertices), weights) => Part::Piece(vertices, weights),
            };
            (*mesh as usize, part)
        })
    }
}
