//! Events for an entity that comes into view or leaves it.

use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::entity::EntityHashSet;
use bevy::prelude::*;

use super::LIGHTS;

/// Asks for [`EnteredView`] and [`LeftView`] for this entity. It is in view while an active
/// `Camera3d` draws it or one below it, and starts out of view. Casting a shadow does not count.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct Watched;

/// A [`Watched`] entity came into view. Observe it, or read it as a message.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EnteredView {
    /// The watched entity.
    pub entity: Entity,
}

/// A [`Watched`] entity left every view. Observe it, or read it as a message.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftView {
    /// The watched entity.
    pub entity: Entity,
}

pub(super) fn watch(
    mut commands: Commands,
    watched: Query<(), With<Watched>>,
    cameras: Query<(&Camera, &VisibleEntities), With<Camera3d>>,
    parents: Query<&ChildOf>,
    (mut entered, mut left): (MessageWriter<EnteredView>, MessageWriter<LeftView>),
    mut in_view: Local<[EntityHashSet; 2]>,
) {
    in_view.swap(0, 1);
    let [before, now] = &mut *in_view;
    now.clear();
    now.shrink_to(64 + 2 * watched.count());
    if watched.is_empty() {
        *before = default();
        return;
    }
    let active = cameras.iter().filter(|(camera, _)| camera.is_active);
    for (&class, list) in active.flat_map(|(_, visible)| &visible.entities) {
        for &drawn in list {
            let carriers = parents.iter_ancestors(drawn).take_while(|_| class != LIGHTS);
            now.extend(std::iter::once(drawn).chain(carriers).filter(|&it| watched.contains(it)));
        }
    }
    for &entity in now.difference(before) {
        entered.write(EnteredView { entity });
        commands.trigger(EnteredView { entity });
    }
    for &entity in before.difference(now).filter(|&&entity| watched.contains(entity)) {
        left.write(LeftView { entity });
        commands.trigger(LeftView { entity });
    }
}
