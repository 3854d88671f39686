//! Finds where a shadow lands: on which flat faces, and within what box on the rest.

use std::collections::HashMap;

use glam::{DAffine3, DVec3, I64Vec4};

use super::Surroundings;
use super::chart::{Chart, Play};
use super::lens::Lens;
use super::region::Region;
use super::throw::Throw;
use crate::geometry::{Bounds, OrientedBox, Overlap, Plane, Polygon, Sides};
use crate::shadow::{FlatFaces, Projection, Relief};

/// A caster is drawn once for each face, so under more than this many of one mesh they count as curved.
const MOST_FACES: usize = 12;
/// The same for a face of more triangles than this, since each is clipped.
const MOST_TRIANGLES: usize = 4096;
/// Planes that round to the same multiples of these are one.
const SAME_PLANE: [f64; 2] = [1.0 / 8192.0, 1.0 / 1024.0];

/// A mesh that shadows fall on.
#[derive(Clone, Copy, Debug)]
pub struct Receiver<'a> {
    cell: OrientedBox,
    bounds: Bounds,
    relief: Option<&'a Relief>,
    sides: Sides,
    play: Play,
}

impl<'a> Receiver<'a> {
    /// A surface that may be anywhere in a box.
    pub fn new(cell: OrientedBox) -> Self {
        Self { cell, bounds: cell.bounds(), relief: None, sides: Sides::Both, play: Play::default() }
    }

    /// Says where it is, in the box's own space.
    pub fn with_relief(self, relief: Option<&'a Relief>) -> Self {
        Self { relief, ..self }
    }

    /// Culls faces.
    pub fn with_sides(self, sides: Sides) -> Self {
        Self { sides, ..self }
    }

    /// How far its depth is moved: in steps of the last bit, and in changes from one pixel to the next.
    pub fn with_depth_bias(self, steps: i32, slopes: f32) -> Self {
        Self { play: Play { steps: steps.unsigned_abs(), slopes: slopes.abs().ceil() as u32 }, ..self }
    }
}

/// The part of a shadow that is on one plane, or on one mesh's curves.
#[derive(Debug)]
pub(super) struct Landing {
    /// The number of its plane, if it is flat.
    pub face: Option<u32>,
    pub chart: Chart,
    /// In pixels and depths.
    pub footprint: Bounds,
    /// From the throw's start.
    pub farthest: f64,
    /// What keeps the caster's heights above a flat face within the range of depths.
    pub depth_scale: f64,
}

#[derive(Debug, Default)]
pub(super) struct Landings {
    pub found: Vec<Landing>,
    /// This frame's planes, with their numbers.
    planes: HashMap<(I64Vec4, Play), (u32, Plane)>,
    /// Each after its face.
    triangles: Vec<(u32, u32)>,
    points: Vec<DVec3>,
}

impl Landings {
    pub fn begin(&mut self) {
        self.planes.clear();
    }

    pub fn find<'a>(
        &mut self,
        throw: &Throw,
        lens: &Lens,
        receivers: impl IntoIterator<Item = Receiver<'a>>,
        surroundings: &impl Surroundings,
    ) {
        let (in_world, in_view) =
            (throw.region.volume(DAffine3::IDENTITY), throw.region.and(lens.frustum.planes().iter().copied()));
        for receiver in receivers {
            if in_world.overlap(&receiver.bounds) == Overlap::Outside || !throw.light.reaches(&receiver.bounds) {
                continue;
            }
            let shows = |points: &[DVec3]| {
                let bounds = Bounds::from_points(points.iter().map(|point| point.as_vec3()));
                !points.is_empty() && throw.light.reaches(&bounds) && surroundings.shows(&bounds)
            };
            let mut curved = receiver.cell.local;
            if let Some(relief) = receiver.relief {
                let local = throw.region.volume(receiver.cell.transform.as_daffine3());
                curved = relief.curves(|bounds| local.overlap(bounds));
                let faces = relief.faces();
                self.triangles.clear();
                faces.search(|it| local.overlap(it), |it| self.triangles.push((faces.triangle(it).1, it)));
                self.triangles.retain(|&(face, _)| receiver.lit_side(faces, face, throw, lens).is_some());
                self.triangles.sort_unstable();
                if self.triangles.len() > MOST_TRIANGLES || self.triangles.chunk_by(same_face).count() > MOST_FACES {
                    let corners = self.triangles.drain(..).flat_map(|(_, triangle)| faces.triangle(triangle).0);
                    curved = curved.union(&Bounds::from_points(corners));
                }
                self.land_on_faces(throw, lens, (&receiver, faces), &in_view, shows);
            }
            if !curved.is_empty() {
                self.land_in_box(throw, lens, (&receiver, curved), shows);
            }
        }
    }

    fn land_on_faces(
        &mut self,
        throw: &Throw,
        lens: &Lens,
        (receiver, faces): (&Receiver, &FlatFaces),
        in_view: &Region,
        shows: impl Fn(&[DVec3]) -> bool,
    ) {
        let transform = receiver.cell.transform.as_daffine3();
        for run in self.triangles.chunk_by(same_face) {
            self.points.clear();
            let mut corners = Bounds::EMPTY;
            for &(_, triangle) in run {
                let placed = faces.triangle(triangle).0.map(|corner| transform.transform_point3(corner.as_dvec3()));
                let patch = in_view.clip(Polygon::from_iter(placed));
                self.points.extend(patch.iter().flat_map(Polygon::corners));
                corners = corners.union(&Bounds::from_points(placed.map(|corner| corner.as_vec3())));
            }
            let Some(own) = receiver.lit_side(faces, run[0].0, throw, lens).filter(|_| shows(&self.points)) else {
                continue;
            };
            let key = (own.normal / SAME_PLANE[0]).extend(own.offset / SAME_PLANE[1]).round().as_i64vec4();
            let next = self.planes.len() as u32;
            let (face, plane) = *self.planes.entry((key, receiver.play)).or_insert((next, own));
            let Some(projection) = Projection::new(&plane, throw.light.position) else { continue };

            // A GPU places each corner in single precision.
            let rounding = 4.0 * f64::from(f32::EPSILON * corners.magnitude());
            let thickness = rounding + self.points.iter().map(|&it| plane.distance(it).abs()).fold(0.0, f64::max);
            let (footprint, nearest, farthest) = measure(&self.points, throw, lens);
            let pixels = [footprint.min, footprint.max].map(|corner| corner.truncate().as_dvec2());
            let chart = Chart { play: receiver.play, ..Chart::flat(lens, &projection, (plane, thickness), pixels) };
            // From a lamp, depth grows without end on the way to the lamp's own height.
            let tallest = throw.corners.iter().map(|&corner| plane.distance(corner)).fold(1e-3, f64::max);
            let depth_scale = nearest / tallest * if throw.light.is_sun() { 0.5 } else { 0.02 };
            let landing = Landing { face: Some(face), chart, footprint, farthest, depth_scale };
            match self.found.iter_mut().find(|found| found.face == landing.face) {
                Some(found) => found.include(&landing),
                None => self.found.push(landing),
            }
        }
    }

    fn land_in_box(
        &mut self,
        throw: &Throw,
        lens: &Lens,
        (receiver, local): (&Receiver, Bounds),
        shows: impl Fn(&[DVec3]) -> bool,
    ) {
        let thinnest = 1e-4 * local.half_size().max_element() + 4.0 * f32::EPSILON * local.magnitude();
        let cell = OrientedBox { local: local.grown(thinnest), ..receiver.cell };
        self.points.clear();
        // With the near plane, the faces have every corner of the part that is in view.
        throw.region.and(lens.near).for_each_face(&cell, |face| {
            let sides = Region::from_iter(lens.frustum.planes().iter().copied().filter(|&it| Some(it) != lens.near));
            self.points.extend(sides.clip(face).iter().flat_map(Polygon::corners));
        });
        let Some(slab) = slab(&cell).filter(|_| shows(&self.points)) else { return };
        let Some(chart) = Chart::curved(lens, throw, slab, &self.points) else { return };
        let (footprint, _, farthest) = measure(&self.points, throw, lens);
        let chart = Chart { play: receiver.play, ..chart };
        self.found.push(Landing { face: None, chart, footprint, farthest, depth_scale: 1.0 });
    }
}

impl Landing {
    fn include(&mut self, other: &Self) {
        self.chart.include(&other.chart);
        self.footprint = self.footprint.union(&other.footprint);
        self.farthest = self.farthest.max(other.farthest);
        self.depth_scale = self.depth_scale.min(other.depth_scale);
    }
}

impl Receiver<'_> {
    /// A face's plane in the world, turned to the eye, if it is drawn and lit from that side.
    fn lit_side(&self, faces: &FlatFaces, face: u32, throw: &Throw, lens: &Lens) -> Option<Plane> {
        let (local, transform) = (faces.plane(face), self.cell.transform.as_daffine3());
        let (u, v) = local.normal.any_orthonormal_pair();
        // A mirror turns a face over, as it does on a GPU.
        let normal = transform.transform_vector3(u).cross(transform.transform_vector3(v));
        let plane = Plane::through(transform.transform_point3(local.normal * -local.offset), normal)?;
        let is_front = plane.faces(lens.eye);
        Some(if is_front { plane } else { plane.flipped() })
            .filter(|plane| self.sides.draws(is_front) && plane.faces(throw.light.position))
    }
}

fn same_face(one: &(u32, u32), other: &(u32, u32)) -> bool {
    one.0 == other.0
}

/// Some points' box on the screen, their least `w`, and their greatest distance along a throw.
fn measure(points: &[DVec3], throw: &Throw, lens: &Lens) -> (Bounds, f64, f64) {
    points.iter().fold((Bounds::EMPTY, f64::MAX, f64::MIN), |(footprint, nearest, farthest), &point| {
        let (place, w) = lens.project(point);
        let footprint = footprint.union(&Bounds::from_points([place.as_vec3()]));
        (footprint, nearest.min(w), farthest.max(throw.start.distance(point)))
    })
}

/// The plane through the middle of a box across which it is thinnest, and half of that thickness.
fn slab(cell: &OrientedBox) -> Option<(Plane, f64)> {
    let center = cell.transform.as_daffine3().transform_point3(cell.local.center().as_dvec3());
    let faces = Region::of_box(cell);
    let lower = faces.planes().iter().step_by(2).map(|face| (face, face.distance(center)));
    let (face, half) = lower.min_by(|one, other| one.1.total_cmp(&other.1))?;
    Some((Plane::through(center, face.normal)?, half))
}
