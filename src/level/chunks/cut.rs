//! Cuts a mesh into smaller ones, each with some of its triangles and all of its attributes.

use bevy::camera::primitives::{Aabb, MeshAabb};
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::bsp::clusters;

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

fn gather(values: &VertexAttributeValues, vertices: &[u32]) -> VertexAttributeValues {
    macro_rules! for_formats {
        ($($format:ident)*) => {
            match values {
                $(VertexAttributeValues::$format(all) => {
                    VertexAttributeValues::$format(vertices.iter().map(|&vertex| all[vertex as usize]).collect())
                })*
            }
        };
    }
    for_formats! {
        Uint8 Uint8x2 Uint8x4 Sint8 Sint8x2 Sint8x4 Unorm8 Unorm8x2 Unorm8x4 Snorm8 Snorm8x2 Snorm8x4
        Uint16 Uint16x2 Uint16x4 Sint16 Sint16x2 Sint16x4 Unorm16 Unorm16x2 Unorm16x4 Snorm16 Snorm16x2 Snorm16x4
        Uint32 Uint32x2 Uint32x3 Uint32x4 Sint32 Sint32x2 Sint32x3 Sint32x4
        Float16 Float16x2 Float16x4 Float32 Float32x2 Float32x3 Float32x4 Float64 Float64x2 Float64x3 Float64x4
        Unorm10_10_10_2 Unorm8x4Bgra
    }
}
