//! Grows a tree from a list of jobs, so that no input can overflow the stack.

use glam::DVec3;
use smallvec::SmallVec;

use super::splitter::{self, Splitter};
use super::{Bsp, Node, Piece, TooManyPieces};
use crate::geometry::{Bounds, Plane, Position};

/// How far a tree is taken.
#[derive(Clone, Copy)]
pub(crate) enum Depth {
    /// Until each piece lies in its node's plane.
    Exact,
    /// Until a leaf's pieces weigh at most `capacity`. Inner nodes have two children and no pieces,
    /// and a leaf's pieces are in no order. Where every plane would cut too many pieces they are
    /// shared out uncut, so the build never fails and its size is linear.
    Buckets { capacity: usize, weight: fn(&Piece) -> usize },
}

/// A tree of buckets holds at most this many times its input's pieces.
const BUCKET_GROWTH: f64 = 2.0;

/// Corners this near to a plane, as a share of the largest coordinate, are in it.
const THICKNESS: f64 = 2.0 * f32::EPSILON as f64;

/// In an exact tree, coordinates count towards that only up to this many times a typical piece's.
/// Otherwise one distant triangle would put all the rest in one plane, and so in no order.
const OUTLIER: f64 = 1024.0;

/// In a tree of buckets a piece may reach past a plane by this share of a typical piece's size.
/// Cutting off so little would add a piece to draw, and hardly improve the order.
const OVERHANG: f64 = 1.0 / 8.0;

struct Job {
    node: usize,
    pieces: Vec<Piece>,
    /// How many more pieces a subtree of buckets may cut.
    cuts_left: f64,
}

#[derive(Default)]
struct Parts {
    front: Vec<Piece>,
    back: Vec<Piece>,
    here: Vec<Piece>,
}

pub(crate) fn build(pieces: Vec<Piece>, depth: Depth) -> Result<Bsp, TooManyPieces> {
    let mut tree = Bsp::default();
    let limit = Bsp::piece_limit(pieces.len());
    let mut total = pieces.len();
    let mut jobs = Vec::new();
    tree.start(pieces, total as f64 * (BUCKET_GROWTH - 1.0), &mut jobs);

    while let Some(Job { node, pieces, cuts_left }) = jobs.pop() {
        let before = pieces.len();
        let (plane, parts) = divide(pieces, &tree.nodes[node].bounds, depth, cuts_left);
        let below = parts.front.len() + parts.back.len();
        let cuts = below + parts.here.len() - before;
        total += cuts;
        if total > limit {
            return Err(TooManyPieces { limit });
        }

        let first = tree.pieces.len() as u32;
        tree.pieces.extend(parts.here);
        let [front, back] = [parts.front, parts.back].map(|side| {
            let share = side.len() as f64 / below as f64;
            tree.start(side, (cuts_left - cuts as f64) * share, &mut jobs)
        });
        let node = &mut tree.nodes[node];
        (node.plane, node.front, node.back) = (plane, front, back);
        node.pieces = first..tree.pieces.len() as u32;
    }
    Ok(tree)
}

impl Bsp {
    /// Adds a node for the pieces, if there are any, and the job of dividing them.
    fn start(&mut self, pieces: Vec<Piece>, cuts_left: f64, jobs: &mut Vec<Job>) -> Option<u32> {
        let plane = pieces.first()?.plane;
        let bounds = pieces.iter().fold(Bounds::EMPTY, |bounds, piece| bounds.union(&piece.polygon.bounds()));
        let node = self.nodes.len();
        self.nodes.push(Node { plane, bounds, front: None, back: None, pieces: 0..0 });
        jobs.push(Job { node, pieces, cuts_left });
        Some(node as u32)
    }
}

fn divide(pieces: Vec<Piece>, bounds: &Bounds, depth: Depth, cuts_left: f64) -> (Plane, Parts) {
    let thickness = f64::from(bounds.magnitude()) * THICKNESS;
    match depth {
        Depth::Exact => {
            let thickness = thickness.min(OUTLIER * typical(&pieces, Bounds::magnitude) * THICKNESS);
            let Splitter { plane, face } = splitter::for_exact_tree(&pieces, thickness);
            (plane, split(pieces, &plane, thickness, face, true))
        }
        Depth::Buckets { capacity, weight } => {
            let is_leaf = pieces.len() <= capacity && pieces.iter().map(weight).sum::<usize>() <= capacity;
            if is_leaf || pieces.len() == 1 {
                return (pieces[0].plane, Parts { here: pieces, ..Parts::default() });
            }
            let size = typical(&pieces, |bounds| 2.0 * bounds.half_size().max_element());
            let thickness = thickness.max(OVERHANG * size);
            match splitter::for_buckets(&pieces, thickness, cuts_left) {
                Some(plane) => (plane, split(pieces, &plane, thickness, None, false)),
                None => halve(pieces),
            }
        }
    }
}

/// The median of a measure of a few of the pieces' bounds.
fn typical(pieces: &[Piece], measure: impl Fn(&Bounds) -> f32) -> f64 {
    let few = pieces.iter().step_by(pieces.len().div_ceil(32));
    let mut values: SmallVec<[f32; 32]> = few.map(|piece| measure(&piece.polygon.bounds())).collect();
    values.sort_unstable_by(f32::total_cmp);
    values[values.len() / 2].into()
}

/// Sorts the pieces to the plane's sides. Coplanar ones stay here or go to the side that they face.
/// The piece whose `face` gave the plane always stays, however it was rounded, so that a build ends.
fn split(pieces: Vec<Piece>, plane: &Plane, thickness: f64, face: Option<usize>, keep_coplanar: bool) -> Parts {
    let mut parts = Parts::default();
    for (index, piece) in pieces.into_iter().enumerate() {
        let position = if face == Some(index) { Position::Coplanar } else { piece.polygon.position(plane, thickness) };
        match position {
            Position::Coplanar if keep_coplanar => parts.here.push(piece),
            Position::Coplanar if piece.plane.normal.dot(plane.normal) > 0.0 => parts.front.push(piece),
            Position::Front => parts.front.push(piece),
            Position::Back | Position::Coplanar => parts.back.push(piece),
            Position::Straddling => {
                let (front, back) = piece.polygon.split(plane, thickness);
                parts.front.push(Piece { polygon: front, ..piece });
                parts.back.push(Piece { polygon: back, ..piece });
            }
        }
    }
    parts
}

/// Shares the pieces out uncut, at the median of their centres along the widest axis.
fn halve(mut pieces: Vec<Piece>) -> (Plane, Parts) {
    let centers = Bounds::from_points(pieces.iter().map(|piece| piece.polygon.center().as_vec3()));
    let axis = centers.half_size().max_position();
    let key = |piece: &Piece| piece.polygon.center()[axis];
    let middle = pieces.len() / 2;
    pieces.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)));
    let plane = Plane { normal: DVec3::AXES[axis], offset: -key(&pieces[middle]) };
    let front = pieces.split_off(middle);
    (plane, Parts { front, back: pieces, here: Vec::new() })
}
