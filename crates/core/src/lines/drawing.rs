//! Hidden-line removal in object space: each edge against the faces that may cover it.
//!
//! Roberts, "Machine Perception of Three-Dimensional Solids", 1963. Sutherland, Sproull and
//! Schumacker, "A Characterization of Ten Hidden-Surface Algorithms", 1974.

use glam::{UVec2, Vec2, Vec3};

use super::cover::Cover;
use super::screen::{Line, Screen};
use super::span::Span;
use super::tree::Tree;
use crate::geometry::View;

/// Edges as a view sees them: in pixels with y down, clipped to the picture and the near plane.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Drawing {
    /// The parts that nothing hides.
    pub visible: Vec<[Vec2; 2]>,
    /// The parts behind a face.
    pub hidden: Vec<[Vec2; 2]>,
    /// The picture's size.
    pub size: UVec2,
}

impl Drawing {
    /// Splits each edge where it passes behind or through a face.
    ///
    /// A face hides from either side, up to and including its outline, but never hides an edge that
    /// lies in it. There is no far plane. Faces and edges that are not finite are left out.
    pub fn new(view: &View, faces: &[[Vec3; 3]], edges: &[[Vec3; 2]]) -> Self {
        let screen = Screen::new(view);
        let faces = faces.iter().filter_map(|&triangle| screen.face(triangle)).collect();
        // Neighbours in the world are close both on screen and in depth, so near ones can go first.
        let faces = Tree::new(faces, |face| face.center, |face| face.shadow);

        let mut drawing = Self { size: view.size(), ..Self::default() };
        for line in edges.iter().filter_map(|&edge| screen.line(edge)) {
            let mut cover = Cover::new(&line);
            faces.search(&line.probe(), &mut cover);
            drawing.add(&line, cover.hidden());
        }
        drawing
    }

    fn add(&mut self, line: &Line, hidden: impl Iterator<Item = Span>) {
        let pixels = |part: Span| Some(line.pixels(part)).filter(|[start, end]| start != end);
        let mut start = 0.0;
        for part in hidden {
            self.visible.extend(pixels(Span { start, end: part.start }));
            self.hidden.extend(pixels(part));
            start = part.end;
        }
        self.visible.extend(pixels(Span { start, end: 1.0 }));
    }
}
