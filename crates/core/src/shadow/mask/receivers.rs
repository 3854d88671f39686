//! Boxes round all that a view shows, on which a shadow could be seen.

use glam::{BVec3, Vec3};

use crate::InstructionSet;
use crate::culler::sift;
use crate::geometry::{Bounds, BoxBatch, ConvexVolume};
use crate::occlusion::OcclusionBuffer;
use crate::simd::{LANES, low_bits, set_bits};

/// A box is carved until its longest side is this share of its distance from the eye.
const FINE: f32 = 1.0 / 8.0;
/// What is nearer than this is carved no finer than if it were this far off.
const NEAREST: f32 = 4.0;
/// The most pieces that are tested for a view. The boxes that look largest have the first call on them.
const BUDGET: usize = 1536;

/// Where a view may show a shadow. Keep it between frames: it then allocates nothing.
///
/// A floor's box holds much that is hidden or out of view, so large boxes are carved into pieces, and only
/// those that may show are kept. One box round everything gives the space that can be seen into.
#[derive(Clone, Debug, Default)]
pub struct Receivers {
    boxes: Vec<Bounds>,
    /// Each with its size for its distance.
    large: Vec<(Bounds, f32)>,
    pieces: Vec<Bounds>,
    work: usize,
}

impl Receivers {
    /// Empties it.
    pub fn clear(&mut self) {
        self.boxes.clear();
        self.work = 0;
    }

    /// Adds the parts of some finite boxes that are in `volume`, and that `buffer` does not hide.
    pub fn add(
        &mut self,
        boxes: impl IntoIterator<Item = Bounds>,
        eye: Vec3,
        volume: &ConvexVolume,
        buffer: Option<&OcclusionBuffer>,
    ) {
        boxes.into_iter().filter(|bounds| !bounds.is_empty()).for_each(|bounds| self.file(bounds, eye));
        let (mut left, mut batch) = (BUDGET, BoxBatch::default());
        let instructions = buffer.map_or_else(InstructionSet::default, OcclusionBuffer::instructions);
        while let Some(largest) = self.large.iter().map(|&(_, size)| size).reduce(f32::max) {
            self.large.retain(|(bounds, size)| {
                let is_cut = *size > largest / 2.0 && self.pieces.len() < left;
                if is_cut {
                    self.pieces.extend(halves(bounds));
                }
                !is_cut
            });
            if self.pieces.is_empty() {
                break;
            }
            (left, self.work) = (left.saturating_sub(self.pieces.len()), self.work + self.pieces.len());
            let mut pieces = std::mem::take(&mut self.pieces);
            for some in pieces.chunks(LANES) {
                some.iter().enumerate().for_each(|(lane, bounds)| batch.set(lane, bounds));
                let kept = sift(instructions, buffer, volume, &batch, low_bits(some.len()), false).kept;
                // Most that show do so at their nearest point, which spares them the close test.
                let shows = |piece: &Bounds| {
                    buffer
                        .is_none_or(|it| it.sees_point(eye.max(piece.min).min(piece.max)) || it.sees(&(*piece).into()))
                };
                set_bits(kept).map(|lane| some[lane]).filter(shows).for_each(|piece| self.file(piece, eye));
            }
            pieces.clear();
            self.pieces = pieces;
        }
        self.boxes.extend(self.large.drain(..).map(|(bounds, _)| bounds));
    }

    /// The boxes.
    pub fn boxes(&self) -> &[Bounds] {
        &self.boxes
    }

    /// How many pieces were tested since it was emptied.
    pub fn work(&self) -> usize {
        self.work
    }

    fn file(&mut self, bounds: Bounds, eye: Vec3) {
        let size = 2.0 * bounds.half_size().max_element() / bounds.distance(eye).max(NEAREST);
        if size > FINE { self.large.push((bounds, size)) } else { self.boxes.push(bounds) }
    }
}

/// A box cut in two along each of its long sides.
fn halves(bounds: &Bounds) -> impl Iterator<Item = Bounds> {
    let (Bounds { min, max }, half) = (*bounds, bounds.half_size());
    let is_cut = half.cmpge(Vec3::splat(0.7 * half.max_element()));
    let (middle, cuts) = (Vec3::select(is_cut, bounds.center(), max), is_cut.bitmask());
    (0..8).filter(move |corner| corner & !cuts == 0).map(move |corner| {
        let is_high = BVec3::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
        Bounds { min: Vec3::select(is_high, middle, min), max: Vec3::select(is_high, max, middle) }
    })
}
