#![doc = include_str!("../README.md")]

pub mod abuffer;
mod background;
mod bounds;
mod canvas;
pub mod culling;
mod depth_offset;
mod disabling;
mod engine;
pub mod explain;
pub mod glass;
pub mod height_field;
mod inherit;
pub mod level;
pub mod lines;
mod mesh;
mod name;
#[cfg(feature = "overlay")]
pub mod overlay;
mod peak;
#[cfg(feature = "rapier")]
pub mod rapier;
mod render;
pub mod shadows;
pub mod sight;

use bevy::app::{PluginGroup, PluginGroupBuilder};
use bevy::prelude::SystemSet;

/// The names that a game uses.
pub mod prelude {
    pub use crate::abuffer::{ABuffer, ABufferBackend, ABufferStats};
    pub use crate::culling::{CullingStats, ViewCulling};
    pub use crate::explain::{Audit, AuditError, Explainer, Explanation, Finding, Verdict};
    pub use crate::height_field::{HeightField, HeightFieldError};
    pub use crate::level::{LevelChunk, LevelReady, NoOcclusion, NotOccluder, Occluder, OccluderProxy, StaticLevel};
    pub use crate::lines::{HiddenEdges, HiddenLines, LineEdges, LineExport, LineFaces, PolygonOffset};
    #[cfg(feature = "overlay")]
    pub use crate::overlay::{Overlay, OverlayPanel, SightlineOverlayPlugin};
    #[cfg(feature = "rapier")]
    pub use crate::rapier::LevelCollider;
    pub use crate::shadows::{PlanarShadowCaster, PlanarShadowLight, PlanarShadowReceiver, PlanarShadowStats};
    pub use crate::sight::{EnteredView, LeftView, Sight, SightError, SightHit, Watched};
    pub use crate::{SightlinePlugins, SightlineSystems};
}

/// Every plugin but the overlay. With it, each `Camera3d` culls what it cannot see.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SightlinePlugins;

impl PluginGroup for SightlinePlugins {
    fn build(self) -> PluginGroupBuilder {
        let plugins = PluginGroupBuilder::start::<Self>()
            .add(level::LevelPlugin)
            .add(culling::CullingPlugin)
            .add(sight::SightPlugin)
            .add(shadows::PlanarShadowPlugin)
            .add(lines::LinesPlugin)
            .add(abuffer::ABufferPlugin)
            .add(glass::OrderedGlassPlugin);
        #[cfg(feature = "rapier")]
        let plugins = plugins.add(rapier::LevelColliderPlugin);
        plugins
    }
}

/// The stages of a frame, which run in this order in `PostUpdate`, except that `Watch`, `Shadows` and
/// `Lines` may run together.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SightlineSystems {
    /// Carries components on scene roots down to their meshes.
    Inherit,
    /// Follows levels and occluders, and starts and finishes builds.
    Occluders,
    /// Fills each camera's `VisibleEntities`. It is part of Bevy's `CheckVisibility`.
    Cull,
    /// Fills each light's lists of shadow casters. It is part of Bevy's `CheckLightVisibility`.
    Casters,
    /// Reports what came into view and what left it. After it, [`Sight`](sight::Sight) speaks of this frame.
    Watch,
    /// Pairs planar shadows' casters with the faces that they shade.
    Shadows,
    /// Chooses the lines that each camera draws.
    Lines,
    /// Fills each [`ABufferProbe`](abuffer::ABufferProbe).
    ABuffer,
}

/// Makes the manual's snippets doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/culling.md")]
    struct Culling;
    #[doc = include_str!("../docs/sight.md")]
    struct Sight;
    #[doc = include_str!("../docs/choosing.md")]
    struct Choosing;
    #[cfg(feature = "rapier")]
    #[doc = include_str!("../docs/rapier.md")]
    struct Rapier;
    #[doc = include_str!("../docs/lines.md")]
    struct Lines;
    #[doc = include_str!("../docs/height-fields.md")]
    struct HeightFields;
    #[doc = include_str!("../docs/methods.md")]
    struct Methods;
    #[doc = include_str!("../docs/overlay.md")]
    struct Overlay;
    #[doc = include_str!("../docs/shadows.md")]
    struct Shadows;
    #[doc = include_str!("../docs/transparency.md")]
    struct Transparency;
    #[doc = include_str!("../docs/vanished.md")]
    struct Vanished;
}
