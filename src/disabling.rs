//! `Disabled`, or a game's own component like it, takes an entity out of every query, and so hides
//! its going and coming from change detection.

use bevy::ecs::component::Mutable;
use bevy::ecs::entity_disabling::DefaultQueryFilters;
use bevy::prelude::*;

/// Tells a resource of each entity that is disabled or enabled.
pub(crate) fn observe_disabling<R: Resource<Mutability = Mutable>>(app: &mut App, note: fn(&mut R, Entity)) {
    // By then a game has registered its own components.
    app.add_systems(PostStartup, move |mut commands: Commands, filters: Res<DefaultQueryFilters>| {
        for component in filters.disabling_ids() {
            let on_add = move |event: On<Add>, mut notes: ResMut<R>| note(&mut notes, event.entity);
            let on_remove = move |event: On<Remove>, mut notes: ResMut<R>| note(&mut notes, event.entity);
            commands.spawn(Observer::new(on_add).with_component(component));
            commands.spawn(Observer::new(on_remove).with_component(component));
        }
    });
}
