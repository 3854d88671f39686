//! Reads a mesh's triangles as a GPU would draw them.

use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;

/// A mesh's positions, if they are on the CPU and in the usual format.
pub(crate) fn positions(mesh: &Mesh) -> Option<&[[f32; 3]]> {
    mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok().and_then(VertexAttributeValues::as_float3)
}

/// The corners' indices for each triangle of a list or a strip. They may be out of range.
pub(crate) fn index_triples(mesh: &Mesh) -> Vec<[u32; 3]> {
    let (indices, restart): (Vec<u32>, _) = match mesh.try_indices_option() {
        Ok(Some(Indices::U16(indices))) => (indices.iter().map(|&index| index.into()).collect(), u16::MAX.into()),
        Ok(Some(Indices::U32(indices))) => (indices.clone(), u32::MAX),
        Ok(None) => ((0..positions(mesh).map_or(0, <[_]>::len) as u32).collect(), u32::MAX),
        Err(_) => return Vec::new(),
    };
    match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => indices.as_chunks().0.to_vec(),
        PrimitiveTopology::TriangleStrip => indices
            .split(|&index| index == restart)
            .flat_map(|strip| strip.array_windows().enumerate())
            .map(|(place, &[a, b, c])| if place % 2 == 0 { [a, b, c] } else { [b, a, c] })
            .collect(),
        _ => Vec::new(),
    }
}

/// How many triangles a list has, without reading them.
#[cfg(feature = "overlay")]
pub(crate) fn count(mesh: &Mesh) -> usize {
    let indices = mesh.try_indices_option().ok().flatten();
    indices.map_or_else(|| positions(mesh).map_or(0, <[_]>::len), Indices::len) / 3
}

/// The triangles whose corners exist and are finite.
pub(crate) struct Triangles {
    pub corners: Vec<[Vec3; 3]>,
    /// How many others there were.
    pub broken: usize,
}

impl Triangles {
    pub fn of(mesh: &Mesh) -> Self {
        let positions = positions(mesh).unwrap_or_default();
        let corner = |index: u32| positions.get(index as usize).map(|&at| Vec3::from(at)).filter(|at| at.is_finite());
        let triples = index_triples(mesh);
        let corners: Vec<_> =
            triples.iter().filter_map(|&[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?])).collect();
        Self { broken: triples.len() - corners.len(), corners }
    }

    pub fn placed(&self, transform: bevy::math::Affine3A) -> impl Iterator<Item = [Vec3; 3]> {
        self.corners.iter().map(move |triangle| triangle.map(|corner| transform.transform_point3(corner)))
    }
}
