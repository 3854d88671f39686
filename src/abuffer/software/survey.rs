//! Rasterises a camera's glass once more, whichever back end draws it, so that the overlay can show it.

use std::any::TypeId;

use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_sightline_core::abuffer::{BlendMode, Frame, Paint, Rasterizer, TILE_SIDE};
use bevy_sightline_core::geometry::View;

use super::lighting::Lights;
use super::refusal::Refusal;
use super::scene::{Scene, SceneMemory};
use super::sources::{Glass, Sources};
use super::{ABufferProbe, Viewer};
use crate::abuffer::{ABuffer, ABufferBackend};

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
    pub fn survey(&mut self, camera: Entity, backend: ABufferBackend, spot: Vec2) -> Option<Survey> {
        let (viewer, visible) = self.cameras.get(camera).ok()?;
        let view = viewer.view()?;
        let longest = view.size().max_element();
        let size = (view.size() * LONGEST_SIDE.min(longest) / longest).max(UVec2::ONE);
        let reduced = View::new(viewer.transform.affine(), viewer.camera.clip_from_view(), size).ok()?;

        let (mut glass, left_out) = find_glass(&self.sources, visible, backend);
        let (memory, frame) = &mut *self.memory;
        let scene = Scene::new(&viewer, &mut glass, &self.sources, &self.lights, memory);
        let mut probe = ABufferProbe::at((spot * view.size().as_vec2()).as_uvec2().min(view.size() - 1));
        frame.fill(&view, scene.triangles());
        probe.read(frame, &scene);
        Some(Survey { view, probe, size, layers: count_layers(frame, &reduced, &scene), left_out })
    }
}

/// Also counts the glass that is left out.
fn find_glass<'a>(sources: &'a Sources, visible: &VisibleEntities, backend: ABufferBackend) -> (Vec<Glass<'a>>, usize) {
    let (mut found, mut left_out) = (Vec::new(), 0);
    for &entity in visible.iter(TypeId::of::<Mesh3d>()).chain(visible.iter(TypeId::of::<ABuffer>())) {
        let glass = sources.glass(entity).or_else(|refusal| match backend {
            // The GPU takes any material, so that a layer of the wrong colour is nearer the truth than none.
            ABufferBackend::Gpu => sources.plain_glass(entity),
            ABufferBackend::Software => Err(refusal),
        });
        match glass {
            Ok(glass) => found.extend(glass),
            Err(Refusal::Loading) => {}
            Err(_) => left_out += 1,
        }
    }
    (found, left_out)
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
