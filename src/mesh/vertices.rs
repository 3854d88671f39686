//! Makes vertices inside a mesh's triangles.

use bevy::math::DVec3;
use bevy::mesh::VertexFormat::{self, Float32, Float32x2, Float32x3, Float32x4};
use bevy::prelude::*;

/// How many vertices have every attribute. Bevy draws no others.
pub(crate) fn count(mesh: &Mesh) -> usize {
    mesh.try_attributes().into_iter().flatten().map(|(_, values)| values.len()).min().unwrap_or(0)
}

/// The barycentric coordinates of a point in a triangle that has area.
pub(crate) fn weights(triangle: [Vec3; 3], point: DVec3) -> DVec3 {
    let [a, b, c] = triangle.map(|corner| corner.as_dvec3() - point);
    let normal = (b - a).cross(c - a);
    let areas = DVec3::new(b.cross(c).dot(normal), c.cross(a).dot(normal), a.cross(b).dot(normal));
    areas / areas.element_sum()
}

/// Whether [`pack_blend`] is right for all that shades a mesh, and packs whole words.
pub(crate) fn can_be_blended(mesh: &Mesh) -> bool {
    let mut attributes = mesh.try_attributes().into_iter().flatten();
    attributes.all(|(attribute, _)| is_float(attribute.format) || *attribute == Mesh::ATTRIBUTE_JOINT_INDEX)
}

fn is_float(format: VertexFormat) -> bool {
    matches!(format, Float32 | Float32x2 | Float32x3 | Float32x4)
}

/// Appends a blend of three vertices, packed as Bevy packs the mesh. An attribute that is not made
/// of `f32`s, which `StandardMaterial` never reads, is the nearest vertex's.
pub(crate) fn pack_blend(mesh: &Mesh, vertices: [u32; 3], weights: DVec3, packed: &mut Vec<u8>) {
    for (attribute, values) in mesh.try_attributes().into_iter().flatten() {
        let size = attribute.format.size() as usize;
        let corners = vertices.map(|vertex| &values.get_bytes()[vertex as usize * size..][..size]);
        if is_float(attribute.format) {
            for lane in 0..size / size_of::<f32>() {
                let lanes = Vec3::from(corners.map(|bytes| f32::from_ne_bytes(bytes.as_chunks().0[lane])));
                packed.extend((lanes.as_dvec3().dot(weights) as f32).to_ne_bytes());
            }
        } else {
            packed.extend(corners[weights.max_position()]);
        }
    }
}
