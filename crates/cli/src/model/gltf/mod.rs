//! Reads the geometry of glTF 2.0 and GLB files. Textures and animations are never opened.

mod accessor;
mod buffers;
mod container;
mod document;
mod primitive;
mod scene;

use std::path::Path;

use anyhow::{Context, Result};

use super::ModelBuilder;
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
            builder.end_surface(material);
        }
    }
    Ok(())
}
