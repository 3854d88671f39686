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

/// The closest pose that shows every point, with even margins.
pub fn eye_and_target(points: &[Vec3], size: UVec2) -> (Vec3, Vec3) {
    let middle = Bounds::from_points(points.iter().copied()).center();
    let mut fit = Fit::new(middle, points, slope(size));
    let distance = fit.distance(fit.half_size());

    // Perspective enlarges the near side, so aiming at the middle would leave uneven margins. The
    // narrowest frustum that holds the points from this distance is centred on their picture.
    let (mut narrow, mut wide) = (DVec2::ZERO, fit.slope);
    for _ in 0..BISECTIONS {
        fit = Fit::new(middle, points, narrow.midpoint(wide));
        let holds = fit.half_size().cmple(fit.slope * distance);
        (narrow, wide) = (DVec2::select(holds, narrow, fit.slope), DVec2::select(holds, fit.slope, wide));
    }
    let fit = Fit::new(middle, points, wide);
    let target = middle.as_dvec3() + axes() * ((fit.high - fit.low) / 2.0).extend(0.0);
    (step_back(target, distance), target.as_vec3())
}

/// The closest eye that shows every point with `target` in the centre.
pub fn eye_on(target: Vec3, points: &[Vec3], size: UVec2) -> Vec3 {
    let fit = Fit::new(target, points, slope(size));
    step_back(target.as_dvec3(), fit.distance(fit.high.max(fit.low)))
}

/// The height of the orthographic picture that shows every point with `target` in the centre.
pub fn parallel_height(target: Vec3, points: &[Vec3], size: UVec2) -> f32 {
    let fit = Fit::new(target, points, DVec2::ZERO);
    let pixel = (2.0 * fit.high.max(fit.low) / size.as_dvec2()).max_element() / FILL;
    ((pixel * f64::from(size.y)) as f32).max(f32::EPSILON)
}

/// The model's middle. An eye inside the model looks level, as someone who stood there would.
pub fn target_from(eye: Vec3, points: &[Vec3]) -> Vec3 {
    let bounds = Bounds::from_points(points.iter().copied());
    let inside = bounds.distance(eye) == 0.0;
    let target = if inside { bounds.center().with_y(eye.y) } else { bounds.center() };
    if target == eye { eye - Vec3::Z * bounds.half_size().z.max(1.0) } else { target }
}

/// The camera's right, up and back.
fn axes() -> DMat3 {
    let back = TOWARDS_EYE.normalize();
    let right = DVec3::Y.cross(back).normalize();
    DMat3::from_cols(right, back.cross(right), back)
}

fn step_back(target: DVec3, distance: f64) -> Vec3 {
    (target + axes().z_axis * distance).as_vec3()
}

/// The half size of the picture inside its margins, at a distance of 1.
fn slope(size: UVec2) -> DVec2 {
    let aspect = f64::from(size.x) / f64::from(size.y);
    dvec2(aspect, 1.0) * (f64::from(FOV_Y_DEGREES).to_radians() / 2.0).tan() * FILL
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
    fn new(origin: Vec3, points: &[Vec3], slope: DVec2) -> Self {
        let view_from_world = axes().transpose();
        let mut fit = Self { slope, high: DVec2::MIN, low: DVec2::MIN, front: 0.0 };
        for point in points {
            let point = view_from_world * (point.as_dvec3() - origin.as_dvec3());
            fit.high = fit.high.max(slope * point.z + point.truncate());
            fit.low = fit.low.max(slope * point.z - point.truncate());
            fit.front = fit.front.max(point.z);
        }
        fit
    }

    fn half_size(&self) -> DVec2 {
        self.high.midpoint(self.low)
    }

    /// How far back an eye sees `half_size` each way at the origin, from well before the nearest point.
    fn distance(&self, half_size: DVec2) -> f64 {
        (half_size / self.slope).max_element().max(self.front / FILL).max(f32::MIN_POSITIVE.sqrt().into())
    }
}
