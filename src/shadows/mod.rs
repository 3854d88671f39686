//! Projected planar shadows: casters flattened onto flat faces, sharp at any distance.
//!
//! The main world pairs casters with the faces that they shade. The renderer draws the flattened
//! casters into a mask, and then the faces once more, darkened by it.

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

#[cfg(feature = "overlay")]
pub(crate) use self::outlines::ReceiverFaces;
use crate::SightlineSystems;
use crate::inherit::inherit;

/// Makes a directional, point or spot light throw planar shadows.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PlanarShadowLight {
    /// How far a shadow turns a surface towards `color`, from 0 to 1.
    pub darkness: f32,
    /// What a shadow of full darkness multiplies a surface by.
    pub color: Color,
}

impl Default for PlanarShadowLight {
    fn default() -> Self {
        Self { darkness: 0.5, color: Color::BLACK }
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
}

/// Makes a mesh, or the meshes of a scene, cast planar shadows.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PlanarShadowCaster;

/// Makes a mesh, or the meshes of a scene, show planar shadows on its flat faces.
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
    /// The faces that they fall on.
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
            .init_resource::<receivers::Faces>()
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
                            receivers::find_faces.run_if(receivers::are_in_use),
                            extents::measure_meshes.run_if(extents::are_in_use),
                        ),
                        gather::gather.run_if(has_lights),
                    )
                        .chain()
                        .in_set(SightlineSystems::Shadows),
                ),
            )
            .add_plugins(render::plugin);
    }
}
