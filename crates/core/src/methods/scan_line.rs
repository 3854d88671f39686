//! Sweeps a line down the picture, and finds the nearest face along each span between two edges.
//!
//! Watkins, "A real time visible surface algorithm", 1970.

use std::ops::Range;

use super::face::{Face, Projector};
use super::spans::{Edge, first_column};
use super::{Algorithm, Job, MethodError, Picture};

/// With more moves than this for each edge, the last line's order is no help, and a line is sorted afresh.
const MOVES_PER_EDGE: usize = 32;

pub(super) struct ScanLine;

/// An edge, where it crosses the current line or the first that it will reach.
#[derive(Clone, Copy)]
struct Crossing {
    x: f64,
    step: f64,
    end_row: u32,
    face: u32,
}

impl Algorithm for ScanLine {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let faces: Vec<Face> = Projector::new(job).faces(&mut picture.counters).collect();
        let (mut active, mut sweep) = (Vec::new(), Sweep::new(&faces));
        for (y, starting) in (0..).zip(edge_table(&faces, picture.size.y)) {
            (job.report)(y as f32 / picture.size.y as f32);
            active.retain_mut(|edge: &mut Crossing| {
                edge.x += edge.step;
                y < edge.end_row
            });
            picture.counters.reorderings += restore_order(&mut active);
            if !starting.is_empty() {
                active.extend(starting);
                // A stable sort finds the run that is in order already, and merges the rest into it.
                active.sort_by(|a, b| a.x.total_cmp(&b.x));
            }
            sweep.draw_line(y, &active, picture);
        }
        Ok(())
    }
}

/// The edges that start on each line.
fn edge_table(faces: &[Face], height: u32) -> Vec<Vec<Crossing>> {
    let mut table = vec![Vec::new(); height as usize];
    for (face, edges) in (0..).zip(faces.iter().map(Face::edges)) {
        for edge in edges.map(|(start, end)| Edge::new(start, end)).filter(|edge| !edge.rows.is_empty()) {
            let Range { start, end } = edge.rows;
            table[start as usize].push(Crossing { x: edge.x_at(start), step: edge.step, end_row: end, face });
        }
    }
    table
}

/// Sorts by insertion, since few edges cross between two lines. Returns how many it moved.
fn restore_order(edges: &mut [Crossing]) -> u64 {
    let (mut moved, mut distance) = (0, 0);
    for from in 1..edges.len() {
        let passed = edges[..from].iter().rev().take_while(|edge| edge.x > edges[from].x).count();
        if passed > 0 {
            edges[from - passed..=from].rotate_right(1);
            (moved, distance) = (moved + 1, distance + passed);
        }
        if distance > MOVES_PER_EDGE * edges.len() {
            edges.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
            return edges.len() as u64;
        }
    }
    moved
}

/// A face's depth along the current line.
#[derive(Clone, Copy)]
struct Segment {
    face: u32,
    at_first_column: f64,
    slope: f64,
}

impl Segment {
    fn depth(&self, x: u32) -> f64 {
        self.at_first_column + self.slope * f64::from(x)
    }

    /// Of two at one depth, the earlier face shows.
    fn hides(&self, other: &Self, x: u32) -> bool {
        (self.depth(x), other.face) > (other.depth(x), self.face)
    }

    /// The column at which this comes through a segment that hides it at `x`.
    fn overtakes(&self, front: &Self, x: u32) -> u32 {
        let gain = self.slope - front.slope;
        let columns = if gain > 0.0 { ((front.depth(x) - self.depth(x)) / gain) as u32 } else { u32::MAX };
        columns.saturating_add(x + 1)
    }
}

/// The nearest segment, and the first column at which another may come through it.
#[derive(Clone, Copy)]
struct Front {
    segment: Segment,
    until: u32,
}

/// Goes along a line from left to right.
struct Sweep<'a> {
    faces: &'a [Face],
    /// The faces that the sweep is inside.
    open: Vec<Segment>,
    /// Each face's place in `open`.
    places: Vec<Option<u32>>,
    /// The faces entered since the last span, which the front has not been compared with.
    entered: Vec<u32>,
    front: Option<Front>,
}

impl<'a> Sweep<'a> {
    fn new(faces: &'a [Face]) -> Self {
        Self { faces, open: Vec::new(), places: vec![None; faces.len()], entered: Vec::new(), front: None }
    }

    fn draw_line(&mut self, y: u32, edges: &[Crossing], picture: &mut Picture) {
        let mut start = 0;
        for edge in edges {
            let end = first_column(edge.x).min(picture.size.x);
            if start < end {
                self.draw_span(y, start..end, picture);
                start = end;
            }
            self.cross(edge.face, y);
        }
        self.entered.clear();
    }

    /// Enters a face, or leaves it.
    fn cross(&mut self, face: u32, y: u32) {
        if let Some(place) = self.places[face as usize].take() {
            self.open.swap_remove(place as usize);
            if let Some(moved) = self.open.get(place as usize) {
                self.places[moved.face as usize] = Some(place);
            }
            self.front.take_if(|front| front.segment.face == face);
        } else {
            let depth = &self.faces[face as usize].depth;
            self.places[face as usize] = Some(self.open.len() as u32);
            self.open.push(Segment { face, at_first_column: depth.at_pixel(0, y), slope: depth.slope.x });
            self.entered.push(face);
        }
    }

    /// Paints the columns between two edges, in parts if faces cross there.
    fn draw_span(&mut self, y: u32, Range { mut start, end }: Range<u32>, picture: &mut Picture) {
        let tests = &mut picture.counters.depth_tests;
        self.front = self.kept_front(start, tests).or_else(|| self.find_front(start, tests));
        self.entered.clear();
        while let Some(Front { segment, until }) = self.front {
            picture.paint(y, start..until.min(end), self.faces[segment.face as usize].id);
            if until >= end {
                break;
            }
            (start, self.front) = (until, self.find_front(until, &mut picture.counters.depth_tests));
            picture.counters.splits += u64::from(self.front.is_some_and(|next| next.segment.face != segment.face));
        }
    }

    /// The last span's front, unless it has ended or may be hidden. Only the faces just entered need a test.
    fn kept_front(&self, x: u32, tests: &mut u64) -> Option<Front> {
        let mut front = self.front.filter(|front| x < front.until)?;
        for place in self.entered.iter().filter_map(|&face| self.places[face as usize]) {
            let rival = &self.open[place as usize];
            *tests += 1;
            if rival.hides(&front.segment, x) {
                return None;
            }
            front.until = front.until.min(rival.overtakes(&front.segment, x));
        }
        Some(front)
    }

    /// Compares all the open faces. One alone needs no test.
    fn find_front(&self, x: u32, tests: &mut u64) -> Option<Front> {
        let &segment = self.open.iter().reduce(|best, rival| if rival.hides(best, x) { rival } else { best })?;
        *tests += self.open.len() as u64 - 1;
        let until = self.open.iter().map(|rival| rival.overtakes(&segment, x)).min()?;
        Some(Front { segment, until })
    }
}
