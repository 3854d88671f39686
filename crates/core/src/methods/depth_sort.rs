//! Paints the faces from the farthest, putting first whatever one would hide, and cutting where no order will do.
//!
//! Newell, Newell and Sancha, "A solution to the hidden surface problem", 1972.

mod grid;

use glam::{DVec2, Vec3Swizzles};
use smallvec::SmallVec;

use self::grid::Grid;
use super::face::{Face, Projector};
use super::spans::{Rect, for_each_span};
use super::{Algorithm, Job, Method, MethodError, Picture};
use crate::geometry::{Plane, Polygon, Position};

/// Depths that differ by less than this share are equal, and may be painted in either order.
const SAME_DEPTH: f64 = 1e-6;
/// Faces that overlap by less than this many pixels only touch.
const TOUCHING: f64 = 1e-4;

const SPLITS: Limit = Limit { what: "splits", base: 100_000, per_face: 16 };
const OVERLAP_TESTS: Limit = Limit { what: "overlap tests", base: 200_000_000, per_face: 4000 };
const WAITING_PAIRS: Limit = Limit { what: "waiting pairs", base: 30_000_000, per_face: 100 };

struct Limit {
    what: &'static str,
    base: u64,
    per_face: u64,
}

impl Limit {
    fn check(&self, count: u64, faces: u64) -> Result<(), MethodError> {
        let limit = self.base + self.per_face * faces;
        if count > limit {
            Err(MethodError::Limit { method: Method::DepthSort, what: self.what, limit })
        } else {
            Ok(())
        }
    }
}

pub(super) struct DepthSort;

impl Algorithm for DepthSort {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let mut pieces: Vec<_> = Projector::new(job).faces(&mut picture.counters).map(Piece::whole).collect();
        pieces.sort_by(|a, b| b.far.total_cmp(&a.far));
        let (grid, list) = (Grid::new(&pieces, picture.size), (0..pieces.len() as u32).collect());
        Painter { pieces, grid, list, held: Vec::new(), picture }.paint_all()
    }
}

/// A face or a part of one, in pixels and depth.
struct Piece {
    id: u32,
    polygon: Polygon,
    /// Scaled so that a distance from it is a difference in depth. Its front is towards the viewer.
    plane: Plane,
    rect: Rect,
    far: f64,
    near: f64,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unpainted,
    /// Waiting for what is behind it. This is Newell's mark: to meet it again is to have found a cycle.
    Held,
    /// Replaced by the piece at this index and the next.
    Split(u32),
    Done,
}

impl Piece {
    fn whole(Face { id, corners, depth }: Face) -> Self {
        let polygon = corners.iter().map(|&corner| corner.extend(depth.at(corner).clamp(0.0, 1.0))).collect();
        let plane = Plane { normal: (-depth.slope).extend(1.0), offset: -depth.at_origin };
        Self::new(id, polygon, plane)
    }

    fn new(id: u32, polygon: Polygon, plane: Plane) -> Self {
        let depths = || polygon.corners().iter().map(|corner| corner.z);
        let (far, near, rect) = (depths().fold(1.0, f64::min), depths().fold(0.0, f64::max), rect_of(&polygon));
        Self {
            id,
            polygon,
            plane,
            rect,
            far,
            near,
            state: if rect.is_empty() { State::Done } else { State::Unpainted },
        }
    }

    /// The first test: whether the extents in depth and on the screen allow this to hide some of the other.
    fn may_hide(&self, other: &Self) -> bool {
        other.far < self.near && !self.rect.intersection(&other.rect).is_empty()
    }

    /// The other three tests. `Front` if this hides some of the other, and `Straddling` if each hides some of each.
    fn position(&self, other: &Self, depth_tests: &mut u64) -> Position {
        let thickness = SAME_DEPTH * self.near.max(other.near);
        let mut position = |polygon: &Polygon, plane| {
            *depth_tests += 1;
            polygon.position(plane, thickness)
        };
        if matches!(position(&self.polygon, &other.plane), Position::Back | Position::Coplanar)
            || matches!(position(&other.polygon, &self.plane), Position::Front | Position::Coplanar)
        {
            return Position::Back;
        }
        self.overlap(other).map_or(Position::Back, |overlap| position(&overlap, &other.plane))
    }

    /// By more than rounding. A vast face's corners may be off its plane, so that it still seems to pierce
    /// what it has cut, and the same cut would be made again without end.
    fn is_cut_by(&self, plane: &Plane) -> bool {
        let terms = self.polygon.corners().iter().map(|corner| plane.normal.abs().dot(corner.abs()));
        let rounding = 16.0 * f64::EPSILON * (terms.fold(0.0, f64::max) + plane.offset.abs());
        self.polygon.position(plane, rounding) == Position::Straddling
    }

    /// The part of this that is within the other's projection, unless it is too small to hold a pixel.
    fn overlap(&self, other: &Self) -> Option<Polygon> {
        let inset = |wall: Plane| Plane { offset: wall.offset - TOUCHING, ..wall };
        let walls: SmallVec<[Plane; 8]> = other.walls().map(inset).collect();
        if walls.iter().any(|wall| self.polygon.position(wall, 0.0) == Position::Back) {
            return None;
        }
        let overlap = walls.iter().fold(self.polygon.clone(), |polygon, wall| polygon.clipped(wall));
        (!rect_of(&overlap).is_empty()).then_some(overlap)
    }

    /// The planes through the eye and each edge that is long enough to have a direction, facing inwards.
    fn walls(&self) -> impl Iterator<Item = Plane> + '_ {
        self.polygon.edges().filter_map(|(start, end)| {
            let (inwards, length) = (end - start).xy().perp().normalize_and_length();
            (length > TOUCHING / 100.0).then(|| Plane { normal: inwards.extend(0.0), offset: -inwards.dot(start.xy()) })
        })
    }
}

fn rect_of(polygon: &Polygon) -> Rect {
    let corners = || polygon.corners().iter().map(|corner| corner.xy());
    Rect::between(corners().fold(DVec2::INFINITY, DVec2::min), corners().fold(DVec2::ZERO, DVec2::max))
}

struct Painter<'a> {
    pieces: Vec<Piece>,
    grid: Grid,
    /// The faces with the farthest last, and then the pieces that each held one has yet to be tested against.
    list: Vec<u32>,
    /// Each piece hides some of the next. With it is the start of its part of the list.
    held: Vec<(u32, usize)>,
    picture: &'a mut Picture,
}

impl Painter<'_> {
    fn paint_all(mut self) -> Result<(), MethodError> {
        let faces = self.pieces.len() as u64;
        while let Some(&next) = self.list.last() {
            match (self.held.last(), self.piece(next).state) {
                (Some(&(current, start)), _) if start == self.list.len() => self.paint(current),
                (_, State::Done) => self.pass(),
                (_, State::Split(first)) => self.replace_with_parts(next, first),
                (None, _) => self.hold(next),
                (Some(&(current, _)), _) => self.order(current, next),
            }
            SPLITS.check(self.picture.counters.splits, faces)?;
            OVERLAP_TESTS.check(self.picture.counters.overlap_tests, faces)?;
            WAITING_PAIRS.check(self.list.len() as u64, faces)?;
        }
        Ok(())
    }

    fn piece(&self, index: u32) -> &Piece {
        &self.pieces[index as usize]
    }

    fn pass(&mut self) {
        self.list.pop();
    }

    fn replace_with_parts(&mut self, whole: u32, first: u32) {
        self.pass();
        let parts = [first + 1, first].map(|index| (index, &self.pieces[index as usize]));
        let current = self.held.last().map(|&(index, _)| &self.pieces[index as usize]);
        let matters = |part: &Piece| current.is_none_or(|current| current.id != part.id && current.may_hide(part));
        self.list.extend(parts.iter().filter(|(_, part)| matters(part)).map(|&(index, _)| index));
        self.picture.counters.overlap_tests += 2;
        // Later searches need not pass through what has been painted.
        if let [State::Done, rest @ (State::Done | State::Split(_))] | [rest @ State::Split(_), State::Done] =
            parts.map(|(_, part)| part.state)
        {
            self.pieces[whole as usize].state = rest;
        }
    }

    /// Makes a piece the next to be painted, and lists those that it may hide.
    fn hold(&mut self, index: u32) {
        let start = self.list.len();
        self.picture.counters.overlap_tests += self.grid.list_behind(index, &self.pieces, &mut self.list);
        self.list[start..].reverse();
        self.held.push((index, start));
        self.pieces[index as usize].state = State::Held;
    }

    /// Lets go of a held piece, and of those held since.
    fn release(&mut self, piece: u32) {
        while self.piece(piece).state == State::Held {
            let Some((index, start)) = self.held.pop() else { break };
            self.list.truncate(start);
            self.pieces[index as usize].state = State::Unpainted;
        }
    }

    fn paint(&mut self, index: u32) {
        self.release(index);
        let Piece { id, polygon, state, .. } = &mut self.pieces[index as usize];
        let corners: SmallVec<[DVec2; 8]> = polygon.corners().iter().map(|corner| corner.xy()).collect();
        for_each_span(&corners, &Rect::of_size(self.picture.size), |y, columns| self.picture.paint(y, columns, *id));
        *state = State::Done;
    }

    /// Does what is needed before `current` may be painted while `other` is not.
    fn order(&mut self, current: u32, other: u32) {
        let (p, q) = (&self.pieces[current as usize], &self.pieces[other as usize]);
        let cut = match p.position(q, &mut self.picture.counters.depth_tests) {
            Position::Back | Position::Coplanar => None,
            Position::Front if q.state == State::Held => self.cut_for_cycle(other),
            Position::Front => {
                self.picture.counters.reorderings += 1;
                return self.hold(other);
            }
            // They pierce. A cut across the smaller one meets fewer other faces.
            Position::Straddling if q.polygon.area() < p.polygon.area() => Some((other, p.plane)),
            Position::Straddling => Some((current, q.plane)),
        };
        match cut.filter(|(index, plane)| self.piece(*index).is_cut_by(plane)) {
            Some((index, plane)) => self.split(index, &plane),
            None => self.pass(),
        }
    }

    /// The last piece held hides `first`, which waits for it. Goes back to the shortest such cycle, and picks the
    /// edge of `first` that best parts where its last piece hides from where that is hidden.
    fn cut_for_cycle(&mut self, first: u32) -> Option<(u32, Plane)> {
        let (counters, first) = (&mut self.picture.counters, &self.pieces[first as usize]);
        let (before, last, position) = self.held.windows(2).rev().find_map(|pair| {
            let (before, last) = (pair[0].0, pair[1].0);
            counters.overlap_tests += 1;
            let position = self.pieces[before as usize].position(first, &mut counters.depth_tests);
            (position != Position::Front).then_some((before, last, position))
        })?;
        if position == Position::Straddling {
            return Some((before, first.plane));
        }
        let hidden = self.piece(last).overlap(self.piece(before))?;
        let least = |wall: &Plane| hidden.corners().iter().map(|&it| wall.distance(it)).fold(0.0, f64::min);
        let wall = first.walls().min_by(|a, b| least(a).total_cmp(&least(b)))?;
        (least(&wall) < -TOUCHING).then_some((last, wall))
    }

    fn split(&mut self, index: u32, by: &Plane) {
        self.release(index);
        let first = self.pieces.len() as u32;
        let Piece { id, polygon, plane, state, .. } = &mut self.pieces[index as usize];
        let (front, back) = std::mem::take(polygon).split(by, 0.0);
        let parts = [back, front].map(|part| Piece::new(*id, part, *plane));
        *state = State::Split(first);
        self.pieces.extend(parts);
        self.picture.counters.splits += 1;
    }
}
