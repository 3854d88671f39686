//! The parts of the `sightline` command: a model loader, and a module for each subcommand.
//!
//! An error reads `file: cause; fix`, and a refusal comes before the slow work starts.

mod camera;
pub mod compare;
pub mod console;
pub mod cull;
mod input;
pub mod lines;
pub mod model;
pub mod output;
pub mod render;
