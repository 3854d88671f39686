//! Fills each camera's `VisibleEntities`, in place of Bevy's own pass.

mod casters;
mod check;
mod gate;
mod index;
mod lamps;
mod lull;
mod memory;
mod motion;
mod moved;
mod seen;
mod stats;
mod subject;
mod view;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::{
    VisibilitySystems, check_visibility_cpu_culling, check_visibility_gpu_culling, check_visibility_ranges,
};
use bevy::core_pipeline::core_3d::check_msaa;
use bevy::ecs::schedule::ScheduleCleanupPolicy;
use bevy::light::{SimulationLightSystems, check_dir_light_mesh_visibility, check_point_light_mesh_visibility};
use bevy::prelude::*;

pub(crate) use casters::is_soft;
pub(crate) use gate::{Exclusion, Gate, Presence};
pub(crate) use index::Index;
pub(crate) use lamps::{IsLamp, Lamp, LampItem};
pub(crate) use seen::Seen;
pub use stats::{CullingStats, Funnel};
pub(crate) use subject::{BiasedMaterials, Exemption, Subject, SubjectItem};
pub(crate) use view::ViewCuller;

use crate::SightlineSystems;

/// A camera's culling settings. Each `Camera3d` is given the default, with every stage on.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct ViewCulling {
    /// When off, the camera keeps just what stock Bevy keeps, whatever the other settings.
    pub enabled: bool,
    /// Whether to drop what is outside the frustum.
    pub frustum: bool,
    /// Whether to drop what is behind occluders.
    pub occlusion: bool,
    /// Whether to draw levels as their chunks, rather than as whole meshes.
    pub chunks: bool,
    /// Whether to drop point and spot lights that reach nothing that is seen.
    pub lights: bool,
    /// Whether to drop shadow casters whose shadows fall on nothing that is seen.
    pub casters: bool,
}

impl Default for ViewCulling {
    fn default() -> Self {
        Self { enabled: true, frustum: true, occlusion: true, chunks: true, lights: true, casters: true }
    }
}

impl ViewCulling {
    /// Sets [`Self::enabled`].
    pub fn with_enabled(self, enabled: bool) -> Self {
        Self { enabled, ..self }
    }

    /// Sets [`Self::frustum`].
    pub fn with_frustum(self, frustum: bool) -> Self {
        Self { frustum, ..self }
    }

    /// Sets [`Self::occlusion`].
    pub fn with_occlusion(self, occlusion: bool) -> Self {
        Self { occlusion, ..self }
    }

    /// Sets [`Self::chunks`].
    pub fn with_chunks(self, chunks: bool) -> Self {
        Self { chunks, ..self }
    }

    /// Sets [`Self::lights`].
    pub fn with_lights(self, lights: bool) -> Self {
        Self { lights, ..self }
    }

    /// Sets [`Self::casters`].
    pub fn with_casters(self, casters: bool) -> Self {
        Self { casters, ..self }
    }

    /// The stages that run for a camera.
    pub(crate) fn in_effect(settings: Option<&Self>, uncullable: bool) -> Self {
        let stock =
            Self { enabled: false, frustum: true, occlusion: false, chunks: false, lights: false, casters: false };
        match settings {
            _ if uncullable => Self { frustum: false, ..stock },
            Some(settings) if !settings.enabled => stock,
            _ => settings.cloned().unwrap_or_default(),
        }
    }
}

/// On an unlit mesh that a tool has added, which is no part of the scene.
#[derive(Component, Default)]
pub(crate) struct Annotation;

/// Culls for every camera and light, through an octree and each `Camera3d`'s occlusion buffer. It
/// needs [`LevelPlugin`](crate::level::LevelPlugin).
#[derive(Default)]
#[non_exhaustive]
pub struct CullingPlugin;

impl Plugin for CullingPlugin {
    fn build(&self, app: &mut App) {
        index::observe_entities(app);
        stats::register_diagnostics(app);
        app.register_type::<ViewCulling>()
            .register_type::<CullingStats>()
            .add_message::<AssetEvent<StandardMaterial>>()
            .init_resource::<Index>()
            .init_resource::<BiasedMaterials>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::Cull
                    .in_set(VisibilitySystems::CheckVisibility)
                    .after(SightlineSystems::Inherit)
                    .after(SightlineSystems::Occluders)
                    .after(AssetEventSystems)
                    .after(CameraUpdateSystems)
                    .after(check_msaa)
                    .after(check_visibility_ranges),
            )
            .configure_sets(
                PostUpdate,
                SightlineSystems::Casters
                    .in_set(SimulationLightSystems::CheckLightVisibility)
                    .after(SimulationLightSystems::UpdateLightFrusta)
                    .after(VisibilitySystems::CheckVisibility)
                    .before(VisibilitySystems::MarkNewlyHiddenEntitiesInvisible),
            )
            // It takes the whole world, but changes only a schedule that has yet to run.
            .add_systems(PreStartup, remove_stock_passes.ambiguous_with_all())
            .add_systems(
                PostUpdate,
                (
                    view::equip_cameras.in_set(SightlineSystems::Inherit),
                    (
                        (view::draw_occluders, subject::track_biased_materials.pipe(index::update_index)),
                        // Both only ever mark entities as visible.
                        check::check_visibility
                            .pipe(lamps::check_lamps)
                            .pipe(motion::follow_movers)
                            .ambiguous_with(check_visibility_gpu_culling),
                    )
                        .chain()
                        .in_set(SightlineSystems::Cull),
                    casters::check_casters.pipe(stats::report_diagnostics).in_set(SightlineSystems::Casters),
                ),
            );
    }
}

/// Runs at startup, so that the order in which a game adds its plugins does not matter.
fn remove_stock_passes(world: &mut World) {
    world.schedule_scope(PostUpdate, |world, schedule| {
        // One is absent when an app lacks its plugin, or when another crate has removed it.
        let policy = || ScheduleCleanupPolicy::RemoveSystemsOnly;
        _ = schedule.remove_systems_in_set(check_visibility_cpu_culling, world, policy());
        _ = schedule.remove_systems_in_set(check_dir_light_mesh_visibility, world, policy());
        _ = schedule.remove_systems_in_set(check_point_light_mesh_visibility, world, policy());
    });
}
