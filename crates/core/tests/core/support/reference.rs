//! What a GPU would draw, found by casting rays in double precision.

use bevy_sightline_core::geometry::{OrientedBox, View};
use glam::{DMat3, DVec2, DVec3, UVec2, Vec4Swizzles, dvec2, uvec2};

use super::scene::Model;

/// A rasteriser may take a sample this near to an edge, in pixels, to be on either side of it.
const SNAP: f64 = 1.0 / 64.0;

pub const CENTER: DVec2 = DVec2::splat(0.5);

#[derive(Clone, Copy)]
pub struct Ray {
    pub origin: DVec3,
    pub direction: DVec3,
}

impl Ray {
    /// From the near plane through a point of the picture. Some rays miss an oblique near plane.
    pub fn through(view: &View, point: DVec2) -> Option<Self> {
        let (start, eye) = (view.world_from_screen() * point.extend(1.0).extend(1.0), view.eye());
        let origin = start.xyz() / start.w;
        (start.w > 0.0).then(|| Self { origin, direction: (origin * eye.w - eye.xyz()).normalize() })
    }

    pub fn at(&self, distance: f64) -> DVec3 {
        self.origin + self.direction * distance
    }

    pub fn hit_triangle(&self, [a, b, c]: [DVec3; 3]) -> Option<f64> {
        let [a, b, c] = [a - self.origin, b - self.origin, c - self.origin];
        let turns =
            DVec3::new(self.direction.dot(a.cross(b)), self.direction.dot(b.cross(c)), self.direction.dot(c.cross(a)));
        if turns.min_element() < 0.0 && turns.max_element() > 0.0 {
            return None;
        }
        let normal = (b - a).cross(c - a);
        Some(normal.dot(a) / normal.dot(self.direction)).filter(|&distance| distance >= 0.0)
    }

    /// To the first point of a solid box, whose transform is not flat.
    fn hit_box(&self, oriented: &OrientedBox) -> Option<f64> {
        let to_local = oriented.transform.as_daffine3().inverse();
        let (origin, direction) = (to_local.transform_point3(self.origin), to_local.transform_vector3(self.direction));
        let [low, high] =
            [oriented.local.min, oriented.local.max].map(|corner| (corner.as_dvec3() - origin) / direction);
        let entry = low.min(high).max_element().max(0.0);
        (entry <= low.max(high).min_element()).then_some(entry)
    }
}

/// The depth of the nearest occluder at one sample of each pixel: 0 where there is none.
pub struct Reference {
    view: View,
    sample: DVec2,
    drawn: Vec<[DVec3; 3]>,
    rays: Vec<Option<Ray>>,
    depths: Vec<f64>,
}

impl Reference {
    pub fn new(view: &View, models: &[Model], swaps_sides: bool, sample: DVec2) -> Self {
        let faces = models.iter().flat_map(Model::faces);
        let drawn =
            faces.filter(|&(corners, sides)| sides.draws(winds_counter_clockwise(view, corners) != swaps_sides));
        let rays: Vec<_> = pixels(view).map(|pixel| Ray::through(view, pixel.as_dvec2() + sample)).collect();
        let mut reference = Self {
            view: *view,
            sample,
            drawn: drawn.map(|face| face.0).collect(),
            depths: vec![0.0; rays.len()],
            rays,
        };
        for &corners in &reference.drawn {
            for pixel in pixels_round(view, &corners, 1.0) {
                let index = reference.index(pixel);
                let depth = reference.rays[index].and_then(|ray| reference.depth_on(ray, ray.hit_triangle(corners)));
                reference.depths[index] = reference.depths[index].max(depth.unwrap_or(0.0));
            }
        }
        reference
    }

    pub fn depth_at(&self, pixel: UVec2) -> f64 {
        self.depths[self.index(pixel)]
    }

    /// Whether every rasteriser would let something at this depth show at the pixel.
    pub fn exposes(&self, pixel: UVec2, depth: f64) -> bool {
        let hidden_beside = |step: DVec2| {
            let ray = Ray::through(&self.view, pixel.as_dvec2() + self.sample + step * SNAP);
            let hits =
                |ray: Ray| self.drawn.iter().any(|&face| self.depth_on(ray, ray.hit_triangle(face)) >= Some(depth));
            ray.is_some_and(hits)
        };
        depth > self.depth_at(pixel)
            && ![dvec2(-1.0, -1.0), dvec2(1.0, -1.0), dvec2(-1.0, 1.0), dvec2(1.0, 1.0)].into_iter().any(hidden_beside)
    }

    /// A pixel at which the box shows.
    pub fn showing(&self, oriented: &OrientedBox) -> Option<UVec2> {
        pixels_round(&self.view, &corners_of(oriented), 1.0).find(|&pixel| {
            let depth = self.rays[self.index(pixel)].and_then(|ray| self.depth_on(ray, ray.hit_box(oriented)));
            depth.is_some_and(|depth| self.exposes(pixel, depth))
        })
    }

    /// Whether the box is on screen, and all within `border` pixels of it is a tenth nearer or more.
    pub fn hides_well(&self, oriented: &OrientedBox, border: f64) -> bool {
        let corners = corners_of(oriented);
        let nearest = corners.iter().map(|&corner| project(&self.view, corner).map_or(1.0, |point| point.z));
        let limit = nearest.fold(0.0, f64::max) * 1.1;
        pixels_round(&self.view, &corners, 0.0).next().is_some()
            && pixels_round(&self.view, &corners, border).all(|pixel| self.depth_at(pixel) > limit)
    }

    /// `None` beyond the far plane.
    fn depth_on(&self, ray: Ray, distance: Option<f64>) -> Option<f64> {
        project(&self.view, ray.at(distance?)).map(|point| point.z).filter(|&depth| depth >= 0.0)
    }

    fn index(&self, pixel: UVec2) -> usize {
        (pixel.y * self.view.size().x + pixel.x) as usize
    }
}

pub fn pixels(view: &View) -> impl Iterator<Item = UVec2> + use<> {
    pixels_between(UVec2::ZERO, view.size())
}

/// To pixels and depth, or `None` behind the eye.
pub fn project(view: &View, point: DVec3) -> Option<DVec3> {
    let projected = view.screen_from_world() * point.extend(1.0);
    (projected.w > 0.0).then(|| projected.xyz() / projected.w)
}

pub fn corners_of(oriented: &OrientedBox) -> [DVec3; 8] {
    oriented.local.corners().map(|corner| oriented.transform.as_daffine3().transform_point3(corner.as_dvec3()))
}

fn winds_counter_clockwise(view: &View, corners: [DVec3; 3]) -> bool {
    let [a, b, c] = corners.map(|corner| (view.screen_from_world() * corner.extend(1.0)).xyw());
    // Pixel rows run downwards.
    DMat3::from_cols(a, b, c).determinant() < 0.0
}

/// The pixels within `border` of the rectangle round a convex shape.
fn pixels_round(view: &View, corners: &[DVec3], border: f64) -> impl Iterator<Item = UVec2> + use<> {
    let in_front: Vec<_> = corners.iter().filter_map(|&corner| project(view, corner)).map(DVec3::truncate).collect();
    if !in_front.is_empty() && in_front.len() < corners.len() {
        return pixels_between(UVec2::ZERO, view.size());
    }
    let low = in_front.iter().copied().fold(DVec2::INFINITY, DVec2::min) - border;
    let high = in_front.iter().copied().fold(DVec2::NEG_INFINITY, DVec2::max) + border;
    pixels_between(low.as_uvec2(), high.ceil().as_uvec2().min(view.size()))
}

fn pixels_between(start: UVec2, end: UVec2) -> impl Iterator<Item = UVec2> {
    (start.y..end.y).flat_map(move |y| (start.x..end.x).map(move |x| uvec2(x, y)))
}
