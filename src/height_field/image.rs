//! Reads heights from an image's first channel.

use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy_sightline_core::heights::Heights;

use super::HeightFieldError;

pub(super) fn heights(image: &Image) -> Result<Heights, HeightFieldError> {
    use TextureFormat::*;
    // Bevy loads 8-bit grey as RGBA and calls it sRGB, so `Image::get_color_at` would bend the heights.
    let format = image.texture_descriptor.format;
    let (depth, read): (usize, fn(&[u8]) -> f32) = match format {
        R8Unorm | R8Uint | Rg8Unorm | Rg8Uint | Rgba8Unorm | Rgba8UnormSrgb | Rgba8Uint => {
            (1, |pixel| f32::from(pixel[0]) / f32::from(u8::MAX))
        }
        R16Unorm | R16Uint | Rg16Unorm | Rg16Uint | Rgba16Unorm | Rgba16Uint => {
            (2, |pixel| f32::from(u16::from_le_bytes([pixel[0], pixel[1]])) / f32::from(u16::MAX))
        }
        _ => return Err(HeightFieldError::ImageFormat(format)),
    };
    let stride = depth * usize::from(format.components());
    let (columns, rows) = (image.width() as usize, image.height() as usize);
    let pixels = image.data.as_deref().filter(|bytes| bytes.len() / stride >= columns.saturating_mul(rows));
    let pixels = pixels.ok_or(HeightFieldError::NoPixels)?;
    Ok(Heights::from_fn(columns, rows, |column, row| read(&pixels[(row * columns + column) * stride..]))?)
}
