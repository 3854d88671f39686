//! Cuts a mesh into smaller ones, each with some of its triangles and all of its attributes.

use bevy::camera::primitives::{Aabb, MeshAabb};
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::bsp::clusters;

use crate::level::copy::gather;
use crate::level::triangles::{index_triples, positions};

/// A part that fits in a cube of this side, in metres, is mostly seen whole or not at all.
const SMALLEST: f32 = 2.0;

/// The pieces of a mesh that is drawn at this scale. One that is better drawn whole has none.
pub(in crate::level) fn cut(mesh: &Mesh, most_triangles: usize, scale: f32) -> Vec<(Mesh, Aabb)> {
    let attributes: Vec<_> = mesh.try_attributes().into_iter().flatten().collect();
    // Bevy draws only the vertices that have every attribute.
    let vertex_count = attributes.iter().map(|(_, values)| values.len()).min().unwrap_or(0);
    let positions = &positions(mesh).unwrap_or_default()[..vertex_count];
    let corner = |index: u32| positions.get(index as usize).map(|&at| Vec3::from(at)).filter(|at| at.is_finite());
    let triples = index_triples(mesh);
    if triples.len() <= most_triangles {
        return Vec::new();
    }
    // What a GPU draws for a broken triangle is its own affair, so such a mesh stays as it is.
    let triangles: Option<Vec<_>> =
        triples.iter().map(|&[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?])).collect();
    let groups = clusters(&triangles.unwrap_or_default(), most_triangles, SMALLEST / scale);
    if groups.len() < 2 {
        return Vec::new();
    }

    let piece = |group: &Vec<u32>| {
        let (mut vertices, mut places) = (Vec::new(), HashMap::new());
        let indices = group.iter().flat_map(|&triangle| triples[triangle as usize]).map(|vertex| {
            *places.entry(vertex).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() as u32 - 1
            })
        });
        // It becomes 32-bit if it must.
        let mut list = Indices::U16(Vec::new());
        list.extend(indices);
        let mut piece = Mesh::new(PrimitiveTopology::TriangleList, mesh.asset_usage).with_inserted_indices(list);
        for &(&attribute, values) in &attributes {
            piece.insert_attribute(attribute, gather(values, &vertices));
        }
        let aabb = piece.compute_aabb().unwrap_or_default();
        (piece, aabb)
    };
    groups.iter().map(piece).collect()
}
