//! A picture of any number of opaque meshes, drawn in batches so that memory stays bounded.

use bevy::prelude::*;
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::methods::{Picture, Scene};

use super::raster::{Footprint, Shape, draw, is_behind};

/// The most triangles that wait to be drawn.
const BATCH: usize = 1 << 16;

pub(super) struct Frame<'a> {
    view: &'a View,
    /// The number of the mesh that shows at each pixel.
    pub owners: Vec<Option<u32>>,
    depths: Vec<f32>,
    batch: Scene,
    /// The number of the mesh for each of the batch's triangles.
    batch_owners: Vec<u32>,
    picture: Picture,
}

impl<'a> Frame<'a> {
    pub fn new(view: &'a View) -> Self {
        let pixels = view.size().element_product() as usize;
        let (owners, depths) = (vec![None; pixels], vec![0.0; pixels]);
        Self { view, owners, depths, batch: default(), batch_owners: default(), picture: default() }
    }

    pub fn add(&mut self, shape: Shape, owner: u32) {
        for triangles in shape.triangles.chunks(BATCH) {
            if self.batch_owners.len() + triangles.len() > BATCH {
                self.flush();
            }
            self.batch.add(triangles.iter().copied(), shape.material);
            self.batch_owners.extend(triangles.iter().map(|_| owner));
        }
    }

    /// Draws the triangles that wait.
    pub fn flush(&mut self) {
        if draw(std::mem::take(&mut self.batch), self.view, &mut self.picture).is_some() {
            for (pixel, (&id, &depth)) in self.picture.ids().iter().zip(self.picture.depths()).enumerate() {
                if id != 0 && depth > self.depths[pixel] {
                    (self.owners[pixel], self.depths[pixel]) = (Some(self.batch_owners[id as usize - 1]), depth);
                }
            }
        }
        self.batch_owners.clear();
    }

    pub fn depth_at(&self, pixel: UVec2) -> f32 {
        self.depths[(pixel.y * self.view.size().x + pixel.x) as usize]
    }

    /// Whether what has been drawn is in front of all of a box.
    pub fn covers(&self, footprint: Footprint) -> bool {
        footprint.pixels().all(|pixel| is_behind(footprint.nearest, self.depth_at(pixel)))
    }
}
