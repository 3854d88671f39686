//! Meshes a height field as a surface or as line strips.

use bevy::asset::RenderAssetUsages;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;

use super::HeightField;

/// The index that ends one strip and starts the next.
const RESTART: u32 = u32::MAX;

/// Builds a [`HeightField`]'s mesh: a vertex for each sample, row after row, with a smooth normal and UVs from 0 to 1.
#[derive(Reflect, Clone, Debug, Default)]
#[reflect(Default, Clone)]
pub struct HeightFieldMeshBuilder {
    field: HeightField,
    line_strips: bool,
}

impl HeightFieldMeshBuilder {
    /// Gives one line strip for each row and each column, broken at holes, in place of the surface.
    #[must_use]
    pub fn line_strips(self) -> Self {
        Self { line_strips: true, ..self }
    }
}

impl MeshBuilder for HeightFieldMeshBuilder {
    fn build(&self) -> Mesh {
        let heights = &self.field.samples;
        let points = heights.points(self.field.scale());
        let (topology, indices) = if self.line_strips {
            (PrimitiveTopology::LineStrip, heights.strips().join(&RESTART))
        } else {
            (PrimitiveTopology::TriangleList, heights.faces().flatten().collect())
        };
        Mesh::new(topology, RenderAssetUsages::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, smooth_normals(&points, heights.faces()))
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, points)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, Vec::from_iter(heights.uvs()))
            .with_inserted_indices(Indices::U32(indices))
    }
}

impl Meshable for HeightField {
    type Output = HeightFieldMeshBuilder;

    fn mesh(&self) -> Self::Output {
        HeightFieldMeshBuilder { field: self.clone(), line_strips: false }
    }
}

impl From<HeightField> for Mesh {
    fn from(field: HeightField) -> Self {
        field.mesh().build()
    }
}

/// Sums faces and not neighbouring samples, so that a hole does not tilt its rim. A point on no face looks up.
fn smooth_normals(points: &[Vec3], faces: impl Iterator<Item = [u32; 3]>) -> Vec<Vec3> {
    let mut sums = vec![Vec3::ZERO; points.len()];
    for face in faces {
        let [a, b, c] = face.map(|corner| points[corner as usize]);
        let normal = (b - a).cross(c - a);
        for corner in face {
            sums[corner as usize] += normal;
        }
    }
    sums.into_iter().map(|sum| sum.normalize_or(Vec3::Y)).collect()
}
