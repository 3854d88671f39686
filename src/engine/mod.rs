//! Reaches into Bevy's internals, which change from one of its versions to the next.

pub mod deferred;
pub mod guest_group;
pub mod lighting;
pub mod materials;
pub mod mesh_draws;
pub mod passes;
pub mod pipelines;
