//! The work of a level's own build: its ordered glass and its byproduct. It runs on copies of the meshes.

use std::sync::Arc;

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::pace;

use super::byproduct::{Byproduct, Finish};
use super::glazing::Glazing;
use super::state::{Level, Shape};
use super::triangles;

#[derive(Default)]
pub(super) struct Input {
    pub members: Vec<(Entity, Shape)>,
    pub meshes: HashMap<AssetId<Mesh>, Mesh>,
    /// Whether any member needs more of its mesh than the positions.
    pub has_glass: bool,
    byproduct: Option<Byproduct>,
}

pub(super) struct Output {
    pub glazing: Option<Result<Arc<Glazing>, TooManyPieces>>,
    pub byproduct: Option<Finish>,
}

impl Input {
    /// All but the meshes, which may take more than one update to copy.
    pub fn of(level: &Level) -> Self {
        let ingredients = level.members.iter().filter(|(_, member)| member.is_ingredient());
        let mut members = Vec::from_iter(ingredients.map(|(&entity, member)| (entity, member.shape.clone())));
        members.sort_unstable_by_key(|&(entity, _)| entity);
        let has_glass = members.iter().any(|(_, shape)| shape.is_ordered_glass);
        Self { members, meshes: default(), has_glass, byproduct: level.byproduct }
    }

    pub async fn build(self) -> Output {
        let glass = self.members.iter().filter(|(_, shape)| shape.is_ordered_glass);
        let panes: Vec<_> = glass
            .filter_map(|(entity, shape)| Some((*entity, self.meshes.get(&shape.mesh)?, shape.root_from_mesh)))
            .collect();
        let glazing = if panes.is_empty() { None } else { Some(Glazing::new(&panes).await.map(Arc::new)) };
        let byproduct = match self.byproduct {
            Some(Byproduct(make)) => Some(make(pace::collect(self.solid_triangles()).await)),
            None => None,
        };
        Output { glazing, byproduct }
    }

    fn solid_triangles(&self) -> impl Iterator<Item = ([Vec3; 3], Sides)> {
        let solids = self.members.iter().filter_map(|(_, it)| Some((self.meshes.get(&it.mesh)?, it, it.solid?)));
        solids.flat_map(|(mesh, it, sides)| triangles::placed(mesh, it.root_from_mesh).map(move |it| (it, sides)))
    }
}
