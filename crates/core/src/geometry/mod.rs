//! Planes, convex polygons, bounding volumes and views.

mod batch;
mod bounds;
mod plane;
mod polygon;
mod view;
mod volume;

pub(crate) use batch::BoxBatch;
pub use bounds::{Ball, Bounds, OrientedBox};
pub use plane::{Plane, Sides};
pub use polygon::{Polygon, Position};
pub use view::{View, ViewError};
pub use volume::{ConvexVolume, Overlap};
