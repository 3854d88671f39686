//! What hides things: static levels, built in the background, and occluders that move.

mod build;
mod movers;
mod occluders;
mod state;
mod surface;
mod track;
mod triangles;

use bevy::asset::AssetEventSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::prelude::*;

pub(crate) use occluders::Occluders;

use crate::SightlineSystems;
use crate::inherit::inherit;

/// Marks a scene root or a mesh as level geometry, whose opaque surfaces hide things.
///
/// The level is built in the background, and again when a part of it changes. It may be moved as a
/// whole at no cost. Give the parts that move on their own an [`Occluder`].
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[require(Transform, Visibility)]
#[non_exhaustive]
pub struct StaticLevel {
    /// Vouches that every material but `StandardMaterial` draws its front faces opaque and in place.
    pub custom_materials_opaque: bool,
}

impl StaticLevel {
    /// Sets [`Self::custom_materials_opaque`].
    pub fn with_custom_materials_opaque(mut self, opaque: bool) -> Self {
        self.custom_materials_opaque = opaque;
        self
    }
}

/// Put on a [`StaticLevel`] once it is built, even if nothing in it is opaque. It is absent while
/// the level rebuilds.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
pub struct LevelReady;

/// Makes a mesh, or the meshes of a scene, hide things while they move: a door, a lift, a lorry.
///
/// It vouches that a material other than `StandardMaterial` draws its front faces opaque and in
/// place. Each mesh asset is prepared in the frame that it is first used, so keep them modest.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct Occluder;

/// Stops a mesh, or the meshes below an entity, from hiding anything.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
pub struct NotOccluder;

/// Builds [`StaticLevel`]s and follows [`Occluder`]s.
#[derive(Default)]
#[non_exhaustive]
pub struct LevelPlugin;

impl Plugin for LevelPlugin {
    fn build(&self, app: &mut App) {
        inherit::<StaticLevel>(app);
        inherit::<Occluder>(app);
        inherit::<NotOccluder>(app);
        track::observe_members(app);
        app.register_type::<StaticLevel>()
            .register_type::<LevelReady>()
            .register_type::<Occluder>()
            .register_type::<NotOccluder>()
            .add_message::<AssetEvent<Mesh>>()
            .add_message::<AssetEvent<StandardMaterial>>()
            .init_resource::<state::Levels>()
            .init_resource::<Occluders>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::Occluders
                    .after(SightlineSystems::Inherit)
                    .after(AssetEventSystems)
                    .after(TransformSystems::Propagate)
                    .after(VisibilitySystems::VisibilityPropagate),
            )
            .add_systems(
                PostUpdate,
                (
                    occluders::clear,
                    track::track_levels,
                    build::build_levels,
                    occluders::place_levels,
                    movers::place_movers,
                )
                    .chain()
                    .in_set(SightlineSystems::Occluders),
            );
    }
}
