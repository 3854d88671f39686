//! Turns primitives into triangles.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ptr;

use anyhow::{Result, bail};
use gltf::json::Mesh;
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked::Valid;

use super::accessor::{Accessor, Accessors, to_usize};
use super::document::Document;
use super::draco::{Decoded, Packet};
use super::materials::Finish;
use super::vertices::{Pose, Source, Vertices};
use super::views::Views;
use crate::limits;
use crate::model::builder::{Flaw, ModelBuilder};

pub struct Primitives<'a> {
    document: &'a Document,
    views: &'a Views<'a>,
    accessors: &'a Accessors<'a>,
    /// For each that has been looked at, its Draco extension if that is needed.
    packets: HashMap<*const Primitive, Option<Packet>>,
    /// By buffer view.
    decoded: HashMap<u32, Decoded>,
    triangles_decoded: usize,
    posing: usize,
}

impl<'a> Primitives<'a> {
    pub fn new(document: &'a Document, views: &'a Views<'a>, accessors: &'a Accessors<'a>) -> Self {
        Self {
            document,
            views,
            accessors,
            packets: HashMap::new(),
            decoded: HashMap::new(),
            triangles_decoded: 0,
            posing: 0,
        }
    }

    /// Decodes those of a mesh that Draco compressed.
    pub fn decode(&mut self, mesh: &Mesh) -> Result<()> {
        for primitive in &mesh.primitives {
            let Entry::Vacant(unknown) = self.packets.entry(ptr::from_ref(primitive)) else { continue };
            let has_faces = matches!(Topology::of(primitive), Ok(Some(_)));
            let Some(packet) = unknown.insert(Packet::of(primitive, self.document)?.filter(|_| has_faces)) else {
                continue;
            };
            if let Entry::Vacant(unknown) = self.decoded.entry(packet.buffer_view) {
                let decoded =
                    packet.decode(self.views, limits::TRIANGLES.most.saturating_sub(self.triangles_decoded))?;
                self.triangles_decoded += unknown.insert(decoded).indices.len() / 3;
            }
        }
        Ok(())
    }

    fn source<'s>(&'s self, primitive: &'s Primitive) -> Source<'s> {
        let packet = self.packets.get(&ptr::from_ref(primitive)).and_then(Option::as_ref);
        let draco = packet.and_then(|packet| Some((packet, self.decoded.get(&packet.buffer_view)?)));
        Source { primitive, accessors: self.accessors, draco }
    }

    /// How many it was decoded to, or else how many its accessors claim to hold.
    pub fn triangle_count(&self, primitive: &Primitive) -> usize {
        let slots = primitive.indices.as_ref().or(primitive.attributes.get(&Valid(Semantic::Positions)));
        let slots = slots.and_then(|&index| self.document.accessors.get(index.value()));
        match (self.source(primitive).draco, Topology::of(primitive), slots) {
            (Some((_, decoded)), ..) => decoded.indices.len() / 3,
            (None, Ok(Some(topology)), Some(slots)) => topology.triangle_count(to_usize(slots.count)),
            _ => 0,
        }
    }

    pub fn add_triangles(
        &mut self,
        primitive: &Primitive,
        pose: Pose,
        finish: &Finish,
        builder: &mut ModelBuilder,
    ) -> Result<()> {
        let Some(topology) = Topology::of(primitive)? else {
            builder.skip_part(Flaw::LinesOrPoints);
            return Ok(());
        };
        let source = self.source(primitive);
        let Some(vertices) = Vertices::new(source, pose, builder.wants_color(finish.material.alpha).then_some(finish))?
        else {
            builder.skip_part(Flaw::NoPositions);
            return Ok(());
        };
        // Draco gives a list, whatever it was given.
        let (indices, topology) = (source.indices()?, source.draco.map_or(topology, |_| Topology::List));
        let count = topology.triangle_count(indices.as_ref().map_or(vertices.count(), Accessor::count));
        let posing = self.posing.saturating_add((count + 1).saturating_mul(vertices.deformer_count()));
        limits::GLTF_POSING.check(posing)?;

        let corner = |slot: usize| {
            let vertex = indices.as_ref().map_or(Some(slot), |indices| Some(indices.get(slot)?[0] as usize))?;
            Some((vertices.place(vertex)?, vertices.dab(vertex)))
        };
        for triangle in 0..count {
            let [Some(a), Some(b), Some(c)] = topology.slots(triangle).map(corner) else {
                builder.skip_triangle(Flaw::IndexOutOfRange);
                continue;
            };
            // A mirrored copy still faces outwards.
            let ((_, is_mirrored), _) = a;
            let corners = if is_mirrored { [a, c, b] } else { [a, b, c] };
            builder.add_triangle(corners.map(|((position, _), _)| position), corners.map(|(_, dab)| dab));
        }
        self.posing = posing;
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Topology {
    List,
    Strip,
    Fan,
}

impl Topology {
    /// `None` for lines and points.
    fn of(primitive: &Primitive) -> Result<Option<Self>> {
        Ok(match primitive.mode {
            Valid(Mode::Triangles) => Some(Self::List),
            Valid(Mode::TriangleStrip) => Some(Self::Strip),
            Valid(Mode::TriangleFan) => Some(Self::Fan),
            Valid(_) => None,
            _ => bail!("a primitive's mode is unknown; export the model again"),
        })
    }

    fn triangle_count(self, slots: usize) -> usize {
        match self {
            Self::List => slots / 3,
            Self::Strip | Self::Fan => slots.saturating_sub(2),
        }
    }

    /// Where the `n`th triangle's corners stand in the list of indices.
    fn slots(self, n: usize) -> [usize; 3] {
        match self {
            Self::List => [3 * n, 3 * n + 1, 3 * n + 2],
            Self::Strip if n.is_multiple_of(2) => [n, n + 1, n + 2],
            Self::Strip => [n, n + 2, n + 1],
            Self::Fan => [0, n + 1, n + 2],
        }
    }
}
