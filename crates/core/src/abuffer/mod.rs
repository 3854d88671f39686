//! Carpenter's A-buffer (1984): exact transparency and smooth edges from a list of fragments at each pixel.
//!
//! A [`Frame`] bins triangles to tiles. Tiles are independent, so each thread can take its own with a
//! [`Rasterizer`]. Both keep their memory from frame to frame.
//!
//! ```
//! use bevy_sightline_core::abuffer::{BlendMode, Frame, Paint, Rasterizer, Surface, SurfacePoint};
//! use bevy_sightline_core::geometry::View;
//! use glam::{Vec3, uvec2, vec3};
//!
//! let view = View::perspective(Vec3::ZERO, Vec3::NEG_Z, 1.0, 0.1, uvec2(64, 64))?;
//! let pane = [vec3(-9.0, -9.0, -2.0), vec3(9.0, -9.0, -2.0), vec3(0.0, 9.0, -2.0)];
//! let mut frame = Frame::default();
//! frame.fill(&view, [(Surface::new(7), pane)]);
//!
//! let shader = |_: &SurfacePoint| Paint::new(Vec3::X, 0.5, BlendMode::Over);
//! let mut rasterizer = Rasterizer::default();
//! for tile in frame.tiles() {
//!     for pixel in rasterizer.resolve(tile, 8, &shader).flatten(Vec3::Z) {
//!         assert_eq!((pixel.color, pixel.surface), (vec3(0.5, 0.0, 0.5), Some(7)));
//!     }
//! }
//! # Ok::<(), bevy_sightline_core::geometry::ViewError>(())
//! ```

mod clip;
mod coverage;
mod fragment;
mod frame;
mod layer;
mod list;
mod rasterizer;
pub mod sort;
mod surface;
mod triangle;

pub use fragment::Fragment;
pub use frame::{Frame, Tile};
pub use layer::{FlatPixel, Layer, ResolvedTile, Run};
pub use rasterizer::Rasterizer;
pub use surface::{BlendMode, Paint, Shader, Surface, SurfacePoint};

/// The side of a [`Tile`], in pixels.
pub const TILE_SIDE: u32 = 16;
