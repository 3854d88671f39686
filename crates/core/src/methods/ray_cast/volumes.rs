//! A box round each object: a ray tries the surfaces only of those that it meets.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use super::boxes::{BoxRay, Boxes};
use super::surface::{Search, Surface};
use crate::geometry::Bounds;
use crate::simd::{LANES, set_bits};

pub(super) struct Volumes {
    level: Level,
    boxes: Vec<Boxes>,
    /// The surfaces in each box.
    contents: Vec<Range<usize>>,
}

impl Volumes {
    pub fn new(surfaces: &[Surface]) -> Self {
        let (mut bounds, mut contents, mut start) = (Vec::new(), Vec::new(), 0);
        for object in surfaces.chunk_by(|a, b| a.object == b.object) {
            bounds.push(object.iter().fold(Bounds::EMPTY, |bounds, surface| bounds.union(&surface.bounds())));
            contents.push(start..start + object.len());
            start += object.len();
        }
        let boxes = bounds.chunks(LANES).map(|batch| batch.iter().copied().collect()).collect();
        Self { level: Level::new(), boxes, contents }
    }

    pub fn search<'a>(&self, surfaces: &'a [Surface], search: &mut Search<'a, '_>) {
        dispatch!(self.level, simd => self.scan(simd, surfaces, search));
    }

    #[inline(always)]
    fn scan<'a, S: Simd>(&self, simd: S, surfaces: &'a [Surface], search: &mut Search<'a, '_>) {
        let ray = BoxRay::new(search.ray);
        for (boxes, contents) in self.boxes.iter().zip(self.contents.chunks(LANES)) {
            let (met, distances) = ray.meets(simd, boxes, search);
            for lane in set_bits(met) {
                if f64::from(distances[lane]) <= search.reach {
                    surfaces[contents[lane].clone()].iter().for_each(|surface| search.test(surface));
                }
            }
        }
    }
}
