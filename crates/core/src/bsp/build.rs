//! Grows a tree from a list of jobs, so that no input can overflow the stack.

use smallvec::SmallVec;

use super::splitter::{self, Splitter};
use super::{Bsp, Node, Piece, TooManyPieces};
use crate::geometry::{Bounds, Plane, Position};
use crate::pace;

/// Corners this near to a plane, as a share of the largest coordinate, are in it.
const THICKNESS: f64 = 2.0 * f32::EPSILON as f64;

/// Coordinates count towards that only up to this many times a typical piece's.
/// Otherwise one distant triangle would put all the rest in one plane, and so in no order.
const OUTLIER: f64 = 1024.0;

struct Job {
    node: usize,
    pieces: Vec<Piece>,
}

#[derive(Default)]
struct Parts {
    front: Vec<Piece>,
    back: Vec<Piece>,
    here: Vec<Piece>,
}

pub(super) async fn build(pieces: Vec<Piece>) -> Result<Bsp, TooManyPieces> {
    let mut tree = Bsp::default();
    let limit = Bsp::piece_limit(pieces.len());
    let mut total = pieces.len();
    let mut jobs = Vec::new();
    tree.start(pieces, &mut jobs).await;

    while let Some(Job { node, pieces }) = jobs.pop() {
        let before = pieces.len();
        let (plane, parts) = divide(pieces, &tree.nodes[node].bounds).await;
        total += parts.front.len() + parts.back.len() + parts.here.len() - before;
        if total > limit {
            return Err(TooManyPieces { limit });
        }

        let first = tree.pieces.len() as u32;
        pace::extend(&mut tree.pieces, parts.here).await;
        let (front, back) = (tree.start(parts.front, &mut jobs).await, tree.start(parts.back, &mut jobs).await);
        let node = &mut tree.nodes[node];
        (node.plane, node.front, node.back) = (plane, front, back);
        node.pieces = first..tree.pieces.len() as u32;
        pace::pause().await;
    }
    Ok(tree)
}

impl Bsp {
    /// Adds a node for the pieces, if there are any, and the job of dividing them.
    async fn start(&mut self, pieces: Vec<Piece>, jobs: &mut Vec<Job>) -> Option<u32> {
        let plane = pieces.first()?.plane;
        let bounds = pace::fold(&pieces, Bounds::EMPTY, |bounds, piece| bounds.union(&piece.polygon.bounds())).await;
        let node = self.nodes.len();
        self.nodes.push(Node { plane, bounds, front: None, back: None, pieces: 0..0 });
        jobs.push(Job { node, pieces });
        Some(node as u32)
    }
}

async fn divide(pieces: Vec<Piece>, bounds: &Bounds) -> (Plane, Parts) {
    let thickness = f64::from(bounds.magnitude()).min(OUTLIER * typical_magnitude(&pieces)) * THICKNESS;
    let Splitter { plane, face } = splitter::choose(&pieces, thickness);
    (plane, split(pieces, &plane, thickness, face).await)
}

/// The median of a few of the pieces' largest coordinates.
fn typical_magnitude(pieces: &[Piece]) -> f64 {
    let few = pieces.iter().step_by(pieces.len().div_ceil(32));
    let mut values: SmallVec<[f32; 32]> = few.map(|piece| piece.polygon.bounds().magnitude()).collect();
    values.sort_unstable_by(f32::total_cmp);
    values[values.len() / 2].into()
}

/// Sorts the pieces to the plane's sides. Coplanar ones stay here.
/// The piece whose `face` gave the plane always stays, however it was rounded, so that a build ends.
async fn split(pieces: Vec<Piece>, plane: &Plane, thickness: f64, face: Option<usize>) -> Parts {
    let mut parts = Parts::default();
    pace::for_each(pieces.into_iter().enumerate(), |(index, piece)| {
        let position = if face == Some(index) { Position::Coplanar } else { piece.polygon.position(plane, thickness) };
        match position {
            Position::Coplanar => parts.here.push(piece),
            Position::Front => parts.front.push(piece),
            Position::Back => parts.back.push(piece),
            Position::Straddling => {
                let (front, back) = piece.polygon.split(plane, thickness);
                parts.front.push(Piece { polygon: front, ..piece });
                parts.back.push(Piece { polygon: back, ..piece });
            }
        }
    })
    .await;
    parts
}
