//! A binary space partition, which orders polygons exactly from any point of view.
//!
//! Fuchs, Kedem and Naylor, "On visible surface generation by a priori tree structures", 1980.

mod build;
mod cluster;
mod splitter;

use std::ops::Range;

use glam::{DVec3, DVec4, Vec3};
use thiserror::Error;

use build::build;
pub use cluster::{clusters, clusters_paced};

use crate::geometry::{Bounds, Plane, Polygon};
use crate::pace;

/// A BSP tree over triangles, with its nodes and pieces in flat arrays.
#[derive(Clone, Debug, Default)]
pub struct Bsp {
    /// Parents come before their children, and the root is first.
    nodes: Vec<Node>,
    pieces: Vec<Piece>,
}

/// A triangle, or a part that splitting left of one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Piece {
    /// The outline, wound as its triangle is.
    pub polygon: Polygon,
    /// Its triangle's plane.
    pub plane: Plane,
    /// Its triangle's index in the input.
    pub source: u32,
}

#[derive(Clone, Debug)]
struct Node {
    pub plane: Plane,
    /// Round the pieces here and in every node below.
    pub bounds: Bounds,
    pub front: Option<u32>,
    pub back: Option<u32>,
    pub pieces: Range<u32>,
}

/// The direction of a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// No piece is hidden by a later one.
    FrontToBack,
    /// No piece is hidden by an earlier one: the order to paint in.
    BackToFront,
}

/// The triangles cut each other into more pieces than a million, plus eight for each triangle.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error("the triangles cut each other into more than {limit} pieces; use fewer that cross")]
#[non_exhaustive]
pub struct TooManyPieces {
    /// The limit that was passed.
    pub limit: usize,
}

impl Piece {
    /// `None` for a polygon that has no area or is not finite.
    fn new(polygon: Polygon, source: u32) -> Option<Self> {
        Some(Self { plane: polygon.plane()?, polygon, source })
    }
}

impl Bsp {
    /// Builds the tree. Triangles that have no area or are not finite are left out.
    pub fn new(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Result<Self, TooManyPieces> {
        pace::finish(Self::new_paced(triangles))
    }

    /// The same, [in slices](pace).
    pub async fn new_paced(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Result<Self, TooManyPieces> {
        let pieces = triangles.into_iter().zip(0..).filter_map(|(corners, index)| Piece::new(corners.into(), index));
        build(pace::collect(pieces).await).await
    }

    /// The most pieces that this many triangles may be cut into.
    fn piece_limit(triangles: usize) -> usize {
        1_000_000 + 8 * triangles
    }

    /// Every piece, in no order of depth.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// The box round every piece.
    pub fn bounds(&self) -> Bounds {
        self.nodes.first().map_or(Bounds::EMPTY, |root| root.bounds)
    }

    /// Visits the pieces in order from a homogeneous `eye`, such as
    /// [`View::eye`](crate::geometry::View::eye), passing over subtrees whose bounds are not
    /// `wanted`. Coplanar pieces come together, in the order of the input.
    pub fn walk<'a>(
        &'a self,
        eye: DVec4,
        order: Order,
        mut wanted: impl FnMut(&Bounds) -> bool,
        mut visit: impl FnMut(&'a Piece),
    ) {
        let mut postponed = smallvec::SmallVec::<[(&Node, Option<u32>); 64]>::new();
        let mut next = (!self.nodes.is_empty()).then_some(0);
        loop {
            while let Some(node) = next.map(|index| &self.nodes[index as usize]).filter(|node| wanted(&node.bounds)) {
                let front_first = node.plane.faces(eye) == (order == Order::FrontToBack);
                let (first, last) = if front_first { (node.front, node.back) } else { (node.back, node.front) };
                postponed.push((node, last));
                next = first;
            }
            let Some((node, last)) = postponed.pop() else { return };
            self.pieces_of(node).iter().for_each(&mut visit);
            next = last;
        }
    }

    /// How many pieces of a whole back-to-front [walk](Self::walk) to paint before something small
    /// at `point`, so that it covers those behind it and none in front.
    pub fn painted_before(&self, eye: DVec4, point: DVec3) -> usize {
        let node_at = |index: Option<u32>| self.nodes.get(index? as usize);
        let (mut next, mut end, mut count) = (self.nodes.first(), self.pieces.len() as u32, 0);
        while let Some(node) = next {
            // A subtree's pieces lie together: its root's, those behind, then those in front.
            let middle = node_at(node.front).map_or(end, |front| front.pieces.start);
            let (behind, ahead) = (node.pieces.end..middle, middle..end);
            let is_ahead = node.plane.distance(point) > 0.0;
            let (child, own, other) = if is_ahead { (node.front, ahead, behind) } else { (node.back, behind, ahead) };
            if is_ahead == node.plane.faces(eye) {
                count += other.len() + node.pieces.len();
            }
            (next, end) = (node_at(child), own.end);
        }
        count
    }

    fn pieces_of(&self, node: &Node) -> &[Piece] {
        &self.pieces[node.pieces.start as usize..node.pieces.end as usize]
    }
}
