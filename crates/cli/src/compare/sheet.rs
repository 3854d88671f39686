//! The contact sheet: each method's picture over its name and its figures.

use font8x8::legacy::BASIC_LEGACY;
use glam::{UVec2, uvec2};
use image::{Rgb, RgbImage, imageops};

use super::trial::Trial;
use crate::numbers::counted;

const COLUMNS: u32 = 4;
/// The width of a cell, and the longest side of the picture in it.
const CELL: u32 = 400;
const CAPTION: u32 = 44;
const GAP: u32 = 8;
/// The side of a letter, at a scale of 1.
const LETTER: u32 = 8;
const PAPER: Rgb<u8> = Rgb([244, 242, 236]);
const INK: Rgb<u8> = Rgb([28, 32, 44]);

pub struct Sheet {
    thumbnail: UVec2,
    cells: Vec<RgbImage>,
}

impl Sheet {
    /// For pictures of this size, which are shrunk but never enlarged.
    pub fn new(size: UVec2) -> Self {
        Self { thumbnail: (size * CELL / size.max_element()).clamp(UVec2::ONE, size), cells: Vec::new() }
    }

    /// A method that stopped leaves its cell without a picture.
    pub fn add(&mut self, trial: &Trial, picture: &RgbImage) {
        let UVec2 { x: width, y: height } = self.thumbnail;
        let mut cell = RgbImage::from_pixel(CELL, height + CAPTION, PAPER);
        let note = match &trial.outcome {
            Ok(figures) => {
                imageops::replace(&mut cell, &imageops::thumbnail(picture, width, height), 0, 0);
                let differing = counted(figures.disagreeing_pixels, "pixel differs", "pixels differ");
                format!("{:.1} ms, {differing}", figures.draw_ms)
            }
            Err(_) => "stopped at its limit".to_owned(),
        };
        letter(&mut cell, trial.method.name(), height + GAP, 2);
        letter(&mut cell, &note, height + CAPTION - LETTER - GAP, 1);
        self.cells.push(cell);
    }

    pub fn finish(self) -> RgbImage {
        let (count, pitch) = (self.cells.len() as u32, uvec2(CELL, self.thumbnail.y + CAPTION) + GAP);
        let size = uvec2(count.min(COLUMNS), count.div_ceil(COLUMNS)) * pitch + GAP;
        let mut sheet = RgbImage::from_pixel(size.x, size.y, PAPER);
        for (cell, index) in self.cells.iter().zip(0..) {
            let corner = uvec2(index % COLUMNS, index / COLUMNS) * pitch + GAP;
            imageops::replace(&mut sheet, cell, corner.x.into(), corner.y.into());
        }
        sheet
    }
}

/// Writes a line of ASCII from the left edge, as much as fits.
fn letter(image: &mut RgbImage, text: &str, top: u32, scale: u32) {
    let side = LETTER * scale;
    let glyphs = text.bytes().filter_map(|byte| BASIC_LEGACY.get(usize::from(byte)));
    for (glyph, place) in glyphs.zip(0..image.width() / side) {
        for (x, y) in (0..side).flat_map(|y| (0..side).map(move |x| (x, y))) {
            if (glyph[(y / scale) as usize] >> (x / scale)) & 1 == 1 {
                image.put_pixel(place * side + x, top + y, INK);
            }
        }
    }
}
