//! An egui overlay that shows what culling did, and why.
//!
//! Systems gather what the panels need into [`Overlay`], after culling. The panels read only that,
//! so they can be drawn anywhere, at any time.

mod census;
mod freeze;
mod ghosts;
mod gizmos;
mod host;
mod input;
mod panels;
mod state;

use bevy::asset::AssetEventSystems;
use bevy::camera::visibility::{RenderLayers, VisibilitySystems, update_frusta};
use bevy::core_pipeline::Core3d;
use bevy::ecs::message::MessageUpdateSystems;
use bevy::gizmos::GizmoMeshSystems;
use bevy::light::SimulationLightSystems;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy_egui::render::prepare_egui_pass;
use bevy_egui::{EguiPostUpdateSet, EguiPrimaryContextPass};

pub use panels::OverlayPanel;
pub use state::Overlay;

use crate::SightlineSystems;
use crate::canvas::Passes;

/// Opens the overlay on a key. It uses the game's `EguiPlugin`, or else brings its own.
#[derive(Resource, Clone, Debug)]
#[non_exhaustive]
pub struct SightlineOverlayPlugin {
    /// Opens and closes the window. The default is F3.
    pub key: KeyCode,
    /// Freezes and thaws the culling view while the window is open. The default is F4.
    pub freeze_key: KeyCode,
    /// Whether it has a window, keys and clicks of its own. An editor that docks the panels has no need.
    pub has_window: bool,
    /// The layers of what it draws in the scene.
    pub gizmo_layers: RenderLayers,
}

impl Default for SightlineOverlayPlugin {
    fn default() -> Self {
        Self { key: KeyCode::F3, freeze_key: KeyCode::F4, has_window: true, gizmo_layers: default() }
    }
}

impl SightlineOverlayPlugin {
    /// Sets [`Self::key`].
    pub fn with_key(self, key: KeyCode) -> Self {
        Self { key, ..self }
    }

    /// Sets [`Self::freeze_key`].
    pub fn with_freeze_key(self, freeze_key: KeyCode) -> Self {
        Self { freeze_key, ..self }
    }

    /// Sets [`Self::has_window`].
    pub fn with_window(self, has_window: bool) -> Self {
        Self { has_window, ..self }
    }

    /// Sets [`Self::gizmo_layers`].
    pub fn with_gizmo_layers(self, gizmo_layers: RenderLayers) -> Self {
        Self { gizmo_layers, ..self }
    }
}

impl Plugin for SightlineOverlayPlugin {
    fn build(&self, app: &mut App) {
        app.insert_resource(self.clone()).init_resource::<Overlay>();
    }

    /// Only now is it known which other plugins the game has.
    fn finish(&self, app: &mut App) {
        if !app.is_plugin_added::<crate::culling::CullingPlugin>() {
            return warn!("`SightlineOverlayPlugin` has nothing to show; add `SightlinePlugins` too.");
        }
        let is_frozen = |overlay: Res<Overlay>| overlay.freeze.is_some();
        app.add_systems(First, freeze::restore_pose.run_if(is_frozen).after(MessageUpdateSystems))
            .add_systems(
                PostUpdate,
                (
                    // Bevy's propagation systems cannot be named, since Rapier adds them a second time. Nor can
                    // its private gizmos for lights and skins, which may outline either pose.
                    freeze::look_from_outside
                        .after(TransformSystems::Propagate)
                        .before(VisibilitySystems::UpdateFrusta)
                        .before(SimulationLightSystems::UpdateBounds)
                        .before(SimulationLightSystems::UpdateDirectionalLightCascades)
                        .before(SightlineSystems::Occluders)
                        .ambiguous_with_all(),
                    freeze::pin_frustum.in_set(VisibilitySystems::UpdateFrusta).after(update_frusta),
                )
                    .after(EguiPostUpdateSet::EndPass)
                    .run_if(is_frozen),
            )
            // It reads what `PostUpdate` left, and nothing else in `Last` draws what it writes.
            .add_systems(Last, gather.run_if(input::is_awake).before(GizmoMeshSystems).ambiguous_with_all())
            // What a game edits in its interface counts in the same frame.
            .configure_sets(PostUpdate, EguiPostUpdateSet::EndPass.before(SightlineSystems::Inherit))
            // A panel's picture is a new asset in each frame, which the renderer would otherwise always hear of too late.
            .configure_sets(PostUpdate, EguiPostUpdateSet::PostProcessOutput.before(AssetEventSystems));
        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            // It takes the whole world, but only to update egui's own paint callbacks.
            render_app.ignore_ambiguity(Core3d, prepare_egui_pass, Passes);
        }

        let mut schedule = Schedule::new(Gather);
        schedule.set_executor(bevy::ecs::schedule::SingleThreadedExecutor::new());
        let shown = |panel| move |overlay: Res<Overlay>| overlay.is_shown(panel);
        schedule.add_systems(
            (
                input::press_keys,
                state::choose_camera,
                freeze::follow_switch,
                input::fly,
                input::point,
                input::pick,
                census::take,
                panels::funnel::gather.run_if(shown(OverlayPanel::Funnel)),
                panels::buffer::gather.run_if(shown(OverlayPanel::Buffer)),
                panels::map::gather.run_if(shown(OverlayPanel::Map)),
                panels::why::explain,
                panels::why::search.run_if(shown(OverlayPanel::Why)),
                panels::audit::gather,
                panels::glass::gather.run_if(shown(OverlayPanel::Glass)),
                gizmos::draw,
                ghosts::spell_out_layers,
                ghosts::haunt,
                state::end_frame,
            )
                .chain(),
        );
        app.add_schedule(schedule);
        if self.has_window {
            host::provide_egui(app);
            app.add_systems(
                EguiPrimaryContextPass,
                host::show_window.run_if(|overlay: Res<Overlay>| overlay.is_open()),
            );
        }
    }
}

/// A schedule of its own, so that a closed overlay costs one condition.
#[derive(bevy::ecs::schedule::ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct Gather;

fn gather(world: &mut World) {
    world.run_schedule(Gather);
}
