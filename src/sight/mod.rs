//! Lets gameplay ask what the renderer knows.

mod watch;

use std::any::TypeId;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{VisibilitySystems, VisibleEntities};
use bevy::ecs::system::SystemParam;
use bevy::light::cluster::ClusterVisibilityClass;
use bevy::prelude::*;
use bevy::utils::Parallel;
use bevy_sightline_core::occlusion::OcclusionBuffer;
use thiserror::Error;

pub use watch::{EnteredView, LeftView, Watched};

use crate::SightlineSystems;
use crate::level::Occluders;

const LIGHTS: TypeId = TypeId::of::<ClusterVisibilityClass>();

/// Answers questions about what can be seen, as of the last time that culling ran.
///
/// What stops sight is what hides things: the opaque surfaces of levels and of occluders, from either
/// side and on any render layer. Glass and ordinary props do not. Rays meet a mesh's real triangles, from
/// the update in which it appears or is edited, and of its levels of detail the nearest.
#[derive(SystemParam)]
pub struct Sight<'w, 's> {
    occluders: Res<'w, Occluders>,
    cameras: Query<'w, 's, (&'static Camera, &'static VisibleEntities)>,
    entities: Query<'w, 's, ()>,
    children: Query<'w, 's, &'static Children>,
    buffers: Local<'s, Parallel<OcclusionBuffer>>,
}

/// Where a ray met a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SightHit {
    /// The mesh that it met.
    pub entity: Entity,
    /// The point in the world.
    pub point: Vec3,
    /// Of unit length, on the side that the ray came from.
    pub normal: Vec3,
    /// From the ray's origin.
    pub distance: f32,
}

/// Why [`Sight`] has no answer.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum SightError {
    /// The viewer is no camera.
    #[error("{0} is not a camera; pass an entity that has a `Camera`")]
    NotACamera(Entity),
    /// The entity is despawned or disabled.
    #[error("{0} is despawned or disabled; pass a live entity")]
    NoSuchEntity(Entity),
    /// A coordinate is NaN or infinite.
    #[error("a coordinate is not finite; check where it was computed")]
    NotFinite,
    /// The line's ends are one point.
    #[error("the line has no length; pass two different points")]
    ZeroLength,
}

impl Sight<'_, '_> {
    /// Whether the camera draws the entity or one below it. As in culling, what is nearly seen may count.
    pub fn sees(&self, camera: Entity, entity: Entity) -> Result<bool, SightError> {
        let (settings, visible) = self.cameras.get(camera).map_err(|_| SightError::NotACamera(camera))?;
        self.entities.get(entity).map_err(|_| SightError::NoSuchEntity(entity))?;
        // A light is listed when what it lights is seen, which says nothing of what carries it.
        let is_listed = |member: &Entity| {
            let mut lists = visible.entities.iter().filter(|(class, _)| **class != LIGHTS || *member == entity);
            lists.any(|(_, list)| list.binary_search(member).is_ok())
        };
        let mut family = std::iter::once(entity).chain(self.children.iter_descendants_depth_first(entity));
        Ok(settings.is_active && family.any(|member| is_listed(&member)))
    }

    /// Whether nothing lies between two points. A surface that only touches an end does not count.
    pub fn line_of_sight(&self, from: Vec3, to: Vec3) -> Result<bool, SightError> {
        if !(to - from).is_finite() {
            return Err(SightError::NotFinite);
        }
        if from == to {
            return Err(SightError::ZeroLength);
        }
        Ok(!self.occluders.blocks(from, to))
    }

    /// The first surface within `max_distance` of `origin`. The direction may have any length, but one
    /// that is zero or not finite meets nothing.
    pub fn cast_ray(&self, origin: Vec3, direction: impl Into<Vec3>, max_distance: f32) -> Option<SightHit> {
        let direction = direction.into().try_normalize()?;
        let (owner, hit) = self.occluders.cast_ray(origin, direction, max_distance)?;
        Some(SightHit {
            entity: owner.entity,
            point: origin + direction * hit.distance,
            normal: hit.normal,
            distance: hit.distance,
        })
    }

    /// Whether any of a box shows from a point, in any direction. It needs no camera. A gap that
    /// shows less than about a two-hundredth of the box's width may be missed.
    pub fn sees_box(&self, eye: Vec3, aabb: &Aabb, transform: &GlobalTransform) -> Result<bool, SightError> {
        let target = crate::bounds::oriented_box(aabb, transform);
        if !eye.is_finite() || !target.bounds().is_finite() {
            return Err(SightError::NotFinite);
        }
        Ok(self.occluders.glance(eye, &target, &mut self.buffers.borrow_local_mut()))
    }
}

/// Reports when [`Watched`] entities come into view and leave it.
#[derive(Default)]
#[non_exhaustive]
pub struct SightPlugin;

impl Plugin for SightPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<Watched>()
            .add_message::<EnteredView>()
            .add_message::<LeftView>()
            .configure_sets(
                PostUpdate,
                SightlineSystems::Watch.after(VisibilitySystems::MarkNewlyHiddenEntitiesInvisible),
            )
            .add_systems(
                PostUpdate,
                watch::watch
                    .run_if(any_with_component::<Watched>.or_eager(any_component_removed::<Watched>))
                    .in_set(SightlineSystems::Watch),
            );
    }
}
