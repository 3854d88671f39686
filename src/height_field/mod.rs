//! Surfaces y = f(x, z), from a function, samples or an image.

#[cfg(feature = "rapier")]
mod collider;
mod image;
mod mesh;

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy_sightline_core::heights::Heights;

pub use bevy_sightline_core::heights::HeightsError;
pub use mesh::HeightFieldMeshBuilder;

/// Why a [`HeightField`] could not be made.
#[derive(thiserror::Error, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum HeightFieldError {
    /// The samples do not make a grid.
    #[error(transparent)]
    Grid(#[from] HeightsError),
    /// The size has no area, or is not finite.
    #[error("a height field cannot be {0} across; give a width and a depth that are positive and finite")]
    Size(Vec2),
    /// The image's channels are not plain 8- or 16-bit ones.
    #[error("heights cannot be read from a {0:?} image; save it as an 8- or 16-bit grey PNG")]
    ImageFormat(TextureFormat),
    /// The image's pixels are not on the CPU.
    #[error("the image's pixels are not on the CPU; load it with `RenderAssetUsages::MAIN_WORLD`")]
    NoPixels,
}

/// A surface y = f(x, z) on a regular grid, centred on the origin. A height that is NaN or infinite makes a hole.
///
/// The default is the sombrero, sin(r) / r, 4 across and 1 high. Clones share their samples.
#[derive(Reflect, Clone, Debug, PartialEq)]
#[reflect(Default, Clone)]
pub struct HeightField {
    samples: Samples,
    size: Vec2,
    height: f32,
}

/// Opaque, so that reflection cannot make the grid ragged.
#[derive(Reflect, Clone, Debug, PartialEq, Deref)]
#[reflect(opaque, Clone, PartialEq)]
struct Samples(Arc<Heights>);

impl Default for HeightField {
    fn default() -> Self {
        Self::new(Heights::sombrero()).with_size(Vec2::splat(4.0))
    }
}

impl HeightField {
    /// The most samples along a side.
    pub const MOST_SIDE: usize = Heights::MOST_SIDE;

    /// Samples `height(x, z)` at `resolution` points, from `-size / 2` to `size / 2`.
    pub fn from_fn(
        size: Vec2,
        resolution: UVec2,
        mut height: impl FnMut(f32, f32) -> f32,
    ) -> Result<Self, HeightFieldError> {
        if !size.is_finite() || size.min_element() <= 0.0 {
            return Err(HeightFieldError::Size(size));
        }
        let heights = Heights::from_fn(resolution.x as usize, resolution.y as usize, |column, row| {
            let at = (vec2(column as f32, row as f32) / (resolution - 1).as_vec2() - 0.5) * size;
            height(at.x, at.y)
        })?;
        Ok(Self::new(heights).with_size(size))
    }

    /// From rows of samples, one unit apart. A row runs along +X, and rows follow each other along +Z.
    pub fn from_rows(rows: &[impl AsRef<[f32]>]) -> Result<Self, HeightFieldError> {
        Ok(Self::new(Heights::from_rows(rows)?))
    }

    /// From an 8- or 16-bit grey image, with pixels one unit apart and the top row at -Z. Black is 0 and white
    /// is 1, with no sRGB curve between. Only the first channel is read.
    pub fn from_image(image: &Image) -> Result<Self, HeightFieldError> {
        image::heights(image).map(Self::new)
    }

    /// Stretches it to this size along X and Z. A side that is not finite counts as 0.
    #[must_use]
    pub fn with_size(self, size: Vec2) -> Self {
        Self { size, ..self }
    }

    /// Sets the height of a sample of 1, which is 1 at first. One that is not finite counts as 0.
    #[must_use]
    pub fn with_height(self, height: f32) -> Self {
        Self { height, ..self }
    }

    fn new(heights: Heights) -> Self {
        let size = vec2(heights.columns() as f32, heights.rows() as f32) - 1.0;
        Self { samples: Samples(Arc::new(heights)), size, height: 1.0 }
    }

    /// Made sound here and not in the builders, because reflection can set the fields too.
    fn scale(&self) -> Vec3 {
        let scale = vec3(self.size.x.abs(), self.height, self.size.y.abs());
        Vec3::select(scale.is_finite_mask(), scale, Vec3::ZERO)
    }
}
