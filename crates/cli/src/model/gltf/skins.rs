//! Finds where each skin's joints stand.

use std::collections::HashMap;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use glam::{Affine3A, DAffine3, DMat4};
use gltf::json::{self, Index};

use super::accessor::Accessors;
use super::document::{Document, Skin, lookup};
use super::scene::local_transform;
use crate::limits;

pub struct Skins<'a> {
    document: &'a Document,
    accessors: &'a Accessors<'a>,
    /// Each node's, once a skin has needed them.
    parents: Vec<Option<usize>>,
    in_world: HashMap<usize, DAffine3>,
    known: HashMap<usize, Rc<[Affine3A]>>,
}

impl<'a> Skins<'a> {
    pub fn new(document: &'a Document, accessors: &'a Accessors<'a>) -> Self {
        Self { document, accessors, parents: Vec::new(), in_world: HashMap::new(), known: HashMap::new() }
    }

    /// From the mesh to the world, for each joint.
    pub fn joints(&mut self, index: Index<json::Skin>) -> Result<Rc<[Affine3A]>> {
        if !self.known.contains_key(&index.value()) {
            let skin = lookup(&self.document.skins, index, "skin")?;
            let joints = self.place(skin).with_context(|| format!("skin {index}"))?;
            self.known.insert(index.value(), joints);
        }
        Ok(self.known[&index.value()].clone())
    }

    fn place(&mut self, skin: &Skin) -> Result<Rc<[Affine3A]>> {
        if self.parents.is_empty() {
            self.parents = vec![None; self.document.nodes.len()];
            for (parent, node) in self.document.nodes.iter().enumerate() {
                let children = node.children.iter().flatten();
                children.for_each(|child| _ = self.parents.get_mut(child.value()).map(|it| it.get_or_insert(parent)));
            }
        }
        let bindings = skin.inverse_bind_matrices.map(|index| self.accessors.open::<16>(index)).transpose()?;
        let place = |(number, &joint): (usize, &Index<json::Node>)| {
            lookup(&self.document.nodes, joint, "node")?;
            let binding = bindings.as_ref().map_or(Some(DMat4::IDENTITY.to_cols_array()), |all| all.get(number));
            let binding = binding.context("it has fewer inverse bind matrices than joints; export the model again")?;
            Ok((self.node_in_world(joint.value(), 1)? * DAffine3::from_mat4(DMat4::from_cols_array(&binding)))
                .as_affine3a())
        };
        skin.joints.iter().enumerate().map(place).collect()
    }

    /// A joint need not be in the scene that is drawn.
    fn node_in_world(&mut self, node: usize, depth: usize) -> Result<DAffine3> {
        if let Some(&known) = self.in_world.get(&node) {
            return Ok(known);
        }
        ensure!(depth <= self.parents.len(), "its nodes form a cycle through node {node}; export it again");
        limits::GLTF_DEPTH.check(depth)?;
        let parent = self.parents[node].map(|parent| self.node_in_world(parent, depth + 1)).transpose()?;
        let transform = parent.unwrap_or_default() * local_transform(&self.document.nodes[node]);
        self.in_world.insert(node, transform);
        Ok(transform)
    }
}
