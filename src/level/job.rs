//! The work of a level's own build: its chunks, its ordered glass and its byproduct. It runs off the main
//! thread, on copies of the meshes.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::camera::primitives::{Aabb, MeshAabb};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;

use super::byproduct::{Byproduct, Finish};
use super::chunks::cut;
use super::glazing::Glazing;
use super::state::{Level, Recipe, Shape};
use super::triangles;

/// A small mesh that is placed this often is drawn whole. The renderer draws all its copies at once, and
/// chunks would multiply them.
const INSTANCED_COPIES: usize = 8;
/// Small is no more triangles than this, or else no more metres across than [`INSTANCED_LENGTH`].
const INSTANCED_TRIANGLES: usize = 4096;
const INSTANCED_LENGTH: f32 = 24.0;

#[derive(Default)]
pub(super) struct Input {
    pub members: Vec<(Entity, Shape)>,
    pub meshes: HashMap<AssetId<Mesh>, Mesh>,
    recipe: Recipe,
    /// The meshes to cut into chunks, each with the largest scale that it is drawn at and how often it is placed.
    uncut: BTreeMap<AssetId<Mesh>, (f32, usize)>,
    byproduct: Option<Byproduct>,
}

pub(super) struct Output {
    pub recipe: Recipe,
    pub pieces: Vec<(AssetId<Mesh>, Vec<(Mesh, Aabb)>)>,
    pub glazing: Option<Result<Arc<Glazing>, TooManyPieces>>,
    pub byproduct: Option<Finish>,
}

impl Input {
    /// All but the meshes, which take more than one update to copy.
    pub fn of(level: &Level, byproduct: Option<Byproduct>, root_scale: f32) -> Self {
        let steady = level.members.iter().filter(|(_, member)| !member.is_restless() && member.shape.solid.is_ok());
        let steady = steady.map(|(&entity, member)| (entity, &member.shape));
        let mut uncut = BTreeMap::<_, (f32, usize)>::new();
        for (_, shape) in steady.clone().filter(|(_, shape)| shape.is_divisible && level.recipe.chunk_size.is_some()) {
            if !level.chunks.pieces.contains_key(&shape.mesh) {
                let scale = root_scale * shape.root_from_mesh.to_scale_rotation_translation().0.abs().max_element();
                let (largest, copies) = uncut.entry(shape.mesh).or_default();
                (*largest, *copies) = (scale.max(*largest), *copies + 1);
            }
        }
        let needed = steady
            .filter(|(_, shape)| shape.is_ordered_glass || byproduct.is_some() || uncut.contains_key(&shape.mesh));
        let mut members = Vec::from_iter(needed.map(|(entity, shape)| (entity, shape.clone())));
        members.sort_unstable_by_key(|&(entity, _)| entity);
        Self { members, meshes: default(), recipe: level.recipe, uncut, byproduct }
    }

    /// Whether there is nothing to do in the background.
    pub fn is_idle(&self) -> bool {
        self.members.is_empty() && self.byproduct.is_none()
    }

    pub fn build(self) -> Output {
        let chunk_size = self.recipe.chunk_size.unwrap_or(u32::MAX) as usize;
        let pieces = self.uncut.iter().filter_map(|(id, &(scale, copies))| {
            let mesh = self.meshes.get(id)?;
            let is_instanced = copies >= INSTANCED_COPIES && is_small(mesh, scale);
            Some((*id, if is_instanced { Vec::new() } else { cut(mesh, chunk_size, scale) }))
        });
        let glass = self.members.iter().filter(|(_, shape)| shape.is_ordered_glass);
        let panes: Vec<_> = glass
            .filter_map(|(entity, shape)| Some((*entity, self.meshes.get(&shape.mesh)?, shape.root_from_mesh)))
            .collect();
        Output {
            recipe: self.recipe,
            pieces: pieces.collect(),
            glazing: (!panes.is_empty()).then(|| Glazing::new(&panes).map(Arc::new)),
            byproduct: self.byproduct.map(|Byproduct(make)| make(self.solid_triangles())),
        }
    }

    fn solid_triangles(&self) -> Vec<([Vec3; 3], Sides)> {
        let members = self.members.iter().filter_map(|(_, shape)| Some((shape, self.meshes.get(&shape.mesh)?)));
        let placed = members.flat_map(|(shape, mesh)| {
            triangles::placed(mesh, shape.root_from_mesh)
                .into_iter()
                .map(|corners| (corners, shape.solid.unwrap_or_default()))
        });
        placed.collect()
    }
}

fn is_small(mesh: &Mesh, scale: f32) -> bool {
    triangles::count(mesh) <= INSTANCED_TRIANGLES
        || mesh.compute_aabb().is_some_and(|aabb| 2.0 * scale * aabb.half_extents.max_element() <= INSTANCED_LENGTH)
}
