//! Hidden-line removal in object space: each edge against the faces that may cover it.
//!
//! Roberts, "Machine Perception of Three-Dimensional Solids", 1963. Sutherland, Sproull and
//! Schumacker, "A Characterization of Ten Hidden-Surface Algorithms", 1974.

use glam::{UVec2, Vec2, Vec3};

use super::cover::Cover;
use super::screen::{Line, Screen};
use super::span::Span;
use super::strip::Strip;
use super::tree::Tree;
use crate::geometry::View;
use crate::pace;

const EDGES_A_REPORT: usize = 1024;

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
        Self::reporting(view, faces, edges, |_| {})
    }

    /// The same, with the share of the edges that are done reported now and then.
    pub fn reporting(view: &View, faces: &[[Vec3; 3]], edges: &[[Vec3; 2]], mut report: impl FnMut(f32)) -> Self {
        let screen = Screen::new(view);
        let faces = faces.iter().filter_map(|&triangle| screen.face(triangle)).collect();
        // Neighbours in the world are close both on screen and in depth, so near ones can go first.
        let faces = pace::finish(Tree::new(
            faces,
            |face| face.center,
            |face| (face.shadow, Strip::round(&face.corners, 2.0 * face.slack)),
        ));

        let mut drawing = Self { size: view.size(), ..Self::default() };
        for (some, done) in edges.chunks(EDGES_A_REPORT).zip((0..).step_by(EDGES_A_REPORT)) {
            report(done as f32 / edges.len() as f32);
            for line in some.iter().filter_map(|&edge| screen.line(edge)) {
                let mut cover = Cover::new(&line);
                faces.search(&line.probe(), &mut cover);
                drawing.add(&line, cover.hidden());
            }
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
