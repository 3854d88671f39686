//! The work of a level's own build: its partitions, its ordered glass and its byproduct. It runs off the main
//! thread, on copies of the meshes.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::camera::primitives::MeshAabb;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;

use super::byproduct::{Byproduct, Finish};
use super::glazing::Glazing;
use super::parts::Partition;
use super::state::{Level, Recipe, Shape};
use super::surface::SurfaceAssets;
use super::triangles;

/// A small mesh that is placed this often is drawn whole. The renderer draws all its copies at once, and
/// in parts each would need draws of its own.
const INSTANCED_COPIES: usize = 8;
/// Small is no more triangles than this, or else no more metres across than [`INSTANCED_LENGTH`].
const INSTANCED_TRIANGLES: usize = 4096;
const INSTANCED_LENGTH: f32 = 24.0;

#[derive(Default)]
pub(super) struct Input {
    pub members: Vec<(Entity, Shape)>,
    pub meshes: HashMap<AssetId<Mesh>, Mesh>,
    recipe: Recipe,
    /// Whether any member needs more of its mesh than the positions.
    pub has_glass: bool,
    /// The meshes to divide, each with the largest scale that it is drawn at.
    undivided: BTreeMap<AssetId<Mesh>, f32>,
    /// Those that turn out to be better drawn whole.
    whole: Vec<AssetId<Mesh>>,
    has_renderer: bool,
    byproduct: Option<Byproduct>,
}

pub(super) struct Output {
    pub recipe: Recipe,
    pub partitions: Vec<(AssetId<Mesh>, Option<Arc<Partition>>)>,
    pub glazing: Option<Result<Arc<Glazing>, TooManyPieces>>,
    pub byproduct: Option<Finish>,
}

impl Input {
    /// All but the meshes, which take more than one update to copy.
    pub fn of(
        level: &Level,
        byproduct: Option<Byproduct>,
        root_scale: f32,
        assets: &SurfaceAssets,
        has_renderer: bool,
    ) -> Self {
        let steady = level.members.iter().filter(|(_, member)| !member.is_restless() && member.shape.solid.is_ok());
        let steady = steady.map(|(&entity, member)| (entity, &member.shape));
        let mut uses = BTreeMap::<_, (f32, usize)>::new();
        for (_, shape) in steady.clone().filter(|(_, shape)| shape.is_divisible && level.recipe.chunk_size.is_some()) {
            let scale = root_scale * shape.root_from_mesh.to_scale_rotation_translation().0.abs().max_element();
            let (largest, copies) = uses.entry(shape.mesh).or_default();
            (*largest, *copies) = (scale.max(*largest), *copies + 1);
        }
        let (mut undivided, mut whole) = (BTreeMap::new(), Vec::new());
        for (id, (scale, copies)) in uses {
            let is_better_whole = |mesh: &Mesh| {
                Some(triangles::count(mesh) as u32) <= level.recipe.chunk_size
                    || copies >= INSTANCED_COPIES && is_small(mesh, scale)
            };
            match level.partitions.get(&id) {
                Some(None) => {}
                // One that is divided may have been placed many times since.
                _ if assets.mesh(id).is_ok_and(is_better_whole) => whole.push(id),
                Some(Some(_)) => {}
                None => _ = undivided.insert(id, scale),
            }
        }
        let needed = steady
            .filter(|(_, shape)| shape.is_ordered_glass || byproduct.is_some() || undivided.contains_key(&shape.mesh));
        let mut members = Vec::from_iter(needed.map(|(entity, shape)| (entity, shape.clone())));
        members.sort_unstable_by_key(|&(entity, _)| entity);
        let has_glass = members.iter().any(|(_, shape)| shape.is_ordered_glass);
        Self { members, meshes: default(), recipe: level.recipe, has_glass, undivided, whole, has_renderer, byproduct }
    }

    /// Whether there is nothing to do in the background.
    pub fn is_idle(&self) -> bool {
        self.members.is_empty() && self.byproduct.is_none()
    }

    pub fn build(self) -> Output {
        let chunk_size = self.recipe.chunk_size.unwrap_or(u32::MAX) as usize;
        let divided = self.undivided.iter().filter_map(|(&id, &scale)| {
            let partition = Partition::new(id, self.meshes.get(&id)?, chunk_size, scale);
            partition.iter().filter(|_| !self.has_renderer).for_each(|partition| drop(partition.take_indices()));
            Some((id, partition.map(Arc::new)))
        });
        let glass = self.members.iter().filter(|(_, shape)| shape.is_ordered_glass);
        let panes: Vec<_> = glass
            .filter_map(|(entity, shape)| Some((*entity, self.meshes.get(&shape.mesh)?, shape.root_from_mesh)))
            .collect();
        Output {
            recipe: self.recipe,
            partitions: divided.chain(self.whole.iter().map(|&id| (id, None))).collect(),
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
