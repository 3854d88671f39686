//! Clips triangles in homogeneous pixels.

use glam::{DVec4, UVec2, dvec4};
use smallvec::SmallVec;

/// How far past the picture a corner may lie, in pixels, before edge functions could overflow.
const GUARD_BAND: f64 = 8192.0;

/// Each of six planes can add a corner.
type Corners = SmallVec<[DVec4; 9]>;

/// The part of a triangle between the near and far planes and within the guard band.
pub(super) fn clip(triangle: [DVec4; 3], size: UVec2) -> Corners {
    let end = size.as_dvec2() + GUARD_BAND;
    let planes = [
        dvec4(0.0, 0.0, -1.0, 1.0),
        DVec4::Z,
        dvec4(1.0, 0.0, 0.0, GUARD_BAND),
        dvec4(0.0, 1.0, 0.0, GUARD_BAND),
        dvec4(-1.0, 0.0, 0.0, end.x),
        dvec4(0.0, -1.0, 0.0, end.y),
    ];
    let mut corners = Corners::from_slice(&triangle);
    for plane in planes {
        if corners.iter().any(|corner| plane.dot(*corner) < 0.0) {
            corners = cut(&corners, plane);
        }
    }
    corners
}

fn cut(corners: &[DVec4], plane: DVec4) -> Corners {
    // Always from the inside out, so that two triangles cut their shared edge at the very same point.
    let crossing = |inside: DVec4, outside: DVec4| {
        inside + (outside - inside) * (plane.dot(inside) / (plane.dot(inside) - plane.dot(outside)))
    };
    let mut kept = Corners::new();
    for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        match (plane.dot(from) >= 0.0, plane.dot(to) >= 0.0) {
            (true, true) => kept.push(from),
            (true, false) => kept.extend([from, crossing(from, to)]),
            (false, true) => kept.push(crossing(to, from)),
            (false, false) => {}
        }
    }
    kept
}
