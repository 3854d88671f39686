//! Keeps a list of fragments at each pixel, and blends them by the area that each shows.
//!
//! Carpenter, "The A-buffer, an antialiased hidden surface method", 1984.

use std::ops::Range;

use glam::{Vec3, uvec2};

use super::face::{DepthPlane, Projector};
use super::picture::encode;
use super::scene::BACKGROUND;
use super::{Algorithm, Job, Material, Method, MethodError, Picture};
use crate::abuffer::{BlendMode, Frame, Paint, Rasterizer, ResolvedTile, Run, Surface, TILE_SIDE};

/// The rows that are set up and binned at once, which bounds the memory.
const BAND: u32 = 2 * TILE_SIDE;
/// The longest list at a pixel. Ordering one can cost the square of its length.
const MOST_FRAGMENTS: usize = 1024;

pub(super) struct ABuffer {
    /// Last id first: at equal depths the A-buffer puts the later surface in front, and the methods the lower id.
    sheets: Vec<Sheet>,
    frame: Frame,
    rasterizer: Rasterizer,
}

/// A triangle that is in view.
struct Sheet {
    id: u32,
    rows: Range<u32>,
    depth: DepthPlane,
    normal: Vec3,
    /// `None` if it has a pattern.
    paint: Option<Paint>,
}

impl Default for ABuffer {
    fn default() -> Self {
        let rasterizer = Rasterizer::default().with_pruning(MOST_FRAGMENTS);
        Self { sheets: Vec::new(), frame: Frame::default(), rasterizer }
    }
}

impl Algorithm for ABuffer {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let Self { sheets, frame, rasterizer } = self;
        let (projector, ids) = (Projector::new(job), 1..=job.scene.triangles.len() as u32);
        sheets.clear();
        sheets.extend(ids.rev().filter_map(|id| Sheet::new(id, job, &projector, picture)));
        picture.counters.faces = sheets.len() as u64;
        picture.depths.fill(0.0);
        picture.colors.fill(encode(BACKGROUND));

        for top in (0..picture.size.y).step_by(BAND as usize) {
            (job.report)(top as f32 / picture.size.y as f32);
            let band = top..top + BAND;
            let reaching = sheets.iter().zip(0..).filter(|(it, _)| it.rows.start < band.end && top < it.rows.end);
            let triangles = reaching.map(|(sheet, index)| {
                let surface = Surface::new(index);
                (sheet.paint.map_or(surface, |paint| surface.with_paint(paint)), job.scene.triangle(sheet.id).corners)
            });
            frame.fill_rows(job.view, &band, triangles);
            for tile in frame.tiles() {
                let resolved = rasterizer.resolve(tile, MOST_FRAGMENTS, &|point| {
                    sheets[point.surface as usize].paint_at(point.weights, job)
                });
                if resolved.overflowed {
                    let (what, limit) = ("fragments in a pixel", MOST_FRAGMENTS as u64);
                    return Err(MethodError::Limit { method: Method::ABuffer, what, limit });
                }
                write(resolved, sheets, picture);
            }
        }
        Ok(())
    }

    fn shades(&self) -> bool {
        true
    }
}

impl Sheet {
    /// `None` if the triangle is culled. One that misses every pixel's centre still adds its colour.
    fn new(id: u32, job: &Job, projector: &Projector, picture: &mut Picture) -> Option<Self> {
        let triangle = job.scene.triangle(id);
        let face = projector.outline(id, &triangle.corners.map(Vec3::as_dvec3), &mut picture.counters)?;
        let ((min, max), normal) = (face.extent(), triangle.plane?.normal.as_vec3());
        let paint = (!job.scene.is_patterned(id)).then(|| paint(job.scene.material(triangle), normal));
        Some(Self { id, rows: min.y as u32..max.y.ceil() as u32, depth: face.depth, normal, paint })
    }

    fn paint_at(&self, weights: Vec3, job: &Job) -> Paint {
        let [a, b, c] = job.scene.triangle(self.id).corners.map(Vec3::as_dvec3);
        let point = a + (b - a) * f64::from(weights.y) + (c - a) * f64::from(weights.z);
        paint(&job.scene.material_at(self.id, point, job.view), self.normal)
    }
}

/// Premultiplied, so that what a layer emits is its coverage, however clear it is.
fn paint(material: &Material, normal: Vec3) -> Paint {
    Paint::new(material.lit(normal, 1.0) * material.opacity.clamp(0.0, 1.0), material.opacity, BlendMode::Premultiplied)
}

fn write(tile: &ResolvedTile, sheets: &[Sheet], picture: &mut Picture) {
    picture.counters.fragments += tile.fragments;
    for stack in tile.runs().chunk_by(|a, b| a.start == b.start) {
        let (start, length) = (u32::from(stack[0].start), u32::from(stack[0].length));
        let first = tile.corner + uvec2(start % TILE_SIDE, start / TILE_SIDE);
        let color = encode(stack.iter().rfold(BACKGROUND, |behind, run| run.layer.over(behind)));
        let sheet = most_covering(stack).map(|index| &sheets[index as usize]);
        picture.paint(first.y, first.x..first.x + length, sheet.map_or(0, |sheet| sheet.id));
        for x in first.x..first.x + length {
            let pixel = (first.y * picture.size.x + x) as usize;
            picture.colors[pixel] = color;
            picture.depths[pixel] = sheet.map_or(0.0, |it| it.depth.at_pixel(x, first.y).clamp(0.0, 1.0) as f32);
        }
    }
}

/// The surface, clear or not, that is nearest over the largest part of a pixel. `None` if most of it is bare.
fn most_covering(stack: &[Run]) -> Option<u32> {
    let (mut light, mut bare, mut most, mut surface) = (1.0, 1.0, 0.0, None);
    for Run { layer, .. } in stack {
        let share = f32::min(light * layer.emits, bare);
        if share > most {
            (most, surface) = (share, Some(layer.surface));
        }
        (light, bare) = (light * (1.0 - layer.blocks), bare - share);
    }
    surface.filter(|_| bare <= 0.5)
}
