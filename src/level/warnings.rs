//! Tells a game why its level hides less than it might.

use bevy::prelude::*;

use super::occluders::Occluders;
use super::state::Level;
use super::surface::Unfit;
use crate::name::describe;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Warning {
    Mesh(Unfit),
    BrokenTriangles,
    FailedScene,
    TangledGlass,
    Empty,
}

/// Says what is most wrong with a built level, unless that has been said.
pub(super) fn warn_once(
    level: &mut Level,
    root: Entity,
    occluders: &Occluders,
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
    let broken = level.members.keys().map(|&mesh| (mesh, occluders.broken_triangles(mesh))).filter(|it| it.1 > 0).min();
    let hides_nothing = !level.members.keys().any(|&mesh| occluders.has_faces(mesh) || occluders.is_building(mesh));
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
