//! Decodes the primitives that Draco compressed.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow};
use draco_core::{DecodeLimits, DecoderBuffer, ErrorKind, Mesh, MeshDecoder};
use gltf::json::Index;
use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked::Valid;
use serde::Deserialize;

use super::document::{DRACO, Document};
use super::views::Views;
use crate::limits;

const DAMAGED: &str = "its Draco compression is damaged; export the model again";

/// A primitive's extension.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Packet {
    pub buffer_view: u32,
    /// Each attribute's id in the stream, by its name in glTF.
    pub attributes: HashMap<String, u32>,
}

pub struct Decoded {
    pub indices: Vec<u32>,
    /// By id, how many components it has, and its values as they are stored.
    pub attributes: HashMap<u32, (usize, Vec<f32>)>,
}

impl Packet {
    /// `None` for a primitive that is not compressed, or that has its vertices uncompressed as well.
    pub fn of(primitive: &Primitive, document: &Document) -> Result<Option<Self>> {
        let positions = primitive.attributes.get(&Valid(Semantic::Positions));
        let has_own =
            positions.and_then(|it| document.accessors.get(it.value())).is_none_or(|it| it.buffer_view.is_some());
        let extension = primitive.extensions.as_ref().and_then(|all| all.others.get(DRACO)).filter(|_| !has_own);
        extension.map(|extension| Self::deserialize(extension).ok().context(DAMAGED)).transpose()
    }

    /// The decoder checks the stream's counts against the room that is left before it allocates.
    pub fn decode(&self, views: &Views, triangles_left: usize) -> Result<Decoded> {
        let most = DecodeLimits::default()
            .with_max_faces(triangles_left as u64)
            .with_max_points(3 * limits::TRIANGLES.most as u64)
            .with_max_decoded_bytes(views.room_left() as u64);
        let (mut stream, mut mesh) =
            (DecoderBuffer::new(views.get(Index::new(self.buffer_view))?.0).with_limits(most), Mesh::new());
        MeshDecoder::new().decode(&mut stream, &mut mesh).map_err(|error| match error.kind() {
            ErrorKind::LimitExceeded => limits::draco_refusal(),
            ErrorKind::UnsupportedVersion | ErrorKind::UnknownVersion | ErrorKind::UnsupportedFeature => {
                anyhow!("its Draco compression is of an unknown kind; export it uncompressed")
            }
            _ => anyhow!(DAMAGED),
        })?;

        let (vertex_count, mut attributes) = (mesh.num_points(), HashMap::new());
        for attribute in (0..mesh.num_attributes()).map(|index| mesh.attribute(index)) {
            let components = usize::from(attribute.num_components());
            views.make_room(vertex_count * components * size_of::<f32>())?;
            attributes.insert(attribute.unique_id(), (components, attribute.read_f32s(vertex_count, components)));
        }
        Ok(Decoded { indices: mesh.faces().iter().flatten().map(|point| point.0).collect(), attributes })
    }
}
