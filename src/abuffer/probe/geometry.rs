//! The glass's triangles in world space.

use bevy::math::Affine3A;
use bevy::mesh::{MeshVertexAttribute, VertexAttributeValues};
use bevy::prelude::*;
use bevy_sightline_core::abuffer::SurfacePoint;

use crate::level::triangles::{positions, triples};
use crate::mesh::pose::Pose;

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub position: Vec3A,
    pub normal: Vec3A,
    /// Both channels.
    pub uvs: Vec4,
    pub color: Vec4,
}

/// The triangles of all of a camera's glass.
#[derive(Default)]
pub(super) struct Geometry {
    vertices: Vec<Vertex>,
    /// Each one's surface and corners.
    triangles: Vec<(u32, [usize; 3])>,
    /// Those of the mesh that is being added.
    joints: Vec<Affine3A>,
}

/// A point on a triangle.
pub(super) struct Spot<'a> {
    corners: [&'a Vertex; 3],
    pub point: &'a SurfacePoint,
}

impl Geometry {
    pub fn clear(&mut self) {
        self.vertices.clear();
        self.triangles.clear();
    }

    /// Returns the mesh's vertices. Triangles with a missing corner are left out.
    pub fn add(
        &mut self,
        surface: u32,
        mesh: &Mesh,
        transform: Affine3A,
        (joints, weights): (impl Iterator<Item = Affine3A>, &[f32]),
    ) -> &[Vertex] {
        self.joints.clear();
        self.joints.extend(joints);
        let first = self.vertices.len();
        self.vertices.extend(vertices(mesh, &Pose::new(mesh, transform, &self.joints, weights)));
        let added = &self.vertices[first..];

        let sound = triples(mesh).filter(|triple| triple.iter().all(|&index| (index as usize) < added.len()));
        self.triangles.extend(sound.map(|triple| (surface, triple.map(|index| first + index as usize))));
        added
    }

    pub fn triangles(&self) -> impl Iterator<Item = (u32, [Vec3; 3])> {
        let position = |index: usize| self.vertices[index].position.into();
        self.triangles.iter().map(move |&(surface, corners)| (surface, corners.map(position)))
    }

    #[inline]
    pub fn spot<'a>(&'a self, point: &'a SurfacePoint) -> Spot<'a> {
        let (_, [a, b, c]) = self.triangles[point.triangle];
        Spot { corners: [&self.vertices[a], &self.vertices[b], &self.vertices[c]], point }
    }
}

impl Spot<'_> {
    #[inline]
    pub fn vertex(&self) -> Vertex {
        let ([a, b, c], Vec3 { x, y, z }) = (self.corners, self.point.weights);
        Vertex {
            position: a.position * x + b.position * y + c.position * z,
            normal: a.normal * x + b.normal * y + c.normal * z,
            uvs: self.uvs(self.point.weights),
            color: a.color * x + b.color * y + c.color * z,
        }
    }

    /// Both channels' coordinates for these weights, or their change for a change in the weights.
    #[inline]
    pub fn uvs(&self, weights: Vec3) -> Vec4 {
        let [a, b, c] = self.corners;
        a.uvs * weights.x + b.uvs * weights.y + c.uvs * weights.z
    }

    /// The triangle's own normal, on its counter-clockwise side.
    pub fn face_normal(&self) -> Vec3A {
        let [a, b, c] = self.corners;
        (b.position - a.position).cross(c.position - a.position).normalize_or_zero()
    }
}

/// An attribute of `N` floats. It is empty if the mesh has none.
pub(super) fn floats<const N: usize>(mesh: &Mesh, attribute: MeshVertexAttribute) -> &[[f32; N]] {
    let values = match mesh.try_attribute(attribute) {
        Ok(VertexAttributeValues::Float32x2(values)) if N == 2 => values.as_flattened(),
        Ok(VertexAttributeValues::Float32x3(values)) if N == 3 => values.as_flattened(),
        Ok(VertexAttributeValues::Float32x4(values)) if N == 4 => values.as_flattened(),
        _ => &[],
    };
    values.as_chunks().0
}

fn vertices(mesh: &Mesh, pose: &Pose) -> impl Iterator<Item = Vertex> {
    let (normals, colors) = (floats::<3>(mesh, Mesh::ATTRIBUTE_NORMAL), floats::<4>(mesh, Mesh::ATTRIBUTE_COLOR));
    let uvs = [Mesh::ATTRIBUTE_UV_0, Mesh::ATTRIBUTE_UV_1].map(|channel| floats::<2>(mesh, channel));
    positions(mesh).unwrap_or_default().iter().enumerate().map(move |(index, &position)| {
        let first = uvs[0].get(index).unwrap_or(&[0.0; 2]);
        let second = uvs[1].get(index).unwrap_or(first);
        Vertex {
            position: pose.position(index, position.into()).into(),
            normal: normals.get(index).map_or(Vec3A::ZERO, |&normal| pose.normal(index, normal.into()).into()),
            uvs: vec4(first[0], first[1], second[0], second[1]),
            color: colors.get(index).map_or(Vec4::ONE, |&color| color.into()),
        }
    })
}
