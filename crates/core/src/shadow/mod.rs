//! Where light and shadows can fall.

mod reach;

pub use reach::{Beam, sun_shadow};
