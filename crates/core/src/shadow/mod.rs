//! Where light and shadows can fall, and planar shadows.

mod closed;
mod faces;
mod mask;
mod project;
mod reach;
mod relief;
pub mod sheets;

pub use closed::is_closed;
pub use faces::FlatFaces;
pub use mask::{Cascade, CasterCounts, LampMask, ReceiverMask, Receivers, SunMask};
pub use project::{Projection, ShadowVolume};
pub use reach::{Beam, sun_shadow};
pub use relief::Relief;
