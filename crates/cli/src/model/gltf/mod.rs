//! Reads glTF 2.0 and GLB files as a viewer shows them before any animation plays.

mod accessor;
mod buffers;
mod container;
mod document;
mod draco;
mod materials;
mod primitive;
mod scene;
mod skins;
mod vertices;
mod views;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;
use std::ptr;

use anyhow::{Context, Result};
use gltf::json::Mesh;
use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked::Valid;

use super::ModelBuilder;
use crate::input;
use accessor::Accessors;
pub use container::is_binary;
use document::Document;
use materials::Materials;
use primitive::Primitives;
use scene::Placement;
use skins::Skins;
use vertices::Pose;
use views::Views;

pub fn read_binary(bytes: &[u8], path: &Path, builder: &mut ModelBuilder) -> Result<()> {
    let (json, binary_chunk) = container::split(bytes)?;
    // The padding should be spaces, but some exporters write zeros.
    let json = input::decode(json);
    read(json.trim_end_matches('\0'), binary_chunk, path, builder)
}

pub fn read(json: &str, binary_chunk: Option<&[u8]>, path: &Path, builder: &mut ModelBuilder) -> Result<()> {
    let document = Document::parse(json)?;
    for extension in document.unknown_required_extensions() {
        builder.warn(format!("read without {extension}, which it requires"));
    }
    let buffers = buffers::load(&document, binary_chunk, path)?;
    let views = Views::new(&document, &buffers);
    let accessors = Accessors::new(&document, &views);
    let placements = scene::place_meshes(&document, &accessors, builder)?;

    // A copy in a pose of its own shares no triangles with the others.
    let mut copies = HashMap::<_, (&Mesh, usize)>::new();
    let key = |it: &Placement| (ptr::from_ref(it.mesh), it.has_own_pose().then_some(ptr::from_ref(it).addr()));
    placements.iter().for_each(|placement| copies.entry(key(placement)).or_insert((placement.mesh, 0)).1 += 1);
    let mut primitives = Primitives::new(&document, &views, &accessors);
    let check_room = |primitives: &Primitives, builder: &ModelBuilder| {
        let all = copies.values().flat_map(|&(mesh, count)| mesh.primitives.iter().map(move |it| (it, count)));
        builder.check_room_for_copies(all.map(|(primitive, count)| (primitives.triangle_count(primitive), count)))
    };
    // First by what it claims, and then by what it turns out to hold.
    check_room(&primitives, builder)?;
    for placement in &placements {
        primitives.decode(placement.mesh).with_context(|| placement.describe())?;
    }
    check_room(&primitives, builder)?;

    let (mut materials, mut skins) = (Materials::new(&document, &views, path), Skins::new(&document, &accessors));
    let mut shared = HashMap::new();
    for placement @ &Placement { node, mesh, transform } in &placements {
        let morph_weights = node.weights.as_deref().or(mesh.weights.as_deref()).unwrap_or_default();
        for primitive in &mesh.primitives {
            let mut finish = materials.get(primitive.material, builder)?;
            finish.material.opaque &= node.skin.is_none() && primitive.targets.as_ref().is_none_or(Vec::is_empty);
            let joints = node.skin.filter(|_| has_joints(primitive)).map(|skin| skins.joints(skin)).transpose()?;
            let mut add = |transform, builder: &mut ModelBuilder| {
                let pose = Pose { transform, morph_weights, joints: joints.as_deref() };
                primitives.add_triangles(primitive, pose, &finish, builder).with_context(|| placement.describe())
            };
            if builder.keeps_instances() && copies[&key(placement)].1 > 1 {
                let triangles = match shared.entry(ptr::from_ref(primitive)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(builder.share(|builder| add(Default::default(), builder))?),
                };
                builder.add_instance(triangles.clone(), transform.as_affine3a(), finish.material);
            } else {
                add(transform, builder)?;
                builder.end_surface(&finish.material);
            }
        }
    }
    Ok(())
}

fn has_joints(primitive: &Primitive) -> bool {
    primitive.attributes.contains_key(&Valid(Semantic::Joints(0)))
}
