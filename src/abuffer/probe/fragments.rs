//! Reads back one pixel's list.

use bevy::prelude::*;
use bevy_sightline_core::abuffer::{Frame, Rasterizer};

use super::scene::Scene;

/// On a camera with an [`ABuffer`](crate::abuffer::ABuffer), lists the `StandardMaterial` glass at one pixel.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct ABufferProbe {
    /// In physical pixels from the viewport's top left.
    pub pixel: UVec2,
    /// What the last frame had there, nearest first. It includes glass that opaque things hide.
    pub fragments: Vec<ProbedFragment>,
}

/// The part of a mesh that lies in the pixel of an [`ABufferProbe`].
#[derive(Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(Clone)]
#[non_exhaustive]
pub struct ProbedFragment {
    /// The mesh.
    pub entity: Entity,
    /// Lit without shadows or environment maps, exposed and fogged, but not tonemapped. Its alpha is the opacity.
    pub color: LinearRgba,
    /// Reversed, as in Bevy's depth buffer.
    pub depth: f32,
    /// A bit for each of the 4×8 samples that it covers.
    pub mask: u32,
}

impl ABufferProbe {
    /// One that watches this pixel.
    pub fn at(pixel: UVec2) -> Self {
        Self { pixel, ..default() }
    }

    pub(super) fn read(&mut self, frame: &Frame, scene: &Scene, rasterizer: &mut Rasterizer) {
        let fragments = rasterizer.fragments_at(frame, self.pixel, &|point| scene.shade(point));
        self.fragments.extend(fragments.iter().map(|fragment| ProbedFragment {
            entity: scene.entity(fragment.surface),
            color: LinearRgba::from_vec4(fragment.paint.color.extend(fragment.paint.opacity)),
            depth: fragment.depth,
            mask: fragment.mask,
        }));
    }
}
