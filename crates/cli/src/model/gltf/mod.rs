//! Reads the geometry of glTF 2.0 and GLB files. Textures and animations are never opened.

mod accessor;
mod buffers;
mod container;
mod document;
mod primitive;
mod scene;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;
use std::ptr;

use anyhow::{Context, Result};
use glam::DAffine3;
use gltf::json::Mesh;

use super::ModelBuilder;
use crate::input;
use accessor::Accessors;
pub use container::is_binary;
use document::Document;
use scene::Placement;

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
    let accessors = Accessors::new(&document, &buffers);

    let placements = scene::place_meshes(&document, &accessors)?;
    let mut copies = HashMap::<_, (&Mesh, usize)>::new();
    for Placement { mesh, .. } in &placements {
        copies.entry(ptr::from_ref(*mesh)).or_insert((mesh, 0)).1 += 1;
    }
    let triangles = copies.values().flat_map(|&(mesh, count)| mesh.primitives.iter().map(move |it| (it, count)));
    builder.check_room_for_copies(triangles.map(|(it, count)| (primitive::triangle_count(it, &document), count)))?;

    let mut shared = HashMap::new();
    for Placement { node, mesh, transform } in placements {
        let context = || match node.name.as_deref().or(mesh.name.as_deref()) {
            None => "in an unnamed mesh".to_owned(),
            Some(name) => format!("in the mesh {name:?}"),
        };
        for primitive in &mesh.primitives {
            let mut material = primitive::material(primitive, &document)?;
            material.opaque &= node.skin.is_none();
            let add = |transform, builder: &mut ModelBuilder| {
                primitive::add_triangles(primitive, transform, &accessors, builder).with_context(context)
            };
            if builder.keeps_instances() && copies[&ptr::from_ref(mesh)].1 > 1 {
                let triangles = match shared.entry(ptr::from_ref(primitive)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(builder.share(|builder| add(DAffine3::IDENTITY, builder))?),
                };
                builder.add_instance(triangles.clone(), transform.as_affine3a(), material);
            } else {
                add(transform, builder)?;
                builder.end_surface(material);
            }
        }
    }
    Ok(())
}
