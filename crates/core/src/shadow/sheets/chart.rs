//! A sheet's projection, before it has a place in the atlas.

use glam::{DMat4, DVec2, DVec3, DVec4};

use super::lens::Lens;
use super::throw::Throw;
use crate::geometry::Plane;
use crate::shadow::Projection;

/// What is nearer than this to a face lies in it, and casts nothing on it.
const SKIN: f64 = 1e-4;
/// The most texels for one shadow on a curved surface, and along one side of it.
const MOST_TEXELS: f64 = (1 << 21) as f64;
const LONGEST_SIDE: f64 = 2048.0;
/// The tangent of the widest angle from its axis that a lamp's view takes in.
const WIDEST: f64 = 8.0;
/// A low light's texels are made finer along the ground, by up to this.
const MOST_STRETCH: f64 = 4.0;

/// How far a GPU may draw a receiver from its depth, in steps of the last bit and in changes from pixel to pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Play {
    pub steps: u32,
    pub slopes: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Chart {
    /// Homogeneous, with y down as the light sees it. A flat face's third row is the height above it, unscaled.
    pub from_world: DMat4,
    pub min: DVec2,
    pub max: DVec2,
    /// Texels to a unit.
    pub density: DVec2,
    /// The receivers are within `thickness` of this plane.
    pub plane: Plane,
    pub thickness: f64,
    pub play: Play,
    /// What a receiver adds to its depth. `None` on a flat face, whose depth is 0.
    pub bias: Option<f64>,
}

impl Chart {
    /// The camera's view of some pixels of a plane.
    pub fn flat(lens: &Lens, projection: &Projection, (plane, thickness): (Plane, f64), pixels: [DVec2; 2]) -> Self {
        let mut rows = (lens.screen_from_world * projection.matrix()).transpose();
        rows.z_axis = plane.equation();
        Self {
            from_world: rows.transpose(),
            min: pixels[0].max(DVec2::ZERO).floor() - 1.0,
            max: pixels[1].min(lens.size).ceil() + 1.0,
            density: DVec2::splat(if lens.antialias { 2.0 } else { 1.0 }),
            plane,
            thickness,
            play: Play::default(),
            bias: None,
        }
    }

    /// The light's view of the convex hull of some points, which are near a plane.
    pub fn curved(lens: &Lens, throw: &Throw, (plane, thickness): (Plane, f64), points: &[DVec3]) -> Option<Self> {
        let (light, is_sun) = (throw.light.position.truncate(), throw.light.is_sun());
        // With no volume to follow, a lamp looks at the surface.
        let start = match throw.volume.planes().is_empty() && !is_sun {
            true => Plane::through(light, plane.normal * -plane.distance(light).signum())?,
            false => throw.start,
        };
        let axis = start.normal;
        let right = axis.cross(plane.normal).try_normalize().unwrap_or_else(|| axis.any_orthonormal_vector());
        let origin = if is_sun { throw.corners[0] } else { light };
        let [x, y] = [right, axis.cross(right)].map(|across| across.extend(-across.dot(origin)));
        let w = if is_sun { DVec4::W } else { start.equation() };

        let far = points.iter().map(|&point| start.distance(point)).reduce(f64::max)?;
        let near = throw.corners.iter().map(|&corner| start.distance(corner)).fold(far, f64::min);
        let margin = 0.01 * (far - near) + 1e-3;
        let (near, far) = (if is_sun { near - margin } else { (0.99 * near).max(far / 256.0) }, far + margin);
        let scale = (if is_sun { 1.0 } else { near }) / (far - near);
        let from_world = DMat4::from_cols(x, y, (DVec4::W * far - start.equation()) * scale, w).transpose();

        let (mut min, mut max, mut finest) = (DVec2::INFINITY, DVec2::NEG_INFINITY, 0.0_f64);
        for &point in points {
            let charted = from_world * point.extend(1.0);
            let place = charted.truncate().truncate() / charted.w.max(1e-9);
            let place = if is_sun { place } else { place.clamp(DVec2::splat(-WIDEST), DVec2::splat(WIDEST)) };
            (min, max) = (min.min(place), max.max(place));
            finest = finest.max(charted.w / (lens.pixel * lens.project(point).1));
        }
        let stretch = axis.dot(plane.normal).abs().recip().min(MOST_STRETCH);
        let wanted = (max - min) * DVec2::new(1.0, stretch) * finest * if lens.antialias { 2.0 } else { 1.5 };
        let texels = wanted.clamp(DVec2::ONE, DVec2::splat(LONGEST_SIDE));
        let density = texels * (MOST_TEXELS / texels.element_product()).sqrt().min(1.0) / (max - min);
        let texel = density.x.recip() * if is_sun { 1.0 } else { far };
        let chart = Self {
            from_world,
            min: min - density.recip(),
            max: max + density.recip(),
            density,
            plane,
            thickness,
            play: Play::default(),
            bias: Some(scale * (texel + 1e-3)),
        };
        (scale > 0.0 && finest > 0.0 && from_world.is_finite() && (chart.max * density).is_finite()).then_some(chart)
    }

    /// Takes in another shadow on the same face.
    pub fn include(&mut self, other: &Self) {
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        self.thickness = self.thickness.max(other.thickness);
    }

    /// The projection for a caster, whose depths on a flat face are its heights times `depth_scale`.
    pub fn for_caster(&self, depth_scale: f64) -> DMat4 {
        let mut rows = self.from_world.transpose();
        if self.bias.is_none() {
            rows.z_axis = (rows.z_axis - DVec4::W * (self.thickness + SKIN)) * depth_scale;
        }
        rows.transpose()
    }

    /// Takes a receiver's pixel and depth to the chart.
    pub fn for_receiver(&self, lens: &Lens) -> DMat4 {
        let Some(bias) = self.bias else { return DMat4::from_diagonal(DVec4::new(1.0, 1.0, 0.0, 1.0)) };
        let mut rows = self.from_world.transpose();
        rows.z_axis.w += bias;
        rows.transpose() * lens.world_from_screen
    }

    /// Two planes that a receiver's pixel and depth are in front of. They allow for its depth's errors.
    pub fn slab(&self, lens: &Lens) -> [DVec4; 2] {
        let plane = lens.world_from_screen.transpose() * self.plane.equation();
        let last_bit = f64::from(f32::EPSILON);
        // WebGL2 spreads depths from -1 to 1, so they are coarse near 0 too.
        let rounding = DVec4::new(0.0, 0.0, (16.0 + f64::from(self.play.steps)) * last_bit, last_bit) * plane.z.abs();
        // With MSAA, some renderers give a fragment the depth of its first sample, and not of its centre.
        let to_sample = if lens.antialias { 0.4 } else { 0.0 };
        let slope = plane.x.abs().max(plane.y.abs()) * (0.1 + f64::from(self.play.slopes))
            + (plane.x.abs() + plane.y.abs()) * to_sample;
        let play = lens.world_from_screen.row(3) * self.thickness + rounding + DVec4::W * (slope + lens.pixel / 8.0);
        [play + plane, play - plane]
    }
}
