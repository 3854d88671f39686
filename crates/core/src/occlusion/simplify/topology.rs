//! Finds which corners of a mesh are one point, and which faces share an edge.

use std::collections::HashMap;
use std::iter::repeat_n;

use foldhash::fast::FixedState;
use glam::{DVec3, UVec3, Vec3};

use crate::pace;

/// The corners of a flat convex quad, as indices. A triangle repeats its first as its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::occlusion) struct Face(pub [u32; 4]);

/// What faces' indices refer to.
#[derive(Default)]
pub(in crate::occlusion) struct Points(pub Vec<Vec3>);

/// In place of a face's index, for an edge that no other face has.
pub(super) const OPEN: u32 = u32::MAX;

impl Face {
    pub(super) fn triangle([a, b, c]: [u32; 3]) -> Self {
        Self([a, b, c, a])
    }

    pub(super) fn edge(self, side: usize) -> (u32, u32) {
        (self.0[side], self.0[(side + 1) % 4])
    }
}

impl Points {
    pub fn corners(&self, face: Face) -> [Vec3; 4] {
        face.0.map(|index| self.0[index as usize])
    }

    /// Its normal times its area. Single precision would tilt a sliver's.
    pub fn area_vector(&self, face: Face) -> DVec3 {
        let [a, b, c, d] = self.corners(face).map(|corner| corner.as_dvec3());
        (c - a).cross(d - b) * 0.5
    }

    pub(super) fn at(&self, index: u32) -> DVec3 {
        self.0[index as usize].as_dvec3()
    }
}

/// Gives the corners of one surface their places among the points.
pub(in crate::occlusion) struct Welder<'a> {
    points: &'a mut Points,
    indices: HashMap<(u32, u32, u32), u32, FixedState>,
}

impl<'a> Welder<'a> {
    pub fn new(points: &'a mut Points, face_count: usize) -> Self {
        Self { points, indices: HashMap::with_capacity_and_hasher(face_count, FixedState::default()) }
    }

    pub fn index_of(&mut self, corner: Vec3) -> u32 {
        // Adding zero turns -0 into +0.
        let [x, y, z] = (corner + 0.0).to_array().map(f32::to_bits);
        *self.indices.entry((x, y, z)).or_insert_with(|| {
            self.points.0.push(corner);
            self.points.0.len() as u32 - 1
        })
    }
}

/// Adds the triangles' distinct corners to `points`, and returns the distinct triangles that have area.
pub(in crate::occlusion) async fn weld(
    triangles: impl ExactSizeIterator<Item = [Vec3; 3]>,
    points: &mut Points,
) -> Vec<Face> {
    let mut welder = Welder::new(points, triangles.len());
    let mut faces = pace::collect(triangles.map(|triangle| {
        let corners = triangle.map(|corner| welder.index_of(corner));
        let lowest = UVec3::from(corners).min_position();
        Face::triangle([0, 1, 2].map(|step| corners[(lowest + step) % 3]))
    }))
    .await;
    let key = |&Face([a, b, c, _]): &Face| u128::from(a) << 64 | u128::from(b) << 32 | u128::from(c);
    pace::sort_by(&mut faces, |a, b| key(a).cmp(&key(b))).await;
    let mut last = None;
    let is_sound = |face| points.area_vector(face).try_normalize().is_some();
    pace::retain(&mut faces, |&face| last.replace(face) != Some(face) && is_sound(face)).await;
    faces
}

/// For each side of each face, the face that runs the other way along it, or [`OPEN`]. Sides are
/// paired one to one, even where more than two faces meet. A side with no length is its own partner.
pub(super) async fn neighbours(faces: &[Face]) -> Vec<[u32; 4]> {
    let (mut found, mut sides) = (Vec::with_capacity(faces.len()), Vec::with_capacity(4 * faces.len()));
    pace::for_each((0_u32..).zip(faces), |(index, face)| {
        found.push([0, 1, 2, 3].map(|side| {
            let (start, end) = face.edge(side);
            sides.extend((start != end).then(|| Side::new(start, end, 4 * index + side as u32)));
            if start == end { index } else { OPEN }
        }));
    })
    .await;
    let sides = sorted(sides).await;
    pace::for_each(sides.chunk_by(|a, b| (a.low, a.high >> 1) == (b.low, b.high >> 1)), |along_one_edge| {
        let (rising, falling) = along_one_edge.split_at(along_one_edge.partition_point(|side| side.high & 1 == 0));
        for (a, b) in rising.iter().zip(falling) {
            found.as_flattened_mut()[a.place as usize] = b.place / 4;
            found.as_flattened_mut()[b.place as usize] = a.place / 4;
        }
    })
    .await;
    found
}

#[derive(Clone, Copy, Default)]
struct Side {
    /// The lower of its ends' indices.
    low: u32,
    /// Twice the higher, plus one if it runs from there.
    high: u32,
    /// Four times its face, plus its number there.
    place: u32,
}

impl Side {
    fn new(start: u32, end: u32, place: u32) -> Self {
        Self { low: start.min(end), high: start.max(end) << 1 | u32::from(start > end), place }
    }
}

/// A counting sort by the lower end, which leaves only the few sides at each point to compare.
async fn sorted(sides: Vec<Side>) -> Vec<Side> {
    let (first, last) = pace::fold(&sides, (u32::MAX, 0), |(min, max), it| (min.min(it.low), max.max(it.low))).await;
    let mut ends = pace::collect(repeat_n(0_u32, last.saturating_sub(first) as usize + 1)).await;
    pace::for_each(&sides, |side| ends[(side.low - first) as usize] += 1).await;
    pace::fold(&mut ends, 0, |total, end| total + std::mem::replace(end, total)).await;
    let mut sorted = pace::collect(repeat_n(Side::default(), sides.len())).await;
    pace::for_each(sides, |side| {
        let end = &mut ends[(side.low - first) as usize];
        sorted[*end as usize] = side;
        *end += 1;
    })
    .await;
    pace::for_each(sorted.chunk_by_mut(|a, b| a.low == b.low), |run| run.sort_unstable_by_key(|side| side.high)).await;
    sorted
}
