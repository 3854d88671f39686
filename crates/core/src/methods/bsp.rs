//! Paints back to front from a BSP that is built once for every view.
//!
//! Fuchs, Kedem and Naylor, "On visible surface generation by a priori tree structures", 1980.

use super::face::Projector;
use super::spans::{Rect, for_each_span};
use super::{Algorithm, Job, Method, MethodError, Picture, Scene};
use crate::bsp::{Bsp, Order, Piece};
use crate::geometry::{Bounds, Overlap};

pub(super) struct BspPainter {
    tree: Bsp,
    splits: u64,
}

impl BspPainter {
    pub fn new(scene: &Scene) -> Result<Self, MethodError> {
        let tree = Bsp::new(scene.triangles.iter().map(|triangle| triangle.corners))
            .map_err(|error| MethodError::Limit { method: Method::Bsp, what: "pieces", limit: error.limit as u64 })?;
        let whole = scene.triangles.iter().filter(|triangle| triangle.plane.is_some()).count();
        Ok(Self { splits: tree.pieces().len().saturating_sub(whole) as u64, tree })
    }
}

impl Algorithm for BspPainter {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let (projector, volume, screen) = (Projector::new(job), job.view.volume(), Rect::of_size(picture.size));
        picture.counters.splits = self.splits;
        let is_in_view = |bounds: &Bounds| volume.overlap(bounds) != Overlap::Outside;
        self.tree.walk(job.view.eye(), Order::BackToFront, is_in_view, |Piece { polygon, source, .. }| {
            if let Some(face) = projector.part(source + 1, polygon.corners(), &mut picture.counters) {
                for_each_span(&face.corners, &screen, |y, columns| picture.paint(y, columns, face.id));
            }
        });
        Ok(())
    }
}
