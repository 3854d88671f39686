//! Follows the meshes that have an `Occluder`. They are few and they move, so each is looked at in
//! every update.

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::prelude::*;

use super::{Occluders, Occluding, Owner};
use crate::inherit::Inherited;
use crate::level::surface::{Surface, SurfaceAssets};
use crate::level::{Occluder, StaticLevel};
use crate::name::describe;
use crate::peak::Peak;

#[derive(Default)]
pub(in crate::level) struct Movers {
    /// Each with whether it has been seen in this update.
    known: EntityHashMap<bool>,
    warned: EntityHashSet,
    peak: Peak,
}

pub(in crate::level) fn track_movers(
    mut occluders: ResMut<Occluders>,
    meshes: Query<(Entity, Surface, &Inherited<Occluder>, Option<&Inherited<StaticLevel>>, Option<&Name>)>,
    assets: SurfaceAssets,
    mut movers: Local<Movers>,
) {
    let Movers { known, warned, peak } = &mut *movers;
    warned.retain(|&entity| meshes.contains(entity));
    for (entity, surface, occluder, level, name) in &meshes {
        // An `Occluder` on a level's root only vouches for its materials.
        if level.is_some_and(|level| level.source == occluder.source) {
            continue;
        }
        match assets.hiding_sides(&surface, true) {
            Ok(sides) => {
                let owner = Owner { entity, audience: assets.audience(&surface), is_in_level: false };
                let is_shown = surface.visibility.get() && assets.is_drawn(&surface);
                occluders
                    .set(Occluding { owner, mesh: surface.mesh.id(), sides, is_shown }, surface.transform.affine());
                known.insert(entity, true);
            }
            Err(reason) if reason.is_fault() && !reason.is_waiting() && warned.insert(entity) => {
                warn!("The `Occluder` {} hides nothing: it {reason}.", describe(entity, name));
            }
            Err(_) => {}
        }
        let count = occluders.broken_triangles(entity);
        if count > 0 && warned.insert(entity) {
            let name = describe(entity, name);
            warn!(
                "The `Occluder` {name} has {count} triangles whose corners are not finite or out of range; mend the mesh."
            );
        }
    }
    for (entity, _) in known.extract_if(|_, is_seen| !std::mem::take(is_seen)) {
        // It may have become a part of a level.
        if occluders.members.get(&entity).is_some_and(|member| !member.occluding.owner.is_in_level) {
            occluders.remove(entity);
        }
    }
    if peak.has_passed(known.len()) {
        known.shrink_to_fit();
    }
}
