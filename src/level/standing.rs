//! Whether a mesh hides things, and why not.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::state::Levels;
use super::surface::{Surface, SurfaceAssets, Unfit};
use super::{LevelReady, Occluder, Occluders, StaticLevel};
use crate::inherit::Inherited;

/// Ordered from the nearest to hiding things to the farthest from it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// It hides things as a part of this level.
    InLevel(Entity),
    /// It hides things by this entity's `Occluder`.
    Moving(Entity),
    /// It waits for its tree, as a part of this level or by this entity's `Occluder`.
    Building(Entity),
    Undrawn,
    Invisible,
    Unfit(Unfit),
    Empty,
    Untagged,
}

impl Standing {
    pub fn hides(self) -> bool {
        matches!(self, Self::InLevel(_) | Self::Moving(_))
    }
}

#[derive(SystemParam)]
pub(crate) struct Standings<'w, 's> {
    levels: Res<'w, Levels>,
    occluders: Res<'w, Occluders>,
    surfaces: Query<'w, 's, (Surface, Option<&'static Inherited<Occluder>>)>,
    unready: Query<'w, 's, Entity, (With<StaticLevel>, Without<LevelReady>)>,
    assets: SurfaceAssets<'w>,
}

impl Standings<'_, '_> {
    /// `None` if the entity is no mesh.
    pub fn of(&self, entity: Entity) -> Option<Standing> {
        let (surface, occluder) = self.surfaces.get(entity).ok()?;
        let membership = self.levels.owners.get(&entity).and_then(|root| {
            let member = self.levels.levels.get(root)?.members.get(&entity)?;
            Some((*root, member))
        });
        let (sides, source, if_fit): (_, _, fn(_) -> _) = match (membership, occluder) {
            (Some((root, member)), _) => (member.shape.sides, root, Standing::InLevel),
            (None, Some(occluder)) => (self.assets.hiding_sides(&surface, true), occluder.source, Standing::Moving),
            (None, None) => return Some(Standing::Untagged),
        };
        Some(match sides {
            Err(reason) => Standing::Unfit(reason),
            Ok(_) if !surface.visibility.get() => Standing::Invisible,
            Ok(_) if !self.assets.is_drawn(&surface) => Standing::Undrawn,
            Ok(_) if self.occluders.is_building(entity) => Standing::Building(source),
            Ok(_) if !self.occluders.has_faces(entity) => Standing::Empty,
            Ok(_) => if_fit(source),
        })
    }

    /// A level that is not ready.
    pub fn unready_level(&self) -> Option<Entity> {
        self.unready.iter().min()
    }
}
