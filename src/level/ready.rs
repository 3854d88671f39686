//! Gives levels `LevelReady`, and takes it away.

use std::any::TypeId;

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::reflect::ReflectComponentFns;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::world_serialization::{WorldInstance, WorldInstanceSpawner};

use super::parts::Divisions;
use super::state::Levels;
use super::surface::{SurfaceAssets, Unfit};
use super::{LevelReady, Occluders};

/// The scenes that levels may wait for.
#[derive(SystemParam)]
pub(super) struct Scenes<'w, 's> {
    scenes: Query<
        'w,
        's,
        (Entity, AnyOf<(&'static WorldAssetRoot, &'static DynamicWorldRoot)>, Option<&'static WorldInstance>),
    >,
    parents: Query<'w, 's, &'static ChildOf>,
    spawner: Option<Res<'w, WorldInstanceSpawner>>,
    unspawned: Local<'s, EntityHashMap<Unfit>>,
}

impl Scenes<'_, '_> {
    /// For each entity at or above a scene that has not spawned, why not.
    pub fn unspawned(&mut self, assets: &SurfaceAssets) -> &EntityHashMap<Unfit> {
        self.unspawned.clear();
        self.unspawned.shrink_to(64);
        let is_spawned = |it: &WorldInstance| self.spawner.as_ref().is_some_and(|all| all.instance_is_ready(**it));
        for (scene, (fixed, dynamic), _) in
            self.scenes.iter().filter(|(.., instance)| !instance.is_some_and(is_spawned))
        {
            let asset = fixed.map(|it| it.id().untyped()).or(dynamic.map(|it| it.id().untyped()));
            let absence = asset.map_or(Unfit::Missing, |asset| assets.absence(asset));
            for above in [scene].into_iter().chain(self.parents.iter_ancestors(scene)) {
                self.unspawned.entry(above).and_modify(|known| *known = absence.min(*known)).or_insert(absence);
            }
        }
        &self.unspawned
    }
}

pub(super) fn announce_levels(
    mut commands: Commands,
    mut levels: ResMut<Levels>,
    (occluders, divisions): (Res<Occluders>, Res<Divisions>),
    ready: Query<(), With<LevelReady>>,
) {
    let Levels { levels, busy, now, .. } = &mut *levels;
    for &root in busy.iter() {
        let Some(level) = levels.get_mut(&root) else { continue };
        let is_bundling = occluders.is_bundling() && !ready.contains(root);
        level.awaited.retain(|&entity| {
            let is_absent = level.is_loading && level.members.get(&entity).is_some_and(|it| it.absence.is_some());
            let is_awaited = is_absent || is_bundling || occluders.is_building(entity) || divisions.is_dividing(entity);
            level.is_reported &= is_awaited || occluders.broken_triangles(entity) == 0;
            is_awaited
        });
        let is_ready = level.is_built() && level.ready_at <= *now;
        level.has_been_ready |= is_ready;
        match (is_ready, ready.contains(root)) {
            (true, false) => _ = commands.entity(root).try_insert(LevelReady),
            (false, true) => _ = commands.entity(root).try_remove::<LevelReady>(),
            _ => {}
        }
    }
}

/// A save may hold `LevelReady`, but not the trees and the collider that it speaks of. So loading one skips it.
pub(super) fn leave_out_of_saves(app: &mut App) {
    let reflection = ReflectComponent::new(ReflectComponentFns {
        insert: |_, _, _| {},
        apply_or_insert_mapped: |_, _, _, _, _| {},
        copy: |_, _, _, _, _| {},
        ..ReflectComponentFns::new::<LevelReady>()
    });
    if let Some(registration) = app.world().resource::<AppTypeRegistry>().write().get_mut(TypeId::of::<LevelReady>()) {
        registration.insert(reflection);
    }
}
