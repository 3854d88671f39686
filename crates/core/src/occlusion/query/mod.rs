//! What is asked of the buffer: first where to paint, and then what shows.

mod candidates;
mod glance;
mod occludees;
mod probe;
mod silhouette;

pub(crate) use candidates::Candidates;
pub(super) use occludees::Rules;
pub use occludees::{Backdrop, Occludees};
pub(super) use probe::Prober;
