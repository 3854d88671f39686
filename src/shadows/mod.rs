//! Projected planar shadows: casters flattened onto flat faces, sharp at any distance.
//!
//! The main world finds where each shadow lands. The renderer draws the flattened casters into an atlas, and each
//! receiver's own shader reads that as it adds up its lights.

mod casters;
mod extents;
mod gather;
mod lights;
mod list;
#[cfg(feature = "overlay")]
mod outlines;
mod receivers;
mod render;

use bevy::camera::visibility::VisibilitySystems;
use bevy::prelude::*;
use bevy_sightline_core::shadow::Relief;

use self::casters::Closure;
#[cfg(feature = "overlay")]
pub(crate) use self::outlines::ReceiverFaces;
use crate::SightlineSystems;
use crate::inherit::inherit;
use crate::mesh::cache::MeshCache;

/// Makes a directional, point or spot light throw planar shadows.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PlanarShadowLight {
    /// How dark a shadow is, from 0 to 1. On a lit surface, 0.5 or more takes all of this light's share, and less takes
    /// less. An unlit one is turned this far towards `color`.
    pub darkness: f32,
    /// What a full shadow multiplies the light by, or else the unlit surface.
    pub color: Color,
    /// Whether a level shields casters from the light, so that a sun casts nothing under a roof.
    #[reflect(default)]
    pub shielded: bool,
}

impl Default for PlanarShadowLight {
    fn default() -> Self {
        Self { darkness: 0.5, color: Color::BLACK, shielded: false }
    }
}

impl PlanarShadowLight {
    /// Sets [`Self::darkness`].
    pub fn with_darkness(self, darkness: f32) -> Self {
        Self { darkness, ..self }
    }

    /// Sets [`Self::color`].
    pub fn with_color(self, color: impl Into<Color>) -> Self {
        Self { color: color.into(), ..self }
    }

    /// Sets [`Self::shielded`].
    pub fn with_shielding(self, shielded: bool) -> Self {
        Self { shielded, ..self }
    }
}

/// Makes a mesh, or the meshes of a scene, cast planar shadows. A mesh below it that has Bevy's `NotShadowCaster`
/// casts none.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PlanarShadowCaster;

/// Makes a mesh, or the meshes of a scene, show planar shadows. A mesh below it that has Bevy's `NotShadowReceiver`
/// shows none.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PlanarShadowReceiver;

/// What planar shadows cost a camera in the last update. The plugin puts it on each `Camera3d` once
/// there is a [`PlanarShadowLight`].
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PlanarShadowStats {
    /// The shadows drawn: one for each caster, light and face.
    pub shadows: usize,
    /// The faces that they fall on. Those in one plane are one, and so is all that is curved under one shadow.
    pub faces: usize,
    /// The draw calls that the shadows take.
    pub draws: usize,
}

/// Draws planar shadows. It needs [`CullingPlugin`](crate::culling::CullingPlugin).
#[derive(Default)]
#[non_exhaustive]
pub struct PlanarShadowPlugin;

impl Plugin for PlanarShadowPlugin {
    fn build(&self, app: &mut App) {
        inherit::<PlanarShadowCaster>(app);
        inherit::<PlanarShadowReceiver>(app);
        let has_lights = any_with_component::<PlanarShadowLight>;
        app.register_type::<PlanarShadowLight>()
            .register_type::<PlanarShadowCaster>()
            .register_type::<PlanarShadowReceiver>()
            .register_type::<PlanarShadowStats>()
            .init_resource::<MeshCache<Relief>>()
            .init_resource::<MeshCache<Closure>>()
            .init_resource::<extents::Extents>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::Shadows
                    .after(VisibilitySystems::MarkNewlyHiddenEntitiesInvisible)
                    .before(SightlineSystems::ABuffer),
            )
            .add_systems(
                PostUpdate,
                (
                    gather::equip_cameras
                        .run_if(has_lights.or_eager(any_with_component::<PlanarShadowStats>))
                        .in_set(SightlineSystems::Inherit),
                    (
                        (
                            MeshCache::<Relief>::update.run_if(MeshCache::<Relief>::is_in_use),
                            (MeshCache::<Closure>::update, casters::find_extended_materials)
                                .run_if(MeshCache::<Closure>::is_in_use),
                            extents::measure_meshes.run_if(extents::are_in_use),
                        ),
                        gather::gather.run_if(has_lights),
                    )
                        .chain()
                        .in_set(SightlineSystems::Shadows),
                ),
            );
    }

    // Here, so that the order in which a game adds its plugins does not matter.
    fn finish(&self, app: &mut App) {
        render::install(app);
    }
}
