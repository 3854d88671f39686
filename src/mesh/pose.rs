//! Deforms a mesh as Bevy's vertex shader would.

use bevy::math::{Affine3A, Mat3A};
use bevy::mesh::VertexAttributeValues::{Float32x3, Float32x4};
use bevy::mesh::morph::MorphAttributes;
use bevy::prelude::*;

use crate::skin::{influences, morph_targets};

/// Rewrites the positions, normals and tangents of a copy of `rest`. With no joints, only its morph targets move it.
pub(crate) fn pose(posed: &mut Mesh, rest: &Mesh, joints: &[Affine3A], morph_weights: &[f32]) {
    let skin = influences(rest).filter(|_| !joints.is_empty());
    let matrix = |vertex: usize| {
        let (indices, weights) = skin.and_then(|(indices, weights)| indices.get(vertex).zip(weights.get(vertex)))?;
        let pull = |(&joint, &weight): (&u16, &f32)| Some(Mat4::from(*joints.get(usize::from(joint))?) * weight);
        Some(indices.iter().zip(weights).filter_map(pull).sum::<Mat4>())
    };
    let kinds: [(_, fn(&MorphAttributes) -> Vec3, fn(Mat4, Vec3) -> Vec3); 3] = [
        (Mesh::ATTRIBUTE_POSITION, |it| it.position, |matrix, point| (matrix * point.extend(1.0)).truncate()),
        (
            Mesh::ATTRIBUTE_NORMAL,
            |it| it.normal,
            |matrix, normal| (Mat3A::from_mat4(matrix).inverse().transpose() * normal).normalize_or_zero(),
        ),
        (Mesh::ATTRIBUTE_TANGENT, |it| it.tangent, |matrix, tangent| Mat3A::from_mat4(matrix) * tangent),
    ];
    for (attribute, offset, carry) in kinds {
        let (values, width) = match (posed.try_attribute_mut(attribute), rest.try_attribute(attribute)) {
            (Ok(Float32x3(values)), Ok(Float32x3(rest))) => (reset(values, rest), 3),
            (Ok(Float32x4(values)), Ok(Float32x4(rest))) => (reset(values, rest), 4),
            _ => continue,
        };
        for (_, weight, target) in morph_targets(rest, morph_weights) {
            for (value, change) in values.chunks_exact_mut(width).zip(target) {
                (Vec3::from_slice(value) + offset(change) * weight).write_to_slice(value);
            }
        }
        for (vertex, value) in values.chunks_exact_mut(width).enumerate() {
            if let Some(matrix) = matrix(vertex) {
                carry(matrix, Vec3::from_slice(value)).write_to_slice(value);
            }
        }
    }
}

fn reset<'a, const N: usize>(values: &'a mut Vec<[f32; N]>, rest: &Vec<[f32; N]>) -> &'a mut [f32] {
    values.clone_from(rest);
    values.as_flattened_mut()
}
