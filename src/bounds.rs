use bevy::camera::primitives::Aabb;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox};

/// An entity's bounds, as the core takes them.
#[inline]
pub(crate) fn oriented_box(aabb: &Aabb, transform: &GlobalTransform) -> OrientedBox {
    let local = Bounds::from_center(aabb.center.into(), aabb.half_extents.into());
    OrientedBox { local, transform: transform.affine() }
}
