//! Copies meshes' data: a slice at a time, or chosen vertices.

use bevy::mesh::{Indices, MeshVertexAttribute, VertexAttributeValues};
use bevy::prelude::*;

/// Calls a macro with the name of every kind of `VertexAttributeValues`.
macro_rules! with_formats {
    ($callback:ident) => {
        $callback! {
            Uint8 Uint8x2 Uint8x4 Sint8 Sint8x2 Sint8x4 Unorm8 Unorm8x2 Unorm8x4 Snorm8 Snorm8x2 Snorm8x4
            Uint16 Uint16x2 Uint16x4 Sint16 Sint16x2 Sint16x4 Unorm16 Unorm16x2 Unorm16x4 Snorm16 Snorm16x2 Snorm16x4
            Uint32 Uint32x2 Uint32x3 Uint32x4 Sint32 Sint32x2 Sint32x3 Sint32x4
            Float16 Float16x2 Float16x4 Float32 Float32x2 Float32x3 Float32x4 Float64 Float64x2 Float64x3 Float64x4
            Unorm10_10_10_2 Unorm8x4Bgra
        }
    };
}

/// The values of these vertices.
pub(super) fn gather(values: &VertexAttributeValues, vertices: &[u32]) -> VertexAttributeValues {
    macro_rules! gather {
        ($($format:ident)*) => {
            match values {
                $(VertexAttributeValues::$format(all) => {
                    VertexAttributeValues::$format(vertices.iter().map(|&vertex| all[vertex as usize]).collect())
                })*
            }
        };
    }
    with_formats!(gather)
}

/// A mesh with no vertices or indices yet, for the positions of `source` or for all its attributes.
pub(super) fn begin(source: &Mesh, takes_all: bool) -> Mesh {
    let mut copy = Mesh::new(source.primitive_topology(), source.asset_usage);
    for (&attribute, values) in source
        .try_attributes()
        .into_iter()
        .flatten()
        .filter(|(it, _)| takes_all || it.id == Mesh::ATTRIBUTE_POSITION.id)
    {
        copy.insert_attribute(MeshVertexAttribute { format: values.into(), ..attribute }, gather(values, &[]));
    }
    match source.try_indices() {
        Ok(Indices::U16(_)) => copy.with_inserted_indices(Indices::U16(Vec::new())),
        Ok(Indices::U32(_)) => copy.with_inserted_indices(Indices::U32(Vec::new())),
        Err(_) => copy,
    }
}

/// A mesh's positions and indices.
pub(super) fn shape(source: &Mesh) -> Mesh {
    let mut copy = begin(source, false);
    resume(&mut copy, source, &mut { usize::MAX });
    copy
}

/// Copies more of `source`, within a budget of bytes, and returns whether that was the last of it.
/// A source that was edited since [`begin`] gives a useless copy, but no panic.
pub(super) fn resume(copy: &mut Mesh, source: &Mesh, budget: &mut usize) -> bool {
    let mut is_whole = match (copy.indices_mut(), source.try_indices()) {
        (Some(Indices::U16(copy)), Ok(Indices::U16(source))) => extend(copy, source, budget),
        (Some(Indices::U32(copy)), Ok(Indices::U32(source))) => extend(copy, source, budget),
        _ => true,
    };
    for (attribute, values) in copy.attributes_mut() {
        macro_rules! extend {
            ($($format:ident)*) => {
                match (values, source.try_attribute(attribute.id)) {
                    $((VertexAttributeValues::$format(copy), Ok(VertexAttributeValues::$format(source))) => {
                        extend(copy, source, budget)
                    })*
                    _ => true,
                }
            };
        }
        is_whole &= with_formats!(extend);
    }
    is_whole
}

fn extend<T: Copy>(copy: &mut Vec<T>, source: &[T], budget: &mut usize) -> bool {
    let rest = source.get(copy.len()..).unwrap_or_default();
    let slice = &rest[..rest.len().min(budget.div_ceil(size_of::<T>()))];
    // Room for all of it, since growing would copy it again.
    copy.reserve_exact(rest.len());
    copy.extend_from_slice(slice);
    *budget = budget.saturating_sub(size_of_val(slice));
    slice.len() == rest.len()
}
