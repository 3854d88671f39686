//! Reads a mesh's triangles as a GPU would draw them.

use bevy::math::Affine3A;
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy_sightline_core::occlusion::TriangleSoup;

/// A mesh's positions, if they are on the CPU and in the usual format.
pub(crate) fn positions(mesh: &Mesh) -> Option<&[[f32; 3]]> {
    mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok().and_then(VertexAttributeValues::as_float3)
}

/// The corners' indices for each triangle of a list or a strip. They may be out of range.
pub(crate) fn index_triples(mesh: &Mesh) -> Vec<[u32; 3]> {
    let mut triples = Vec::new();
    visit_triples(mesh, |triple| triples.push(triple));
    triples
}

/// The same, one at a time.
pub(crate) fn visit_triples(mesh: &Mesh, visit: impl FnMut([u32; 3])) {
    let topology = mesh.primitive_topology();
    match mesh.try_indices_option() {
        Ok(Some(Indices::U16(indices))) => {
            assemble(topology, indices.iter().map(|&index| index.into()), u16::MAX.into(), visit)
        }
        Ok(Some(Indices::U32(indices))) => assemble(topology, indices.iter().copied(), u32::MAX, visit),
        Ok(None) => assemble(topology, 0..positions(mesh).map_or(0, <[_]>::len) as u32, u32::MAX, visit),
        Err(_) => {}
    }
}

fn assemble(
    topology: PrimitiveTopology,
    mut indices: impl Iterator<Item = u32>,
    restart: u32,
    mut visit: impl FnMut([u32; 3]),
) {
    match topology {
        PrimitiveTopology::TriangleList => {
            std::iter::from_fn(|| Some([indices.next()?, indices.next()?, indices.next()?])).for_each(visit);
        }
        PrimitiveTopology::TriangleStrip => {
            let (mut a, mut b, mut length) = (0, 0, 0_usize);
            for c in indices {
                length = if c == restart { 0 } else { length + 1 };
                if length >= 3 {
                    visit(if length % 2 == 1 { [a, b, c] } else { [b, a, c] });
                }
                (a, b) = (b, c);
            }
        }
        _ => {}
    }
}

/// A copy of a mesh's triangles, for about the price of copying their bytes.
pub(super) fn soup(mesh: &Mesh) -> TriangleSoup {
    let is_list = mesh.primitive_topology() == PrimitiveTopology::TriangleList;
    let positions = positions(mesh).unwrap_or_default().to_vec();
    match mesh.try_indices_option() {
        Ok(None) if is_list => TriangleSoup::new(positions, None),
        Ok(Some(Indices::U16(all))) if is_list => {
            TriangleSoup::with_short_indices(positions, all.as_chunks().0.to_vec())
        }
        Ok(Some(Indices::U32(all))) if is_list => TriangleSoup::new(positions, Some(all.as_chunks().0.to_vec())),
        _ => TriangleSoup::new(positions, Some(index_triples(mesh))),
    }
}

/// How many triangles a list has, without reading them.
pub(crate) fn count(mesh: &Mesh) -> usize {
    let indices = mesh.try_indices_option().ok().flatten();
    indices.map_or_else(|| positions(mesh).map_or(0, <[_]>::len), Indices::len) / 3
}

/// A mesh's sound triangles, under a transform.
pub(crate) fn placed(mesh: &Mesh, transform: Affine3A) -> Vec<[Vec3; 3]> {
    let positions = positions(mesh).unwrap_or_default();
    let corner = |index: u32| positions.get(index as usize).map(|&at| Vec3::from(at)).filter(|at| at.is_finite());
    let mut triangles = Vec::new();
    visit_triples(mesh, |triple| {
        if let [Some(a), Some(b), Some(c)] = triple.map(corner) {
            triangles.push([a, b, c].map(|corner| transform.transform_point3(corner)));
        }
    });
    triangles
}
