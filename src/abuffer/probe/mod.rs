//! Rasterises a camera's glass on the CPU, with Carpenter's lists and masks, to show what lies in a pixel.
//!
//! The picture owes nothing to this. Its colours are from a small copy of Bevy's lighting.

mod finish;
mod fog;
mod fragments;
mod geometry;
mod lighting;
mod recycle;
mod scene;
mod sources;
#[cfg(feature = "overlay")]
pub(crate) mod survey;
mod texture;

use bevy::camera::visibility::{RenderLayers, VisibleEntities};
use bevy::camera::{Exposure, MainPassResolutionOverride};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy_sightline_core::abuffer::{Frame, Rasterizer};
use bevy_sightline_core::geometry::View;

pub use self::fragments::{ABufferProbe, ProbedFragment};
use self::lighting::Lights;
use self::recycle::recycle;
use self::scene::{Scene, SceneMemory};
use self::sources::{Glass, Sources};
use super::ABuffer;
use crate::SightlineSystems;

pub(super) fn plugin(app: &mut App) {
    app.register_type::<ABufferProbe>().add_plugins(texture::DefaultSamplerPlugin).add_systems(
        PostUpdate,
        read_probes.run_if(any_with_component::<ABufferProbe>).in_set(SightlineSystems::ABuffer),
    );
}

/// The memory that is reused from frame to frame.
#[derive(Default)]
struct Workspace {
    spare_glass: Vec<Glass<'static>>,
    memory: SceneMemory,
    frame: Frame,
    rasterizer: Rasterizer,
}

/// What a camera adds to the look of a surface.
#[derive(QueryData)]
struct Viewer {
    camera: &'static Camera,
    transform: &'static GlobalTransform,
    resolution: Option<&'static MainPassResolutionOverride>,
    layers: Option<&'static RenderLayers>,
    exposure: Option<&'static Exposure>,
    ambient: Option<&'static AmbientLight>,
    fog: Option<&'static DistanceFog>,
}

impl ViewerItem<'_, '_> {
    /// `None` if it draws no picture.
    fn view(&self) -> Option<View> {
        let size = self.camera.physical_viewport_size().filter(|_| self.camera.is_active)?;
        let size = self.resolution.map_or(size, |resolution| resolution.0);
        View::new(self.transform.affine(), self.camera.clip_from_view(), size).ok()
    }

    fn exposure(&self) -> f32 {
        self.exposure.copied().unwrap_or_default().exposure()
    }
}

fn read_probes(
    mut cameras: Query<
        (Viewer, &VisibleEntities, &mut ABufferProbe, Has<OrderIndependentTransparencySettings>),
        With<ABuffer>,
    >,
    (sources, lights): (Sources, Lights),
    mut workspace: Local<Workspace>,
) {
    let Workspace { spare_glass, memory, frame, rasterizer } = &mut *workspace;
    for (viewer, visible, mut probe, has_oit) in &mut cameras {
        probe.fragments.clear();
        let Some(view) = viewer.view().filter(|_| !has_oit) else { continue };
        let mut glass = recycle(std::mem::take(spare_glass));
        sources.find_glass(visible, &mut glass);
        let scene = Scene::new(&viewer, &mut glass, &sources, &lights, memory);
        *spare_glass = recycle(glass);
        frame.fill(&view, scene.triangles());
        probe.read(frame, &scene, rasterizer);
    }
}
