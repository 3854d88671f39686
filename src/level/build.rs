//! Starts and finishes levels' builds, which run on the async task pool.

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task, TaskPool};
use bevy::world_serialization::{WorldInstance, WorldInstanceSpawner};

use super::byproduct::Byproduct;
use super::discard::discard;
use super::job::{Input, Output};
use super::occluders::Occluders;
use super::parts::HasRenderer;
use super::state::{Level, Levels, Member};
use super::surface::{SurfaceAssets, Unfit};
use super::warnings::warn_once;
use super::{LevelReady, copy};

/// The bytes of meshes that are copied in an update.
const BYTES_PER_UPDATE: usize = 2 << 20;
/// The updates for which a build waits for an asset that nothing is known to be loading.
const PATIENCE: u32 = 600;

pub(super) struct Build {
    started: u64,
    stage: Stage,
}

enum Stage {
    /// The meshes of `copied` members are in the input, and `partial` is some of the next one's.
    Copying {
        input: Input,
        copied: usize,
        partial: Option<Box<Mesh>>,
    },
    Running(Task<Output>),
}

/// The scenes at and below a level's root.
#[derive(SystemParam)]
pub(super) struct Scenes<'w, 's> {
    scenes: Query<'w, 's, (Entity, &'static WorldAssetRoot, Option<&'static WorldInstance>)>,
    parents: Query<'w, 's, &'static ChildOf>,
    spawner: Option<Res<'w, WorldInstanceSpawner>>,
}

pub(super) fn finish_builds(mut commands: Commands, mut levels: ResMut<Levels>) {
    let now = levels.now;
    for (&root, level) in &mut levels.levels {
        let Some(Build { started, stage: Stage::Running(task) }) = &mut level.build else { continue };
        if let Some(mut output) = check_ready(task) {
            if let Some(finish) = output.byproduct.take() {
                commands.entity(root).queue_silenced(finish);
            }
            let started = *started;
            install(level, output, started);
            // This update has yet to be counted, and another plugin needs one more to take in a byproduct.
            level.ready_at = now + 1 + u64::from(level.recipe.has_byproduct);
        }
    }
}

/// Takes the results of a build that began in update `started`.
fn install(level: &mut Level, Output { recipe, partitions, glazing, .. }: Output, started: u64) {
    (level.build, level.is_unreported) = (None, true);
    if let Some(old) = std::mem::replace(&mut level.glazing, glazing.map(|glazing| (glazing, started))) {
        discard(old);
    }
    let unchanged = level.members.values().filter(|member| member.changed <= started);
    let current: HashSet<_> = unchanged.map(|member| member.shape.mesh).collect();
    for (mesh, partition) in partitions {
        if recipe.chunk_size == level.recipe.chunk_size && current.contains(&mesh) {
            let is_divided = partition.is_some();
            let was_divided = level.partitions.insert(mesh, partition).flatten().is_some();
            level.repartitioned.extend((is_divided || was_divided).then_some(mesh));
        }
    }
    let in_use: HashSet<_> = level.members.values().map(|member| member.shape.mesh).collect();
    level.partitions.retain(|mesh, _| in_use.contains(mesh));
    level.partitions.shrink_to_fit();
}

pub(super) fn start_builds(
    mut levels: ResMut<Levels>,
    roots: Query<(&GlobalTransform, Option<&Byproduct>)>,
    occluders: Res<Occluders>,
    names: Query<&Name>,
    scenes: Scenes,
    (assets, renderer): (SurfaceAssets, Option<Res<HasRenderer>>),
) {
    let now = levels.now;
    let mut budget = BYTES_PER_UPDATE;
    for (&root, level) in &mut levels.levels {
        level.unbuilt.retain(|&member| occluders.is_awaited(member));
        if let Some(build) = level.build.take_if(|build| build.is_torn(&level.members)) {
            build.cancel();
            level.outdated = true;
        }
        if level.outdated
            && level.build.is_none()
            && !must_wait(level, scenes.unspawned(root, &assets))
            && let Ok((transform, byproduct)) = roots.get(root)
        {
            let input = Input::of(
                level,
                byproduct.copied(),
                transform.scale().abs().max_element(),
                &assets,
                renderer.is_some(),
            );
            if input.is_idle() {
                install(level, input.build(), now);
            } else {
                level.build = Some(Build { started: now, stage: Stage::Copying { input, copied: 0, partial: None } });
            }
            level.outdated = false;
        }
        if let Some(build) = &mut level.build {
            build.copy_meshes(&assets, &mut budget);
        }
        if level.is_built() && std::mem::take(&mut level.is_unreported) {
            warn_once(level, root, &occluders, scenes.unspawned(root, &assets).next().is_some(), &names);
        }
    }
}

pub(super) fn announce_levels(mut commands: Commands, levels: Res<Levels>, ready: Query<(), With<LevelReady>>) {
    for (&root, level) in &levels.levels {
        match (level.is_built() && level.ready_at <= levels.now, ready.contains(root)) {
            (true, false) => _ = commands.entity(root).try_insert(LevelReady),
            (false, true) => _ = commands.entity(root).try_remove::<LevelReady>(),
            _ => {}
        }
    }
}

fn must_wait(level: &mut Level, scenes: impl Iterator<Item = Unfit>) -> bool {
    let members = level.unsettled.iter().filter_map(|entity| level.members.get(entity)?.shape.shortfalls().min());
    match members.chain(scenes).min() {
        Some(Unfit::Loading) => true,
        Some(Unfit::Missing) => {
            level.waited = level.waited.saturating_add(1);
            level.waited < PATIENCE
        }
        _ => {
            level.waited = 0;
            false
        }
    }
}

impl Scenes<'_, '_> {
    /// Why each scene that has not spawned has not.
    fn unspawned(&self, root: Entity, assets: &SurfaceAssets) -> impl Iterator<Item = Unfit> {
        let spawned =
            |instance: &WorldInstance| self.spawner.as_ref().is_some_and(|all| all.instance_is_ready(**instance));
        self.scenes
            .iter()
            .filter(move |&(_, _, instance)| !instance.is_some_and(spawned))
            .filter(move |&(entity, ..)| {
                entity == root || self.parents.iter_ancestors(entity).any(|above| above == root)
            })
            .map(|(_, scene, _)| assets.absence(scene.id().untyped()))
    }
}

impl Build {
    pub fn cancel(self) {
        // A task is dropped here and now, so that it never starts if it has not yet.
        if let Stage::Copying { input, partial, .. } = self.stage {
            discard((input, partial));
        }
    }

    /// Whether the member whose mesh is half copied has changed, so that the halves may not match.
    fn is_torn(&self, members: &EntityHashMap<Member>) -> bool {
        let Stage::Copying { input, copied, partial: Some(_) } = &self.stage else { return false };
        members.get(&input.members[*copied].0).is_none_or(|member| member.changed > self.started)
    }

    /// Copies meshes within the budget, and starts the task once it has them all.
    fn copy_meshes(&mut self, assets: &SurfaceAssets, budget: &mut usize) {
        let Stage::Copying { input, copied, partial } = &mut self.stage else { return };
        while let Some((_, shape)) = input.members.get(*copied) {
            if *budget == 0 {
                return;
            }
            let begun = partial.take();
            if !input.meshes.contains_key(&shape.mesh)
                && let Ok(source) = assets.mesh(shape.mesh)
            {
                let mut mesh = begun.map_or_else(|| copy::begin(source, input.has_glass), |mesh| *mesh);
                if !copy::resume(&mut mesh, source, budget) {
                    *partial = Some(Box::new(mesh));
                    return;
                }
                input.meshes.insert(shape.mesh, mesh);
            }
            *copied += 1;
        }
        let input = std::mem::take(input);
        self.stage =
            Stage::Running(AsyncComputeTaskPool::get_or_init(TaskPool::new).spawn(async move { input.build() }));
    }
}
