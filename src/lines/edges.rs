//! Each mesh's edges, found once and kept while they are drawn.

use std::sync::Arc;

use bevy::mesh::VertexAttributeValues;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::lines::{Edge, EdgeKind, edges};
use bytemuck::{Pod, Zeroable};

use super::{HiddenLines, LineEdges};
use crate::level::triangles::{index_triples, positions};
use crate::mesh::pose::{influences, is_deformable};

/// An edge that is drawn, or may be on the silhouette.
pub(super) struct Line {
    /// Its ends, then the third corners of its two faces.
    pub vertices: [u32; 4],
    pub is_only_silhouette: bool,
}

/// A mesh's lines, and its sound triangles as indices.
pub(super) fn lines(mesh: &Mesh, settings: &HiddenLines) -> (Vec<Line>, Vec<[u32; 3]>) {
    let positions = positions(mesh).unwrap_or_default();
    let mut triples = index_triples(mesh);
    triples.retain(|triple| triple.iter().all(|&vertex| (vertex as usize) < positions.len()));
    let triangles: Vec<_> =
        triples.iter().map(|triple| triple.map(|vertex| Vec3::from(positions[vertex as usize]))).collect();
    let uvs = match mesh.try_attribute(Mesh::ATTRIBUTE_UV_0) {
        Ok(VertexAttributeValues::Float32x2(uvs)) if uvs.len() >= positions.len() => Some(uvs),
        _ => None,
    };

    // What is flat at rest may bend.
    let may_bend = is_deformable(mesh);
    let line = |Edge { ends, wings, kind, .. }| {
        let vertices = [ends[0], ends[1], wings[0], wings[1]].map(|corner| triples.as_flattened()[corner as usize]);
        let is_drawn = match (settings.edges, uvs) {
            (LineEdges::All, _) => true,
            (LineEdges::Grid, Some(uvs)) => {
                let step = Vec2::from(uvs[vertices[0] as usize]) - Vec2::from(uvs[vertices[1] as usize]);
                kind == EdgeKind::Border || step.abs().min_element() <= 1e-3 * step.abs().max_element()
            }
            (LineEdges::Grid, None) => kind != EdgeKind::Flat,
            (LineEdges::Features, _) => matches!(kind, EdgeKind::Border | EdgeKind::Crease),
        };
        (is_drawn || may_bend || kind != EdgeKind::Flat).then_some(Line { vertices, is_only_silhouette: !is_drawn })
    };
    (edges(&triangles, settings.crease_angle).into_iter().filter_map(line).collect(), triples)
}

/// A line as the shader reads it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Instance {
    corners: [[f32; 3]; 4],
    is_only_silhouette: u32,
}

/// The joints and weights of an [`Instance`]'s corners.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Influences {
    joints: [[u16; 4]; 4],
    weights: [[f32; 4]; 4],
}

pub(super) struct EdgeSet {
    pub id: u64,
    pub instances: Vec<Instance>,
    /// Empty for a mesh without a skin.
    pub influences: Vec<Influences>,
    /// The corners' numbers. Empty for a mesh without morph targets.
    pub vertices: Vec<[u32; 4]>,
}

#[derive(Resource, Default)]
pub(super) struct EdgeSets {
    /// With whether each has been asked for in this update.
    sets: HashMap<(AssetId<Mesh>, LineEdges, u32), (Arc<EdgeSet>, bool)>,
    count: u64,
}

impl EdgeSets {
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    /// Starts an update: forgets what the last did not use, and meshes that have been edited.
    pub fn sweep(&mut self, is_edited: impl Fn(AssetId<Mesh>) -> bool) {
        self.sets.retain(|&(mesh, ..), (_, is_used)| std::mem::take(is_used) && !is_edited(mesh));
    }

    pub fn get(&mut self, id: AssetId<Mesh>, mesh: &Mesh, settings: &HiddenLines) -> &Arc<EdgeSet> {
        let (set, is_used) =
            self.sets.entry((id, settings.edges, settings.crease_angle.to_bits())).or_insert_with(|| {
                self.count += 1;
                (Arc::new(EdgeSet::new(self.count, mesh, settings)), true)
            });
        *is_used = true;
        set
    }
}

impl EdgeSet {
    fn new(id: u64, mesh: &Mesh, settings: &HiddenLines) -> Self {
        let (lines, triples) = lines(mesh, settings);
        if triples.is_empty() {
            warn_once!(
                "`HiddenLines` is on a mesh with no triangles to read; use a surface that keeps `RenderAssetUsages::MAIN_WORLD`."
            );
        }
        fn pick<T: Copy + Default>(line: &Line, values: &[T]) -> [T; 4] {
            line.vertices.map(|vertex| values.get(vertex as usize).copied().unwrap_or_default())
        }
        let positions = positions(mesh).unwrap_or_default();
        let instance =
            |line| Instance { corners: pick(line, positions), is_only_silhouette: line.is_only_silhouette.into() };
        let (skin, is_morphed) = (influences(mesh), mesh.try_has_morph_targets().unwrap_or(false));
        let bound = |line| {
            skin.map(|(joints, weights)| Influences { joints: pick(line, joints), weights: pick(line, weights) })
        };
        Self {
            id,
            instances: lines.iter().map(instance).collect(),
            influences: lines.iter().map_while(bound).collect(),
            vertices: lines.iter().map_while(|line| is_morphed.then_some(line.vertices)).collect(),
        }
    }
}
