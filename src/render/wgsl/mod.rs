//! Reads as much of Bevy's WGSL as it takes to wrap a fragment shader.

mod items;
mod preprocess;
mod tokens;
mod wrap;

pub(super) use wrap::Context;
pub(crate) use wrap::{Unfit, Wrapper};
