//! Occlusion culling: occluders are painted front to back into tiles of coverage masks with
//! conservative depth, and boxes are tested against the tiles.
//!
//! A mesh becomes an [`OccluderTree`] once, and is then put in any number of [`Placements`]. For each
//! view, the boxes that wait to be tested mark their tiles first, and only those are painted.
//!
//! Hasselgren, Andersson and Akenine-Möller, "Masked software occlusion culling", 2016.
//! Olano and Greer, "Triangle scan conversion using 2D homogeneous coordinates", 1997.
//! Blinn, "Calculating screen coverage", 1996.

mod buffer;
mod query;
mod raster;
mod simplify;
mod tiles;
mod tree;

pub use buffer::OcclusionBuffer;
pub(crate) use query::Candidates;
pub use query::{Backdrop, Occludees};
pub(crate) use raster::{Budget, Listing, Occluders};
pub use tree::{
    Bundle, BundlePlan, Hit, OccluderTree, OccluderTreeBuilder, Placed, PlacementKey, Placements, TriangleSoup,
};
