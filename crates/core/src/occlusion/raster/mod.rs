//! Chooses the occluders for a view, and paints them into the tiles.

mod budget;
mod footprint;
mod occluders;
mod outline;
mod paint;
mod projector;
mod quads;
mod queue;
mod rim;
mod walk;

pub(crate) use budget::Budget;
pub(super) use footprint::{Footprints, Window};
pub(super) use occluders::{Drawn, Shape};
pub(crate) use occluders::{Listing, Occluders};
pub(super) use outline::{Lines, Outline};
pub(super) use projector::{Projected, Projector, SMALLEST_W};
pub(super) use quads::Quads;
pub(super) use walk::Walk;
