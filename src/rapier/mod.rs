//! Rapier colliders from a level's triangles.

use bevy::prelude::*;
use bevy_rapier3d::dynamics::RigidBody;
use bevy_rapier3d::geometry::{Collider, Sensor, TriMeshFlags};
use bevy_sightline_core::geometry::Sides;

use crate::SightlineSystems;
use crate::level::{Byproduct, Detachments, Finish, StaticLevel};

/// Gives a [`StaticLevel`] a fixed Rapier `Collider` of all its rigid meshes, glass and hidden ones
/// too. It goes on the same entity, is there by the time of `LevelReady`, and is rebuilt when they change.
///
/// It leaves out what is at or below a sensor or a body that moves, and farther levels of detail.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct LevelCollider;

/// Marks a `Collider` as ours to remove.
#[derive(Component)]
struct Built;

/// Builds [`LevelCollider`]s. The game adds Rapier's own plugin.
#[derive(Default)]
#[non_exhaustive]
pub struct LevelColliderPlugin;

impl Plugin for LevelColliderPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<LevelCollider>()
            .add_observer(|event: On<Add, LevelCollider>, mut commands: Commands| {
                commands.entity(event.entity).try_insert(Byproduct(build));
            })
            .add_observer(|event: On<Remove, LevelCollider>, mut commands: Commands| {
                commands.entity(event.entity).try_remove::<Byproduct>();
            })
            .add_observer(|event: On<Remove, (LevelCollider, StaticLevel)>, mut commands: Commands| {
                commands.entity(event.entity).queue_silenced(|root: EntityWorldMut| install(root, None));
            })
            .add_systems(
                PostUpdate,
                // Rapier only reads these components.
                detach_bodies.in_set(SightlineSystems::Inherit).ambiguous_with_all(),
            );
    }
}

/// A body that moves, or a sensor, is no part of the ground.
fn detach_bodies(
    changed: Query<Entity, Or<(Changed<RigidBody>, Added<Sensor>)>>,
    (mut former_bodies, mut former_sensors): (RemovedComponents<RigidBody>, RemovedComponents<Sensor>),
    bodies: Query<(Option<&RigidBody>, Has<Sensor>)>,
    mut detachments: Detachments,
) {
    let is_apart =
        |(body, is_sensor): (Option<&RigidBody>, _)| is_sensor || body.is_some_and(|&it| it != RigidBody::Fixed);
    for entity in former_bodies.read().chain(former_sensors.read()).chain(&changed) {
        detachments.set(entity, bodies.get(entity).is_ok_and(is_apart));
    }
}

fn build(triangles: Vec<([Vec3; 3], Sides)>) -> Finish {
    let mut corners = Vec::with_capacity(triangles.len());
    for ([a, b, c], sides) in triangles {
        let area = (b - a).cross(c - a).length_squared();
        if !area.is_normal() {
            continue;
        }
        // Smoothing the seams makes a face one-sided, so a back is a face of its own. It is moved
        // by a hair, or it would be welded to the front and their normals would cancel.
        let apart = |corner: Vec3| corner + (corner.abs() * 4.0 * f32::EPSILON).max(Vec3::splat(1e-5));
        corners.extend(sides.draws(true).then_some([a, b, c]));
        corners.extend(sides.draws(false).then(|| [a, c, b].map(apart)));
    }
    let indices = (0..corners.len() as u32).map(|triangle| [0, 1, 2].map(|corner| 3 * triangle + corner)).collect();
    let flags = TriMeshFlags::FIX_INTERNAL_EDGES | TriMeshFlags::DELETE_DEGENERATE_TRIANGLES;
    // The only error is that there is no triangle.
    let collider = Collider::trimesh_with_flags(corners.into_flattened(), indices, flags).ok();
    Box::new(move |root| install(root, collider))
}

fn install(mut root: EntityWorldMut, collider: Option<Collider>) {
    match collider.filter(|_| root.contains::<LevelCollider>() && root.contains::<StaticLevel>()) {
        Some(collider) => _ = root.insert((collider, Built)),
        None if root.contains::<Built>() => _ = root.remove::<(Collider, Built)>(),
        None => {}
    }
}
