//! Lets a component on a scene root apply to the meshes below it, whenever they arrive.

use std::marker::PhantomData;

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;

use crate::SightlineSystems;

/// On each mesh that has a `C` or is below an entity that has one. It is marked changed when that
/// `C` changes.
#[derive(Component)]
pub(crate) struct Inherited<C: Component> {
    /// The nearest entity with the `C`.
    pub source: Entity,
    component: PhantomData<C>,
}

/// Entities that gained or lost a parent or a mesh since the last update.
#[derive(Resource, Default)]
struct Rearranged(Vec<Entity>);

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
struct PassDown;

/// Keeps [`Inherited<C>`] up to date.
pub(crate) fn inherit<C: Component>(app: &mut App) {
    if !app.world().contains_resource::<Rearranged>() {
        app.init_resource::<Rearranged>()
            .add_observer(|event: On<Insert, (ChildOf, Mesh3d)>, mut list: ResMut<Rearranged>| {
                list.0.push(event.entity)
            })
            .add_observer(|event: On<Remove, (ChildOf, Mesh3d, Disabled)>, mut list: ResMut<Rearranged>| {
                list.0.push(event.entity);
            })
            .configure_sets(PostUpdate, PassDown.in_set(SightlineSystems::Inherit))
            .add_systems(
                PostUpdate,
                forget_rearranged
                    .run_if(|list: Res<Rearranged>| !list.0.is_empty())
                    .after_ignore_deferred(PassDown)
                    .in_set(SightlineSystems::Inherit),
            );
    }
    app.add_systems(PostUpdate, pass_down::<C>.run_if(is_in_use::<C>).in_set(PassDown));
}

fn is_in_use<C: Component>(sources: Query<(), With<C>>, heirs: Query<(), With<Inherited<C>>>) -> bool {
    !sources.is_empty() || !heirs.is_empty()
}

fn forget_rearranged(mut rearranged: ResMut<Rearranged>) {
    rearranged.0.clear();
    rearranged.0.shrink_to(1024);
}

fn pass_down<C: Component>(
    mut commands: Commands,
    rearranged: Res<Rearranged>,
    sources: Query<(), With<C>>,
    changed: Query<Entity, Changed<C>>,
    mut removed: RemovedComponents<C>,
    nodes: Query<(Has<Mesh3d>, Option<&Inherited<C>>, Option<&Children>)>,
    parents: Query<&ChildOf>,
    mut unvisited: Local<Vec<(Entity, Option<Entity>)>>,
) {
    for top in changed.iter().chain(removed.read()).chain(rearranged.0.iter().copied()) {
        unvisited.push((top, parents.iter_ancestors(top).find(|&ancestor| sources.contains(ancestor))));
        while let Some((entity, from_above)) = unvisited.pop() {
            let Ok((is_mesh, inherited, children)) = nodes.get(entity) else { continue };
            let source = if sources.contains(entity) { Some(entity) } else { from_above };
            match (source.filter(|_| is_mesh), inherited.map(|inherited| inherited.source)) {
                (Some(source), old) if old != Some(source) || changed.contains(source) => {
                    commands.entity(entity).try_insert(Inherited::<C> { source, component: PhantomData });
                }
                (None, Some(_)) => {
                    commands.entity(entity).try_remove::<Inherited<C>>();
                }
                _ => {}
            }
            unvisited.extend(children.into_iter().flatten().map(|&child| (child, source)));
        }
    }
}
