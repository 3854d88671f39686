//! Reads, poses and blends meshes' vertices.

pub(crate) mod cache;
pub(crate) mod pose;
pub(crate) mod vertices;
