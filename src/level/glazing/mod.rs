//! A level's transparent faces, split by an exact BSP so that they have an order from every eye.

use std::sync::Arc;

use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::bsp::{Bsp, Piece, TooManyPieces};
use bevy_sightline_core::pace;

use super::state::Levels;
use super::triangles::{positions, triples};
use crate::mesh::vertices;

/// The glass of one level, in its root's space.
pub(crate) struct Glazing {
    pub tree: Bsp,
    pub panes: Vec<Pane>,
    /// One for each of the tree's pieces.
    facets: Vec<Facet>,
}

/// One transparent mesh.
pub(crate) struct Pane {
    pub entity: Entity,
    /// Its pieces' corners, in its mesh's own space and vertex layout.
    pub vertices: Vec<u8>,
    vertex_count: u32,
}

/// Where a piece's corners are.
#[derive(Clone, Copy)]
pub(crate) struct Facet {
    pub pane: usize,
    pub first_vertex: u32,
}

struct Triangle {
    pane: usize,
    indices: [u32; 3],
    corners: [Vec3; 3],
}

impl Glazing {
    /// From each pane's entity, mesh and transform to the root's space.
    pub(super) async fn new(sources: &[(Entity, &Mesh, Affine3A)]) -> Result<Self, TooManyPieces> {
        let mut triangles = Vec::new();
        for (pane, &(_, mesh, root_from_mesh)) in sources.iter().enumerate() {
            let positions = &positions(mesh).unwrap_or_default()[..vertices::count(mesh)];
            let corner = |index: u32| Some(root_from_mesh.transform_point3((*positions.get(index as usize)?).into()));
            let sound = triples(mesh).filter_map(|indices @ [a, b, c]| {
                Some(Triangle { pane, indices, corners: [corner(a)?, corner(b)?, corner(c)?] })
            });
            pace::extend(&mut triangles, sound).await;
        }
        let tree = Bsp::new_paced(triangles.iter().map(|triangle| triangle.corners)).await?;

        let mut panes: Vec<_> =
            sources.iter().map(|&(entity, ..)| Pane { entity, vertices: Vec::new(), vertex_count: 0 }).collect();
        let mut facets = Vec::with_capacity(tree.pieces().len());
        pace::for_each(tree.pieces(), |piece| {
            let triangle = &triangles[piece.source as usize];
            let (pane, (_, mesh, _)) = (&mut panes[triangle.pane], sources[triangle.pane]);
            facets.push(Facet { pane: triangle.pane, first_vertex: pane.vertex_count });
            for &corner in piece.polygon.corners() {
                let weights = vertices::weights(triangle.corners, corner);
                vertices::pack_blend(mesh, triangle.indices, weights, &mut pane.vertices);
                pane.vertex_count += 1;
            }
        })
        .await;
        Ok(Self { tree, panes, facets })
    }

    /// `None` for a piece of another tree.
    pub fn facet(&self, piece: &Piece) -> Option<Facet> {
        self.tree.pieces().element_offset(piece).map(|index| self.facets[index])
    }
}

/// The levels that have ordered glass.
#[derive(SystemParam)]
pub(crate) struct GlazedLevels<'w> {
    levels: Res<'w, Levels>,
}

impl GlazedLevels<'_> {
    /// Each one's root and glass, and a test of whether a pane's entity is still as it was built.
    pub fn iter(&self) -> impl Iterator<Item = (Entity, &Arc<Glazing>, impl Fn(Entity) -> bool)> {
        self.levels.glazed.iter().filter_map(|&root| {
            let level = self.levels.levels.get(&root)?;
            let (glazing, started) = level.glazing.as_ref()?;
            let is_current = move |pane| level.members.get(&pane).is_some_and(|member| member.changed <= *started);
            Some((root, glazing.as_ref().ok()?, is_current))
        })
    }
}
