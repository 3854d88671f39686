//! Lets a later plugin make something of a level's triangles in the level's own build, so that it
//! is there by the time of `LevelReady`.

use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;

use super::track::Touched;

/// On a level's root. It is given the triangles of every solid mesh, in the root's space.
#[derive(Component, Clone, Copy)]
#[component(clone_behavior = Ignore)]
pub(crate) struct Byproduct(pub fn(Vec<([Vec3; 3], Sides)>) -> Finish);

/// Puts the result on the root.
pub(crate) type Finish = Box<dyn FnOnce(EntityWorldMut) + Send + Sync>;

/// The entities whose meshes, and those below them, are left out of the byproduct of a level above.
#[derive(Resource, Default)]
pub(super) struct Detached(pub EntityHashSet);

#[derive(SystemParam)]
#[cfg_attr(not(feature = "rapier"), expect(dead_code, reason = "only colliders are byproducts"))]
pub(crate) struct Detachments<'w, 's> {
    detached: ResMut<'w, Detached>,
    touched: ResMut<'w, Touched>,
    children: Query<'w, 's, &'static Children>,
}

#[cfg(feature = "rapier")]
impl Detachments<'_, '_> {
    pub fn set(&mut self, entity: Entity, is_detached: bool) {
        if if is_detached { self.detached.0.insert(entity) } else { self.detached.0.remove(&entity) } {
            self.touched.meshes.extend([entity].into_iter().chain(self.children.iter_descendants(entity)));
        }
    }
}
