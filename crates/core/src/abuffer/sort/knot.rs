//! Cuts apart triangles that cross, or overlap in a cycle.
//!
//! A large piece's plane divides the rest into near and far, as in a BSP. Where all are small, the picture is halved
//! instead, as in Warnock's algorithm, and the halves share their draws. Within one pixel, a list by depth decides.

use std::iter::empty;
use std::ops::Range;

use glam::DVec3;

use super::facet::{Facet, Members};
use super::screen::{Rect, Screen, Span};
use super::strokes::{Strokes, Turn};
use super::tangle::Budget;
use crate::geometry::Plane;

/// So few pieces are divided by their planes, however small they are.
const FEW: usize = 6;
/// The share of the pieces' extent that one must have for its plane to divide them.
const LARGE: f32 = 0.2;
/// A piece that cannot be cut counts as this much larger, so that it does the cutting.
const UNCUT_WEIGHT: f32 = 16.0;
/// Bounds the stack.
const DEEPEST: u32 = 256;

/// What the knots of one tangle share.
pub(super) struct Knot<'a> {
    pub screen: &'a Screen,
    pub members: Members<'a>,
    pub facets: &'a [Facet],
    pub budget: &'a mut Budget,
    pub strokes: &'a mut Strokes,
}

#[derive(Debug, Default)]
pub(super) struct Cutter {
    /// A stack of the sets that wait to be ordered.
    pieces: Vec<Piece>,
    corners: Vec<Corner>,
    sided: Vec<(Side, Piece)>,
}

#[derive(Clone, Debug)]
struct Piece {
    facet: u32,
    corners: Range<usize>,
    rect: Rect,
    is_cut: bool,
}

#[derive(Clone, Copy, Debug)]
struct Corner {
    position: DVec3,
    weights: DVec3,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Front,
    In,
    Back,
}

impl Knot<'_> {
    fn facet(&self, piece: &Piece) -> &Facet {
        &self.facets[piece.facet as usize]
    }

    /// Returns the turn that it takes. With no corners, the whole facet is meant.
    fn draw(&mut self, facet: u32, corners: Option<&[Corner]>, first: Turn) -> Turn {
        let facet = &self.facets[facet as usize];
        let (turn, mesh) = (first.next(facet.member, corners.is_some()), self.members.meshes[facet.member as usize]);
        let vertices = self.members.glass(facet).shape.as_ref().map(|shape| shape.triangles[facet.triangle as usize]);
        match corners {
            Some(corners) => self.strokes.add(turn, mesh, vertices, corners.iter().map(|corner| corner.weights)),
            None => self.strokes.add(turn, mesh, vertices, empty()),
        }
        turn
    }
}

impl Cutter {
    /// Adds strokes for some facets, from a turn on, and returns the last turn that they take.
    pub fn untie(&mut self, knot: &mut Knot, facets: &[u32], first: Turn) -> Turn {
        if let [only] = *facets {
            return knot.draw(only, None, first);
        }
        self.pieces.clear();
        self.corners.clear();
        for &facet in facets {
            let (Facet { corners, rect, .. }, start) = (&knot.facets[facet as usize], self.corners.len());
            self.corners
                .extend(corners.iter().zip(DVec3::AXES).map(|(&position, weights)| Corner { position, weights }));
            self.pieces.push(Piece { facet, corners: start..start + 3, rect: *rect, is_cut: false });
        }
        self.order(knot, 0..facets.len(), knot.screen.whole(), first, 0)
    }

    fn order(&mut self, knot: &mut Knot, set: Range<usize>, region: Rect, first: Turn, depth: u32) -> Turn {
        let pieces = &self.pieces[set.clone()];
        let extent = pieces.iter().map(|piece| piece.rect).fold(Rect::EMPTY, Rect::union).intersection(region);
        let pixels = (extent.max - 1e-3).ceil() - (extent.min + 1e-3).floor();
        if pieces.len() < 2 || pixels.max_element() <= 1.0 {
            return self.list(knot, set, first);
        } else if depth == DEEPEST || knot.budget.cuts == 0 {
            knot.budget.unsorted += pieces.len();
            return self.list(knot, set, first);
        }

        let marks = (self.pieces.len(), self.corners.len());
        let last = if let Some(splitter) = choose_splitter(knot, pieces, extent) {
            let [front, within, back] = self.divide(knot, set, knot.facets[splitter as usize].plane, Some(splitter));
            let turn = self.order(knot, front, region, first, depth + 1);
            let by_precedence = |a: &Piece, b: &Piece| knot.members.precedence(knot.facet(b), knot.facet(a));
            self.pieces[within.clone()].sort_unstable_by(by_precedence);
            let turn = self.draw(knot, within, turn);
            self.order(knot, back, region, turn, depth + 1)
        } else {
            let axis = pixels.max_position();
            let middle = (extent.min[axis] + 1e-3).floor() + (pixels[axis] / 2.0).floor();
            let [before, _, after] = self.divide(knot, set, knot.screen.divider(axis, middle), None);
            let (mut low, mut high) = (region, region);
            (low.max[axis], high.min[axis]) = (middle, middle);
            self.order(knot, before, low, first, depth + 1).max(self.order(knot, after, high, first, depth + 1))
        };
        self.pieces.truncate(marks.0);
        self.corners.truncate(marks.1);
        last
    }

    /// Draws pieces by the depths of their middles.
    fn list(&mut self, knot: &mut Knot, set: Range<usize>, first: Turn) -> Turn {
        let depth = |piece: &Piece| knot.screen.depth.distance(center(&self.corners[piece.corners.clone()]));
        self.pieces[set.clone()].sort_unstable_by(|a, b| depth(a).total_cmp(&depth(b)).then(a.facet.cmp(&b.facet)));
        self.draw(knot, set, first)
    }

    fn draw(&self, knot: &mut Knot, set: Range<usize>, first: Turn) -> Turn {
        self.pieces[set].iter().fold(first, |turn, piece| {
            knot.draw(piece.facet, piece.is_cut.then(|| &self.corners[piece.corners.clone()]), turn)
        })
    }

    /// Puts on the stack the parts of a set on each [`Side`] of a plane, which is a facet's or goes through the eye.
    fn divide(&mut self, knot: &mut Knot, set: Range<usize>, plane: Plane, owner: Option<u32>) -> [Range<usize>; 3] {
        let host = owner.map(|owner| knot.members.hull(&knot.facets[owner as usize]));
        self.sided.clear();
        for place in set {
            let piece = self.pieces[place].clone();
            let (facet, corners) = (knot.facet(&piece), &self.corners[piece.corners.clone()]);
            let (hull, span) = (knot.members.hull(facet), Span::of(&plane, corners.iter().map(|it| it.position)));
            let slack = host.map_or(hull.rounding, |host| host.slack(hull));
            let is_worth_cutting = knot.members.glass(facet).can_be_cut && piece.rect.size().max_element() > 0.5;
            if owner == Some(piece.facet) || owner.is_some() && span.is_within(slack) {
                self.sided.push((Side::In, piece));
            } else if span.min < -slack && span.max > slack && is_worth_cutting {
                knot.budget.cuts = knot.budget.cuts.saturating_sub(1);
                for (side, sign) in [(Side::Front, 1.0), (Side::Back, -1.0)] {
                    let part = self.clip(knot.screen, &piece, &plane, sign);
                    self.sided.extend(Some((side, part)).filter(|(_, part)| !part.rect.is_empty()));
                }
            } else {
                self.sided.push((if span.min + span.max > 0.0 { Side::Front } else { Side::Back }, piece));
            }
        }
        [Side::Front, Side::In, Side::Back].map(|side| {
            let start = self.pieces.len();
            self.pieces.extend(self.sided.iter().filter(|(own, _)| *own == side).map(|(_, piece)| piece.clone()));
            start..self.pieces.len()
        })
    }

    /// The part of a piece where its distance from a plane has this sign.
    fn clip(&mut self, screen: &Screen, piece: &Piece, plane: &Plane, sign: f64) -> Piece {
        let (start, mut from) = (self.corners.len(), self.corners[piece.corners.end - 1]);
        for place in piece.corners.clone() {
            let to = self.corners[place];
            let [before, after] = [from, to].map(|corner| plane.distance(corner.position));
            if before * after < 0.0 {
                let share = before / (before - after);
                let (position, weights) =
                    (from.position.lerp(to.position, share), from.weights.lerp(to.weights, share));
                self.corners.push(Corner { position, weights });
            }
            self.corners.extend((after * sign >= 0.0).then_some(to));
            from = to;
        }
        let rect = screen.rect(self.corners[start..].iter().map(|corner| corner.position));
        Piece { facet: piece.facet, corners: start..self.corners.len(), rect, is_cut: true }
    }
}

/// The facet whose plane should divide some pieces, unless halving the picture would do better.
fn choose_splitter(knot: &Knot, pieces: &[Piece], extent: Rect) -> Option<u32> {
    let weight = |piece: &Piece| {
        let area = piece.rect.intersection(extent).area();
        if knot.members.glass(knot.facet(piece)).can_be_cut { area } else { area * UNCUT_WEIGHT }
    };
    let most = pieces.iter().map(weight).fold(0.0, f32::max);
    if pieces.len() > FEW && most < LARGE * extent.area() {
        return None;
    }
    // They are roughly in order of depth, so the middle one balances the sides.
    let mut large = pieces.iter().filter(|piece| weight(piece) >= most / 2.0);
    large.nth(large.clone().count() / 2).map(|piece| piece.facet)
}

fn center(corners: &[Corner]) -> DVec3 {
    corners.iter().map(|corner| corner.position).sum::<DVec3>() / corners.len() as f64
}
