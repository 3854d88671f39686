//! What the passes share.

pub(crate) mod poses;
pub(crate) mod runs;
pub(crate) mod shaders;
pub(crate) mod texture;
pub(crate) mod wgsl;
