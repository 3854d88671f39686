//! Counts the layers of a camera's glass all over the picture, for the overlay.

use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_sightline_core::abuffer::{BlendMode, Frame, Paint, Rasterizer, TILE_SIDE};
use bevy_sightline_core::geometry::View;

use super::lighting::Lights;
use super::scene::{Scene, SceneMemory};
use super::sources::Sources;
use super::{ABufferProbe, Viewer};

/// The longer side of a survey's picture, at most.
const LONGEST_SIDE: u32 = 384;

/// A camera's glass, before any test against opaque depth.
pub(crate) struct Survey {
    /// The view at its full size, which the probe's pixel is in.
    pub view: View,
    pub probe: ABufferProbe,
    /// The size of a reduced picture, and the layers in each of its pixels, row by row.
    pub size: UVec2,
    pub layers: Vec<u32>,
    /// The transparent meshes that the CPU cannot take.
    pub left_out: usize,
}

#[derive(SystemParam)]
pub(crate) struct Surveyor<'w, 's> {
    cameras: Query<'w, 's, (Viewer, &'static VisibleEntities)>,
    sources: Sources<'w, 's>,
    lights: Lights<'w, 's>,
    memory: Local<'s, (SceneMemory, Frame)>,
}

impl Surveyor<'_, '_> {
    /// Probes `spot`, which runs from 0 to 1 across the viewport. `None` if the camera draws no picture.
    pub fn survey(&mut self, camera: Entity, spot: Vec2) -> Option<Survey> {
        let (viewer, visible) = self.cameras.get(camera).ok()?;
        let view = viewer.view()?;
        let longest = view.size().max_element();
        let size = (view.size() * LONGEST_SIDE.min(longest) / longest).max(UVec2::ONE);
        let reduced = View::new(viewer.transform.affine(), viewer.camera.clip_from_view(), size).ok()?;

        let mut glass = Vec::new();
        let left_out = self.sources.find_glass(visible, &mut glass);
        let (memory, frame) = &mut *self.memory;
        let scene = Scene::new(&viewer, &mut glass, &self.sources, &self.lights, memory);
        let mut probe = ABufferProbe::at((spot * view.size().as_vec2()).as_uvec2().min(view.size() - 1));
        frame.fill(&view, scene.triangles());
        probe.read(frame, &scene, &mut Rasterizer::default());
        Some(Survey { view, probe, size, layers: count_layers(frame, &reduced, &scene), left_out })
    }
}

fn count_layers(frame: &mut Frame, view: &View, scene: &Scene) -> Vec<u32> {
    // One faint paint saves the shading, and lets no layer hide another.
    let paint = Paint::new(Vec3::ONE, 0.01, BlendMode::Over);
    frame.fill(view, scene.triangles().map(|(surface, corners)| (surface.with_paint(paint), corners)));
    let (size, mut rasterizer) = (view.size(), Rasterizer::default());
    let mut layers = vec![0; size.element_product() as usize];
    for tile in frame.tiles() {
        for run in rasterizer.resolve(tile, usize::MAX, &|_| paint).runs() {
            let places = (run.start..run.start + run.length).map(u32::from);
            let pixels = places.map(|place| tile.corner() + uvec2(place % TILE_SIDE, place / TILE_SIDE));
            for pixel in pixels.filter(|pixel| pixel.cmplt(size).all()) {
                layers[(pixel.y * size.x + pixel.x) as usize] += 1;
            }
        }
    }
    layers
}
