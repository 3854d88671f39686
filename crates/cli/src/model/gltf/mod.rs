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

use super::{Instance, ModelBuilder};
use crate::input;
use accessor::Accessors;
pub use container::is_binary;
use document::Document;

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
    let primitives = placements.iter().flat_map(|placement| &placement.mesh.primitives);
    builder
        .check_room_for(primitives.map(|it| primitive::triangle_count(it, &document)).fold(0, usize::saturating_add))?;

    let mut copies = HashMap::<_, usize>::new();
    placements.iter().for_each(|placement| *copies.entry(ptr::from_ref(placement.mesh)).or_default() += 1);
    let mut shared = HashMap::new();
    for placement in placements {
        let (node, mesh) = (placement.node, placement.mesh);
        let name = node.name.as_deref().or(mesh.name.as_deref());
        for primitive in &mesh.primitives {
            let mut material = primitive::material(primitive, &document)?;
            material.opaque &= node.skin.is_none();
            primitive::add_triangles(primitive, placement.transform, &accessors, builder).with_context(
                || match name {
                    None => "in an unnamed mesh".to_owned(),
                    Some(name) => format!("in the mesh {name:?}"),
                },
            )?;
            let mut instance = None;
            if material.opaque && copies[&ptr::from_ref(mesh)] > 1 {
                let index = match shared.entry(ptr::from_ref(primitive)) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => {
                        let mut in_own_space = ModelBuilder::default();
                        primitive::add_triangles(primitive, DAffine3::IDENTITY, &accessors, &mut in_own_space)?;
                        *new.insert(builder.share(in_own_space))
                    }
                };
                instance = Some(Instance { mesh: index, transform: placement.transform.as_affine3a() });
            }
            builder.end_instance(material, instance);
        }
    }
    Ok(())
}
