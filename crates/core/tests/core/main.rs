//! The core against brute force. Every random case comes from a seed that a failure prints.

mod abuffer;
mod allocation;
mod bsp;
mod fuzz;
mod geometry;
mod heights;
mod lines;
mod methods;
mod occlusion;
mod octree;
mod pace;
mod planar;
mod receiver_masks;
mod shadow;
mod sheets;
mod sight;
mod sort;
mod support;
