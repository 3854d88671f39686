//! Height fields: the built-in sombrero, and grey PNGs.

use std::io::{Cursor, ErrorKind};

use anyhow::{Result, anyhow, bail, ensure};
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::heights::Heights;
use glam::{Vec3, vec2, vec3};
use image::codecs::png::PngDecoder;
use image::{DynamicImage, ImageDecoder, ImageError, Limits};

use super::{Material, Model};
use crate::limits;
use crate::numbers::grouped;

const SOMBRERO_SIZE: Vec3 = vec3(10.0, 4.0, 10.0);
/// An image has no scale, so its longer side is given this length.
const LONGER_SIDE: f32 = 10.0;
/// How far its lightest pixel stands above its darkest.
const RELIEF: f32 = 2.0;

/// Samples, and the room that they take in the world.
pub struct HeightField {
    heights: Heights,
    size: Vec3,
}

impl HeightField {
    pub(super) fn sombrero() -> Self {
        Self { heights: Heights::sombrero(), size: SOMBRERO_SIZE }
    }

    pub(super) fn from_png(bytes: &[u8]) -> Result<Self> {
        let decoder = PngDecoder::with_limits(Cursor::new(bytes), Limits::default()).map_err(explain)?;
        let (width, height) = decoder.dimensions();
        let (columns, rows) = (width as usize, height as usize);
        check_size(columns, rows)?;

        let mut samples = greys(DynamicImage::from_decoder(decoder).map_err(explain)?)?;
        stretch(&mut samples);
        let cells = vec2(width as f32, height as f32) - 1.0;
        let sides = cells * LONGER_SIDE / cells.max_element();
        Ok(Self { heights: Heights::new(columns, rows, samples)?, size: vec3(sides.x, RELIEF, sides.y) })
    }

    /// The segments along every row and column.
    pub fn grid_lines(&self) -> Vec<[Vec3; 2]> {
        self.heights.grid_lines(self.size)
    }

    pub(super) fn model(&self) -> Result<Model> {
        let mut model = Model { triangles: self.heights.triangles(self.size), ..Model::default() };
        ensure!(!model.triangles.is_empty(), "its transparent pixels leave no surface; save it without alpha");
        model.end_surface(Material { sides: Sides::Both, ..Material::default() });
        Ok(model)
    }
}

/// Needs only the header, because a small file can unpack to gigabytes.
fn check_size(columns: usize, rows: usize) -> Result<()> {
    let size = format!("it is {columns}x{rows} pixels");
    ensure!(columns.min(rows) >= 2, "{size}; give a height field at least 2x2");
    ensure!(
        columns.max(rows) <= Heights::MOST_SIDE,
        "{size}, over the limit of {} a side; scale it down",
        grouped(Heights::MOST_SIDE)
    );
    ensure!(
        2 * (columns - 1) * (rows - 1) <= limits::TRIANGLES.most,
        "{size}, over the limit of {} triangles at two a pixel; scale it down",
        grouped(limits::TRIANGLES.most)
    );
    Ok(())
}

/// Goes by the pixels and not the format, since editors often save grey as RGB or with a palette.
fn greys(image: DynamicImage) -> Result<Vec<f32>> {
    (image.into_rgba16().enumerate_pixels())
        .map(|(x, y, pixel)| match pixel.0 {
            [.., 0] => Ok(f32::NAN),
            [red, green, blue, _] if red == green && green == blue => Ok(red.into()),
            _ => bail!("the pixel at {x},{y} has colour, so its height is unclear; convert the image to grey"),
        })
        .collect()
}

/// Spreads the samples from 0 to 1: elevations often use little of a 16-bit range. Holes stay NaN.
fn stretch(samples: &mut [f32]) {
    let darkest = samples.iter().copied().fold(f32::INFINITY, f32::min);
    let lightest = samples.iter().copied().fold(darkest, f32::max);
    for sample in samples {
        *sample = (*sample - darkest) / (lightest - darkest).max(1.0);
    }
}

fn explain(error: ImageError) -> anyhow::Error {
    match error {
        ImageError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            anyhow!("the PNG is truncated; save or copy it again")
        }
        ImageError::Limits(_) => anyhow!("the PNG is over the limit of its decoder's memory; scale it down"),
        error => anyhow!("the PNG is damaged ({error}); save or copy it again"),
    }
}
