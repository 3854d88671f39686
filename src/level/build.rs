//! Starts and finishes levels' own builds. All but the smallest run in the background.

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy_sightline_core::pace;

use super::job::{Input, Output};
use super::ready::Scenes;
use super::state::{Level, Levels, Member, Outdated};
use super::surface::{SurfaceAssets, Unfit};
use super::{copy, triangles};
use crate::background::{Job, discard};

/// The bytes of meshes that are copied in an update.
const BYTES_PER_UPDATE: usize = 2 << 20;
/// The triangles of byproducts that are built in an update itself. Glass never is, as a tangle of it takes long.
const TRIANGLES_PER_UPDATE: usize = 512;
/// The updates for which a level waits for an asset that nothing is known to be loading.
const PATIENCE: u32 = 600;

pub(super) struct Build {
    pub cause: Outdated,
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
    Running(Job<Output>),
}

pub(super) fn finish_builds(mut commands: Commands, mut levels: ResMut<Levels>) {
    let Levels { levels, busy, now, .. } = &mut *levels;
    *now += 1;
    for &root in busy.iter() {
        if let Some(level) = levels.get_mut(&root)
            && let Some(Build { cause, started, stage: Stage::Running(job) }) = &mut level.build
            && let Some(output) = job.take()
        {
            let (is_awaited, started) = (*cause == Outdated::ByGain, *started);
            install((root, level), output, started, is_awaited.then_some(*now), &mut commands);
        }
    }
}

/// Takes the results of a build that began in update `started`, and was waited for until `awaited_until`.
fn install(
    (root, level): (Entity, &mut Level),
    Output { glazing, byproduct }: Output,
    started: u64,
    awaited_until: Option<u64>,
    commands: &mut Commands,
) {
    level.is_reported &= !matches!(glazing, Some(Err(_)));
    level.build = None;
    std::mem::replace(&mut level.glazing, glazing.map(|glazing| (glazing, started))).into_iter().for_each(discard);
    // Another plugin needs an update to take in a byproduct.
    level.ready_at = awaited_until.map_or(level.ready_at, |now| now + u64::from(byproduct.is_some()));
    byproduct.into_iter().for_each(|finish| _ = commands.entity(root).queue_silenced(finish));
}

pub(super) fn start_builds(
    mut commands: Commands,
    mut levels: ResMut<Levels>,
    mut scenes: Scenes,
    assets: SurfaceAssets,
) {
    let Levels { levels, busy, glazed, now, .. } = &mut *levels;
    if busy.is_empty() {
        return;
    }
    let (unspawned, mut bytes, mut triangles) = (scenes.unspawned(&assets), BYTES_PER_UPDATE, TRIANGLES_PER_UPDATE);
    for &root in busy.iter() {
        let Some(level) = levels.get_mut(&root) else { continue };
        level.note_loading(unspawned.get(&root).copied());
        if let Some(build) = level.build.take_if(|build| build.is_torn(&level.members)) {
            level.outdated = level.outdated.max(build.cause);
            build.cancel();
        }
        if level.outdated != Outdated::No && level.build.is_none() && !level.is_loading {
            let (cause, mut input) = (std::mem::take(&mut level.outdated), Input::of(level));
            if take_if_small(&mut input, &assets, &mut triangles) {
                let is_awaited = !level.has_been_ready;
                install((root, level), pace::finish(input.build()), *now, is_awaited.then_some(*now), &mut commands);
            } else {
                let stage = Stage::Copying { input, copied: 0, partial: None };
                level.build = Some(Build { cause, started: *now, stage });
            }
        }
        if let Some(build) = &mut level.build {
            build.copy_meshes(&assets, &mut bytes);
        }
        _ = if level.glazing.is_some() { glazed.insert(root) } else { glazed.remove(&root) };
    }
}

/// Gives an input its meshes, if it can be built within a budget of triangles.
fn take_if_small(input: &mut Input, assets: &SurfaceAssets, budget: &mut usize) -> bool {
    let meshes = || input.members.iter().filter_map(|(_, shape)| Some((shape.mesh, assets.mesh(shape.mesh).ok()?)));
    let left = meshes().try_fold(*budget, |left, (_, mesh)| left.checked_sub(1 + triangles::count(mesh)));
    let Some(left) = left.filter(|_| !input.has_glass) else { return false };
    (input.meshes, *budget) = (meshes().map(|(id, mesh)| (id, copy::shape(mesh))).collect(), left);
    true
}

impl Level {
    /// `scene` is why a scene in it has not spawned. That holds up only a level that has yet to load.
    fn note_loading(&mut self, scene: Option<Unfit>) {
        let members = self.awaited.iter().filter_map(|entity| self.members.get(entity)?.absence);
        let absence = members.chain(scene.filter(|_| !self.has_loaded)).min();
        self.waited = if absence == Some(Unfit::Missing) { self.waited.saturating_add(1) } else { 0 };
        self.is_loading = absence.is_some_and(Unfit::is_waiting) && self.waited < PATIENCE;
        self.has_loaded |= !self.is_loading;
    }
}

impl Build {
    pub fn cancel(self) {
        // A job is dropped here and now, so that it never starts if it has not yet.
        if let Stage::Copying { input, partial, .. } = self.stage {
            discard((input, partial));
        }
    }

    /// Whether the member whose mesh is half copied has changed, so that the halves may not match.
    fn is_torn(&self, members: &EntityHashMap<Member>) -> bool {
        let Stage::Copying { input, copied, partial: Some(_) } = &self.stage else { return false };
        members.get(&input.members[*copied].0).is_none_or(|member| member.changed > self.started)
    }

    /// Copies meshes within the budget, and starts the job once it has them all.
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
        self.stage = Stage::Running(Job::start(async || input.build().await));
    }
}
