//! Finds the flat faces of a mesh.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use glam::Vec3;
use smallvec::SmallVec;

use crate::geometry::{Bounds, Overlap, Plane, Polygon};
use crate::octree::Octree;
use crate::pace;

/// Normals within this angle of each other, in radians, are one.
const SAME_DIRECTION: f64 = 0.01;
/// A corner is in a plane if it is within this share of the mesh's size from it.
const THICKNESS: f64 = 2e-5;
/// A face that is shaded as if curved still counts if it is this share of the mesh's area.
const LARGE: f64 = 0.04;

/// A mesh's flat faces, whose triangles can be looked up by place.
#[derive(Clone, Debug, Default)]
pub struct FlatFaces {
    planes: Vec<Plane>,
    /// Each with the number of its face.
    triangles: Vec<([Vec3; 3], u32)>,
    octree: Octree<u32>,
}

impl FlatFaces {
    /// From each triangle's corners and, if it has them, their normals. Those tell a flat face from
    /// a facet of a curved surface.
    pub fn new(triangles: impl IntoIterator<Item = ([Vec3; 3], Option<[Vec3; 3]>)>) -> Self {
        pace::finish(Self::with_rest(triangles)).0
    }

    /// The same, with the triangles that are in no flat face.
    pub(super) async fn with_rest(
        triangles: impl IntoIterator<Item = ([Vec3; 3], Option<[Vec3; 3]>)>,
    ) -> (Self, Vec<[Vec3; 3]>) {
        let measure = |(corners, normals): ([Vec3; 3], Option<[Vec3; 3]>)| {
            let polygon = Polygon::from(corners);
            let plane = polygon.plane()?;
            let agrees = |normal: &Vec3| {
                normal.as_dvec3().cross(plane.normal).length() <= SAME_DIRECTION * f64::from(normal.length())
            };
            Some((corners, plane, polygon.area(), normals.iter().flatten().all(agrees)))
        };
        let measured = pace::collect(triangles.into_iter().filter_map(measure)).await;
        // The largest triangle of a face gives the most precise plane.
        let mut by_area = pace::collect(measured.iter().map(|triangle| triangle.2).zip(0..)).await;
        pace::sort_by(&mut by_area, |a, b| b.0.total_cmp(&a.0).then(usize::cmp(&a.1, &b.1))).await;
        let bounds = pace::bounds(measured.iter().map(|triangle| triangle.0)).await;
        let thickness = THICKNESS * f64::from(bounds.half_size().max_element())
            + f64::from(4.0 * f32::EPSILON * bounds.magnitude());

        let (mut faces, mut tallies) = (Self::default(), Vec::new());
        let mut alike =
            HashMap::<_, SmallVec<[u32; 4]>, _>::with_capacity_and_hasher(by_area.len(), FixedState::default());
        faces.triangles.reserve(by_area.len());
        let total = pace::fold(by_area, 0.0, |total, (_, index)| {
            let (corners, plane, area, is_shaded_flat) = measured[index];
            let offset = plane.distance(bounds.center().as_dvec3()) / (500.0 * thickness);
            let candidates =
                alike.entry((plane.normal / SAME_DIRECTION).extend(offset).round().as_i64vec4()).or_default();
            let holds = |&face: &u32| {
                corners.iter().all(|corner| faces.planes[face as usize].distance(corner.as_dvec3()).abs() <= thickness)
            };
            let face = candidates.iter().copied().take(64).find(holds).unwrap_or_else(|| {
                candidates.push(faces.planes.len() as u32);
                faces.planes.push(plane);
                tallies.push((0.0, false));
                faces.planes.len() as u32 - 1
            });
            let tally = &mut tallies[face as usize];
            *tally = (tally.0 + area, tally.1 || is_shaded_flat);
            faces.triangles.push((corners, face));
            total + area
        })
        .await;
        // Its entries are dropped one by one.
        pace::for_each(alike, drop).await;

        let mut rest = Vec::with_capacity(measured.len());
        pace::retain(&mut faces.triangles, |&(corners, face)| {
            let (area, is_shaded_flat) = tallies[face as usize];
            let is_flat = is_shaded_flat || area >= LARGE * total;
            rest.extend((!is_flat).then_some(corners));
            is_flat
        })
        .await;
        let boxes = faces.triangles.iter().map(|&(corners, _)| Bounds::from_points(corners));
        pace::for_each((0..).zip(boxes), |(index, bounds)| _ = faces.octree.insert(index, bounds)).await;
        (faces, rest)
    }

    /// Whether there is no flat face.
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    /// Visits the number of each triangle whose box may `overlap` something.
    pub fn search(&self, overlap: impl FnMut(&Bounds) -> Overlap, mut visit: impl FnMut(u32)) {
        self.octree.search(overlap, |triangle, _| visit(triangle));
    }

    /// A triangle's corners, and the number of its face.
    pub fn triangle(&self, triangle: u32) -> ([Vec3; 3], u32) {
        self.triangles[triangle as usize]
    }

    /// A face's plane.
    pub fn plane(&self, face: u32) -> Plane {
        self.planes[face as usize]
    }
}
