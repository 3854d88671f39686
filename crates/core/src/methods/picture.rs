use glam::{UVec2, Vec3};

use super::face::DepthPlane;
use super::scene::BACKGROUND;
use super::spans::sample;
use super::{Counters, Job, MethodError, Scene};

/// Depths that differ by less than this share are equal.
const SAME_DEPTH: f32 = 1e-4;

/// What a method drew, sampled at pixel centres, in rows from the top.
#[derive(Clone, Debug, Default)]
pub struct Picture {
    pub(super) size: UVec2,
    pub(super) ids: Vec<u32>,
    pub(super) depths: Vec<f32>,
    pub(super) colors: Vec<[u8; 3]>,
    pub(super) counters: Counters,
}

impl Picture {
    /// The most pixels in a picture.
    pub const MAX_PIXELS: u32 = 40_000_000;

    /// Its width and height.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// The id of the triangle that shows at each pixel, or 0 for the background.
    pub fn ids(&self) -> &[u32] {
        &self.ids
    }

    /// Each pixel's depth, reversed as a [`View`](crate::geometry::View)'s is, or 0 for the background.
    pub fn depths(&self) -> &[f32] {
        &self.depths
    }

    /// Each pixel's colour, as sRGB.
    pub fn colors(&self) -> &[[u8; 3]] {
        &self.colors
    }

    /// The work that went into it.
    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// For each pixel, whether another picture of the same view shows another surface at another depth.
    pub fn disagreements<'a>(&'a self, other: &'a Self, scene: &'a Scene) -> impl Iterator<Item = bool> + 'a {
        let samples = |picture: &'a Self| picture.ids.iter().zip(&picture.depths);
        samples(self).zip(samples(other)).map(|((&a, &depth_a), (&b, &depth_b))| {
            let is_tie = a != 0 && b != 0 && (depth_a - depth_b).abs() <= SAME_DEPTH * depth_a.max(depth_b);
            !scene.is_same_surface(a, b) && !is_tie
        })
    }

    pub(super) fn reset(&mut self, size: UVec2) -> Result<(), MethodError> {
        if size.element_product() > Self::MAX_PIXELS {
            return Err(MethodError::TooManyPixels(size));
        }
        let pixels = size.element_product() as usize;
        (self.size, self.counters) = (size, Counters::default());
        self.ids.clear();
        self.ids.resize(pixels, 0);
        self.depths.resize(pixels, 0.0);
        self.colors.resize(pixels, [0; 3]);
        Ok(())
    }

    /// Writes an id over part of a row.
    pub(super) fn paint(&mut self, y: u32, columns: std::ops::Range<u32>, id: u32) {
        let row = (y * self.size.x) as usize;
        self.counters.pixels_painted += columns.len() as u64;
        self.ids[row + columns.start as usize..row + columns.end as usize].fill(id);
    }

    /// Works out depths and colours from the ids, a run of equal ones at a time.
    pub(super) fn shade(&mut self, job: &Job) {
        let (width, background) = (self.size.x as usize, encode(BACKGROUND));
        let rows = self.ids.chunks(width).zip(self.depths.chunks_mut(width)).zip(self.colors.chunks_mut(width));
        for (((ids, depths), colors), y) in rows.zip(0..) {
            let mut start = 0;
            for run in ids.chunk_by(|a, b| a == b) {
                let columns = start..start + run.len();
                let triangle = (run[0] != 0).then(|| job.scene.triangle(run[0]));
                let plane = triangle.and_then(|it| DepthPlane::new(&it.plane?, job.view)).unwrap_or_default();
                let (first, step) = (plane.at_pixel(start as u32, y) as f32, plane.slope.x as f32);
                depths[columns.clone()].iter_mut().zip(0..).for_each(|(depth, x)| *depth = first + step * x as f32);
                colors[columns.clone()].fill(triangle.map_or(background, |triangle| triangle.color));
                if let Some(face) = triangle.and_then(|it| it.plane).filter(|_| job.scene.is_patterned(run[0])) {
                    for x in columns {
                        let screen = sample(x as u32, y).extend(plane.at_pixel(x as u32, y));
                        let point = job.view.world_from_screen().project_point3(screen);
                        colors[x] =
                            encode(job.scene.material_at(run[0], point, job.view).lit(face.normal.as_vec3(), 1.0));
                    }
                }
                start += run.len();
            }
        }
    }
}

/// From linear RGB to sRGB.
pub(super) fn encode(color: Vec3) -> [u8; 3] {
    let curve = |value: f32| if value <= 0.003_130_8 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 };
    color.to_array().map(|value| (255.0 * curve(value) + 0.5) as u8)
}
