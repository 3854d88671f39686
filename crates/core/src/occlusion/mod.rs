//! Occlusion culling: occluders are drawn front to back into tiles of coverage masks with
//! conservative depth, and boxes are tested against the tiles.
//!
//! Hasselgren, Andersson and Akenine-Möller, "Masked software occlusion culling", 2016.
//! Olano and Greer, "Triangle scan conversion using 2D homogeneous coordinates", 1997.
//! Blinn, "Calculating screen coverage", 1996.

mod buffer;
mod builder;
mod coverage;
mod demand;
mod draw;
mod glance;
mod inspect;
mod merge;
mod placed;
mod probe;
mod projector;
mod quads;
mod ray;
mod survey;
mod tile;
mod tiles;
mod tree;
mod walk;

pub use buffer::OcclusionBuffer;
pub use builder::OccluderTreeBuilder;
pub use placed::Placed;
pub use ray::Hit;
pub(crate) use survey::Survey;
pub use tree::OccluderTree;
