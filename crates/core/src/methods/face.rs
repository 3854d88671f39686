//! Culls, clips and projects polygons, for the methods that work on the screen.

use glam::{DVec2, DVec3, DVec4, Vec3Swizzles, Vec4Swizzles, dvec2};
use smallvec::SmallVec;

use super::spans::{Rect, sample};
use super::{Counters, Job};
use crate::geometry::{Plane, Polygon, View};

/// The part of a triangle that is in view, in pixels.
#[derive(Clone, Debug)]
pub(super) struct Face {
    pub id: u32,
    /// Convex, and clockwise on the screen, where y runs down: each edge's `perp` points inside.
    pub corners: SmallVec<[DVec2; 4]>,
    pub depth: DepthPlane,
}

/// A plane's depth at each point of the screen. Greater is nearer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct DepthPlane {
    /// The change with a step to the right, and with a step down.
    pub slope: DVec2,
    pub at_origin: f64,
}

impl DepthPlane {
    /// `None` for a plane that is seen edge-on.
    pub fn new(plane: &Plane, view: &View) -> Option<Self> {
        let on_screen = view.world_from_screen().transpose() * plane.equation();
        let equation = on_screen.xyw() / -on_screen.z;
        equation.is_finite().then_some(Self { slope: equation.xy(), at_origin: equation.z })
    }

    pub fn at(&self, point: DVec2) -> f64 {
        self.slope.dot(point) + self.at_origin
    }

    pub fn at_pixel(&self, x: u32, y: u32) -> f64 {
        self.at(sample(x, y))
    }
}

impl Face {
    /// Each edge's start and end.
    pub fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2)> + '_ {
        self.corners.iter().copied().zip(self.corners.iter().copied().cycle().skip(1))
    }

    /// The least and the greatest coordinates.
    pub fn extent(&self) -> (DVec2, DVec2) {
        self.corners.iter().fold((DVec2::MAX, DVec2::MIN), |(min, max), &corner| (min.min(corner), max.max(corner)))
    }

    /// The pixels whose centres are within its extent.
    pub fn rect(&self) -> Rect {
        let (min, max) = self.extent();
        Rect::between(min, max)
    }
}

/// Turns a job's polygons into faces.
pub(super) struct Projector<'a> {
    job: Job<'a>,
    eye: DVec4,
    /// The picture's four sides, the near plane and any far one, facing inwards.
    walls: SmallVec<[Plane; 6]>,
}

impl<'a> Projector<'a> {
    pub fn new(job: &Job<'a>) -> Self {
        let walls = job.view.walls().into_iter().chain(job.view.far_plane()).collect();
        Self { job: *job, eye: job.view.eye(), walls }
    }

    /// Every triangle's face, in the order of their ids.
    pub fn faces<'b>(&'b self, counters: &'b mut Counters) -> impl Iterator<Item = Face> + 'b {
        (1..=self.job.scene.triangles.len() as u32).filter_map(|id| self.triangle(id, counters))
    }

    /// `None` if the triangle is culled, or holds no pixel's centre in its extent.
    pub fn triangle(&self, id: u32, counters: &mut Counters) -> Option<Face> {
        self.part(id, &self.job.scene.triangle(id).corners.map(|corner| corner.as_dvec3()), counters)
    }

    /// The same for a convex part of a triangle, wound as the triangle is.
    pub fn part(&self, id: u32, corners: &[DVec3], counters: &mut Counters) -> Option<Face> {
        let face = self.outline(id, corners, counters).filter(|face| !face.rect().is_empty())?;
        counters.faces += 1;
        Some(face)
    }

    /// The same, but it keeps a part that lies between pixels' centres, and counts only back faces.
    pub fn outline(&self, id: u32, corners: &[DVec3], counters: &mut Counters) -> Option<Face> {
        let Job { scene, view, options, .. } = self.job;
        let triangle = scene.triangle(id);
        let plane = triangle.plane?;
        let shows_front = plane.faces(self.eye) != view.swaps_sides();
        if options.culls_back_faces && !scene.material(triangle).sides.draws(shows_front) {
            counters.back_faces += 1;
            return None;
        }
        if self.walls.iter().any(|wall| corners.iter().all(|&corner| wall.distance(corner) < 0.0)) {
            return None;
        }
        let mut polygon: Polygon = corners.iter().copied().collect();
        for wall in &self.walls {
            if polygon.corners().iter().any(|&corner| wall.distance(corner) < 0.0) {
                polygon = polygon.clipped(wall);
            }
        }

        // Rounding in the clipping of a vast polygon must not take it off the screen.
        let size = view.size().as_dvec2();
        let project = |corner: &DVec3| {
            let point = view.screen_from_world() * corner.extend(1.0);
            dvec2(point.x / point.w, point.y / point.w).max(DVec2::ZERO).min(size)
        };
        let mut face = Face {
            id,
            corners: polygon.corners().iter().map(project).collect(),
            depth: DepthPlane::new(&plane, view)?,
        };
        let apex = *face.corners.first()?;
        if face.edges().map(|(start, end)| (start - apex).perp_dot(end - apex)).sum::<f64>() < 0.0 {
            face.corners.reverse();
        }
        Some(face)
    }
}
