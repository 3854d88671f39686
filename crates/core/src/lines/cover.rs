//! The parts of one line that faces hide.
//!
//! Each face gives two answers: what it hides exactly, and what it might hide given rounding. The
//! loose answers decide which stretches join up, and the exact ones where the joined stretch ends.
//! So seams leak nothing, and yet no split is moved by a tolerance.

use glam::{DVec2, dvec2};
use smallvec::SmallVec;

use super::screen::{Face, Line};
use super::span::Span;
use super::tree::Search;

#[derive(Clone, Copy)]
struct Stretch {
    /// Within `loose`, and empty if the faces only come close.
    exact: Span,
    loose: Span,
}

pub(super) struct Cover<'a> {
    line: &'a Line,
    /// In order, and apart.
    stretches: SmallVec<[Stretch; 4]>,
}

impl<'a> Cover<'a> {
    pub fn new(line: &'a Line) -> Self {
        Self { line, stretches: SmallVec::new() }
    }

    /// In order. A face that only touches the line hides none of it.
    pub fn hidden(&self) -> impl Iterator<Item = Span> {
        let shortest = self.line.slack / self.line.length;
        self.stretches.iter().map(|stretch| stretch.exact).filter(move |span| span.length() > shortest)
    }

    fn add(&mut self, mut new: Stretch) {
        let first = self.stretches.partition_point(|old| old.loose.end < new.loose.start);
        let last = self.stretches.partition_point(|old| old.loose.start <= new.loose.end);
        for old in self.stretches.drain(first..last) {
            new = Stretch { exact: new.exact.hull(old.exact), loose: new.loose.hull(old.loose) };
        }
        // Nothing is left showing between a stretch and an end that it may reach.
        for end in Span::WHOLE.ends().map(Span::point) {
            if new.loose.contains(end) {
                new.exact = new.exact.hull(end);
            }
        }
        self.stretches.insert(first, new);
    }
}

impl Search<Face> for Cover<'_> {
    fn wants(&self, part: Span) -> bool {
        let next = self.stretches.partition_point(|stretch| stretch.loose.end < part.end);
        !self.stretches.get(next).is_some_and(|stretch| stretch.exact.contains(part))
    }

    fn visit(&mut self, face: &Face) {
        let Stretch { exact, loose } = overlap(self.line, face);
        if loose.is_empty() {
            return;
        }
        let loose = behind(self.line, face, loose);
        if !loose.is_empty() {
            self.add(Stretch { exact: exact.intersection(loose), loose });
        }
    }
}

/// Where the line is inside the face on screen. The face's outline counts as inside.
fn overlap(line: &Line, face: &Face) -> Stretch {
    let [start, end] = line.ends.map(|end| end.truncate());
    let (direction, slack) = ((end - start) / line.length, line.slack + face.slack);
    // x is the line's parameter, and y the distance to one side in pixels.
    let place = |corner: DVec2| dvec2(direction.dot(corner - start) / line.length, direction.perp_dot(corner - start));

    let (mut exact, mut loose) = (Span::EMPTY, Span::EMPTY);
    let mut from = place(face.corners[face.corners.len() - 1]);
    for to in face.corners.iter().copied().map(place) {
        let crossing = |y: f64| {
            if (from.y < y) == (to.y < y) {
                return Span::EMPTY;
            }
            Span::point(from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y))
        };
        exact = exact.hull(if to.y.abs() <= slack { Span::point(to.x) } else { Span::EMPTY }).hull(crossing(0.0));
        loose = loose.hull(crossing(-slack)).hull(crossing(slack));
        from = to;
    }
    Stretch { exact, loose: loose.hull(exact).grown(slack / line.length).intersection(Span::WHOLE) }
}

/// The share of `part` that is behind the face's plane: none, if it lies in the plane.
fn behind(line: &Line, face: &Face, part: Span) -> Span {
    let depths = part.ends().map(|at| {
        let point = line.world[0].lerp(line.world[1], at);
        let depth = -face.plane.equation().dot(point);
        if depth.abs() > (line.rounding + face.rounding) * point.w { depth } else { 0.0 }
    });
    if depths.iter().any(|&depth| depth > 0.0) { part.not_negative(depths) } else { Span::EMPTY }
}
