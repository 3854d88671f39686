//! What the passes share.

pub(crate) mod runs;
pub(crate) mod shaders;
pub(crate) mod wgsl;
