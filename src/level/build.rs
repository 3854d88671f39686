//! Starts and finishes levels' builds, which run on the async task pool.

use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task, TaskPool};
use bevy::world_serialization::{WorldInstance, WorldInstanceSpawner};

use super::LevelReady;
use super::byproduct::Byproduct;
use super::job::{Input, Output};
use super::state::{Level, Levels, Warning};
use super::surface::{SurfaceAssets, Unfit};
use crate::name::describe;

/// Copying stops for an update once it passes this many bytes.
const BYTES_PER_UPDATE: usize = 4 << 20;
/// The updates for which a build waits for an asset that nothing is known to be loading.
const PATIENCE: u32 = 600;

pub(super) struct Build {
    started: u64,
    stage: Stage,
}

enum Stage {
    Copying { input: Input, copied: usize },
    Running(Task<Output>),
}

/// The scenes at and below a level's root.
#[derive(SystemParam)]
pub(super) struct Scenes<'w, 's> {
    scenes: Query<'w, 's, (Entity, &'static WorldAssetRoot, Option<&'static WorldInstance>)>,
    parents: Query<'w, 's, &'static ChildOf>,
    spawner: Option<Res<'w, WorldInstanceSpawner>>,
}

pub(super) fn finish_builds(
    mut commands: Commands,
    mut levels: ResMut<Levels>,
    mut meshes: Option<ResMut<Assets<Mesh>>>,
) {
    for (&root, level) in &mut levels.levels {
        let Some(Build { started, stage: Stage::Running(task) }) = &mut level.build else { continue };
        let Some(Output { recipe, parts, pieces, glazing, byproduct, broken }) = check_ready(task) else { continue };
        let started = *started;
        (level.build, level.unreported) = (None, Some(broken));
        level.install(parts, started);
        level.glazing = glazing.map(|glazing| (glazing, started));
        if let Some(finish) = byproduct {
            commands.entity(root).queue_silenced(finish);
        }

        let unchanged = level.members.values().filter(|member| member.changed <= started);
        let current: HashSet<_> = unchanged.map(|member| member.shape.mesh).collect();
        if let Some(meshes) = meshes.as_mut().filter(|_| recipe.chunk_size == level.recipe.chunk_size) {
            for (mesh, pieces) in pieces.into_iter().filter(|(mesh, _)| current.contains(mesh)) {
                level
                    .chunks
                    .pieces
                    .insert(mesh, pieces.into_iter().map(|(piece, aabb)| (meshes.add(piece), aabb)).collect());
            }
        }
        let in_use: HashSet<_> = level.members.values().map(|member| member.shape.mesh).collect();
        level.chunks.pieces.retain(|mesh, _| in_use.contains(mesh));
        level.chunks.waiting = level.members.keys().copied().collect();
        level.chunks.ready_at = None;
    }
}

pub(super) fn start_builds(
    mut levels: ResMut<Levels>,
    roots: Query<(&GlobalTransform, Option<&Byproduct>)>,
    names: Query<&Name>,
    scenes: Scenes,
    assets: SurfaceAssets,
) {
    let now = levels.now;
    let mut budget = BYTES_PER_UPDATE;
    for (&root, level) in &mut levels.levels {
        if let Some(broken) = level.unreported.take().filter(|_| !level.outdated) {
            warn_once(level, root, broken, scenes.unspawned(root, &assets).next().is_some(), &names);
        }
        if level.outdated
            && level.build.is_none()
            && !must_wait(level, scenes.unspawned(root, &assets))
            && let Ok((transform, byproduct)) = roots.get(root)
        {
            let input = Input::of(level, byproduct.copied(), transform.scale().abs().max_element());
            level.build = Some(Build { started: now, stage: Stage::Copying { input, copied: 0 } });
            level.outdated = false;
        }
        if let Some(build) = &mut level.build {
            build.copy_meshes(&assets, &mut budget);
        }
    }
}

pub(super) fn announce_levels(mut commands: Commands, levels: Res<Levels>, ready: Query<(), With<LevelReady>>) {
    for (&root, level) in &levels.levels {
        let has_chunks = level.chunks.ready_at.is_some_and(|update| update <= levels.now);
        match (!level.outdated && level.build.is_none() && has_chunks, ready.contains(root)) {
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

/// Says what is most wrong with a built level, unless that has been said.
fn warn_once(
    level: &mut Level,
    root: Entity,
    broken: Option<(Entity, usize)>,
    failed_scene: bool,
    names: &Query<&Name>,
) {
    let name = |entity| describe(entity, names.get(entity).ok());
    if let Some((Err(error), _)) = &level.glazing
        && level.warned.insert(Warning::TangledGlass)
    {
        warn!("The `StaticLevel` on {} leaves its glass to Bevy's sorting: {error}.", name(root));
    }
    let unfit = level.members.iter().filter_map(|(&entity, member)| Some((member.shape.sides.err()?, entity))).min();
    let hides_nothing = level.parts.is_empty() && !level.members.values().any(|member| member.is_restless());
    let (warning, problem) = match (unfit, broken) {
        _ if failed_scene => (Warning::FailedScene, "has a scene that did not load; check its path".to_owned()),
        (Some((reason, mesh)), _) if hides_nothing => {
            (Warning::Mesh(reason), format!("hides nothing: {} {reason}", name(mesh)))
        }
        (Some((reason, mesh)), _) if reason.is_fault() => {
            (Warning::Mesh(reason), format!("leaves out a part: {} {reason}", name(mesh)))
        }
        (_, Some((mesh, count))) => (
            Warning::BrokenTriangles,
            format!(
                "leaves out {count} triangles of {}, whose corners are not finite or out of range; mend the mesh",
                name(mesh)
            ),
        ),
        _ if hides_nothing => (
            Warning::Empty,
            "hides nothing: it has no triangles; put it on a mesh or on the root of a scene".to_owned(),
        ),
        _ => return,
    };
    if level.warned.insert(warning) {
        warn!("The `StaticLevel` on {} {problem}.", name(root));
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
    /// Copies meshes within the budget, and starts the task once it has them all.
    fn copy_meshes(&mut self, assets: &SurfaceAssets, budget: &mut usize) {
        let Stage::Copying { input, copied } = &mut self.stage else { return };
        while let Some((_, shape)) = input.members.get(*copied) {
            if *budget == 0 {
                return;
            }
            if let Ok(mesh) = assets.mesh(shape.mesh) {
                input.meshes.entry(shape.mesh).or_insert_with(|| {
                    *budget = budget.saturating_sub(mesh.get_vertex_buffer_size());
                    mesh.clone()
                });
            }
            *copied += 1;
        }
        let input = std::mem::take(input);
        self.stage =
            Stage::Running(AsyncComputeTaskPool::get_or_init(TaskPool::new).spawn(async move { input.build() }));
    }
}
