//! Chooses the eye, the target or both, so that a model's points are in the picture.

use bevy_sightline_core::geometry::Bounds;
use glam::{DMat3, DVec2, DVec3, UVec2, Vec3, dvec2, dvec3};

/// A long lens, from behind which three sides of a box show, however it is drawn out.
pub const FOV_Y_DEGREES: f32 = 30.0;

/// To the right and above, and off the diagonals, along which a box's edges would coincide.
const TOWARDS_EYE: DVec3 = dvec3(0.75, 0.62, 1.0);
/// The share of the picture's width or height that the model fills.
const FILL: f64 = 0.9;
/// Enough to centre a model to about a thousandth of the picture.
const BISECTIONS: usize = 10;
/// A model is a sheet if it faces one way by this share of its area.
const FLATNESS: f64 = 0.8;
/// A sheet that shows less than this share of its front is seen from another corner.
const GLANCING: f64 = 0.3;

/// A model, as it is seen from a corner.
pub struct Framing<'a> {
    points: &'a [Vec3],
    size: UVec2,
    /// The camera's right, up and back.
    axes: DMat3,
}

impl<'a> Framing<'a> {
    pub fn new(triangles: &'a [[Vec3; 3]], size: UVec2) -> Self {
        let back = corner(triangles);
        let right = DVec3::Y.cross(back).normalize();
        Self { points: triangles.as_flattened(), size, axes: DMat3::from_cols(right, back.cross(right), back) }
    }

    /// The closest pose that shows every point, with even margins.
    pub fn eye_and_target(&self) -> (Vec3, Vec3) {
        let middle = Bounds::from_points(self.points.iter().copied()).center();
        let mut fit = self.fit(middle, self.slope());
        let distance = fit.distance(fit.half_size());

        // Perspective enlarges the near side, so aiming at the middle would leave uneven margins. The
        // narrowest frustum that holds the points from this distance is centred on their picture.
        let (mut narrow, mut wide) = (DVec2::ZERO, fit.slope);
        for _ in 0..BISECTIONS {
            fit = self.fit(middle, narrow.midpoint(wide));
            let holds = fit.half_size().cmple(fit.slope * distance);
            (narrow, wide) = (DVec2::select(holds, narrow, fit.slope), DVec2::select(holds, fit.slope, wide));
        }
        let fit = self.fit(middle, wide);
        let target = middle.as_dvec3() + self.axes * ((fit.high - fit.low) / 2.0).extend(0.0);
        (self.step_back(target, distance), target.as_vec3())
    }

    /// The closest eye that shows every point with `target` in the centre.
    pub fn eye_on(&self, target: Vec3) -> Vec3 {
        let fit = self.fit(target, self.slope());
        self.step_back(target.as_dvec3(), fit.distance(fit.high.max(fit.low)))
    }

    /// The height of the orthographic picture that shows every point with `target` in the centre.
    pub fn parallel_height(&self, target: Vec3) -> f32 {
        let fit = self.fit(target, DVec2::ZERO);
        let pixel = (2.0 * fit.high.max(fit.low) / self.size.as_dvec2()).max_element() / FILL;
        ((pixel * f64::from(self.size.y)) as f32).max(f32::EPSILON)
    }

    fn step_back(&self, target: DVec3, distance: f64) -> Vec3 {
        (target + self.axes.z_axis * distance).as_vec3()
    }

    /// The half size of the picture inside its margins, at a distance of 1.
    fn slope(&self) -> DVec2 {
        let aspect = f64::from(self.size.x) / f64::from(self.size.y);
        dvec2(aspect, 1.0) * (f64::from(FOV_Y_DEGREES).to_radians() / 2.0).tan() * FILL
    }

    fn fit(&self, origin: Vec3, slope: DVec2) -> Fit {
        let view_from_world = self.axes.transpose();
        let mut fit = Fit { slope, high: DVec2::MIN, low: DVec2::MIN, front: 0.0 };
        for point in self.points {
            let point = view_from_world * (point.as_dvec3() - origin.as_dvec3());
            fit.high = fit.high.max(slope * point.z + point.truncate());
            fit.low = fit.low.max(slope * point.z - point.truncate());
            fit.front = fit.front.max(point.z);
        }
        fit
    }
}

/// The model's middle. An eye inside the model looks level, as someone who stood there would.
pub fn target_from(eye: Vec3, points: &[Vec3]) -> Vec3 {
    let bounds = Bounds::from_points(points.iter().copied());
    let inside = bounds.distance(eye) == 0.0;
    let target = if inside { bounds.center().with_y(eye.y) } else { bounds.center() };
    if target == eye { eye - Vec3::Z * bounds.half_size().z.max(1.0) } else { target }
}

/// The way to the eye: the usual one, unless that would show a sheet edge-on or from behind.
fn corner(triangles: &[[Vec3; 3]]) -> DVec3 {
    let areas = triangles.iter().map(|it| it.map(|corner| corner.as_dvec3())).map(|[a, b, c]| (b - a).cross(c - a));
    let (front, total) = areas.fold((DVec3::ZERO, 0.0), |(sum, total), area| (sum + area, total + area.length()));
    let (usual, normal) = (TOWARDS_EYE.normalize(), front.normalize_or_zero());
    if front.length() > FLATNESS * total && normal.dot(usual) < GLANCING {
        DVec3::select(normal.cmplt(DVec3::splat(-GLANCING / 2.0)), -usual, usual)
    } else {
        usual
    }
}

/// A frustum's four sides, each slid in until it touches a point.
struct Fit {
    /// How fast the sides spread with distance.
    slope: DVec2,
    /// How far to the right of the origin, and above it, those two sides pass.
    high: DVec2,
    /// The same to the left and below.
    low: DVec2,
    /// How far towards the eye the points reach.
    front: f64,
}

impl Fit {
    fn half_size(&self) -> DVec2 {
        self.high.midpoint(self.low)
    }

    /// How far back an eye sees `half_size` each way at the origin, from well before the nearest point.
    fn distance(&self, half_size: DVec2) -> f64 {
        (half_size / self.slope).max_element().max(self.front / FILL).max(f32::MIN_POSITIVE.sqrt().into())
    }
}
