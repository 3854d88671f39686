//! Where light and shadows can fall, and planar shadows.

mod faces;
mod mask;
mod project;
mod reach;

pub use faces::FlatFaces;
pub use mask::{Cascade, CasterCounts, LampMask, ReceiverMask, Receivers, SunMask};
pub use project::{Projection, ShadowVolume};
pub use reach::{Beam, sun_shadow};
