//! What `sightline cull` times, for a GLB file of opaque meshes and a scenario, with no files and no clock.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_sightline_core::geometry::{Bounds, Sides, View};
use bevy_sightline_core::occlusion::{Occludees, OccluderTree, Placements};
use bevy_sightline_core::octree::Octree;
use bevy_sightline_core::{Culler, InstructionSet};
use glam::{Affine3A, Mat4, UVec2, Vec3};
use gltf::{Gltf, Primitive};
use serde::Deserialize;
use wasm_bindgen::prelude::*;

#[derive(Deserialize)]
struct Scenario {
    resolution: UVec2,
    fov_y_degrees: f32,
    near: f32,
    boxes: Vec<[f32; 6]>,
    views: Vec<Pose>,
}

#[derive(Deserialize)]
struct Pose {
    eye: Vec3,
    target: Vec3,
}

#[wasm_bindgen]
pub struct Bench {
    scenario: Scenario,
    level: Placements<()>,
    boxes: Octree<u32>,
    culler: Culler,
}

#[wasm_bindgen]
impl Bench {
    #[wasm_bindgen(constructor)]
    pub fn new(glb: &[u8], scenario: &str) -> Result<Self, JsError> {
        let (scenario, mut boxes) = (serde_json::from_str::<Scenario>(scenario)?, Octree::default());
        for (id, values) in (0..).zip(&scenario.boxes) {
            boxes.insert(id, Bounds::from_center(Vec3::from_slice(values), Vec3::from_slice(&values[3..])));
        }
        boxes.refit();
        Ok(Self { scenario, level: level(&Gltf::from_slice(glb)?), boxes, culler: Culler::default() })
    }

    pub fn instructions() -> String {
        InstructionSet::default().to_string()
    }

    /// The boxes that are kept in a view.
    pub fn cull(&mut self, view: usize) -> Result<Vec<u32>, JsError> {
        let Scenario { resolution, fov_y_degrees, near, ref views, .. } = self.scenario;
        let view =
            View::perspective(views[view].eye, views[view].target, fov_y_degrees.to_radians(), near, resolution)?;
        let (boxes, mut kept) = (Occludees::new(&self.boxes), Vec::new());
        self.culler.cull_placements(
            &view,
            &self.level,
            |()| true,
            &boxes,
            |id, &bounds, buffer| {
                kept.extend(buffer.sees(&bounds.into()).then_some(id));
            },
        );
        Ok(kept)
    }
}

fn level(file: &Gltf) -> Placements<()> {
    let (mut trees, mut level) = (HashMap::new(), Placements::default());
    let roots = file.scenes().take(1).flat_map(|scene| scene.nodes());
    let mut nodes = Vec::from_iter(roots.map(|node| (node, Affine3A::IDENTITY)));
    while let Some((node, parent)) = nodes.pop() {
        let transform = parent * Affine3A::from_mat4(Mat4::from_cols_array_2d(&node.transform().matrix()));
        nodes.extend(node.children().map(|child| (child, transform)));
        let Some(mesh) = node.mesh() else { continue };
        for primitive in mesh.primitives() {
            let entry = trees.entry((mesh.index(), primitive.index()));
            let (tree, keys) = entry.or_insert_with(|| (Arc::new(tree(file, &primitive)), Vec::new()));
            let sides = if transform.matrix3.determinant() < 0.0 { Sides::Back } else { Sides::Front };
            keys.push(level.insert((), tree.clone(), transform, sides));
        }
    }
    let placed_once = trees.values().filter(|(_, keys)| keys.len() == 1).map(|(_, keys)| keys[0]);
    for plan in level.plan_bundles(placed_once, PartialEq::eq) {
        level.add_bundle(plan.build(), PartialEq::eq);
    }
    level.refit();
    level
}

fn tree(file: &Gltf, primitive: &Primitive) -> OccluderTree {
    let reader = primitive.reader(|_| file.blob.as_deref());
    let mut corners = Vec::from_iter(reader.read_positions().into_iter().flatten().map(Vec3::from));
    if let Some(indices) = reader.read_indices() {
        corners = indices.into_u32().map(|index| corners[index as usize]).collect();
    }
    let mut builder = OccluderTree::builder();
    builder.add_surface(corners.as_chunks().0.iter().copied(), Sides::Front);
    builder.build()
}
