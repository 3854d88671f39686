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
    triples(mesh).collect()
}

/// The same, one at a time.
pub(crate) fn triples(mesh: &Mesh) -> impl Iterator<Item = [u32; 3]> {
    let (indices, count, restart) = match mesh.try_indices_option() {
        Ok(Some(all @ Indices::U16(_))) => (Some(all), all.len(), u16::MAX.into()),
        Ok(Some(all)) => (Some(all), all.len(), u32::MAX),
        Ok(None) => (None, positions(mesh).map_or(0, <[_]>::len), u32::MAX),
        Err(_) => (None, 0, u32::MAX),
    };
    let three_from = move |first: usize| match indices {
        Some(Indices::U16(all)) => [0, 1, 2].map(|step| all[first + step].into()),
        Some(Indices::U32(all)) => [0, 1, 2].map(|step| all[first + step]),
        None => [0, 1, 2].map(|step| first as u32 + step),
    };
    let (in_list, in_strip) = match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => (count / 3, 0),
        PrimitiveTopology::TriangleStrip => (0, count.saturating_sub(2)),
        _ => (0, 0),
    };
    let mut is_turned = true;
    let strip = (0..in_strip).map(three_from).filter_map(move |[a, b, c]| {
        let is_broken = [a, b, c].contains(&restart);
        is_turned = is_broken || !is_turned;
        (!is_broken).then_some(if is_turned { [b, a, c] } else { [a, b, c] })
    });
    (0..in_list).map(move |triangle| three_from(3 * triangle)).chain(strip)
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
pub(crate) fn placed(mesh: &Mesh, transform: Affine3A) -> impl Iterator<Item = [Vec3; 3]> {
    let positions = positions(mesh).unwrap_or_default();
    let corner = move |index: u32| {
        let at = positions.get(index as usize).map(|&at| Vec3::from(at)).filter(|at| at.is_finite())?;
        Some(transform.transform_point3(at))
    };
    triples(mesh).filter_map(move |[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?]))
}
