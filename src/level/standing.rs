//! Whether a mesh hides things, and why not.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use super::surface::{Surface, SurfaceAssets, Unfit};
use super::track::Tracked;
use super::{LevelReady, Occluder, Occluders, Readiness, StaticLevel};
use crate::inherit::Inherited;

/// Ordered from the nearest to hiding things to the farthest from it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// It hides things as a part of this level.
    InLevel(Entity),
    /// It hides things by this entity's `Occluder`.
    Moving(Entity),
    Proxy,
    /// It waits for the renderer.
    Unready,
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
        matches!(self, Self::InLevel(_) | Self::Moving(_) | Self::Proxy)
    }
}

#[derive(SystemParam)]
pub(crate) struct Standings<'w, 's> {
    tracked: Res<'w, Tracked>,
    readiness: Res<'w, Readiness>,
    occluders: Res<'w, Occluders>,
    surfaces: Query<'w, 's, (Surface, Option<&'static Inherited<Occluder>>)>,
    unready: Query<'w, 's, Entity, (With<StaticLevel>, Without<LevelReady>)>,
    assets: SurfaceAssets<'w>,
}

impl Standings<'_, '_> {
    /// `None` if the entity is no mesh.
    pub fn of(&self, entity: Entity) -> Option<Standing> {
        let (surface, occluder) = self.surfaces.get(entity).ok()?;
        let Some((level, word)) = self.tracked.standing(entity) else { return Some(Standing::Untagged) };
        let (source, if_fit) = match (level, occluder) {
            (Some(root), _) => (root, Standing::InLevel(root)),
            (None, Some(occluder)) => (occluder.source, Standing::Moving(occluder.source)),
            (None, None) => (entity, Standing::Proxy),
        };
        Some(match self.assets.hiding_sides(&surface, word) {
            Err(reason) => Standing::Unfit(reason),
            Ok(_) if !surface.visibility.get() => Standing::Invisible,
            Ok(_) if !self.assets.is_drawn(&surface) => Standing::Undrawn,
            Ok(_) if self.occluders.is_building(entity) => Standing::Building(source),
            Ok(_) if !self.occluders.has_faces(entity) => Standing::Empty,
            Ok(_) if self.readiness.is_doubted(entity) => Standing::Unready,
            Ok(_) => if_fit,
        })
    }

    /// A level that is not ready.
    pub fn unready_level(&self) -> Option<Entity> {
        self.unready.iter().min()
    }
}
