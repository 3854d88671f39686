//! Fills each camera's `VisibleEntities`, in place of Bevy's own pass.

mod biased;
mod casters;
mod check;
mod gate;
mod index;
mod lamps;
mod motion;
mod moved;
mod payoff;
mod seen;
mod settings;
mod shortlist;
mod shown_parts;
mod stats;
mod subject;
mod unbounded;
mod view;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::{
    NoCpuCulling, VisibilitySystems, check_visibility_cpu_culling, check_visibility_gpu_culling,
    check_visibility_ranges,
};
use bevy::core_pipeline::core_3d::check_msaa;
use bevy::light::{SimulationLightSystems, check_dir_light_mesh_visibility, check_point_light_mesh_visibility};
use bevy::prelude::*;

pub(crate) use biased::BiasedMaterials;
pub(crate) use casters::is_soft;
pub(crate) use gate::{Exclusion, Gate, Presence};
pub(crate) use index::Index;
pub(crate) use lamps::{IsLamp, Lamp, LampItem};
pub(crate) use seen::Seen;
pub use settings::ViewCulling;
pub use stats::{CullingStats, Funnel};
pub(crate) use subject::{Exemption, Subject, SubjectItem};
pub(crate) use view::ViewCuller;

use crate::SightlineSystems;
use crate::engine::passes::{self, stand_in};

/// On an unlit mesh that a tool has added, which is no part of the scene.
#[derive(Component, Default)]
pub(crate) struct Annotation;

/// What is drawn without being on any camera's list.
type IsUnlisted = (With<NoCpuCulling>, Without<Camera>, Without<Annotation>);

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
            .add_systems(PostUpdate, view::equip_cameras.in_set(SightlineSystems::Inherit));
        passes::edit_post_update(app, replace_stock_passes);
    }
}

fn replace_stock_passes(world: &mut World, schedule: &mut Schedule) {
    passes::remove(world, schedule, check_visibility_cpu_culling);
    passes::remove(world, schedule, check_dir_light_mesh_visibility);
    passes::remove(world, schedule, check_point_light_mesh_visibility);
    // Piped, so that the buffer is tested on the thread that has it in its cache.
    let cull = biased::track_biased_materials
        .pipe(index::update_index)
        .pipe(view::paint_occluders)
        .pipe(check::check_visibility)
        .pipe(lamps::check_lamps)
        .pipe(unbounded::warn_of_unbounded)
        .pipe(motion::follow_movers);
    let find_casters = casters::check_casters.pipe(casters::note_lamps).pipe(stats::report_diagnostics);
    schedule.add_systems((
        stand_in(cull, check_visibility_cpu_culling)
            // Both only ever mark entities as visible.
            .ambiguous_with(check_visibility_gpu_culling)
            .in_set(SightlineSystems::Cull),
        stand_in(stand_in(find_casters, check_dir_light_mesh_visibility), check_point_light_mesh_visibility)
            .in_set(SightlineSystems::Casters),
    ));
}
