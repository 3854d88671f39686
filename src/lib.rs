#![doc = include_str!("../README.md")]

pub mod culling;
mod inherit;
pub mod level;
mod name;

use bevy::app::{PluginGroup, PluginGroupBuilder};
use bevy::prelude::SystemSet;

/// The names that a game uses.
pub mod prelude {
    pub use crate::culling::{CullingStats, NoOcclusion, ViewCulling};
    pub use crate::level::{LevelReady, NotOccluder, Occluder, StaticLevel};
    pub use crate::{SightlinePlugins, SightlineSystems};
}

/// Every plugin but the overlay. With it, each `Camera3d` culls what it cannot see.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SightlinePlugins;

impl PluginGroup for SightlinePlugins {
    fn build(self) -> PluginGroupBuilder {
        PluginGroupBuilder::start::<Self>().add(level::LevelPlugin).add(culling::CullingPlugin)
    }
}

/// The stages of a frame, which run in this order in `PostUpdate`.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SightlineSystems {
    /// Carries components on scene roots down to their meshes.
    Inherit,
    /// Follows levels and occluders, and starts and finishes builds.
    Occluders,
    /// Fills each camera's `VisibleEntities`. It is part of Bevy's `CheckVisibility`.
    Cull,
}

/// Makes the manual's snippets doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/culling.md")]
    struct Culling;
}
