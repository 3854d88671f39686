//! The list of what hides things in this frame.

use std::sync::Arc;

use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::occlusion::{OccluderTree, Placed};

use super::state::Levels;
use super::surface::Audience;
use crate::peak::Peak;

/// Every tree that hides things in this frame, levels first.
#[derive(Resource, Default)]
pub(crate) struct Occluders(pub Vec<PlacedTree>);

pub(crate) struct PlacedTree {
    pub tree: Arc<OccluderTree>,
    pub transform: Affine3A,
    pub audience: Audience,
    /// Which surfaces count, unless all do.
    pub enabled: Option<Arc<[bool]>>,
    pub owners: Owners,
}

/// Whose a tree's surfaces are.
pub(crate) enum Owners {
    One(Entity),
    Each(Arc<[Entity]>),
}

impl PlacedTree {
    pub fn owner(&self, surface: u32) -> Entity {
        match &self.owners {
            Owners::One(entity) => *entity,
            Owners::Each(entities) => entities[surface as usize],
        }
    }

    pub fn placed(&self) -> Placed<'_> {
        let placed = Placed::new(&self.tree).with_transform(self.transform);
        self.enabled.as_ref().map_or(placed, |enabled| placed.with_enabled_surfaces(enabled))
    }
}

/// Runs first, so that the levels again own their lists of surfaces and can edit them in place.
pub(super) fn clear(mut occluders: ResMut<Occluders>, mut peak: Local<Peak>) {
    if peak.has_passed(occluders.0.len()) {
        occluders.0.shrink_to_fit();
    }
    occluders.0.clear();
}

pub(super) fn place_levels(mut occluders: ResMut<Occluders>, levels: Res<Levels>, transforms: Query<&GlobalTransform>) {
    for (&root, level) in &levels.levels {
        let Ok(transform) = transforms.get(root) else { continue };
        let in_use = level.parts.iter().filter(|part| part.disabled_count < part.entities.len());
        occluders.0.extend(in_use.map(|part| PlacedTree {
            tree: part.tree.clone(),
            transform: transform.affine(),
            audience: part.audience.clone(),
            enabled: (part.disabled_count > 0).then(|| part.enabled.clone()),
            owners: Owners::Each(part.entities.clone()),
        }));
    }
}
