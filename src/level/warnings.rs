//! Tells a game why a level or an occluder hides less than it might.

use bevy::ecs::entity::EntityHashSet;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::occluders::Occluders;
use super::ready::Scenes;
use super::state::{Level, Levels, Outdated};
use super::surface::{SurfaceAssets, Unfit};
use super::track::Tracked;
use crate::name::describe;

/// A world may have thousands of levels with one fault.
const MOST_OF_A_KIND: usize = 4;
/// The updates for which a fault must last, since some loaders give meshes their materials a little later.
const SETTLING: u32 = 2;
/// The same for a level with entities and no meshes yet, as a world has while its first chunks are generated.
const FILLING: u32 = 600;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Warning {
    Mesh(Unfit),
    BrokenTriangles,
    FailedScene,
    TangledGlass,
    Empty,
}

/// Of whom each warning has been given.
#[derive(Default)]
pub(super) struct Given(HashMap<Warning, EntityHashSet>);

impl Given {
    fn is_due(&mut self, warning: Warning, entity: Entity) -> bool {
        let given = self.0.entry(warning).or_default();
        given.len() < MOST_OF_A_KIND && given.insert(entity)
    }
}

/// Also lets the levels that wait for nothing go quiet.
pub(super) fn warn(
    (mut levels, mut tracked): (ResMut<Levels>, ResMut<Tracked>),
    occluders: Res<Occluders>,
    (mut scenes, assets): (Scenes, SurfaceAssets),
    (names, parents): (Query<&Name>, Query<(), With<Children>>),
    mut given: Local<Given>,
) {
    let name = |entity| describe(entity, names.get(entity).ok());
    for (mover, unfit) in tracked.unreported_movers.extract_if(|&mover, _| !occluders.is_building(mover)) {
        match (unfit, occluders.broken_triangles(mover)) {
            (Some(reason), _) if given.is_due(Warning::Mesh(reason), mover) => {
                warn!("The occluder {} hides nothing: it {reason}.", name(mover));
            }
            (None, count @ 1..) if given.is_due(Warning::BrokenTriangles, mover) => warn!(
                "The occluder {} has {count} triangles whose corners are not finite or out of range; mend the mesh.",
                name(mover)
            ),
            _ => {}
        }
    }

    let Levels { levels: all, busy, now, .. } = &mut *levels;
    let is_due = |level: &Level| level.is_built() && !level.is_reported;
    if busy.iter().filter_map(|root| all.get(root)).any(is_due) {
        let unspawned = scenes.unspawned(&assets);
        for &root in busy.iter() {
            let Some(level) = all.get_mut(&root).filter(|level| is_due(level)) else { continue };
            if let Some((Err(error), _)) = &level.glazing
                && given.is_due(Warning::TangledGlass, root)
            {
                warn!("The `StaticLevel` on {} leaves its glass to Bevy's sorting: {error}.", name(root));
            }
            let has_failed_scene =
                unspawned.get(&root).is_some_and(|&absence| absence == Unfit::Failed || level.waited > 0);
            let fault = worst_fault(level, &occluders, has_failed_scene, name);
            let lasted = |warning| level.fault.filter(|&(known, _)| known == warning).map_or(0, |(_, lasted)| lasted);
            level.fault = fault.as_ref().map(|&(warning, _)| (warning, lasted(warning) + 1));
            level.is_reported = level.fault.is_none_or(|(warning, lasted)| {
                lasted > if warning == Warning::Empty && parents.contains(root) { FILLING } else { SETTLING }
            });
            if let Some((warning, problem)) = fault.filter(|_| level.is_reported)
                && given.is_due(warning, root)
            {
                warn!("The `StaticLevel` on {} {problem}.", name(root));
            }
        }
    }
    busy.retain(|root| {
        all.get_mut(root).is_some_and(|level| {
            level.give_back_memory();
            !level.is_built()
                || !level.is_reported
                || level.ready_at > *now
                || level.outdated != Outdated::No
                || level.build.is_some()
        })
    });
    levels.give_back_memory();
}

fn worst_fault(
    level: &Level,
    occluders: &Occluders,
    has_failed_scene: bool,
    name: impl Fn(Entity) -> String,
) -> Option<(Warning, String)> {
    let unfit = level.members.iter().filter_map(|(&entity, member)| Some((member.unfit?, entity))).min();
    let broken = level.members.keys().map(|&mesh| (mesh, occluders.broken_triangles(mesh))).filter(|it| it.1 > 0).min();
    let hides_nothing = !level.members.keys().any(|&mesh| occluders.has_faces(mesh) || occluders.is_building(mesh));
    Some(match (unfit, broken) {
        _ if has_failed_scene => (Warning::FailedScene, "has a scene that did not load; check its path".to_owned()),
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
        _ => return None,
    })
}
