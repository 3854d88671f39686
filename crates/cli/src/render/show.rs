//! Turns a picture into a PNG.

use anyhow::Result;
use bevy_sightline_core::methods::Picture;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder, RgbImage};

use super::Stage;

/// The grey of the farthest surface, which must stand out from the black background.
const FARTHEST_GREY: f32 = 40.0;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Show {
    /// Lit colours
    Shaded,
    /// Greys, with the nearest surface white and the background black
    Depth,
    /// The triangle's index in the file plus one, as big-endian RGB, and 0 for the background
    Ids,
}

impl Show {
    pub fn image(self, picture: &Picture, stage: &Stage) -> RgbImage {
        let big_endian = |&id: &u32| {
            let [_, rgb @ ..] = stage.id_in_file(id).to_be_bytes();
            rgb
        };
        let pixels = match self {
            Self::Shaded => picture.colors().to_vec(),
            Self::Depth => greys(picture.depths()),
            Self::Ids => picture.ids().iter().map(big_endian).collect(),
        };
        RgbImage::from_vec(picture.size().x, picture.size().y, pixels.into_flattened())
            .expect("a picture has a sample for each pixel")
    }
}

/// On a logarithmic scale, so that one near wall does not leave all the rest dark.
fn greys(depths: &[f32]) -> Vec<[u8; 3]> {
    let drawn = || depths.iter().copied().filter(|&depth| depth > 0.0);
    let (farthest, nearest) = (drawn().fold(f32::MAX, f32::min), drawn().fold(0.0, f32::max));
    let range = (nearest / farthest).ln().max(1e-3);
    let grey = |depth: f32| (255.0 - (255.0 - FARTHEST_GREY) * (nearest / depth).ln() / range).round() as u8;
    depths.iter().map(|&depth| [if depth > 0.0 { grey(depth) } else { 0 }; 3]).collect()
}

pub fn png(image: &RgbImage) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut bytes, CompressionType::Default, FilterType::Adaptive);
    encoder.write_image(image, image.width(), image.height(), ExtendedColorType::Rgb8)?;
    Ok(bytes)
}
