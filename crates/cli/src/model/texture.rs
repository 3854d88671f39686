//! Decodes a model's images, and samples them.

use std::array;
use std::collections::HashMap;
use std::io::Cursor;
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, ensure};
use glam::{IVec2, Vec2, Vec4, ivec2};
use image::imageops::thumbnail;
use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, RgbaImage};

use crate::numbers::counted;
use crate::{limits, memory};

/// An image is shrunk to this side, and to the second once this many pixels are held.
const LONGEST_SIDES: [u32; 2] = [2048, 128];
const MOST_PIXELS_HELD: usize = 100_000_000;
/// While it is decoded, at 16 bits a channel, and converted.
const BYTES_A_PIXEL: usize = 12;

static LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| array::from_fn(|byte| linear(byte as f32 / 255.0)));

/// From sRGB.
pub fn linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

#[derive(Debug)]
pub struct Image {
    /// In sRGB, each half the size of the last, down to one pixel.
    levels: Vec<RgbaImage>,
    /// The least of each channel.
    pub least: [u8; 4],
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Wrap {
    #[default]
    Repeat,
    Mirror,
    Clamp,
}

#[derive(Clone, Debug)]
pub struct Texture {
    pub image: Arc<Image>,
    pub wrap: [Wrap; 2],
}

/// A model's images, each decoded once. The model is usable without them, so a fault is only noted.
#[derive(Default)]
pub struct Images {
    by_name: HashMap<String, Option<Arc<Image>>>,
    pixels_decoded: usize,
    pixels_held: usize,
    faults: usize,
    first_fault: Option<String>,
}

impl Images {
    pub fn get<B: AsRef<[u8]>>(&mut self, name: &str, read: impl FnOnce() -> Result<B>) -> Option<Arc<Image>> {
        if !self.by_name.contains_key(name) {
            let image = read().and_then(|bytes| self.decode(bytes.as_ref())).inspect_err(|error| {
                self.faults += 1;
                self.first_fault.get_or_insert_with(|| format!("{name}: {error:#}"));
            });
            self.by_name.insert(name.to_owned(), image.ok().map(Arc::new));
        }
        self.by_name[name].clone()
    }

    pub fn warning(&self) -> Option<String> {
        let (first, count) = (self.first_fault.as_ref()?, counted(self.faults, "texture", "textures"));
        Some(format!("left out {count}{} {first}", if self.faults == 1 { "," } else { ", such as" }))
    }

    fn decode(&mut self, bytes: &[u8]) -> Result<Image> {
        // TGA has no signature.
        let format = image::guess_format(bytes).unwrap_or(ImageFormat::Tga);
        let explain = |error| match (error, format) {
            (ImageError::Unsupported(_), _) | (_, ImageFormat::Tga) => {
                "it is not PNG, JPEG, WebP, BMP or TGA; save it as one of those"
            }
            _ => "it is damaged; save or copy it again",
        };
        let decoder = ImageReader::with_format(Cursor::new(bytes), format)
            .into_decoder()
            .map_err(explain)
            .map_err(anyhow::Error::msg)?;
        let (width, height) = decoder.dimensions();
        let pixels = width as usize * height as usize;
        ensure!(pixels > 0, "it has no pixels; save it again");
        limits::TEXTURE_SIDE.check(width.max(height) as usize)?;
        self.pixels_decoded += pixels;
        limits::TEXTURE_PIXELS.check(self.pixels_decoded)?;
        memory::check(BYTES_A_PIXEL * pixels, "scale it down")?;
        let whole =
            image::DynamicImage::from_decoder(decoder).map_err(explain).map_err(anyhow::Error::msg)?.into_rgba8();

        let least = whole.pixels().fold([u8::MAX; 4], |least, pixel| array::from_fn(|at| least[at].min(pixel[at])));
        let halve = |image: &RgbaImage| {
            (image.dimensions() != (1, 1))
                .then(|| thumbnail(image, image.width().div_ceil(2), image.height().div_ceil(2)))
        };
        let longest = LONGEST_SIDES[usize::from(self.pixels_held > MOST_PIXELS_HELD)];
        let levels =
            std::iter::successors(Some(whole), halve).filter(|level| level.width().max(level.height()) <= longest);
        let levels = Vec::from_iter(levels);
        self.pixels_held += levels.first().context("it has no pixels")?.pixels().len();
        Ok(Image { levels, least })
    }
}

impl Texture {
    /// The linear colour round a place, over a width in UVs.
    pub fn sample(&self, uv: Vec2, width: f32) -> Vec4 {
        let levels = &self.image.levels;
        let texels = width * (levels[0].pixels().len() as f32).sqrt();
        let level = texels.max(1.0).log2().min((levels.len() - 1) as f32);
        let [fine, coarse] = [level.floor(), level.ceil()].map(|level| self.filter(&levels[level as usize], uv));
        fine.lerp(coarse, level.fract())
    }

    pub fn mean(&self) -> Vec4 {
        self.sample(Vec2::ZERO, f32::INFINITY)
    }

    fn filter(&self, level: &RgbaImage, uv: Vec2) -> Vec4 {
        let size = ivec2(level.width() as i32, level.height() as i32);
        let place = Some(uv * size.as_vec2() - 0.5).filter(|place| place.is_finite()).unwrap_or_default();
        let texel = |step: IVec2| {
            let at = place.floor().as_ivec2().saturating_add(step);
            let [x, y] = [0, 1].map(|axis| self.wrap[axis].apply(at[axis], size[axis]) as u32);
            let [red, green, blue, alpha] = level.get_pixel(x, y).0;
            glam::Vec3::from([red, green, blue].map(|byte| LINEAR[usize::from(byte)])).extend(f32::from(alpha) / 255.0)
        };
        let share = place - place.floor();
        texel(IVec2::ZERO)
            .lerp(texel(IVec2::X), share.x)
            .lerp(texel(IVec2::Y).lerp(texel(IVec2::ONE), share.x), share.y)
    }
}

impl Wrap {
    fn apply(self, texel: i32, side: i32) -> i32 {
        match self {
            Self::Repeat => texel.rem_euclid(side),
            Self::Mirror => texel.rem_euclid(2 * side).min(2 * side - 1 - texel.rem_euclid(2 * side)),
            Self::Clamp => texel.clamp(0, side - 1),
        }
    }
}
