//! Cheaper ways to paint a dense mesh. Each covers only pixels that the mesh's drawn faces cover, at
//! no nearer a depth, for any mesh and any eye.
//!
//! - [`merge`] joins coplanar triangles: walls, floors and voxel surfaces.
//! - [`patch`] stands a rim in for all that it encloses: sculpts, height fields and bumpy walls.

mod merge;
mod patch;
mod topology;

pub(super) use merge::merge;
pub(super) use patch::{EDGES_PER_QUAD, MOST_RIM_POINTS, Patch, Patches};
pub(super) use topology::{Face, Points, Welder, weld};
