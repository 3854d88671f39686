//! Orders the triangles of meshes that no plane parts.

use std::iter::empty;

use glam::DVec3;

use super::Glass;
use super::facet::{Facet, Members, is_turned_to_eye};
use super::graph::Graph;
use super::hull::Hull;
use super::knot::{Cutter, Knot};
use super::screen::Screen;
use super::shape::{Form, Shape};
use super::strokes::{Strokes, Turn};
use super::sweep::Sweep;

/// The work that is left in a frame. It is counted, not timed, so that one view always has one answer.
#[derive(Debug)]
pub(super) struct Budget {
    /// Triangles of convex meshes that cross nothing, which cost little.
    plain_triangles: usize,
    triangles: usize,
    pairs: usize,
    pub cuts: usize,
    /// The triangles that went without.
    pub unsorted: usize,
}

#[derive(Debug, Default)]
pub(super) struct Untangler {
    positions: Vec<DVec3>,
    facets: Vec<Facet>,
    /// The triangles of displaced meshes that would not show if they were not: each one's member and vertices.
    unseen: Vec<(u32, Option<[u32; 3]>)>,
    sweep: Sweep,
    graph: Graph,
    /// For each facet, the last turn of the component that it is in.
    turns: Vec<Turn>,
    cutter: Cutter,
}

impl Budget {
    pub fn new(effort: u32) -> Self {
        let share = |each: usize| each.saturating_mul(effort as usize);
        Self {
            plain_triangles: share(1 << 14),
            triangles: share(1 << 12),
            pairs: share(1 << 14),
            cuts: share(1 << 10),
            unsorted: 0,
        }
    }
}

impl Untangler {
    /// Adds the strokes of some meshes, which come front to back by the caller's guess.
    pub fn order(
        &mut self,
        screen: &Screen,
        (glass, hulls): (&[Glass], &[Hull]),
        meshes: &[u32],
        budget: &mut Budget,
        strokes: &mut Strokes,
    ) {
        let first = &glass[meshes[0] as usize];
        let is_alone = meshes.len() == 1;
        let sorted = match &first.shape {
            _ if is_alone && first.is_in_order() => 0,
            Some(shape)
                if is_alone && shape.form == Form::Convex && shape.triangles.len() <= budget.plain_triangles =>
            {
                budget.plain_triangles -= shape.triangles.len();
                self.order_convex(screen, (first, shape), meshes[0], strokes);
                1
            }
            _ => {
                let members = self.gather(screen, Members { glass, hulls, meshes }, budget);
                self.order_facets(screen, members, budget, strokes);
                let left = meshes[members.meshes.len()..].iter().map(|&mesh| glass[mesh as usize].triangle_count());
                budget.unsorted += left.sum::<usize>();
                members.meshes.len()
            }
        };
        strokes.end_tangle();
        meshes[sorted..].iter().for_each(|&mesh| strokes.add(Turn::default(), mesh, None, empty()));
        strokes.end_tangle();
    }

    /// Where a ray goes in, and then where it comes out.
    fn order_convex(&mut self, screen: &Screen, (glass, shape): (&Glass, &Shape), mesh: u32, strokes: &mut Strokes) {
        self.place(glass, shape);
        let is_mirrored = glass.transform.matrix3.determinant() < 0.0;
        for is_near in [true, false] {
            let is_due = |triangle: &&[u32; 3]| {
                is_turned_to_eye(screen, triangle.map(|index| self.positions[index as usize])) ^ is_mirrored == is_near
            };
            let due = shape.triangles.iter().rev().filter(is_due);
            due.for_each(|&triangle| strokes.add(Turn::default(), mesh, Some(triangle), empty()));
        }
    }

    fn place(&mut self, glass: &Glass, shape: &Shape) {
        let transform = glass.transform.as_daffine3();
        self.positions.clear();
        self.positions.extend(shape.positions.iter().map(|position| transform.transform_point3(position.as_dvec3())));
    }

    /// Finds the facets and their pairs for as many of the nearest meshes as the budget allows, and returns those.
    fn gather<'a>(&mut self, screen: &Screen, members: Members<'a>, budget: &mut Budget) -> Members<'a> {
        self.facets.clear();
        self.unseen.clear();
        let mut taken = 0;
        for glass in members.meshes.iter().map(|&mesh| &members.glass[mesh as usize]) {
            let Some(left) = budget.triangles.checked_sub(glass.triangle_count()) else { break };
            budget.triangles = left;
            self.add_facets(screen, glass, taken);
            taken += 1;
        }
        while self.sweep.run(self.facets.iter().map(|facet| facet.rect), budget.pairs).is_err() {
            taken /= 2;
            self.facets.truncate(self.facets.partition_point(|facet| facet.member < taken));
            self.unseen.retain(|&(member, _)| member < taken);
        }
        budget.pairs -= self.sweep.pairs.len();
        Members { meshes: &members.meshes[..taken as usize], ..members }
    }

    fn add_facets(&mut self, screen: &Screen, glass: &Glass, member: u32) {
        let Some(shape) = &glass.shape else {
            match Facet::new(screen, glass, screen.sheet(glass.transform.translation.as_dvec3()), member, 0) {
                Some(facet) => self.facets.push(facet),
                None => self.unseen.push((member, None)),
            }
            return;
        };
        self.place(glass, shape);
        // Backwards, as all is here, so that triangles which need no order are drawn in their own.
        for (number, &triangle) in shape.triangles.iter().enumerate().rev() {
            let corners = triangle.map(|index| self.positions[index as usize]);
            match Facet::new(screen, glass, corners, member, number as u32) {
                Some(facet) => self.facets.push(facet),
                None => self.unseen.extend(glass.is_displaced.then_some((member, Some(triangle)))),
            }
        }
    }

    fn order_facets(&mut self, screen: &Screen, members: Members, budget: &mut Budget, strokes: &mut Strokes) {
        let Self { facets, unseen, sweep, graph, turns, cutter, .. } = self;
        for &(member, vertices) in &*unseen {
            strokes.add(Turn::default().next(member, false), members.meshes[member as usize], vertices, empty());
        }
        graph.clear();
        for &[one, other] in &sweep.pairs {
            graph.link([one, other], members.relate(&facets[one as usize], &facets[other as usize]));
        }
        graph.solve(facets.len());

        turns.clear();
        turns.resize(facets.len(), Turn::default());
        let mut knot = Knot { screen, members, facets, budget, strokes };
        for component in graph.components() {
            let fronts = component.iter().flat_map(|&facet| graph.fronts(facet));
            let first = fronts.map(|&front| turns[front as usize]).max().unwrap_or_default();
            let last = cutter.untie(&mut knot, component, first);
            component.iter().for_each(|&facet| turns[facet as usize] = last);
        }
    }
}
