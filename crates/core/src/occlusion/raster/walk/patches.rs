//! Chooses between a patch's rim and its faces. Either is safe, so this is only about cost.

use fearless_simd::prelude::*;

use super::{Instance, Job, SLACK, Walker};
use crate::occlusion::raster::occluders::{Drawn, Shape};
use crate::occlusion::raster::rim::Window;
use crate::occlusion::simplify::EDGES_PER_QUAD;
use crate::occlusion::tiles::{DEPTH_BIAS, SAMPLES, Surface};
use crate::occlusion::tree::Placed;

/// Faces that cover more square pixels than this, on average, are cheaper to paint than their rim.
const LARGEST_FACE: f32 = 1500.0;
/// Seen from the side, a patch's bumps stand out beyond its rim. They may by this many pixels.
const BUMP: f32 = 4.0;
/// This many tiles of a rim cost as much as one quad.
const TILES_PER_QUAD: usize = 2;

impl Walker<'_, '_> {
    /// Paints a patch by its rim, or passes over it, if that is better than its faces. Says whether it was.
    #[inline(always)]
    pub(super) fn try_patch<S: Simd>(
        &mut self,
        simd: S,
        placed: &Placed,
        instance: u32,
        index: u32,
        job: &Job,
    ) -> bool {
        let Instance { occluder, projector, .. } = &self.walk.instances[instance as usize];
        let patch = &placed.tree.patches[index as usize];
        let face_size = patch.area * job.magnification / patch.face_count as f32;
        if !job.is_unclipped || face_size > LARGEST_FACE || !placed.is_enabled(patch.surface) {
            return false;
        }
        let sides = placed.sides.unwrap_or(placed.tree.sides[patch.surface as usize]);
        let sides = if self.view.swaps_sides() { sides.reversed() } else { sides };

        // Face on, its rim is wider on screen than its slab is thick, and so holds nearly all its faces.
        let ([low, high], eye) = (patch.slab, projector.eye());
        let to_eye = eye.truncate() - (patch.corner - projector.origin) * eye.w;
        let (cosine, thickness_squared) = (patch.normal.dot(to_eye) / to_eye.length(), (high - low).powi(2));
        let is_face_on = cosine * cosine * patch.area > thickness_squared;
        if is_face_on && !sides.draws((cosine > 0.0) != projector.mirrored) {
            return true;
        }
        if !is_face_on && thickness_squared * job.magnification > BUMP * BUMP {
            return false;
        }
        placed.tree.prefetch_rim(patch);
        let Some(window) = Window::new(simd, self.tiles, job.area) else { return false };

        // The side of the slab that is away from the eye, moved farther by the slack.
        let slack = SLACK * (placed.tree.bounds().magnitude() + projector.origin.abs().max_element());
        let (normal, offset) = if cosine > 0.0 { (patch.normal, slack - low) } else { (-patch.normal, slack + high) };
        let Some(plane) = projector.depth_plane(normal.extend(offset + normal.dot(projector.origin))) else {
            return false;
        };
        let surface = Surface::new(plane, job.farthest * (1.0 - DEPTH_BIAS));

        self.walk.rims.project(simd, placed.tree, patch, projector);
        let (rim, wanted) = ((patch.rim.len(), sides), (window, job.area));
        if self.tiles.samples == 1 {
            self.walk.rims.paint::<S, 1>(simd, self.tiles, rim, surface, wanted);
        } else {
            self.walk.rims.paint::<S, { SAMPLES.len() }>(simd, self.tiles, rim, surface, wanted);
        }
        self.walk.drawn.push(Drawn { occluder: *occluder, shape: Shape::Patch(index) });
        self.walk.budget.spend(patch.rim.len() / EDGES_PER_QUAD + window.tile_count() / TILES_PER_QUAD);
        true
    }
}
