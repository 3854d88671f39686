//! Tells a game of an entity that may be drawn anywhere, and so keeps every lamp and shadow caster in use.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoFrustumCulling;
use bevy::prelude::*;

use super::lamps::IsLamp;
use super::view::ViewCuller;
use crate::name::describe;

#[derive(Default)]
pub(super) enum Progress {
    #[default]
    Looking,
    /// Bounds may come an update late.
    Suspecting(Entity),
    Warned,
}

pub(super) fn warn_of_unbounded(
    cameras: Query<&ViewCuller>,
    unbounded: Query<
        (Option<&Name>, Option<&Mesh3d>, Has<NoFrustumCulling>),
        Or<(Without<Aabb>, With<NoFrustumCulling>)>,
    >,
    (lamps, suns): (Query<(), IsLamp>, Query<&DirectionalLight>),
    meshes: Option<Res<Assets<Mesh>>>,
    mut progress: Local<Progress>,
) {
    if matches!(*progress, Progress::Warned) || lamps.is_empty() && !suns.iter().any(|sun| sun.shadow_maps_enabled) {
        return;
    }
    let occluding = cameras.iter().filter(|state| state.culler.buffer().polygon_count() > 0);
    let exempt = occluding.flat_map(|state| &state.exempt).filter(|exempt| exempt.may_be_anywhere());
    let is_loaded = |mesh: &Mesh3d| meshes.as_ref().is_some_and(|meshes| meshes.contains(mesh));
    let found = exempt
        .filter_map(|exempt| Some((exempt.entity, unbounded.get(exempt.entity).ok()?)))
        .filter(|(_, (_, mesh, _))| mesh.is_none_or(is_loaded))
        .min_by_key(|&(entity, _)| entity);
    *progress = match (found, &*progress) {
        (Some((entity, (name, _, is_marked))), &Progress::Suspecting(suspect)) if suspect == entity => {
            let (cause, fix) = match is_marked {
                true => ("`NoFrustumCulling`", "Replace that with"),
                false => ("no `Aabb`", "Give it"),
            };
            warn!(
                "{} has {cause}, so it may be drawn anywhere, and keeps hidden lamps and shadow casters in use. \
                 {fix} an `Aabb` that holds all that it draws.",
                describe(entity, name)
            );
            Progress::Warned
        }
        (Some((entity, _)), _) => Progress::Suspecting(entity),
        (None, _) => Progress::Looking,
    };
}
