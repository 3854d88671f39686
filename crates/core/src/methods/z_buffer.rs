//! Keeps the nearest depth so far at each pixel, so the faces may come in any order.
//!
//! Catmull, "A subdivision algorithm for computer display of curved surfaces", 1974.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};
use glam::{UVec2, uvec2};

use super::face::{Face, Projector};
use super::spans::{Rect, for_each_span};
use super::{Algorithm, Job, MethodError, Picture};
use crate::simd::LANES;

#[derive(Default)]
pub(super) struct ZBuffer {
    faces: Vec<Face>,
    /// The faces that reach the current row of tiles.
    band: Vec<u32>,
    /// One tile's depths and ids, in rows of whole blocks.
    blocks: Vec<Block>,
}

/// Sixteen pixels of a row.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Block {
    depths: [f32; LANES],
    ids: [u32; LANES],
}

const CLEAR: Block = Block { depths: [f32::MIN; LANES], ids: [0; LANES] };

impl Algorithm for ZBuffer {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let Self { faces, band, blocks } = self;
        faces.clear();
        faces.extend(Projector::new(job).faces(&mut picture.counters));

        let size = picture.size;
        let tile = job.options.tile.map_or(size, |side| UVec2::splat(side.max(LANES as u32)).min(size));
        for top in (0..size.y).step_by(tile.y as usize) {
            let rows = Rect { min: uvec2(0, top), max: uvec2(size.x, top + tile.y).min(size) };
            band.clear();
            band.extend(
                (0..).zip(&*faces).filter(|(_, face)| !face.rect().intersection(&rows).is_empty()).map(|it| it.0),
            );
            for left in (0..size.x).step_by(tile.x as usize) {
                let rect = Rect { min: uvec2(left, top), max: (uvec2(left, top) + tile).min(size) };
                let mut tile = Tile::cleared(rect, blocks);
                for face in band.iter().map(|&index: &u32| &faces[index as usize]) {
                    if !face.rect().intersection(&rect).is_empty() {
                        picture.counters.depth_tests += dispatch!(Level::new(), simd => tile.draw(simd, face));
                    }
                }
                tile.copy_to(picture);
            }
        }
        Ok(())
    }
}

struct Tile<'a> {
    rect: Rect,
    /// Blocks in a row.
    stride: usize,
    blocks: &'a mut [Block],
}

impl<'a> Tile<'a> {
    fn cleared(rect: Rect, blocks: &'a mut Vec<Block>) -> Self {
        let size = rect.max - rect.min;
        let stride = (size.x as usize).div_ceil(LANES);
        blocks.clear();
        blocks.resize(stride * size.y as usize, CLEAR);
        Self { rect, stride, blocks }
    }

    /// Returns how many depths it tested.
    #[inline(always)]
    fn draw<S: Simd>(&mut self, simd: S, face: &Face) -> u64 {
        let Self { rect, stride, blocks } = self;
        let (lanes, id) = (f32x16::from_fn(simd, |lane| lane as f32), u32x16::splat(simd, face.id));
        let (at_corner, slope) = (face.depth.at_pixel(rect.min.x, rect.min.y), face.depth.slope);
        let mut tests = 0;
        for_each_span(
            &face.corners,
            rect,
            #[inline(always)]
            |y, columns| {
                let (y, start, end) = (
                    (y - rect.min.y) as usize,
                    (columns.start - rect.min.x) as usize,
                    (columns.end - rect.min.x) as usize,
                );
                // Depth comes down the edge in double precision, and goes along the span in single.
                let at_edge = (at_corner + slope.y * y as f64 + slope.x * start as f64) as f32;
                let (length, mut along) = (f32x16::splat(simd, (end - start) as f32), lanes - (start % LANES) as f32);
                for block in &mut blocks[y * *stride..][start / LANES..end.div_ceil(LANES)] {
                    let (depths, stored) =
                        (along.mul_add(slope.x as f32, at_edge), f32x16::load_array_ref(simd, &block.depths));
                    let wins = depths.simd_gt(stored) & along.simd_ge(0.0) & along.simd_lt(length);
                    wins.select(depths, stored).store_slice(&mut block.depths);
                    wins.select(id, u32x16::load_array_ref(simd, &block.ids)).store_slice(&mut block.ids);
                    along += LANES as f32;
                }
                tests += (end - start) as u64;
            },
        );
        tests
    }

    fn copy_to(&self, picture: &mut Picture) {
        let Rect { min, max } = self.rect;
        let rows = picture.ids.chunks_mut(picture.size.x as usize).skip(min.y as usize);
        for (row, blocks) in rows.zip(self.blocks.chunks(self.stride)) {
            let (whole, rest) = row[min.x as usize..max.x as usize].as_chunks_mut();
            whole.iter_mut().zip(blocks).for_each(|(ids, block)| *ids = block.ids);
            rest.copy_from_slice(&blocks[self.stride - 1].ids[..rest.len()]);
        }
    }
}
