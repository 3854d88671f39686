//! Finds an order to draw glass in that is right at every pixel, so that a GPU need only shade and blend it.
//!
//! It goes only as fine as it must. Whole meshes are ordered where planes part them. Those that are left in a
//! *tangle* are ordered triangle by triangle. Triangles that cross or overlap in a cycle form a *knot*, which is cut
//! apart, if need be down to a list for each pixel.
//!
//! ```
//! use std::sync::Arc;
//!
//! use bevy_sightline_core::abuffer::sort::{Glass, Part, Shape, Sorter};
//! use bevy_sightline_core::geometry::View;
//! use glam::{Affine3A, Vec3, uvec2, vec3};
//!
//! let pane = Arc::new(Shape::new(vec![vec3(-1.0, -1.0, 0.0), vec3(1.0, -1.0, 0.0), Vec3::Y], vec![[0, 1, 2]]));
//! let crossing = [-0.5, 0.5].map(|turn| Glass::new(pane.clone(), Affine3A::from_rotation_y(turn)));
//! let view = View::perspective(Vec3::Z * 4.0, Vec3::ZERO, 1.0, 0.1, uvec2(640, 360))?;
//!
//! let mut sorter = Sorter::default();
//! sorter.sort(&view, &crossing, 12);
//! // Half of one, all of the other, and the other half.
//! let is_cut: Vec<_> = sorter.strokes().map(|(_, part)| matches!(part, Part::Piece(..))).collect();
//! assert_eq!(is_cut, [true, false, true]);
//! # Ok::<(), bevy_sightline_core::geometry::ViewError>(())
//! ```

mod facet;
mod glass;
mod graph;
mod hull;
mod knot;
mod layers;
mod meshes;
mod screen;
mod shape;
mod strokes;
mod sweep;
mod tangle;
mod ties;

pub use glass::{Bias, Glass};
pub use shape::Shape;
pub use strokes::Part;
pub use ties::Ranker;

use hull::Relation;
use meshes::Meshes;
use screen::Screen;
use strokes::Strokes;
use tangle::{Budget, Untangler};

use crate::geometry::View;

/// Orders one view's glass. It keeps its memory from frame to frame.
#[derive(Debug, Default)]
pub struct Sorter {
    meshes: Meshes,
    untangler: Untangler,
    strokes: Strokes,
    unsorted: usize,
}

impl Sorter {
    /// `glass` comes back to front by some guess, which stands wherever nothing is known to be better.
    ///
    /// The work is bounded in proportion to `effort`, and is spent on the nearest glass first.
    pub fn sort(&mut self, view: &View, glass: &[Glass], effort: u32) {
        let (screen, mut budget) = (Screen::new(view), Budget::new(effort));
        self.strokes.clear();
        self.meshes.order(&screen, glass, 0.0, |_, relation| match relation {
            Relation::Apart { is_in_front, .. } => [is_in_front, !is_in_front],
            Relation::Tangled => [true; 2],
        });
        for tangle in self.meshes.groups() {
            self.untangler.order(&screen, (glass, self.meshes.hulls()), tangle, &mut budget, &mut self.strokes);
        }
        self.unsorted = budget.unsorted;
    }

    /// What to draw, back to front: each time a mesh's place in the list that was sorted, and how much of it.
    pub fn strokes(&self) -> impl Iterator<Item = (usize, Part<'_>)> {
        self.strokes.back_to_front()
    }

    /// How many triangles kept the guessed order, because the effort was spent.
    pub fn unsorted_triangles(&self) -> usize {
        self.unsorted
    }
}
