//! Fills each camera's `VisibleEntities`, in place of Bevy's own pass.

mod check;
mod index;
mod stats;
mod subject;
mod view;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::{VisibilitySystems, check_visibility_cpu_culling, check_visibility_ranges};
use bevy::ecs::schedule::ScheduleCleanupPolicy;
use bevy::prelude::*;

pub use stats::{CullingStats, Funnel};

use crate::SightlineSystems;
use crate::inherit::inherit;
use crate::level::Occluders;

/// Keeps an entity, and the meshes below it, from being hidden by occlusion. The frustum still culls it.
///
/// Use it where a custom material draws through walls or outside the entity's `Aabb`.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
pub struct NoOcclusion;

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
}

impl Default for ViewCulling {
    fn default() -> Self {
        Self { enabled: true, frustum: true, occlusion: true }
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
}

/// Culls for every camera, through an octree and, for a `Camera3d`, an occlusion buffer.
#[derive(Default)]
#[non_exhaustive]
pub struct CullingPlugin;

impl Plugin for CullingPlugin {
    fn build(&self, app: &mut App) {
        inherit::<NoOcclusion>(app);
        index::observe_entities(app);
        stats::register_diagnostics(app);
        app.register_type::<NoOcclusion>()
            .register_type::<ViewCulling>()
            .register_type::<CullingStats>()
            .add_message::<AssetEvent<StandardMaterial>>()
            .init_resource::<Occluders>()
            .init_resource::<index::Index>()
            .init_resource::<subject::BiasedMaterials>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::Cull
                    .in_set(VisibilitySystems::CheckVisibility)
                    .after(SightlineSystems::Inherit)
                    .after(SightlineSystems::Occluders)
                    .after(AssetEventSystems)
                    .after(CameraUpdateSystems)
                    .after(check_visibility_ranges),
            )
            .add_systems(PreStartup, remove_stock_pass)
            .add_systems(
                PostUpdate,
                (
                    view::equip_cameras.in_set(SightlineSystems::Inherit),
                    (
                        (view::draw_occluders, (subject::track_biased_materials, index::update_index).chain()),
                        check::check_visibility,
                        stats::report_diagnostics,
                    )
                        .chain()
                        .in_set(SightlineSystems::Cull),
                ),
            );
    }
}

/// Runs at startup, so that the order in which a game adds its plugins does not matter.
fn remove_stock_pass(world: &mut World) {
    world.schedule_scope(PostUpdate, |world, schedule| {
        // It is absent when an app has no `VisibilityPlugin`, or when another crate has removed it.
        _ = schedule.remove_systems_in_set(
            check_visibility_cpu_culling,
            world,
            ScheduleCleanupPolicy::RemoveSystemsOnly,
        );
    });
}
