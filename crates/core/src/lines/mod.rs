//! A mesh's edges, and exact drawings of them with the hidden parts told apart.
//!
//! ```
//! use bevy_sightline_core::geometry::View;
//! use bevy_sightline_core::lines::{DEFAULT_CREASE_ANGLE, Drawing, edges, outline};
//! use glam::{Vec3, uvec2, vec3};
//!
//! let [a, b, c, d] = [Vec3::ZERO, Vec3::X, vec3(1.0, 1.0, 0.0), Vec3::Y];
//! let square = [[a, b, c], [a, c, d]];
//! let view = View::perspective(Vec3::Z * 5.0, Vec3::ZERO, 1.0, 0.1, uvec2(800, 600))?;
//!
//! let lines = outline(&square, &edges(&square, DEFAULT_CREASE_ANGLE), view.eye());
//! let drawing = Drawing::new(&view, &square, &lines);
//! assert_eq!(drawing.visible.len(), 4);
//! assert!(drawing.svg("A square").contains("<polyline"));
//! # Ok::<(), bevy_sightline_core::geometry::ViewError>(())
//! ```

mod cover;
mod drawing;
mod edge;
mod screen;
mod side;
mod span;
mod strip;
mod svg;
mod tree;
mod weld;

pub use drawing::Drawing;
pub use edge::{DEFAULT_CREASE_ANGLE, Edge, EdgeKind, edges, edges_paced, outline};

use glam::Vec3;

/// How far single precision may have moved these points, over a transform or two.
fn rounding(points: &[Vec3]) -> f64 {
    let magnitude = points.iter().map(|point| point.abs().max_element()).fold(0.0, f32::max);
    2.0 * f64::from(f32::EPSILON) * f64::from(magnitude)
}
