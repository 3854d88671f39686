//! Each mesh's edges, found once and kept while they are drawn.

use std::sync::Arc;

use bevy::mesh::VertexAttributeValues;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::lines::{Edge, EdgeKind, edges_paced};
use bevy_sightline_core::pace;
use bytemuck::{Pod, Zeroable};

use super::{HiddenLines, LineEdges};
use crate::background::{HAS_THREADS, Job};
use crate::level::triangles::{count, positions, triples};
use crate::mesh::pose::{influences, is_deformable};

/// With no threads, an update finds the edges of this many triangles, and larger meshes have theirs found in slices.
/// With threads a game has all its lines from the first frame.
const TRIANGLES_PER_UPDATE: usize = if HAS_THREADS { usize::MAX } else { 4096 };

/// An edge that is drawn, or may be on the silhouette.
pub(super) struct Line {
    /// Its ends, then the third corners of its two faces.
    pub vertices: [u32; 4],
    pub is_only_silhouette: bool,
}

/// A mesh's lines, unless it has no triangles to read. It is [paced](pace).
pub(super) async fn lines(mesh: &Mesh, settings: &HiddenLines) -> Option<Vec<Line>> {
    let positions = positions(mesh)?;
    let is_sound = |triple: &[u32; 3]| triple.iter().all(|&vertex| (vertex as usize) < positions.len());
    let triples = Some(pace::collect(triples(mesh).filter(is_sound)).await).filter(|it| !it.is_empty())?;
    let triangles =
        pace::collect(triples.iter().map(|it| it.map(|vertex| Vec3::from(positions[vertex as usize])))).await;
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
    let mut lines = Vec::new();
    pace::for_each(edges_paced(&triangles, settings.crease_angle).await, |edge| lines.extend(line(edge))).await;
    Some(lines)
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
    sets: HashMap<(AssetId<Mesh>, LineEdges, u32), Entry>,
    count: u64,
    /// What is left of [`TRIANGLES_PER_UPDATE`].
    budget: usize,
}

#[derive(Default)]
struct Entry {
    /// The latest, which is drawn until the next is found.
    set: Option<Arc<EdgeSet>>,
    next: Option<Job<EdgeSet>>,
    /// Whether the last search began since the mesh's last edit.
    is_current: bool,
    /// Whether it has been asked for in this update.
    is_used: bool,
}

impl EdgeSets {
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    /// Starts an update: forgets what the last did not use, and notes the meshes that have been edited.
    pub fn sweep(&mut self, is_edited: impl Fn(AssetId<Mesh>) -> bool) {
        self.budget = TRIANGLES_PER_UPDATE;
        self.sets.retain(|&(mesh, ..), entry| {
            entry.is_current &= !is_edited(mesh);
            std::mem::take(&mut entry.is_used)
        });
    }

    pub fn get(&mut self, id: AssetId<Mesh>, mesh: &Mesh, settings: &HiddenLines) -> Option<&Arc<EdgeSet>> {
        let entry = self.sets.entry((id, settings.edges, settings.crease_angle.to_bits())).or_default();
        entry.is_used = true;
        if let Some(set) = entry.next.as_mut().and_then(Job::take) {
            (entry.set, entry.next) = (Some(Arc::new(set)), None);
        }
        if !entry.is_current && entry.next.is_none() {
            (entry.is_current, self.count) = (true, self.count + 1);
            if let Some(left) = self.budget.checked_sub(count(mesh)) {
                self.budget = left;
                entry.set = Some(Arc::new(pace::finish(EdgeSet::new(self.count, mesh, settings))));
            } else {
                let (id, mesh, settings) = (self.count, mesh.clone(), settings.clone());
                entry.next = Some(Job::start(async move || EdgeSet::new(id, &mesh, &settings).await));
            }
        }
        entry.set.as_ref()
    }
}

impl EdgeSet {
    async fn new(id: u64, mesh: &Mesh, settings: &HiddenLines) -> Self {
        let lines = lines(mesh, settings).await.unwrap_or_else(|| {
            warn_once!(
                "`HiddenLines` is on a mesh with no triangles to read; use a surface that keeps `RenderAssetUsages::MAIN_WORLD`."
            );
            Vec::new()
        });
        fn pick<T: Copy + Default>(line: &Line, values: &[T]) -> [T; 4] {
            line.vertices.map(|vertex| values.get(vertex as usize).copied().unwrap_or_default())
        }
        let positions = positions(mesh).unwrap_or_default();
        let instance =
            |line| Instance { corners: pick(line, positions), is_only_silhouette: line.is_only_silhouette.into() };
        let (skin, is_morphed) = (influences(mesh), mesh.try_has_morph_targets().unwrap_or(false));
        let bound = skin.into_iter().flat_map(|(joints, weights)| {
            lines.iter().map(move |line| Influences { joints: pick(line, joints), weights: pick(line, weights) })
        });
        Self {
            id,
            instances: pace::collect(lines.iter().map(instance)).await,
            influences: pace::collect(bound).await,
            vertices: lines.iter().map_while(|line| is_morphed.then_some(line.vertices)).collect(),
        }
    }
}
