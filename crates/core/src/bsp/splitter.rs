//! Chooses a node's plane: a few candidates, each costed on a sample of the pieces.

use glam::{DVec3, Vec3};
use smallvec::SmallVec;

use super::Piece;
use crate::geometry::{Bounds, Plane, Position};

const SAMPLE: usize = 96;
const PLANES_PER_AXIS: usize = 7;
const LARGEST_FACES: usize = 5;

/// A tree over this few pieces uses only their faces, each of which settles a piece.
const FACES_ONLY: usize = 12;

/// A plane that leaves a greater share of the pieces on one side makes too little progress.
const MOST_ON_ONE_SIDE: f32 = 0.9;

/// What a cut costs, in pieces, beyond counting on both sides.
const CUT_COST: f32 = 2.0;

pub(super) struct Splitter {
    pub plane: Plane,
    /// The piece whose plane this is.
    pub face: Option<usize>,
}

pub(super) fn choose(pieces: &[Piece], thickness: f64) -> Splitter {
    let sample = Sample::new(pieces, thickness);
    let mut candidates = sample.face_planes();
    if pieces.len() > FACES_ONLY {
        candidates.extend(sample.free_planes());
    }
    sample.cheapest(candidates).unwrap_or(Splitter { plane: pieces[0].plane, face: Some(0) })
}

type Candidates = SmallVec<[Splitter; 32]>;

struct Member<'a> {
    index: usize,
    piece: &'a Piece,
    bounds: Bounds,
    area: f64,
}

struct Sample<'a> {
    /// Largest first.
    members: Vec<Member<'a>>,
    thickness: f64,
}

#[derive(Default)]
struct Side {
    count: f32,
    bounds: Bounds,
}

#[derive(Default)]
struct Tally {
    front: Side,
    back: Side,
    cuts: f32,
    total: f32,
}

impl<'a> Sample<'a> {
    fn new(pieces: &'a [Piece], thickness: f64) -> Self {
        let count = pieces.len().min(SAMPLE);
        let mut members: Vec<_> = (0..count)
            .map(|stratum| {
                // An uneven step, so that a pattern in the input does not line up with the sample.
                let jitter = (stratum as f64 * 0.618_034).fract();
                let start = stratum * pieces.len() / count;
                let index = start + (jitter * (pieces.len() / count) as f64) as usize;
                let piece = &pieces[index];
                Member { index, piece, bounds: piece.polygon.bounds(), area: piece.polygon.area() }
            })
            .collect();
        members.sort_unstable_by(|a, b| b.area.total_cmp(&a.area));
        Self { members, thickness }
    }

    fn face_planes(&self) -> Candidates {
        let largest = self.members.iter().take(LARGEST_FACES);
        largest.map(|member| Splitter { plane: member.piece.plane, face: Some(member.index) }).collect()
    }

    /// Planes along the axes, where pieces begin or end, and planes that stand on long edges. These
    /// divide a convex shape, whose faces each leave all the others on one side.
    fn free_planes(&self) -> Candidates {
        let mut planes = Candidates::new();
        let mut ends = Vec::with_capacity(2 * self.members.len());
        for (axis, normal) in DVec3::AXES.into_iter().enumerate() {
            ends.clear();
            ends.extend(self.members.iter().flat_map(|member| [member.bounds.min[axis], member.bounds.max[axis]]));
            ends.sort_unstable_by(f32::total_cmp);
            let mut previous = None;
            for step in 1..=PLANES_PER_AXIS {
                let at = ends[step * ends.len() / (PLANES_PER_AXIS + 1)];
                if previous.replace(at) != Some(at) {
                    planes.push(Splitter { plane: Plane { normal, offset: -f64::from(at) }, face: None });
                }
            }
        }
        for member in self.members.iter().step_by(self.members.len().div_ceil(3)) {
            let length = |(start, end): &(DVec3, DVec3)| start.distance_squared(*end);
            let longest = member.piece.polygon.edges().max_by(|a, b| length(a).total_cmp(&length(b)));
            let plane =
                longest.and_then(|(start, end)| Plane::through(start, member.piece.plane.normal.cross(end - start)));
            planes.extend(plane.map(|plane| Splitter { plane, face: None }));
        }
        planes
    }

    fn cheapest(&self, candidates: Candidates) -> Option<Splitter> {
        let whole = surface(&self.members.iter().fold(Bounds::EMPTY, |all, member| all.union(&member.bounds)));
        let costed = candidates.into_iter().filter_map(|splitter| {
            let tally = self.tally(&splitter.plane);
            (splitter.face.is_some() || tally.makes_progress()).then(|| (tally.cost(whole), splitter))
        });
        costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, splitter)| splitter)
    }

    fn tally(&self, plane: &Plane) -> Tally {
        let mut tally = Tally { total: self.members.len() as f32, ..Tally::default() };
        for Member { piece, bounds, .. } in &self.members {
            match piece.polygon.position(plane, self.thickness) {
                Position::Coplanar => {}
                Position::Front => tally.front.add(bounds),
                Position::Back => tally.back.add(bounds),
                Position::Straddling => {
                    tally.cuts += 1.0;
                    tally.front.add(&bounds.intersection(&half_space(plane)));
                    tally.back.add(&bounds.intersection(&half_space(&plane.flipped())));
                }
            }
        }
        tally
    }
}

impl Side {
    fn add(&mut self, bounds: &Bounds) {
        self.count += 1.0;
        self.bounds = self.bounds.union(bounds);
    }
}

impl Tally {
    fn makes_progress(&self) -> bool {
        self.front.count.max(self.back.count) <= self.total * MOST_ON_ONE_SIDE
    }

    /// The pieces that a ray through the node can expect to meet: the surface area heuristic.
    fn cost(&self, whole: f64) -> f64 {
        let met = |side: &Side| f64::from(side.count) * surface(&side.bounds) / whole;
        met(&self.front) + met(&self.back) + f64::from(self.cuts * CUT_COST)
    }
}

fn surface(bounds: &Bounds) -> f64 {
    let size = (bounds.max.as_dvec3() - bounds.min.as_dvec3()).max(DVec3::ZERO);
    size.x * size.y + size.y * size.z + size.z * size.x
}

/// The box round the plane's front, which is all of space unless it faces along an axis.
fn half_space(plane: &Plane) -> Bounds {
    let (normal, at) = (plane.normal.as_vec3(), Vec3::splat(plane.offset as f32));
    Bounds {
        min: Vec3::select(normal.cmpeq(Vec3::ONE), -at, Vec3::NEG_INFINITY),
        max: Vec3::select(normal.cmpeq(Vec3::NEG_ONE), at, Vec3::INFINITY),
    }
}
