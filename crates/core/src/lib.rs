//! The visibility algorithms behind `bevy_sightline`, with no engine and no I/O.
//!
//! ```
//! use bevy_sightline_core::Culler;
//! use bevy_sightline_core::geometry::{Bounds, Sides, View};
//! use bevy_sightline_core::occlusion::{OccluderTree, Placed};
//! use bevy_sightline_core::octree::Octree;
//! use glam::{Vec3, uvec2, vec3};
//!
//! let wall = [vec3(-9.0, -9.0, -5.0), vec3(9.0, -9.0, -5.0), vec3(0.0, 9.0, -5.0)];
//! let mut level = OccluderTree::builder();
//! level.add_surface([wall], Sides::Front);
//! let level = level.build();
//!
//! let mut props = Octree::default();
//! props.insert("before", Bounds::from_center(vec3(0.0, 0.0, -3.0), Vec3::splat(0.5)));
//! props.insert("behind", Bounds::from_center(vec3(0.0, 0.0, -8.0), Vec3::splat(0.5)));
//!
//! let view = View::perspective(Vec3::ZERO, Vec3::NEG_Z, 1.0, 0.1, uvec2(1920, 1080))?;
//! let mut culler = Culler::default();
//! let mut seen = Vec::new();
//! culler.draw_occluders(&view, &[Placed::new(&level)]);
//! culler.find_visible(&view, &props, |name| seen.push(name));
//! assert_eq!(seen, ["before"]);
//! # Ok::<(), bevy_sightline_core::geometry::ViewError>(())
//! ```

pub mod abuffer;
pub mod bsp;
mod culler;
pub mod geometry;
pub mod heights;
pub mod lines;
pub mod methods;
pub mod occlusion;
pub mod octree;
pub mod pace;
pub mod pose;
pub mod shadow;
mod simd;

pub use culler::Culler;
pub use simd::InstructionSet;
