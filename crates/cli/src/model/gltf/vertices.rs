//! A primitive's vertices, wherever they are stored, in their pose.

use anyhow::{Context, Result};
use bevy_sightline_core::pose::{morph, skin};
use glam::{Affine2, Affine3A, DAffine3, DVec2, DVec3, Vec3};
use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked::Valid;

use super::accessor::{Accessor, Accessors, BAD_TYPE};
use super::draco::{Decoded, Packet};
use super::materials::Finish;
use crate::model::paint::Dab;

/// Where a primitive's attributes are.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub primitive: &'a Primitive,
    pub accessors: &'a Accessors<'a>,
    pub draco: Option<(&'a Packet, &'a Decoded)>,
}

/// What places a copy of it.
#[derive(Clone, Copy, Default)]
pub struct Pose<'a> {
    pub transform: DAffine3,
    pub morph_weights: &'a [f32],
    /// They place it instead of the transform.
    pub joints: Option<&'a [Affine3A]>,
}

pub struct Vertices<'a> {
    positions: Accessor<'a, 3>,
    /// Those that have a weight.
    targets: Vec<(f32, Accessor<'a, 3>)>,
    /// Joints and their weights, four to a set.
    influences: Vec<[Accessor<'a, 4>; 2]>,
    pose: Pose<'a>,
    is_mirrored: bool,
    uvs: Option<(Accessor<'a, 2>, Affine2)>,
    colors: Option<Colors<'a>>,
}

enum Colors<'a> {
    Rgb(Accessor<'a, 3>),
    Rgba(Accessor<'a, 4>),
}

impl<'a> Source<'a> {
    pub fn indices(&self) -> Result<Option<Accessor<'a, 1>>> {
        match self.draco {
            Some((_, decoded)) => Ok(Some(Accessor::of_indices(&decoded.indices))),
            None => self.primitive.indices.map(|index| self.accessors.open(index)).transpose(),
        }
    }

    fn attribute<const N: usize>(&self, semantic: Semantic) -> Result<Option<Accessor<'a, N>>> {
        let id =
            self.draco.and_then(|(packet, decoded)| Some((packet.attributes.get(&semantic.to_string())?, decoded)));
        let Some(&index) = self.primitive.attributes.get(&Valid(semantic)) else { return Ok(None) };
        let accessor = self.accessors.open::<N>(index)?;
        let Some((id, decoded)) = id else { return Ok(Some(accessor)) };
        let (_, values) = decoded.attributes.get(id).filter(|&&(components, _)| components == N).context(BAD_TYPE)?;
        Ok(Some(accessor.with_values(values)))
    }
}

impl<'a> Vertices<'a> {
    /// Colours are read if there is a finish. `None` if there are no positions.
    pub fn new(source: Source<'a>, pose: Pose<'a>, finish: Option<&Finish>) -> Result<Option<Self>> {
        let Some(positions) = source.attribute(Semantic::Positions)? else { return Ok(None) };
        let weighted = pose.morph_weights.iter().zip(source.primitive.targets.iter().flatten());
        let targets =
            weighted.filter_map(|(&weight, target)| Some((weight, target.positions.filter(|_| weight != 0.0)?)));
        let targets =
            targets.map(|(weight, index)| Ok((weight, source.accessors.open(index)?))).collect::<Result<_>>()?;

        let mut influences = Vec::new();
        while pose.joints.is_some()
            && let set = influences.len() as u32
            && let Some(joints) = source.attribute(Semantic::Joints(set))?
            && let Some(weights) = source.attribute(Semantic::Weights(set))?
        {
            influences.push([joints, weights]);
        }
        let mut vertices = Self {
            positions,
            targets,
            influences,
            pose,
            is_mirrored: pose.transform.matrix3.determinant() < 0.0,
            uvs: None,
            colors: None,
        };
        if let Some(finish) = finish {
            let uvs = finish.material.texture.as_ref().map(|_| source.attribute(Semantic::TexCoords(finish.uv_set)));
            vertices.uvs = uvs.transpose()?.flatten().map(|uvs| (uvs, finish.uv_transform));
            vertices.colors = match source.attribute(Semantic::Colors(0)) {
                Ok(colors) => colors.map(Colors::Rgb),
                Err(_) => source.attribute(Semantic::Colors(0))?.map(Colors::Rgba),
            };
        }
        Ok(Some(vertices))
    }

    pub fn count(&self) -> usize {
        self.positions.count()
    }

    /// The targets and the sets of joints that move each.
    pub fn deformer_count(&self) -> usize {
        self.targets.len() + self.influences.len()
    }

    /// A vertex in the world, and whether it has been mirrored. `None` if it or one of its joints is missing.
    pub fn place(&self, vertex: usize) -> Option<(Vec3, bool)> {
        let vector = |accessor: &Accessor<3>| accessor.get(vertex).map(DVec3::from);
        let offsets = self.targets.iter().filter_map(|(weight, target)| Some((*weight, vector(target)?.as_vec3())));
        let position = vector(&self.positions)? + morph(Vec3::ZERO, offsets).as_dvec3();
        let Some(joints) = self.pose.joints.filter(|_| !self.influences.is_empty()) else {
            return Some((self.pose.transform.transform_point3(position).as_vec3(), self.is_mirrored));
        };
        let sets = self.influences.iter().filter_map(|[joints, weights]| joints.get(vertex).zip(weights.get(vertex)));
        let pulls = sets.flat_map(|(joints, weights)| joints.into_iter().zip(weights));
        // As viewers do, the weights are made to add up to 1, and the first joint has a vertex that has none.
        let total: f64 = pulls.clone().map(|(_, weight)| weight).sum();
        let share = |(place, (joint, weight)): (usize, (f64, f64))| {
            (joint as usize, if total == 0.0 { (place == 0).into() } else { (weight / total) as f32 })
        };
        let transform = skin(joints, pulls.enumerate().map(share))?;
        Some((transform.transform_point3(position.as_vec3()), transform.matrix3.as_dmat3().determinant() < 0.0))
    }

    pub fn dab(&self, vertex: usize) -> Dab {
        let color = self.colors.as_ref().and_then(|colors| match colors {
            Colors::Rgb(colors) => colors.get(vertex).map(|[red, green, blue]| [red, green, blue, 1.0]),
            Colors::Rgba(colors) => colors.get(vertex),
        });
        let uv = |(uvs, transform): &(Accessor<2>, Affine2)| {
            Some(transform.transform_point2(DVec2::from(uvs.get(vertex)?).as_vec2()))
        };
        Dab {
            uv: self.uvs.as_ref().and_then(uv),
            color: color.map_or([1.0; 4], |color| color.map(|value| value as f32)),
        }
    }
}
