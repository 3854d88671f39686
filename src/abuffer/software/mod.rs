//! The software back end.

use bevy::prelude::*;

pub(super) fn plugin(_: &mut App) {}
