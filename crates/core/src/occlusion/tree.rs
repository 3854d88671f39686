//! A BSP packed for drawing: sixteen children to a branch and sixteen quads to a leaf.

use fearless_simd::{f32x16, prelude::*};
use glam::{Vec3, Vec4};

use super::quads::Quads;
use crate::geometry::{Bounds, BoxBatch};
use crate::simd::{LANES, Lanes, Vec3x16, low_bits, prefetch, set_bits};

/// Four corners and a normal.
pub(super) const VALUES_PER_QUAD: usize = 15;

/// Opaque surfaces, ready to be drawn into an occlusion buffer from any point of view.
#[derive(Clone, Debug, Default)]
pub struct OccluderTree {
    pub(super) root: Option<Child>,
    pub(super) branches: Vec<Branch>,
    pub(super) leaves: Vec<Leaf>,
    /// For each leaf, a run of each of its quads' values, with no gaps. A load of sixteen reads on
    /// into the next run, and the spare lanes are masked.
    pub(super) values: Vec<f32>,
    /// Each quad's surface.
    pub(super) surfaces: Vec<u32>,
    pub(super) bounds: Bounds,
    /// Everything but `bounds` is relative to this point, so that cutting and merging are as precise
    /// in a level far from the origin as in one round it.
    pub(super) anchor: Vec3,
    pub(super) triangle_count: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Child {
    Branch(u32),
    Leaf(u32),
}

/// The top of a subtree: up to fifteen planes, and the children that they part.
#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub boxes: BoxBatch,
    pub planes: [Lanes<f32>; 4],
    /// For each plane, how each child's place in the order moves when the eye is behind it.
    pub swaps: [[i8; LANES]; LANES - 1],
    pub children: [Child; LANES],
    pub count: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub first: u32,
    pub count: u16,
    /// The quads that are drawn from the front, and those drawn from behind.
    pub front: u16,
    pub back: u16,
    /// The largest coordinate of the polygons that its quads were cut from.
    pub magnitude: f32,
}

impl OccluderTree {
    /// The triangles that it was built from.
    pub fn triangle_count(&self) -> usize {
        self.triangle_count
    }

    /// Whether it can hide nothing.
    pub fn is_empty(&self) -> bool {
        self.root.is_none()
    }

    /// The box round its surfaces.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The bytes that it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.branches)
            + size_of_val(&*self.leaves)
            + size_of_val(&*self.values)
            + size_of_val(&*self.surfaces)
    }

    /// A leaf's quads, with their corners relative to `origin`.
    #[inline(always)]
    pub(super) fn quads<S: Simd>(&self, simd: S, leaf: Leaf, origin: Vec3) -> Quads<S> {
        let stride = usize::from(leaf.count);
        let values = &self.values[leaf.first as usize * VALUES_PER_QUAD..][..(VALUES_PER_QUAD - 1) * stride + LANES];
        Quads {
            corners: [
                load_vector(simd, values, stride, 0).relative_to(origin),
                load_vector(simd, values, stride, 1).relative_to(origin),
                load_vector(simd, values, stride, 2).relative_to(origin),
                load_vector(simd, values, stride, 3).relative_to(origin),
            ],
            normal: load_vector(simd, values, stride, 4),
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, child: Child) {
        match child {
            Child::Branch(index) => prefetch(&self.branches[index as usize]),
            Child::Leaf(index) => {
                let values = &self.values[self.leaves[index as usize].first as usize * VALUES_PER_QUAD..];
                values.first_chunk::<{ LANES * VALUES_PER_QUAD }>().into_iter().for_each(prefetch);
            }
        }
    }

    /// One quad's corners, relative to the anchor.
    pub(super) fn quad(&self, leaf: Leaf, lane: usize) -> [Vec3; 4] {
        let value =
            |run: usize| self.values[leaf.first as usize * VALUES_PER_QUAD + run * usize::from(leaf.count) + lane];
        [0, 3, 6, 9].map(|run| Vec3::new(value(run), value(run + 1), value(run + 2)))
    }

    /// The surface of each of a leaf's quads.
    pub(super) fn surfaces(&self, leaf: Leaf) -> &[u32] {
        &self.surfaces[leaf.first as usize..][..leaf.count.into()]
    }
}

#[inline(always)]
fn load_vector<S: Simd>(simd: S, values: &[f32], stride: usize, vector: usize) -> Vec3x16<S> {
    let at = 3 * vector * stride;
    Vec3x16::new(
        f32x16::from_slice(simd, &values[at..][..LANES]),
        f32x16::from_slice(simd, &values[at + stride..][..LANES]),
        f32x16::from_slice(simd, &values[at + 2 * stride..][..LANES]),
    )
}

impl Branch {
    /// Each plane, with a bit for each child that is on either side of it.
    pub fn splits(&self) -> impl Iterator<Item = (Vec4, u64)> + Clone {
        (0..usize::from(self.count) - 1).map(|lane| {
            let children = self.swaps[lane].iter().rev().fold(0, |bits, &swap| bits << 1 | u64::from(swap != 0));
            (Vec4::from(self.planes.each_ref().map(|values| values.0[lane])), children)
        })
    }

    /// Each child's place in the order from the homogeneous `eye`, nearest first.
    #[inline(always)]
    pub fn ranks<S: Simd>(&self, simd: S, eye: Vec4) -> [i8; LANES] {
        let [x, y, z, offset] = &self.planes;
        let normals = Vec3x16::new(x.load(simd), y.load(simd), z.load(simd));
        let distances = offset.load(simd).mul_add(eye.w, normals.affine_dot(eye.with_w(0.0)));
        let mut ranks = std::array::from_fn(|lane| lane as i8);
        for plane in set_bits(distances.simd_lt(0.0).to_bitmask() & low_bits(LANES - 1)) {
            for (rank, swap) in ranks.iter_mut().zip(self.swaps[plane]) {
                *rank = i8::wrapping_add(*rank, swap);
            }
        }
        ranks
    }
}
