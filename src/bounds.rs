use bevy::camera::primitives::Aabb;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox};

/// An entity's bounds in its own space.
#[inline]
pub(crate) fn local_bounds(aabb: &Aabb) -> Bounds {
    Bounds::from_center(aabb.center.into(), aabb.half_extents.into())
}

/// An entity's bounds, as the core takes them.
#[inline]
pub(crate) fn oriented_box(aabb: &Aabb, transform: &GlobalTransform) -> OrientedBox {
    OrientedBox { local: local_bounds(aabb), transform: transform.affine() }
}
