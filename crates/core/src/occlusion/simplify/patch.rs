//! Stands in for a patch of many small faces by its rim alone, which has about the square root as
//! many edges.
//!
//! **Why it is safe.** The rim is what is left of the faces' edges once those that run both ways
//! cancel. So the number of times that it winds round a pixel is the number of front faces over that
//! pixel, less the number of back faces. Where that is positive, a front face is drawn. Every face
//! lies between two parallel planes, and the pixel gets the depth of the farther one. The one
//! condition is that the near plane cuts no face, which the walk checks.
//!
//! Nothing is assumed of the shape. The cap of a closed sculpt, a tile of a height field and a piece of
//! a bumpy wall are all patches. A hole or a tunnel is a further loop of the rim, which winds the other
//! way. From behind or from under the surface the winding is negative, so only a material that draws
//! back faces hides anything. Rims have the mesh's own vertices, so neighbours meet with no crack.

use std::ops::Range;

use glam::{DVec3, Vec3, Vec4};

use super::topology::{Face, Points, neighbours};
use crate::occlusion::tree::Child;
use crate::pace::{self, STRIDE};
use crate::simd::LANES;

/// A turn takes three edges, so such a rim's winding number fits in an `i8`.
pub(in crate::occlusion) const MOST_RIM_POINTS: usize = 23 * LANES;
/// This many edges of a rim cost as much to paint as one quad.
pub(in crate::occlusion) const EDGES_PER_QUAD: usize = 4;
/// A patch must face one way by this share of its area. One that curls round hides little by its rim.
const FLATNESS: f64 = 0.3;

#[derive(Clone, Debug)]
pub(in crate::occlusion) struct Patch {
    /// Its place among the tree's rim points. Each loop ends where it began, and is followed by a NaN.
    pub rim: Range<u32>,
    /// The first of them.
    pub corner: Vec3,
    pub normal: Vec3,
    /// The least and the greatest `normal · p` of its corners.
    pub slab: [f32; 2],
    /// What it covers, seen along `normal`.
    pub area: f32,
    pub face_count: u32,
    pub surface: u32,
    /// The faces that it stands for.
    pub detail: Child,
}

/// Makes patches of runs of a tree's faces.
pub(in crate::occlusion) struct Patches<'a> {
    points: &'a Points,
    faces: &'a [Face],
    surfaces: &'a [u32],
    neighbours: Vec<[u32; 4]>,
    edges: Vec<(u32, u32)>,
}

impl<'a> Patches<'a> {
    /// `surfaces` has each face's surface.
    pub async fn new(points: &'a Points, faces: &'a [Face], surfaces: &'a [u32]) -> Self {
        Self { points, faces, surfaces, neighbours: neighbours(faces).await, edges: Vec::new() }
    }

    /// The patch of a run of faces, if that is worth having. Its rim is added to `rims`.
    pub async fn make(&mut self, run: Range<usize>, detail: Child, rims: &mut [Vec<f32>; 3]) -> Option<Patch> {
        let (faces, surface) = (&self.faces[run.clone()], self.surfaces[run.start]);
        self.find_rim(run.clone()).await?;
        let areas = faces.iter().map(|&face| self.points.area_vector(face));
        let (sum, total) = pace::fold(areas, (DVec3::ZERO, 0.0), |(sum, all), it| (sum + it, all + it.length())).await;
        let normal = sum.try_normalize().filter(|_| sum.length() >= FLATNESS * total)?.as_vec3();
        let heights = faces.iter().map(|&face| Vec4::from(self.points.corners(face).map(|corner| normal.dot(corner))));
        let (low, high) =
            pace::fold(heights, (Vec4::MAX, Vec4::MIN), |(low, high), it| (low.min(it), high.max(it))).await;
        let slab = [low.min_element(), high.max_element()];

        let (loops, first) = (self.loops()?, rims[0].len() as u32);
        for (axis, values) in rims.iter_mut().enumerate() {
            values.extend(loops.iter().map(|point| point[axis]));
        }
        let rim = first..first + loops.len() as u32;
        let corner = loops.first().copied()?;
        Some(Patch {
            rim,
            corner,
            normal,
            slab,
            area: sum.length() as f32,
            face_count: faces.len() as u32,
            surface,
            detail,
        })
    }

    /// Collects the edges that have no partner in the run, unless it has several surfaces, or they outnumber its faces
    /// and so would save too little.
    async fn find_rim(&mut self, run: Range<usize>) -> Option<()> {
        let most = MOST_RIM_POINTS.min(run.len());
        self.edges.clear();
        for index in run.clone() {
            let open = (0..4).filter(|&side| !run.contains(&(self.neighbours[index][side] as usize)));
            self.edges.extend(open.map(|side| self.faces[index].edge(side)));
            if self.edges.len() > most || self.surfaces[index] != self.surfaces[run.start] {
                return None;
            }
            if index.is_multiple_of(STRIDE) {
                pace::pause().await;
            }
        }
        Some(())
    }

    /// Chains the edges. As many leave each point as arrive, so a chain can stop only where it began.
    fn loops(&mut self) -> Option<Vec<Vec3>> {
        let mut points = Vec::with_capacity(self.edges.len() + 4);
        self.edges.sort_unstable();
        while let Some(&(mut at, _)) = self.edges.last() {
            points.push(self.points.0[at as usize]);
            while let Ok(position) = self.edges.binary_search_by_key(&at, |&(start, _)| start) {
                at = self.edges.remove(position).1;
                points.push(self.points.0[at as usize]);
            }
            points.push(Vec3::NAN);
        }
        (points.len() <= MOST_RIM_POINTS).then_some(points)
    }
}
