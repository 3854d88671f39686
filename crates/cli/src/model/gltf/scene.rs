//! Walks the node hierarchy to find where each mesh stands.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DQuat, DVec3, Mat4, Quat, Vec3};
use gltf::json::{self, Index};
use serde::Deserialize;

use super::accessor::{Accessor, Accessors};
use super::document::{Document, INSTANCING, Scene, VISIBILITY, lookup};
use crate::limits;
use crate::model::builder::{Flaw, ModelBuilder};

const MOST_SCENES_NAMED: usize = 8;

pub struct Placement<'a> {
    pub node: &'a json::Node,
    pub mesh: &'a json::Mesh,
    /// In double precision, so that large offsets in a hierarchy cancel cleanly.
    pub transform: DAffine3,
}

impl Placement<'_> {
    pub fn has_own_pose(&self) -> bool {
        self.node.skin.is_some() || self.node.weights.is_some()
    }

    pub fn describe(&self) -> String {
        match self.node.name.as_deref().or(self.mesh.name.as_deref()) {
            None => "in an unnamed mesh".to_owned(),
            Some(name) => format!("in the mesh {name:?}"),
        }
    }
}

/// The visible meshes of the scene that is wanted, depth first. The builder is told of those that are left out.
pub fn place_meshes<'a>(
    document: &'a Document,
    accessors: &'a Accessors<'a>,
    builder: &mut ModelBuilder,
) -> Result<Vec<Placement<'a>>> {
    let (is_ancestor, is_met) = (vec![false; document.nodes.len()], vec![false; document.meshes.len()]);
    let mut walk = Walk { document, accessors, is_ancestor, is_met, parts: 0, invisible: 0, placements: Vec::new() };
    for root in roots(document, builder.scene.as_deref())? {
        walk.visit(root, Some(DAffine3::IDENTITY), 1)?;
    }
    (0..walk.invisible).for_each(|_| builder.skip_part(Flaw::Invisible));
    // Whoever chose a scene knows of the others.
    if builder.scene.is_none() || walk.placements.is_empty() {
        let is_in_a_scene = meshes_in_scenes(document);
        for (_, is_in_a_scene) in walk.is_met.into_iter().zip(is_in_a_scene).filter(|&(is_met, _)| !is_met) {
            builder.skip_part(if is_in_a_scene { Flaw::InAnotherScene } else { Flaw::InNoScene });
        }
    }
    Ok(walk.placements)
}

/// For each mesh, whether any scene has it.
fn meshes_in_scenes(document: &Document) -> Vec<bool> {
    let (mut is_seen, mut is_met) = (vec![false; document.nodes.len()], vec![false; document.meshes.len()]);
    let mut waiting = Vec::from_iter(document.scenes.iter().flat_map(|scene| &scene.nodes));
    while let Some(index) = waiting.pop() {
        if let Some(is_seen @ false) = is_seen.get_mut(index.value()) {
            *is_seen = true;
            let node = &document.nodes[index.value()];
            node.mesh.and_then(|mesh| is_met.get_mut(mesh.value())).into_iter().for_each(|is_met| *is_met = true);
            waiting.extend(node.children.iter().flatten());
        }
    }
    is_met
}

fn find_scene<'a>(document: &'a Document, wanted: &str) -> Result<&'a Scene> {
    let by_index = wanted.parse().ok().and_then(|index: usize| document.scenes.get(index));
    by_index.or_else(|| document.scenes.iter().find(|scene| scene.name.as_deref() == Some(wanted))).with_context(|| {
        let describe = |(index, scene): (usize, &Scene)| match &scene.name {
            Some(name) => format!("{index} ({name:?})"),
            None => index.to_string(),
        };
        let some = Vec::from_iter(document.scenes.iter().enumerate().take(MOST_SCENES_NAMED).map(describe)).join(", ");
        match document.scenes.len() {
            0 => "it has no scenes; leave out --scene".to_owned(),
            1..=MOST_SCENES_NAMED => format!("it has no scene {wanted:?}; give --scene one of {some}"),
            count => format!("it has no scene {wanted:?}; give --scene one of {some}, and so on to {}", count - 1),
        }
    })
}

/// The nodes of the scene that is wanted, or of the default one, or else of the first, or else all without a parent.
fn roots(document: &Document, wanted: Option<&str>) -> Result<Vec<Index<json::Node>>> {
    if let Some(wanted) = wanted {
        return Ok(find_scene(document, wanted)?.nodes.clone());
    }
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
    /// For each mesh, whether the scene has it.
    is_met: Vec<bool>,
    parts: usize,
    invisible: usize,
    placements: Vec<Placement<'a>>,
}

impl<'a> Walk<'a> {
    /// A node that is invisible has no transform.
    fn visit(&mut self, index: Index<json::Node>, parent: Option<DAffine3>, depth: usize) -> Result<()> {
        let node = lookup(&self.document.nodes, index, "node")?;
        ensure!(!self.is_ancestor[index.value()], "its nodes form a cycle through node {index}; export it again");
        limits::GLTF_DEPTH.check(depth)?;
        self.count_parts(1)?;

        let visibility = node.extensions.as_ref().and_then(|all| all.others.get(VISIBILITY));
        let transform =
            parent.filter(|_| visibility.is_none_or(|it| it["visible"] != false)).map(|it| it * local_transform(node));
        if let Some(index) = node.mesh {
            let mesh = lookup(&self.document.meshes, index, "mesh")?;
            self.is_met[index.value()] = true;
            match transform {
                Some(transform) => self.place(node, mesh, transform)?,
                None => self.invisible += 1,
            }
        }
        self.is_ancestor[index.value()] = true;
        for &child in node.children.iter().flatten() {
            self.visit(child, transform, depth + 1)?;
        }
        self.is_ancestor[index.value()] = false;
        Ok(())
    }

    fn place(&mut self, node: &'a json::Node, mesh: &'a json::Mesh, at: DAffine3) -> Result<()> {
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

pub fn local_transform(node: &json::Node) -> DAffine3 {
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
