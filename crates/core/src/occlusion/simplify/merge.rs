//! Joins a surface's coplanar triangles into large convex polygons.
//!
//! **Why it is safe.** Two polygons are joined only across an edge that both have, and only if the
//! result is flat and convex to within the rounding of its coordinates. So it is the same set of
//! points, facing the same way, and rays may use it too.
//!
//! Triangles are first paired across their longest edges, which are the diagonals of quads. Each
//! polygon then takes in neighbours for as long as it can. On a grid, as of voxels, that grows a strip
//! and then joins strips of one length, which is greedy meshing.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use glam::DVec3;
use smallvec::SmallVec;

use super::topology::{Face, OPEN, Points, neighbours};
use crate::pace::{self, Meter};

const MOST_CORNERS: usize = 8;
/// How far a corner may be from a plane or a line that it is on, as a share of its coordinates.
const TOLERANCE: f64 = f32::EPSILON as f64;
/// Faces whose normals have a smaller dot product are not worth a closer look.
const PARALLEL: f32 = 0.9999;

type Corners = SmallVec<[u32; MOST_CORNERS]>;

#[derive(Default)]
struct Outline {
    corners: Corners,
    /// How far from it the triangles that it replaces may lie, as each join can add a little.
    drift: f64,
}

/// Quads that cover what the triangles cover.
pub(in crate::occlusion) async fn merge(points: &Points, triangles: &[Face]) -> Vec<Face> {
    let normals = pace::collect(triangles.iter().map(|&face| points.area_vector(face).normalize().as_vec3())).await;
    let most = triangles.len();
    let (mut faces, mut outlines) = (Vec::with_capacity(most), Vec::with_capacity(most));
    let mut diagonals = Vec::with_capacity(most);
    pace::for_each(triangles.iter().zip(neighbours(triangles).await).enumerate(), |(index, (&triangle, beside))| {
        let is_flat =
            |side: &usize| beside[*side] != OPEN && normals[beside[*side] as usize].dot(normals[index]) > PARALLEL;
        let length = |side: usize| points.at(triangle.edge(side).0).distance_squared(points.at(triangle.edge(side).1));
        match (0..3).filter(is_flat).max_by(|&a, &b| length(a).total_cmp(&length(b))) {
            Some(side) => {
                diagonals.push((length(side) as f32, outlines.len() as u32, side));
                outlines.push(Outline { corners: Corners::from_slice(&triangle.0[..3]), drift: 0.0 });
            }
            None => faces.push(triangle),
        }
    })
    .await;
    pace::sort_by(&mut diagonals, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))).await;

    let mut merger = Merger::new(points, outlines).await;
    let mut is_paired = vec![false; merger.outlines.len()];
    pace::for_each(diagonals, |(_, index, side)| {
        if !is_paired[index as usize]
            && let Some(other) = merger.across(index, side).filter(|&other| !is_paired[other as usize])
            && merger.join(index, side, other)
        {
            (is_paired[index as usize], is_paired[other as usize]) = (true, true);
        }
    })
    .await;
    let mut meter = Meter::default();
    for index in 0..merger.outlines.len() as u32 {
        let joins = std::iter::from_fn(|| merger.grow(index).then_some(())).count();
        meter.add(1 + joins).await;
    }
    pace::for_each(merger.outlines, |outline| faces.extend(fan(points, &outline.corners))).await;
    faces
}

struct Merger<'a> {
    points: &'a Points,
    /// One that has been taken in has no corners.
    outlines: Vec<Outline>,
    /// The outline that last had each edge.
    owners: HashMap<(u32, u32), u32, FixedState>,
}

impl<'a> Merger<'a> {
    async fn new(points: &'a Points, outlines: Vec<Outline>) -> Self {
        let mut owners = HashMap::with_capacity_and_hasher(3 * outlines.len(), FixedState::default());
        pace::for_each((0..).zip(&outlines), |(index, it)| owners.extend(edges(&it.corners).map(|edge| (edge, index))))
            .await;
        Self { points, outlines, owners }
    }

    /// Takes in one neighbour, if any fits.
    fn grow(&mut self, index: u32) -> bool {
        let sides = self.outlines[index as usize].corners.len();
        (0..sides).any(|side| self.across(index, side).is_some_and(|other| self.join(index, side, other)))
    }

    fn across(&self, index: u32, side: usize) -> Option<u32> {
        let (start, end) = edges(&self.outlines[index as usize].corners).nth(side)?;
        self.owners.get(&(end, start)).copied().filter(|&other| other != index)
    }

    fn join(&mut self, index: u32, side: usize, other: u32) -> bool {
        let (own, theirs) = (&self.outlines[index as usize], &self.outlines[other as usize]);
        let shared = edges(&own.corners).nth(side).map(|(start, end)| (end, start));
        let Some(their_side) = edges(&theirs.corners).position(|edge| Some(edge) == shared) else { return false };
        let corners = SmallVec::from_iter(round(&own.corners, side).chain(round(&theirs.corners, their_side)));
        let Some(joined) = flat_and_convex(self.points, corners, own.drift.max(theirs.drift)) else { return false };
        self.owners.extend(edges(&joined.corners).map(|edge| (edge, index)));
        (self.outlines[index as usize], self.outlines[other as usize]) = (joined, Outline::default());
        true
    }
}

fn edges(corners: &[u32]) -> impl Iterator<Item = (u32, u32)> {
    corners.iter().copied().zip(corners.iter().skip(1).chain(corners.first()).copied())
}

/// The corners from the end of a side, the long way round, up to but without its start.
fn round(corners: &[u32], side: usize) -> impl Iterator<Item = u32> {
    corners[side + 1..].iter().chain(&corners[..side]).copied()
}

/// The polygon less its corners on straight edges, if it is flat and convex.
fn flat_and_convex(points: &Points, ring: SmallVec<[u32; 2 * MOST_CORNERS]>, drift: f64) -> Option<Outline> {
    let at: SmallVec<[DVec3; 2 * MOST_CORNERS]> = ring.iter().map(|&index| points.at(index)).collect();
    let normal =
        at[1..].windows(2).map(|pair| (pair[0] - at[0]).cross(pair[1] - at[0])).sum::<DVec3>().try_normalize()?;
    let tolerance = TOLERANCE * at.iter().fold(DVec3::ZERO, |most, corner| most.max(corner.abs())).max_element();
    let mut error = at.iter().map(|&corner| normal.dot(corner - at[0]).abs()).fold(0.0, f64::max);
    if error > 2.0 * tolerance {
        return None;
    }
    let (mut corners, mut before) = (Corners::new(), *at.last()?);
    for (position, (&index, &corner)) in ring.iter().zip(&at).enumerate() {
        let after = at.get(position + 1).copied().or_else(|| corners.first().map(|&first| points.at(first)))?;
        let bulge = (corner - before).cross(after - corner).dot(normal) / before.distance(after);
        if bulge > tolerance {
            corners.push(index);
            before = corner;
        } else if bulge >= -tolerance && (corner - before).dot(after - corner) > 0.0 {
            error = error.max(bulge.abs());
        } else {
            return None;
        }
    }
    let drift = drift + error;
    ((3..=MOST_CORNERS).contains(&corners.len()) && drift <= 4.0 * tolerance).then_some(Outline { corners, drift })
}

/// Quads that cover a convex polygon. Each has the corner with the largest coordinate, and so shows how
/// large the polygon's errors can be.
fn fan(points: &Points, corners: &[u32]) -> impl Iterator<Item = Face> {
    let magnitude = |position: &usize| points.0[corners[*position] as usize].abs().max_element().to_bits();
    let apex = (0..corners.len()).max_by_key(magnitude).unwrap_or(0);
    let seconds = (1..corners.len().saturating_sub(1)).step_by(2);
    seconds
        .map(move |second| Face([0, second, second + 1, second + 2].map(|step| corners[(apex + step) % corners.len()])))
}
