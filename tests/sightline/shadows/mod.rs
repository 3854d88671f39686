//! Planar shadows, against shadow rays and against Bevy's shadow maps.

mod lighting;
mod maps;
mod outlines;
mod receivers;
mod stage;
mod steady;
