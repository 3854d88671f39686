//! A mesh's edges without those behind it, and depth offsets for surfaces that share a plane.

mod edges;
mod export;
mod faces;
mod gather;
mod haze;
mod render;

use bevy::asset::AssetEventSystems;
use bevy::camera::CameraUpdateSystems;
use bevy::prelude::*;
use bevy_sightline_core::lines::DEFAULT_CREASE_ANGLE;

pub use bevy_sightline_core::lines::Drawing;
pub use export::{LineExport, LineExportError};

use crate::SightlineSystems;
use crate::inherit::inherit;

/// Draws the edges of a mesh, or of the meshes of a scene, less those that are hidden.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct HiddenLines {
    /// The lines' colour.
    pub color: Color,
    /// Their width, in physical pixels.
    pub width: f32,
    /// Which edges are lines.
    pub edges: LineEdges,
    /// Faces that meet at more than this angle, in radians, make a crease.
    pub crease_angle: f32,
    /// What becomes of hidden edges.
    pub hidden: HiddenEdges,
    /// How the faces are drawn.
    pub faces: LineFaces,
}

/// Which of a mesh's edges are drawn.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[reflect(Default, Clone)]
#[non_exhaustive]
pub enum LineEdges {
    /// Creases, borders and the silhouette.
    #[default]
    Features,
    /// Every side of every triangle.
    All,
    /// Borders, the silhouette, and edges along which a UV is constant: a surface's rows and columns.
    Grid,
}

/// What becomes of edges that are behind something.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[reflect(Default, Clone)]
#[non_exhaustive]
pub enum HiddenEdges {
    /// They are left out.
    #[default]
    Omitted,
    /// They are drawn faintly.
    Dimmed,
    /// They are drawn in dashes.
    Dashed,
}

/// How the faces between the lines are drawn.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[reflect(Default, Clone)]
#[non_exhaustive]
pub enum LineFaces {
    /// In their own material.
    #[default]
    Material,
    /// In the camera's clear colour, so that only the lines show.
    Background,
}

impl Default for HiddenLines {
    fn default() -> Self {
        Self {
            color: Color::BLACK,
            width: 1.5,
            edges: default(),
            crease_angle: DEFAULT_CREASE_ANGLE,
            hidden: default(),
            faces: default(),
        }
    }
}

impl HiddenLines {
    /// Sets [`Self::color`].
    pub fn with_color(self, color: impl Into<Color>) -> Self {
        Self { color: color.into(), ..self }
    }

    /// Sets [`Self::width`].
    pub fn with_width(self, pixels: f32) -> Self {
        Self { width: pixels, ..self }
    }

    /// Sets [`Self::edges`].
    pub fn with_edges(self, edges: LineEdges) -> Self {
        Self { edges, ..self }
    }

    /// Sets [`Self::crease_angle`].
    pub fn with_crease_angle(self, radians: f32) -> Self {
        Self { crease_angle: radians, ..self }
    }

    /// Sets [`Self::hidden`].
    pub fn with_hidden(self, hidden: HiddenEdges) -> Self {
        Self { hidden, ..self }
    }

    /// Sets [`Self::faces`].
    pub fn with_faces(self, faces: LineFaces) -> Self {
        Self { faces, ..self }
    }
}

/// Moves the depth of a mesh, or of the meshes of a scene, by `slope × factor + step × units`, as
/// OpenGL's `glPolygonOffset` does. Positive is farther, so a decal takes negative values.
#[derive(Component, Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct PolygonOffset {
    /// Multiplies the change of depth from one pixel to the next.
    pub factor: f32,
    /// Multiplies the smallest step that is sure to part two depths.
    pub units: f32,
}

impl Default for PolygonOffset {
    fn default() -> Self {
        Self::new(1.0, 1.0)
    }
}

impl PolygonOffset {
    /// With this factor and these units.
    pub fn new(factor: f32, units: f32) -> Self {
        Self { factor, units }
    }

    /// Sets [`Self::factor`].
    pub fn with_factor(self, factor: f32) -> Self {
        Self { factor, ..self }
    }

    /// Sets [`Self::units`].
    pub fn with_units(self, units: f32) -> Self {
        Self { units, ..self }
    }
}

/// Draws [`HiddenLines`] and applies [`PolygonOffset`]. It needs [`CullingPlugin`](crate::culling::CullingPlugin).
#[derive(Default)]
#[non_exhaustive]
pub struct LinesPlugin;

impl Plugin for LinesPlugin {
    fn build(&self, app: &mut App) {
        inherit::<HiddenLines>(app);
        inherit::<PolygonOffset>(app);
        app.register_type::<HiddenLines>()
            .register_type::<PolygonOffset>()
            .init_resource::<edges::EdgeSets>()
            .init_resource::<gather::LineLists>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::Lines.after(SightlineSystems::Casters).before(SightlineSystems::ABuffer),
            )
            .add_systems(
                PostUpdate,
                (
                    // Bevy looks for meshes that need new pipelines after the assets' events.
                    faces::restyle
                        .run_if(faces::are_in_use)
                        .after(SightlineSystems::Inherit)
                        .after(CameraUpdateSystems)
                        .before(AssetEventSystems),
                    gather::gather.run_if(gather::is_needed).in_set(SightlineSystems::Lines),
                ),
            )
            .add_plugins(render::plugin);
    }

    fn finish(&self, app: &mut App) {
        render::finish(app);
    }
}
