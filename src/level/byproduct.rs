//! Lets a later plugin make something of a level's triangles in the level's own build, so that it
//! is there by the time of `LevelReady`.

use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;

/// On a level's root. It is given the triangles of every rigid mesh, in the root's space.
#[derive(Component, Clone, Copy)]
#[component(clone_behavior = Ignore)]
pub(crate) struct Byproduct(pub fn(Vec<([Vec3; 3], Sides)>) -> Finish);

/// Puts the result on the root.
pub(crate) type Finish = Box<dyn FnOnce(EntityWorldMut) + Send + Sync>;
