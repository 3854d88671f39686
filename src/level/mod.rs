//! What hides things: static levels, built in the background, and occluders that move.

mod build;
mod byproduct;
mod copy;
mod deferral;
mod discard;
mod edits;
mod glazing;
mod job;
mod occluders;
mod parts;
mod standing;
mod state;
mod surface;
mod track;
pub(crate) mod triangles;
mod warnings;

use bevy::asset::AssetEventSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::mesh::mark_3d_meshes_as_changed_if_their_assets_changed;
use bevy::prelude::*;

#[cfg(feature = "rapier")]
pub(crate) use byproduct::{Byproduct, Finish};
pub(crate) use deferral::Prepasses;
pub(crate) use edits::AssetEdits;
pub(crate) use glazing::{GlazedLevels, Glazing};
pub(crate) use occluders::{Occluders, Owner};
pub use parts::LevelChunk;
pub(crate) use parts::{PartId, Parts, Selections};
pub(crate) use standing::{Standing, Standings};
pub(crate) use surface::{Surface, SurfaceAssets, drawn_sides};

use crate::SightlineSystems;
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
/// something of the level is being built in the background.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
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
        track::observe_members(app);
        app.register_type::<StaticLevel>()
            .register_type::<LevelReady>()
            .register_type::<Occluder>()
            .register_type::<NotOccluder>()
            .register_type::<NoOcclusion>()
            .add_message::<AssetEvent<Mesh>>()
            .add_message::<AssetEvent<StandardMaterial>>()
            .init_resource::<state::Levels>()
            .init_resource::<deferral::DefersByDefault>()
            .init_resource::<Occluders>()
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
                    .after(VisibilitySystems::CalculateBounds)
                    .after(VisibilitySystems::VisibilityPropagate),
            )
            .add_systems(
                PostUpdate,
                // Piped, since a small system costs less to run than to schedule.
                deferral::note_default
                    .pipe(build::finish_builds)
                    .pipe(track::track_levels)
                    .pipe(occluders::track_movers)
                    .pipe(occluders::build_trees)
                    .pipe(build::start_builds)
                    .pipe(build::announce_levels)
                    .in_set(SightlineSystems::Occluders),
            );
    }

    fn finish(&self, app: &mut App) {
        parts::add_renderer(app);
    }
}
