//! Exact transparency: each pixel keeps a list of its fragments, which is sorted before it is blended.

mod gpu;
mod probe;
mod render;
mod scene;
mod software;

use std::any::TypeId;
use std::time::Duration;

use bevy::app::TransformGizmoRenderStep;
use bevy::camera::visibility::{VisibilitySystems, VisibleEntities};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::ecs::entity::EntityHashSet;
use bevy::light::SimulationLightSystems;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::DownlevelFlags;
use bevy::render::renderer::{RenderAdapter, RenderDevice};

#[cfg(feature = "overlay")]
pub(crate) use probe::survey;
pub use probe::{ABufferProbe, ProbedFragment};

use crate::SightlineSystems;
use crate::name::describe;

/// Makes a `Camera3d` draw transparent meshes in their exact order at each pixel, with smooth edges.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[require(ABufferStats)]
#[non_exhaustive]
pub struct ABuffer {
    /// The back end to use. A device that cannot run the GPU's gets the software one.
    pub backend: ABufferBackend,
    /// The fragments that a pixel keeps apart, from 1 to [`Self::MOST_LAYERS`]. Farther ones are blended
    /// behind them, in Bevy's order. The software back end keeps no lists, and bounds its work in proportion.
    pub layers: u32,
    /// The most bytes to spend on fragments.
    pub memory: usize,
}

/// Where an [`ABuffer`] does its work.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[reflect(Default, Clone)]
#[non_exhaustive]
pub enum ABufferBackend {
    /// The GPU sorts lists of fragments in storage buffers.
    #[default]
    Gpu,
    /// The CPU sorts triangles, and cuts those that cross. It runs within WebGL2's limits.
    Software,
}

/// What an [`ABuffer`] did. The plugin keeps it on the camera. Its figures come a frame or a few late.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct ABufferStats {
    /// The back end in use.
    pub backend: ABufferBackend,
    /// The meshes and gizmos that it drew. With none, it does not run.
    pub meshes: usize,
    /// The fragments that were left in Bevy's order because the budget was spent. In software, they are triangles.
    pub merged_fragments: usize,
    /// The bytes that it holds for fragments. In software, those of the triangles that it sends to the GPU.
    pub bytes: usize,
    /// The time that the software back end took to sort.
    pub time: Duration,
}

impl Default for ABuffer {
    fn default() -> Self {
        Self { backend: ABufferBackend::Gpu, layers: 12, memory: 128 << 20 }
    }
}

impl ABuffer {
    /// The limit on [`Self::layers`].
    pub const MOST_LAYERS: u32 = 256;

    /// One that works on the CPU, whatever the device.
    pub fn software() -> Self {
        Self { backend: ABufferBackend::Software, ..default() }
    }

    /// Sets [`Self::layers`].
    pub fn with_layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// Sets [`Self::memory`].
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    pub(crate) fn layer_limit(&self) -> u32 {
        self.layers.clamp(1, Self::MOST_LAYERS)
    }
}

/// Draws transparency for cameras that have an [`ABuffer`].
#[derive(Default)]
#[non_exhaustive]
pub struct ABufferPlugin;

impl Plugin for ABufferPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<ABuffer>()
            .register_type::<ABufferStats>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::ABuffer
                    .after(VisibilitySystems::MarkNewlyHiddenEntitiesInvisible)
                    .after(SimulationLightSystems::CheckLightVisibility)
                    .after(SightlineSystems::Watch)
                    .before(TransformGizmoRenderStep),
            )
            .add_systems(
                PostUpdate,
                (choose_backends, warn_of_bevys_oit)
                    .run_if(any_with_component::<ABuffer>)
                    .in_set(SightlineSystems::Inherit),
            )
            .add_plugins((probe::plugin, render::plugin));
    }

    // Here, so that the order in which a game adds its plugins does not matter.
    fn finish(&self, app: &mut App) {
        match app.get_sub_app_mut(RenderApp) {
            Some(render_app) => render::install(render_app),
            None => _ = app.add_systems(PostUpdate, count_glass.in_set(SightlineSystems::ABuffer)),
        }
    }
}

fn is_blended(mode: AlphaMode) -> bool {
    matches!(mode, AlphaMode::Blend | AlphaMode::Premultiplied | AlphaMode::Add | AlphaMode::Multiply)
}

/// With no renderer, there is no more to report.
fn count_glass(
    mut cameras: Query<(&VisibleEntities, &mut ABufferStats), With<ABuffer>>,
    meshes: Query<&MeshMaterial3d<StandardMaterial>>,
    materials: Option<Res<Assets<StandardMaterial>>>,
) {
    for (visible, mut stats) in cameras.iter_mut().filter(|(_, stats)| stats.backend == ABufferBackend::Software) {
        let used = meshes.iter_many(visible.iter(TypeId::of::<Mesh3d>())).filter_map(|it| materials.as_ref()?.get(it));
        stats.meshes = used.filter(|material| is_blended(material.alpha_mode)).count();
    }
}

/// Both back ends leave such a camera to Bevy.
fn warn_of_bevys_oit(
    cameras: Query<(Entity, Option<&Name>), (With<ABuffer>, With<OrderIndependentTransparencySettings>)>,
    mut warned: Local<EntityHashSet>,
) {
    warned.retain(|&camera| cameras.contains(camera));
    for (camera, name) in cameras.iter().filter(|&(camera, _)| warned.insert(camera)) {
        warn!(
            "The `ABuffer` of {} does nothing, because that camera also has Bevy's \
             `OrderIndependentTransparencySettings`; remove one of the two.",
            describe(camera, name)
        );
    }
}

fn choose_backends(
    mut cameras: Query<(&ABuffer, &mut ABufferStats)>,
    (device, adapter): (Option<Res<RenderDevice>>, Option<Res<RenderAdapter>>),
) {
    let is_able = device.zip(adapter).is_none_or(|(device, adapter)| {
        let needed = DownlevelFlags::FRAGMENT_WRITABLE_STORAGE
            | DownlevelFlags::MULTISAMPLED_SHADING
            | DownlevelFlags::READ_ONLY_DEPTH_STENCIL;
        // Bevy's own shaders take four bind groups, and up to eight storage buffers.
        let limits = device.limits();
        limits.max_bind_groups > 4
            && limits.max_storage_buffers_per_shader_stage >= 10
            && adapter.get_downlevel_capabilities().flags.contains(needed)
    });
    for (settings, mut stats) in &mut cameras {
        let backend = if is_able { settings.backend } else { ABufferBackend::Software };
        if stats.backend != backend {
            *stats = ABufferStats { backend, ..default() };
        }
    }
}
