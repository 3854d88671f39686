//! The work of a build, which runs off the main thread on copies of the meshes.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::camera::primitives::Aabb;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::bsp::TooManyPieces;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::occlusion::OccluderTree;

use super::byproduct::{Byproduct, Finish};
use super::chunks::cut;
use super::glazing::Glazing;
use super::state::{Level, Part, Recipe, Shape};
use super::surface::Audience;
use super::triangles::Triangles;

#[derive(Default)]
pub(super) struct Input {
    pub members: Vec<(Entity, Shape)>,
    pub meshes: HashMap<AssetId<Mesh>, Mesh>,
    recipe: Recipe,
    /// The meshes to cut into chunks, each with the largest scale that it is drawn at.
    uncut: BTreeMap<AssetId<Mesh>, f32>,
    byproduct: Option<Byproduct>,
}

pub(super) struct Output {
    pub recipe: Recipe,
    pub parts: Vec<Part>,
    pub pieces: Vec<(AssetId<Mesh>, Vec<(Mesh, Aabb)>)>,
    pub glazing: Option<Result<Arc<Glazing>, TooManyPieces>>,
    pub byproduct: Option<Finish>,
    /// A member that has broken triangles, and how many.
    pub broken: Option<(Entity, usize)>,
}

impl Input {
    /// All but the meshes, which take more than one update to copy.
    pub fn of(level: &Level, byproduct: Option<Byproduct>, root_scale: f32) -> Self {
        let steady = level.members.iter().filter(|(_, member)| !member.is_restless() && member.shape.solid.is_ok());
        let mut members: Vec<_> = steady.map(|(&entity, member)| (entity, member.shape.clone())).collect();
        members.sort_unstable_by_key(|&(entity, _)| entity);
        let mut uncut = BTreeMap::new();
        for (_, shape) in members.iter().filter(|(_, shape)| !level.chunks.pieces.contains_key(&shape.mesh)) {
            if shape.is_divisible && level.recipe.chunk_size.is_some() {
                let scale = root_scale * shape.root_from_mesh.to_scale_rotation_translation().0.abs().max_element();
                uncut.entry(shape.mesh).and_modify(|largest| *largest = scale.max(*largest)).or_insert(scale);
            }
        }
        members.retain(|(_, shape)| {
            shape.sides.is_ok() || shape.is_ordered_glass || byproduct.is_some() || uncut.contains_key(&shape.mesh)
        });
        Self { members, meshes: default(), recipe: level.recipe, uncut, byproduct }
    }

    pub fn build(self) -> Output {
        let triangles: HashMap<_, _> = self.meshes.iter().map(|(&id, mesh)| (id, Triangles::of(mesh))).collect();
        let members: Vec<_> = self
            .members
            .iter()
            .filter_map(|(entity, shape)| Some((*entity, shape, triangles.get(&shape.mesh)?)))
            .collect();
        let chunk_size = self.recipe.chunk_size.unwrap_or(u32::MAX) as usize;
        let pieces =
            self.uncut.iter().filter_map(|(id, &scale)| Some((*id, cut(self.meshes.get(id)?, chunk_size, scale))));
        let glass = self.members.iter().filter(|(_, shape)| shape.is_ordered_glass);
        let panes: Vec<_> = glass
            .filter_map(|(entity, shape)| Some((*entity, self.meshes.get(&shape.mesh)?, shape.root_from_mesh)))
            .collect();
        Output {
            recipe: self.recipe,
            parts: parts(&members),
            pieces: pieces.collect(),
            glazing: (!panes.is_empty()).then(|| Glazing::new(&panes).map(Arc::new)),
            byproduct: self.byproduct.map(|Byproduct(make)| make(solid_triangles(&members))),
            broken: members
                .iter()
                .map(|&(entity, _, triangles)| (entity, triangles.broken))
                .find(|&(_, count)| count > 0),
        }
    }
}

fn parts(members: &[(Entity, &Shape, &Triangles)]) -> Vec<Part> {
    let mut groups = BTreeMap::<Audience, (_, Vec<Entity>)>::new();
    for &(entity, shape, triangles) in members {
        let Ok(sides) = shape.sides else { continue };
        let (builder, entities) =
            groups.entry(shape.audience.clone()).or_insert_with(|| (OccluderTree::builder(), Vec::new()));
        builder.add_surface(triangles.placed(shape.root_from_mesh), sides);
        entities.push(entity);
    }
    let parts = groups.into_iter().map(|(audience, (builder, entities))| Part {
        tree: Arc::new(builder.build()),
        audience,
        enabled: vec![false; entities.len()].into(),
        disabled_count: entities.len(),
        entities: entities.into(),
    });
    parts.filter(|part| !part.tree.is_empty()).collect()
}

fn solid_triangles(members: &[(Entity, &Shape, &Triangles)]) -> Vec<([Vec3; 3], Sides)> {
    let placed = members.iter().flat_map(|(_, shape, triangles)| {
        triangles.placed(shape.root_from_mesh).map(|corners| (corners, shape.solid.unwrap_or_default()))
    });
    placed.collect()
}
