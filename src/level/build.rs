//! Builds a level's trees on the async task pool, from copies of its meshes.

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task, TaskPool};
use bevy::world_serialization::{WorldInstance, WorldInstanceSpawner};
use bevy_sightline_core::occlusion::OccluderTree;

use super::LevelReady;
use super::state::{Level, Levels, Part, Shape, Warning};
use super::surface::{SurfaceAssets, Unfit};
use super::triangles::Triangles;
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

#[derive(Default)]
struct Input {
    members: Vec<(Entity, Shape)>,
    meshes: HashMap<AssetId<Mesh>, Mesh>,
}

struct Output {
    parts: Vec<Part>,
    /// A member that has broken triangles, and how many.
    broken: Option<(Entity, usize)>,
}

/// The scenes at and below a level's root.
#[derive(SystemParam)]
pub(super) struct Scenes<'w, 's> {
    scenes: Query<'w, 's, (Entity, &'static WorldAssetRoot, Option<&'static WorldInstance>)>,
    parents: Query<'w, 's, &'static ChildOf>,
    spawner: Option<Res<'w, WorldInstanceSpawner>>,
}

pub(super) fn build_levels(
    mut commands: Commands,
    mut levels: ResMut<Levels>,
    ready: Query<(), With<LevelReady>>,
    names: Query<&Name>,
    scenes: Scenes,
    assets: SurfaceAssets,
) {
    let now = levels.now;
    let mut budget = BYTES_PER_UPDATE;
    for (&root, level) in &mut levels.levels {
        if let Some(Build { started, stage: Stage::Running(task) }) = &mut level.build
            && let Some(Output { parts, broken }) = check_ready(task)
        {
            let started = *started;
            level.build = None;
            level.install(parts, started);
            if !level.outdated {
                let failed_scene = scenes.unspawned(root, &assets).next().is_some();
                warn_once(level, root, broken, failed_scene, &names);
            }
        }
        if level.outdated && level.build.is_none() && !must_wait(level, scenes.unspawned(root, &assets)) {
            level.build = Some(Build { started: now, stage: Stage::Copying { input: Input::of(level), copied: 0 } });
            level.outdated = false;
        }
        if let Some(build) = &mut level.build {
            build.copy_meshes(&assets, &mut budget);
        }

        match (!level.outdated && level.build.is_none(), ready.contains(root)) {
            (true, false) => _ = commands.entity(root).try_insert(LevelReady),
            (false, true) => _ = commands.entity(root).try_remove::<LevelReady>(),
            _ => {}
        }
    }
}

fn must_wait(level: &mut Level, scenes: impl Iterator<Item = Unfit>) -> bool {
    let members = level.unsettled.iter().filter_map(|entity| level.members.get(entity)?.shape.sides.err());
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

impl Input {
    fn of(level: &Level) -> Self {
        let steady = level.members.iter().filter(|(_, member)| !member.is_restless() && member.shape.sides.is_ok());
        let mut members: Vec<_> = steady.map(|(&entity, member)| (entity, member.shape.clone())).collect();
        members.sort_unstable_by_key(|&(entity, _)| entity);
        Self { members, meshes: default() }
    }

    fn build(self) -> Output {
        let triangles: HashMap<_, _> = self.meshes.iter().map(|(&id, mesh)| (id, Triangles::of(mesh))).collect();
        let mut groups = std::collections::BTreeMap::<RenderLayers, (_, Vec<Entity>)>::new();
        let mut broken = None;
        for (entity, shape) in self.members {
            let (Ok(sides), Some(triangles)) = (shape.sides, triangles.get(&shape.mesh)) else { continue };
            broken = broken.or((triangles.broken > 0).then_some((entity, triangles.broken)));
            let (builder, entities) =
                groups.entry(shape.layers).or_insert_with(|| (OccluderTree::builder(), Vec::new()));
            builder.add_surface(triangles.placed(shape.root_from_mesh), sides);
            entities.push(entity);
        }
        let parts = groups.into_iter().map(|(layers, (builder, entities))| Part {
            tree: Arc::new(builder.build()),
            layers,
            enabled: vec![false; entities.len()].into(),
            disabled_count: entities.len(),
            entities: entities.into(),
        });
        Output { parts: parts.filter(|part| !part.tree.is_empty()).collect(), broken }
    }
}
