//! A mesh asset's triangles, put in an order in which each compact group of them is one run.

use std::ops::Range;
use std::sync::Mutex;

use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy_sightline_core::bsp::clusters_paced;
use bevy_sightline_core::geometry::Bounds;
use bevy_sightline_core::pace::{self, Meter};

use crate::level::triangles::{positions, triples};

/// A part that fits in a cube of this side, in metres, is mostly seen whole or not at all.
const SMALLEST: f32 = 2.0;

pub(in crate::level) struct Partition {
    pub(super) mesh: AssetId<Mesh>,
    /// Each part's, in the mesh's own space. Parts that are neighbours here are mostly neighbours in space.
    boxes: Vec<Bounds>,
    /// Each part's first triangle, and then the number of them all.
    starts: Vec<u32>,
    /// Until the renderer takes them.
    indices: Mutex<Option<Indices>>,
}

impl Partition {
    /// For a mesh that is drawn at this scale. `None` if it is better drawn whole.
    pub async fn new(id: AssetId<Mesh>, mesh: &Mesh, most_triangles: usize, scale: f32) -> Option<Self> {
        let (positions, triples) = (positions(mesh)?, pace::collect(triples(mesh)).await);
        // A strip's pipeline could not draw a list.
        if mesh.primitive_topology() != PrimitiveTopology::TriangleList || triples.len() <= most_triangles {
            return None;
        }
        // What a GPU draws for a broken triangle is its own affair, so such a mesh stays as it is.
        let corner = |index: u32| positions.get(index as usize).map(|&at| Vec3::from(at)).filter(|at| at.is_finite());
        let triangles =
            pace::collect(triples.iter().map_while(|&[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?]))).await;
        if triangles.len() < triples.len() {
            return None;
        }
        let groups =
            Some(clusters_paced(&triangles, most_triangles, SMALLEST / scale).await).filter(|it| it.len() > 1)?;

        let (mut boxes, mut meter) = (Vec::with_capacity(groups.len()), Meter::default());
        for group in &groups {
            boxes.push(Bounds::from_points(group.iter().flat_map(|&index| triangles[index as usize])));
            meter.add(group.len()).await;
        }
        let ends = groups.iter().scan(0, |end, group| {
            *end += group.len() as u32;
            Some(*end)
        });
        let ordered = groups.iter().flatten().map(|&index| triples[index as usize]);
        // WebGL2 always takes the greatest index to restart a strip.
        let indices = if positions.len() <= u16::MAX.into() {
            Indices::U16(pace::collect(ordered.map(|triple| triple.map(|index| index as u16))).await.into_flattened())
        } else {
            Indices::U32(pace::collect(ordered).await.into_flattened())
        };
        Some(Self {
            mesh: id,
            boxes,
            starts: [0].into_iter().chain(ends).collect(),
            indices: Mutex::new(Some(indices)),
        })
    }

    pub fn boxes(&self) -> &[Bounds] {
        &self.boxes
    }

    /// The triangles of a run of parts.
    pub(super) fn triangles(&self, parts: &Range<u32>) -> Range<u32> {
        self.starts[parts.start as usize]..self.starts[parts.end as usize]
    }

    /// They are given once, so that no copy stays on the CPU.
    pub fn take_indices(&self) -> Option<Indices> {
        self.indices.lock().ok()?.take()
    }
}

/// Each is equal only to itself.
impl PartialEq for Partition {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}
