//! Lets a component on a scene root apply to the meshes below it, whenever they arrive.
//!
//! Disabling an entity does not disable those below it, so it changes nothing here.

use std::marker::PhantomData;

use bevy::ecs::change_detection::Tick;
use bevy::ecs::system::SystemChangeTick;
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

/// The entities that have a `C`, disabled ones too.
#[derive(Resource)]
struct Sources<C: Component> {
    count: usize,
    /// Those that gained or lost it since the last update.
    touched: Vec<Entity>,
    component: PhantomData<C>,
}

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
struct PassDown;

/// Keeps [`Inherited<C>`] up to date.
pub(crate) fn inherit<C: Component>(app: &mut App) {
    if !app.world().contains_resource::<Rearranged>() {
        app.init_resource::<Rearranged>()
            .add_observer(|event: On<Insert, (ChildOf, Mesh3d)>, mut list: ResMut<Rearranged>| {
                list.0.push(event.entity)
            })
            .add_observer(|event: On<Remove, (ChildOf, Mesh3d)>, mut list: ResMut<Rearranged>| {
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
    let touched: Vec<_> = app.world_mut().query_filtered::<Entity, With<C>>().iter(app.world()).collect();
    app.insert_resource(Sources::<C> { count: touched.len(), touched, component: PhantomData })
        .add_observer(|event: On<Add, C>, mut sources: ResMut<Sources<C>>| {
            sources.count += 1;
            sources.touched.push(event.entity);
        })
        .add_observer(|event: On<Remove, C>, mut sources: ResMut<Sources<C>>| {
            sources.count = sources.count.saturating_sub(1);
            sources.touched.push(event.entity);
        })
        .add_systems(PostUpdate, pass_down::<C>.run_if(is_in_use::<C>).in_set(PassDown));
}

fn is_in_use<C: Component>(sources: Res<Sources<C>>) -> bool {
    sources.count > 0 || !sources.touched.is_empty()
}

fn forget_rearranged(mut rearranged: ResMut<Rearranged>) {
    rearranged.0.clear();
    rearranged.0.shrink_to(256);
}

fn pass_down<C: Component>(
    mut commands: Commands,
    rearranged: Res<Rearranged>,
    mut sources: ResMut<Sources<C>>,
    changed: Query<Entity, Changed<C>>,
    clock: SystemChangeTick,
) {
    let mut tops = std::mem::take(&mut sources.touched);
    tops.extend(changed.iter().chain(rearranged.0.iter().copied()));
    if !tops.is_empty() {
        tops.sort_unstable();
        tops.dedup();
        let since = clock.last_run();
        commands.queue(move |world: &mut World| walk::<C>(world, tops, since));
    }
}

/// Brings the meshes at and below some entities up to date. A query would stop at a disabled entity.
fn walk<C: Component>(world: &mut World, tops: Vec<Entity>, since: Tick) {
    let now = world.change_tick();
    // An entity that has a `C`, and whether that has changed.
    let as_source =
        |entity: EntityRef| entity.get_change_ticks::<C>().map(|ticks| (entity.id(), ticks.is_changed(since, now)));
    let mut unvisited = Vec::new();
    for top in tops {
        let parent = |entity: &EntityRef| world.get_entity(entity.get::<ChildOf>()?.parent()).ok();
        unvisited.push((top, std::iter::successors(world.get_entity(top).ok(), parent).find_map(as_source)));
        while let Some((entity, from_above)) = unvisited.pop() {
            let Ok(mut node) = world.get_entity_mut(entity) else { continue };
            let source = as_source(node.as_readonly()).or(from_above);
            unvisited.extend(node.get::<Children>().into_iter().flatten().map(|&child| (child, source)));
            let former = node.get::<Inherited<C>>().map(|inherited| inherited.source);
            match source.filter(|_| node.contains::<Mesh3d>()) {
                Some((source, is_changed)) if is_changed || former != Some(source) => {
                    node.insert(Inherited::<C> { source, component: PhantomData });
                }
                None if former.is_some() => _ = node.remove::<Inherited<C>>(),
                _ => {}
            }
        }
    }
}
