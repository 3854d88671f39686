//! Finds the flat faces of a mesh.

use std::collections::HashMap;

use glam::Vec3;

use crate::geometry::{Bounds, Overlap, Plane, Polygon};
use crate::octree::Octree;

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
        Self::with_rest(triangles).0
    }

    /// The same, with the triangles that are in no flat face.
    pub(super) fn with_rest(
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
        let mut measured: Vec<_> = triangles.into_iter().filter_map(measure).collect();
        // The largest triangle of a face gives the most precise plane.
        measured.sort_by(|a, b| b.2.total_cmp(&a.2));
        let bounds = Bounds::from_points(measured.iter().flat_map(|triangle| triangle.0));
        let thickness = THICKNESS * f64::from(bounds.half_size().max_element())
            + f64::from(4.0 * f32::EPSILON * bounds.magnitude());

        let (mut faces, mut tallies) = (Self::default(), Vec::new());
        let mut alike = HashMap::<_, Vec<u32>>::new();
        for &(corners, plane, area, is_shaded_flat) in &measured {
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
        }

        let large = LARGE * measured.iter().map(|triangle| triangle.2).sum::<f64>();
        let is_curved = |(_, face): &mut (_, u32)| !tallies[*face as usize].1 && tallies[*face as usize].0 < large;
        let rest = faces.triangles.extract_if(.., is_curved).map(|(corners, _)| corners).collect();
        for (index, &(corners, _)) in (0..).zip(&faces.triangles) {
            faces.octree.insert(index, Bounds::from_points(corners));
        }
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
