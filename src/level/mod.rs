//! What hides things: static levels, built in the background, and occluders that move.

mod audience;
mod build;
mod byproduct;
mod copy;
mod deferral;
mod edits;
mod glazing;
mod job;
mod occluders;
mod parts;
mod readiness;
mod ready;
mod rescue;
mod standing;
mod state;
mod surface;
mod track;
pub(crate) mod triangles;
mod warnings;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::core_pipeline::core_3d::check_msaa;
use bevy::mesh::mark_3d_meshes_as_changed_if_their_assets_changed;
use bevy::prelude::*;
use bevy::render::RenderApp;

pub(crate) use audience::Viewpoint;
#[cfg(feature = "rapier")]
pub(crate) use byproduct::{Byproduct, Detachments, Finish};
pub(crate) use deferral::Prepasses;
pub(crate) use edits::AssetEdits;
pub(crate) use glazing::{GlazedLevels, Glazing};
pub(crate) use occluders::{Occluders, Owner};
pub use parts::LevelChunk;
pub(crate) use parts::{PartId, Parts, Selections};
pub(crate) use readiness::Readiness;
pub(crate) use rescue::RescuedMeshes;
pub(crate) use standing::{Standing, Standings};
pub(crate) use surface::{Surface, SurfaceAssets, drawn_sides};

use crate::SightlineSystems;
use crate::engine::materials::MaterialTypes;
use crate::engine::mesh_draws;
use crate::inherit::inherit;

/// Marks a scene root or a mesh as level geometry, whose opaque surfaces hide things.
///
/// Each mesh asset is prepared once, in the background, however often it is placed. Adding, moving or
/// removing a part prepares nothing. Give a part that moves all the time an [`Occluder`], which keeps it
/// out of the level's collider and ordered glass.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[require(Transform, Visibility)]
#[non_exhaustive]
pub struct StaticLevel {
    /// Vouches that every material but `StandardMaterial` draws its front faces opaque and in place.
    pub custom_materials_opaque: bool,
    /// The most triangles in one part of a large mesh, or `None` to draw every mesh whole.
    pub chunk_size: Option<u32>,
    /// Draws the level's transparent faces in their exact order, split where they cross, for cameras
    /// without an `ABuffer`. It takes rigid triangle lists with a blended `StandardMaterial`.
    pub ordered_glass: bool,
}

impl Default for StaticLevel {
    fn default() -> Self {
        Self { custom_materials_opaque: false, chunk_size: Some(128), ordered_glass: false }
    }
}

impl StaticLevel {
    /// Sets [`Self::custom_materials_opaque`].
    pub fn with_custom_materials_opaque(mut self, opaque: bool) -> Self {
        self.custom_materials_opaque = opaque;
        self
    }

    /// Sets [`Self::chunk_size`].
    pub fn with_chunk_size(mut self, triangles: impl Into<Option<u32>>) -> Self {
        self.chunk_size = triangles.into();
        self
    }

    /// Sets [`Self::ordered_glass`].
    pub fn with_ordered_glass(mut self, ordered: bool) -> Self {
        self.ordered_glass = ordered;
        self
    }
}

/// Put on a [`StaticLevel`] once it is built, even if nothing in it is opaque. It is absent while
/// something new in the level is being built in the background. A clone or a restored save earns it afresh.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[component(clone_behavior = Ignore)]
#[reflect(Component, Default, Clone)]
pub struct LevelReady;

/// Makes a mesh, or the meshes of a scene, hide things while they move: a door, a lift, a lorry.
///
/// It vouches that a material other than `StandardMaterial` draws its front faces opaque and in
/// place. A mesh of up to about 2,000 triangles hides things from the update in which it is first
/// used, and a larger one once it has been prepared in the background.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct Occluder;

/// Makes this one mesh hide things whatever its material, or with none, in a level or outside one.
///
/// The game vouches that what is drawn covers it: use it for a wall with an alpha-masked atlas, terrain that a
/// shader lifts, or a hand-made stand-in. With a material it also stops [`Sight`](crate::sight::Sight), and is
/// part of its level's collider. With none it only culls.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
pub struct OccluderProxy;

/// Stops a mesh, or the meshes below an entity, from hiding anything.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
pub struct NotOccluder;

/// Keeps an entity, and the meshes below it, from being hidden by occlusion. The frustum still culls it.
///
/// Use it where a custom material draws through walls or outside the entity's `Aabb`.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
pub struct NoOcclusion;

/// On a mesh that is drawn behind its true depth.
#[derive(Component, Clone)]
pub(crate) struct PushedBack;

/// On a mesh that is drawn in front of its true depth.
#[derive(Component, Clone)]
pub(crate) struct PulledForward;

/// Present if a renderer draws Bevy's materials.
#[derive(Resource)]
struct HasRenderer;

/// Builds [`StaticLevel`]s and follows [`Occluder`]s.
#[derive(Default)]
#[non_exhaustive]
pub struct LevelPlugin;

impl Plugin for LevelPlugin {
    fn build(&self, app: &mut App) {
        inherit::<StaticLevel>(app);
        inherit::<Occluder>(app);
        inherit::<NotOccluder>(app);
        inherit::<NoOcclusion>(app);
        track::observe(app);
        crate::background::plugin(app);
        app.register_type::<StaticLevel>()
            .register_type::<LevelReady>()
            .register_type::<Occluder>()
            .register_type::<OccluderProxy>()
            .register_type::<NotOccluder>()
            .register_type::<NoOcclusion>()
            .add_message::<AssetEvent<Mesh>>()
            .add_message::<AssetEvent<StandardMaterial>>()
            .init_resource::<state::Levels>()
            .init_resource::<deferral::DefersByDefault>()
            .init_resource::<Occluders>()
            .init_resource::<Readiness>()
            .init_resource::<byproduct::Detached>()
            .init_resource::<parts::Divisions>()
            .init_resource::<Parts>()
            .init_resource::<Selections>()
            // It reads only the meshes of a save that has just been loaded, which nothing edits meanwhile.
            .add_systems(PostUpdate, parts::retire_saved_chunks.in_set(SightlineSystems::Inherit).ambiguous_with_all())
            .configure_sets(
                PostUpdate,
                SightlineSystems::Occluders
                    .after(SightlineSystems::Inherit)
                    .after(AssetEventSystems)
                    .after(mark_3d_meshes_as_changed_if_their_assets_changed)
                    .after(TransformSystems::Propagate)
                    .after(CameraUpdateSystems)
                    .after(check_msaa)
                    .after(VisibilitySystems::CalculateBounds)
                    .after(VisibilitySystems::VisibilityPropagate),
            )
            .add_systems(
                PostUpdate,
                // Piped, since a small system costs less to run than to schedule.
                deferral::note_default
                    .pipe(rescue::rescue_meshes)
                    .pipe(readiness::hear_renderer)
                    .pipe(build::finish_builds)
                    .pipe(track::track_roots)
                    .pipe(track::track_meshes)
                    .pipe(occluders::build_trees)
                    .pipe(parts::divide_meshes)
                    .pipe(build::start_builds)
                    .pipe(ready::announce_levels)
                    .pipe(warnings::warn)
                    .in_set(SightlineSystems::Occluders),
            );
    }

    fn finish(&self, app: &mut App) {
        ready::leave_out_of_saves(app);
        let material_types = MaterialTypes::find(app.world_mut());
        track::observe_materials(app, &material_types);
        let answer = app.insert_resource(material_types).world().resource::<Readiness>().answer();
        if let Some(render_app) = app.get_sub_app_mut(RenderApp).filter(|it| mesh_draws::draws_materials(it.world())) {
            parts::add_renderer(render_app);
            readiness::add_renderer(render_app, answer);
            app.insert_resource(HasRenderer).init_resource::<rescue::RescuedMeshes>();
        }
    }
}
