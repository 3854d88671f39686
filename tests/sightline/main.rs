//! The plugin's tests, in one binary because each link of Bevy is slow.

#[path = "../../examples/common/mod.rs"]
mod common;
mod support;

mod cameras;
mod examples;
mod levels;
mod occluders;
mod scenes;
mod stock;
mod tour;
