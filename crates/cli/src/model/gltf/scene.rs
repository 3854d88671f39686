//! Walks the node hierarchy to find where each mesh stands.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DQuat, DVec3, Mat4, Quat, Vec3};
use gltf::json::{self, Index};
use serde::Deserialize;

use super::accessor::{Accessor, Accessors};
use super::document::{Document, INSTANCING, lookup};
use crate::limits;

pub struct Placement<'a> {
    pub node: &'a json::Node,
    pub mesh: &'a json::Mesh,
    /// In double precision, so that large offsets in a hierarchy cancel cleanly.
    pub transform: DAffine3,
}

/// The meshes of the default scene, depth first.
pub fn place_meshes<'a>(document: &'a Document, accessors: &'a Accessors<'a>) -> Result<Vec<Placement<'a>>> {
    let mut walk =
        Walk { document, accessors, is_ancestor: vec![false; document.nodes.len()], parts: 0, placements: Vec::new() };
    for root in roots(document)? {
        walk.visit(root, &DAffine3::IDENTITY, 1)?;
    }
    Ok(walk.placements)
}

/// The nodes of the default scene, or else of the first, or else all those without a parent.
fn roots(document: &Document) -> Result<Vec<Index<json::Node>>> {
    if !document.scenes.is_empty() {
        let scene = document.scene.unwrap_or(Index::new(0));
        return Ok(lookup(&document.scenes, scene, "scene")?.nodes.clone());
    }
    let mut children: Vec<_> = (document.nodes.iter()).flat_map(|node| node.children.iter().flatten()).collect();
    children.sort_unstable();
    let nodes = (0..document.nodes.len() as u32).map(Index::new);
    let roots: Vec<_> = nodes.filter(|node| children.binary_search(&node).is_err()).collect();
    ensure!(!roots.is_empty() || children.is_empty(), "its nodes form a cycle, with no root; export it again");
    Ok(roots)
}

struct Walk<'a> {
    document: &'a Document,
    accessors: &'a Accessors<'a>,
    is_ancestor: Vec<bool>,
    parts: usize,
    placements: Vec<Placement<'a>>,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, index: Index<json::Node>, parent: &DAffine3, depth: usize) -> Result<()> {
        let node = lookup(&self.document.nodes, index, "node")?;
        ensure!(!self.is_ancestor[index.value()], "its nodes form a cycle through node {index}; export it again");
        limits::GLTF_DEPTH.check(depth)?;
        self.count_parts(1)?;

        let transform = *parent * local_transform(node);
        if let Some(mesh) = node.mesh {
            self.place(node, lookup(&self.document.meshes, mesh, "mesh")?, transform)?;
        }
        self.is_ancestor[index.value()] = true;
        for &child in node.children.iter().flatten() {
            self.visit(child, &transform, depth + 1)?;
        }
        self.is_ancestor[index.value()] = false;
        Ok(())
    }

    fn place(&mut self, node: &'a json::Node, mesh: &'a json::Mesh, at: DAffine3) -> Result<()> {
        // A skin's joints place its mesh, not its node, so it stands in its bind pose.
        let at = node.skin.map_or(at, |_| DAffine3::IDENTITY);
        let instances = Instances::of(node, self.accessors)?;
        let count = instances.count();
        self.count_parts(count.saturating_mul(mesh.primitives.len().max(1)))?;
        self.placements.extend((0..count).map(|index| Placement {
            node,
            mesh,
            transform: at * instances.transform(index),
        }));
        Ok(())
    }

    fn count_parts(&mut self, count: usize) -> Result<()> {
        self.parts = self.parts.saturating_add(count);
        limits::GLTF_PARTS.check(self.parts)
    }
}

fn local_transform(node: &json::Node) -> DAffine3 {
    match node.matrix {
        Some(matrix) => DAffine3::from_mat4(Mat4::from_cols_array(&matrix).as_dmat4()),
        None => compose(
            node.scale.map(|scale| Vec3::from(scale).as_dvec3()),
            (node.rotation).map(|rotation| Quat::from_array(rotation.0).as_dquat()),
            node.translation.map(|offset| Vec3::from(offset).as_dvec3()),
        ),
    }
}

fn compose(scale: Option<DVec3>, rotation: Option<DQuat>, translation: Option<DVec3>) -> DAffine3 {
    DAffine3::from_scale_rotation_translation(
        scale.unwrap_or(DVec3::ONE),
        rotation.map_or(DQuat::IDENTITY, DQuat::normalize),
        translation.unwrap_or(DVec3::ZERO),
    )
}

/// A node's copies under `EXT_mesh_gpu_instancing`. Without that it has one, where the node is.
#[derive(Default)]
struct Instances<'a> {
    scales: Option<Accessor<'a, 3>>,
    rotations: Option<Accessor<'a, 4>>,
    translations: Option<Accessor<'a, 3>>,
}

impl<'a> Instances<'a> {
    fn of(node: &json::Node, accessors: &Accessors<'a>) -> Result<Self> {
        let extensions = node.extensions.as_ref();
        let Some(extension) = extensions.and_then(|all| all.others.get(INSTANCING)) else {
            return Ok(Self::default());
        };
        let attributes = HashMap::<&str, Index<json::Accessor>>::deserialize(&extension["attributes"])
            .ok()
            .with_context(|| format!("its {INSTANCING} is malformed; export it again"))?;
        let find = |name| attributes.get(name).copied();
        Ok(Self {
            scales: find("SCALE").map(|i| accessors.open(i)).transpose()?,
            rotations: find("ROTATION").map(|i| accessors.open(i)).transpose()?,
            translations: find("TRANSLATION").map(|i| accessors.open(i)).transpose()?,
        })
    }

    fn count(&self) -> usize {
        let counts = [
            self.scales.as_ref().map(Accessor::count),
            self.rotations.as_ref().map(Accessor::count),
            self.translations.as_ref().map(Accessor::count),
        ];
        counts.into_iter().flatten().min().unwrap_or(1)
    }

    fn transform(&self, index: usize) -> DAffine3 {
        let vector = |all: &Accessor<3>| all.get(index).map(DVec3::from);
        let rotation = |all: &Accessor<4>| all.get(index).map(DQuat::from_array);
        compose(
            self.scales.as_ref().and_then(vector),
            self.rotations.as_ref().and_then(rotation),
            self.translations.as_ref().and_then(vector),
        )
    }
}
