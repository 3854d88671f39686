//! The software back end: takes a camera's glass from Bevy, and rasterises it into [`Sheets`].

mod finish;
mod fog;
mod geometry;
mod lighting;
mod pack;
mod probe;
mod recycle;
mod refusal;
mod scene;
mod sources;
#[cfg(feature = "overlay")]
pub(crate) mod survey;
mod texture;

use std::any::TypeId;

use bevy::camera::visibility::{RenderLayers, VisibleEntities};
use bevy::camera::{Exposure, MainPassResolutionOverride};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::ecs::query::QueryData;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy_sightline_core::abuffer::Frame;
use bevy_sightline_core::geometry::View;

use self::lighting::Lights;
use self::pack::Packer;
pub use self::probe::{ABufferProbe, ProbedFragment};
use self::recycle::recycle;
use self::refusal::Refusals;
use self::scene::{Scene, SceneMemory};
use self::sources::{Glass, Sources};
use super::sheets::Sheets;
use super::{ABuffer, ABufferBackend, ABufferStats};
use crate::SightlineSystems;

pub(super) fn plugin(app: &mut App) {
    app.register_type::<ABufferProbe>().add_plugins(texture::DefaultSamplerPlugin).add_systems(
        PostUpdate,
        (equip_cameras, draw_glass)
            .chain()
            .run_if(any_with_component::<ABuffer>.or_else(any_with_component::<Workspace>))
            .in_set(SightlineSystems::ABuffer),
    );
}

/// The memory that a camera reuses from frame to frame.
#[derive(Component, Default)]
struct Workspace {
    spare_glass: Vec<Glass<'static>>,
    memory: SceneMemory,
    frame: Frame,
    packer: Packer,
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

fn equip_cameras(
    mut commands: Commands,
    mut cameras: Query<
        (Entity, Option<&ABufferStats>, Has<ABuffer>, Has<Camera3d>, Has<Workspace>, Option<&mut VisibleEntities>),
        Or<(With<ABuffer>, With<Workspace>)>,
    >,
) {
    for (camera, stats, has_settings, is_3d, is_equipped, visible) in &mut cameras {
        let is_wanted = has_settings && is_3d && stats.is_some_and(|stats| stats.backend == ABufferBackend::Software);
        if is_wanted && !is_equipped {
            commands.entity(camera).try_insert((Workspace::default(), Sheets::default()));
        } else if is_equipped && !is_wanted {
            commands.entity(camera).try_remove::<(Workspace, Sheets)>();
            if let Some(mut visible) = visible {
                visible.clear(TypeId::of::<ABuffer>());
            }
        }
    }
}

fn draw_glass(
    mut cameras: Query<(
        Viewer,
        &ABuffer,
        &mut VisibleEntities,
        &mut Workspace,
        &mut Sheets,
        &mut ABufferStats,
        Option<&mut ABufferProbe>,
        Has<OrderIndependentTransparencySettings>,
    )>,
    sources: Sources,
    lights: Lights,
    mut refusals: Refusals,
) {
    for (viewer, settings, mut visible, workspace, mut sheets, mut stats, mut probe, has_oit) in &mut cameras {
        let started = Instant::now();
        let Workspace { spare_glass, memory, frame, packer } = workspace.into_inner();
        pack::clear(&mut sheets);
        visible.clear(TypeId::of::<ABuffer>());
        *stats = ABufferStats { backend: stats.backend, ..default() };
        if let Some(probe) = &mut probe {
            probe.fragments.clear();
        }
        let Some(view) = viewer.view().filter(|_| !has_oit) else { continue };
        let mut glass = recycle(std::mem::take(spare_glass));
        sources.take_glass(&mut visible, &mut glass, &mut refusals);
        stats.meshes = glass.len();
        let scene = (!glass.is_empty()).then(|| Scene::new(&viewer, &mut glass, &sources, &lights, memory));
        *spare_glass = recycle(glass);
        let Some(scene) = scene else { continue };

        frame.fill(&view, scene.triangles());
        stats.merged_fragments = packer.pack(frame, &|point| scene.shade(point), settings, &mut sheets);
        stats.bytes = size_of_val(sheets.texels.as_slice());
        stats.time = started.elapsed();
        if let Some(probe) = &mut probe {
            probe.read(frame, &scene);
        }
    }
}
