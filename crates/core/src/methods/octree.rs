//! Projects octants front to back into a quadtree of the picture, and skips those that it covers.
//!
//! Meagher, "Efficient synthetic image generation of arbitrary 3-D objects", 1982.

use std::collections::BinaryHeap;

use glam::{DVec3, Vec3Swizzles, Vec4Swizzles};

use super::area::Shape;
use super::face::Projector;
use super::quadtree::{Insertion, Quadtree};
use super::spans::Rect;
use super::{Algorithm, Job, MethodError, Picture, Scene};
use crate::geometry::{Bounds, Overlap, View};
use crate::octree::{Octant, Octree};

pub(super) struct OctreeProjection {
    /// The triangles' ids.
    octree: Octree<u32>,
    quadtree: Quadtree,
    /// The faces of the octants that have been opened.
    shapes: Vec<Shape>,
}

/// What waits for its turn. Loose octants overlap, so the faces of an open one wait among the rest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Waiting {
    Octant(Octant),
    Shape(u32),
}

/// Yields what comes nearest to the eye first.
#[derive(Default)]
struct Queue(BinaryHeap<(u64, Waiting)>);

impl Queue {
    fn push(&mut self, nearest: f64, waiting: Waiting) {
        // Floats that are not negative are in the order of their bits.
        self.0.push((if nearest > 0.0 { nearest.to_bits() } else { 0 }, waiting));
    }

    fn pop(&mut self) -> Option<(f64, Waiting)> {
        self.0.pop().map(|(bits, waiting)| (f64::from_bits(bits), waiting))
    }
}

impl OctreeProjection {
    pub fn new(scene: &Scene) -> Self {
        let mut octree = Octree::default();
        for (triangle, id) in scene.triangles.iter().zip(1..).filter(|(triangle, _)| triangle.plane.is_some()) {
            octree.insert(id, Bounds::from_points(triangle.corners));
        }
        Self { octree, quadtree: Quadtree::default(), shapes: Vec::new() }
    }
}

impl Algorithm for OctreeProjection {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let Self { octree, quadtree, shapes } = self;
        let (projector, volume, screen) = (Projector::new(job), job.view.volume(), Rect::of_size(picture.size));
        let (counters, mut queue) = (&mut picture.counters, Queue::default());
        let enqueue = |queue: &mut Queue, octant| {
            let bounds = octree.bounds(octant);
            if volume.overlap(&bounds) != Overlap::Outside {
                queue.push(project(&bounds, job.view).1, Waiting::Octant(octant));
            }
        };
        quadtree.clear();
        shapes.clear();
        octree.roots().for_each(|root| enqueue(&mut queue, root));
        while let Some((nearest, waiting)) = queue.pop() {
            match waiting {
                Waiting::Shape(index) => quadtree.insert(screen, &mut Insertion { shapes, index, counters }),
                Waiting::Octant(octant) => {
                    if quadtree.covers(screen, &project(&octree.bounds(octant), job.view).0, nearest) {
                        counters.skipped_octants += 1;
                        continue;
                    }
                    for face in octree.values(octant).filter_map(|id| projector.triangle(id, counters)) {
                        let shape = Shape::new(face);
                        queue.push(shape.nearest, Waiting::Shape(shapes.len() as u32));
                        shapes.push(shape);
                    }
                    octree.children(octant).for_each(|child| enqueue(&mut queue, child));
                }
            }
        }
        quadtree.paint(shapes, picture);
        Ok(())
    }
}

/// A region that holds a box's pixels, and its nearest depth. One that crosses the near plane may be anywhere.
fn project(bounds: &Bounds, view: &View) -> (Rect, f64) {
    let (mut min, mut max) = (DVec3::MAX, DVec3::MIN);
    for corner in bounds.corners() {
        let point = view.screen_from_world() * corner.as_dvec3().extend(1.0);
        if !point.is_finite() || point.z >= point.w {
            return (Rect::of_size(view.size()), f64::INFINITY);
        }
        let point = point.xyz() / point.w;
        (min, max) = (min.min(point), max.max(point));
    }
    (Rect::between(min.xy(), max.xy()), max.z)
}
