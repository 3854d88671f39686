//! A mesh's BSP, packed for SIMD: sixteen children to a branch and sixteen quads to a leaf.

mod builder;
mod bundle;
mod inspect;
mod partition;
mod placed;
mod placements;
mod ray;
mod soup;

use fearless_simd::prelude::*;
use glam::Vec3;

pub use builder::OccluderTreeBuilder;
pub use bundle::{Bundle, BundlePlan};
use partition::AxisPlane;
pub use placed::Placed;
pub use placements::{PlacementKey, Placements};
pub use ray::Hit;
pub use soup::TriangleSoup;

use super::raster::Quads;
use super::simplify::Patch;
use crate::geometry::{Bounds, BoxBatch, Sides};
use crate::simd::{LANES, Lanes, Vec3s, prefetch};

/// A quad's values are its normal, its worth, and then its corners.
const WORTH: usize = 3;
const CORNERS: usize = 4;
const VALUES_PER_QUAD: usize = CORNERS + 4 * 3;

/// Opaque surfaces, ready to be drawn into an occlusion buffer from any point of view.
#[derive(Clone, Debug, Default)]
pub struct OccluderTree {
    pub(super) root: Option<Child>,
    /// The most area that a quad's worth of work can paint anywhere in it.
    pub(super) worth: f32,
    pub(super) branches: Vec<Branch>,
    pub(super) leaves: Vec<Leaf>,
    pub(super) patches: Vec<Patch>,
    /// For each leaf, a run of each of its quads' values, with no gaps. A load of sixteen reads on
    /// into the next run, and the spare lanes are masked. A leaf's worth of padding follows.
    values: Vec<f32>,
    /// The x, y and z of the patches' rims, and then a vector of padding.
    pub(super) rims: [Vec<f32>; 3],
    /// Each quad's surface, unless there is only one.
    surfaces: Vec<u32>,
    /// Each surface's.
    pub(super) sides: Vec<Sides>,
    bounds: Bounds,
    /// Everything but `bounds` is relative to this point, so that it is as precise in a mesh far from
    /// its origin as in one round it.
    pub(super) anchor: Vec3,
    triangle_count: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Child {
    Branch(u32),
    Leaf(u32),
    /// A branch or a leaf that has a stand-in.
    Patch(u32),
}

/// The top of a subtree: up to fifteen planes, and the children that they part.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Branch {
    pub boxes: BoxBatch,
    /// Each child's [`OccluderTree::worth`].
    pub worths: Lanes<f32>,
    pub children: [Child; LANES],
    pub count: u8,
    /// Only tools read these.
    splits: Box<[Split]>,
}

/// A plane of a branch, with a bit for each child that is on either side of it.
#[derive(Clone, Copy, Debug)]
struct Split {
    plane: AxisPlane,
    lanes: u16,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    /// Where its quads start among the tree's, and where its values do.
    first: u32,
    values: u32,
    pub count: u8,
    /// If not, it has only triangles, whose fourth corners are not stored.
    has_quads: bool,
    /// The quads that are drawn from the front, and those drawn from behind.
    pub front: u16,
    pub back: u16,
    /// The largest coordinate of its quads in the mesh.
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
            + self.branches.iter().map(|branch| size_of_val(&*branch.splits)).sum::<usize>()
            + size_of_val(&*self.patches)
            + 3 * size_of_val(&*self.rims[0])
            + size_of_val(&*self.sides)
            + size_of_val(&*self.leaves)
            + size_of_val(&*self.values)
            + size_of_val(&*self.surfaces)
    }

    /// A vector's worth of a leaf's quads from lane `at`, with their corners relative to `origin`.
    #[inline(always)]
    pub(super) fn quads<S: Simd>(&self, simd: S, leaf: Leaf, at: usize, origin: Vec3) -> Quads<S> {
        let (values, stride) = self.values_of(leaf, at);
        Quads {
            corners: [
                load_vector(simd, values, stride, CORNERS).relative_to(origin),
                load_vector(simd, values, stride, CORNERS + 3).relative_to(origin),
                load_vector(simd, values, stride, CORNERS + 6).relative_to(origin),
                load_vector(simd, values, stride, leaf.fourth_corner()).relative_to(origin),
            ],
            normal: load_vector(simd, values, stride, 0),
        }
    }

    /// The [`Self::worth`] of each of the same.
    #[inline(always)]
    pub(super) fn worths<S: Simd>(&self, simd: S, leaf: Leaf, at: usize) -> S::f32s {
        let (values, stride) = self.values_of(leaf, at);
        load(simd, values, stride * WORTH)
    }

    /// A window of fixed size, and the length of a run in it, so that loads need no checks of their own.
    #[inline(always)]
    fn values_of(&self, leaf: Leaf, at: usize) -> (&[f32], usize) {
        let first = leaf.values as usize + at;
        (&self.values[first..first + LANES * VALUES_PER_QUAD], usize::from(leaf.count).min(LANES))
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, child: Child) {
        match child {
            Child::Branch(index) => prefetch(&self.branches[index as usize]),
            Child::Patch(index) => prefetch(&self.patches[index as usize]),
            Child::Leaf(index) => {
                let values = &self.values[self.leaves[index as usize].values as usize..];
                values.first_chunk::<{ LANES * VALUES_PER_QUAD }>().into_iter().for_each(prefetch);
            }
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_rim(&self, patch: &Patch) {
        for values in &self.rims {
            values[patch.rim.start as usize..].first_chunk::<{ 2 * LANES }>().into_iter().for_each(prefetch);
        }
    }

    /// Relative to the anchor.
    fn rim_point(&self, index: u32) -> Vec3 {
        Vec3::new(self.rims[0][index as usize], self.rims[1][index as usize], self.rims[2][index as usize])
    }

    /// One quad's corners, relative to the anchor.
    fn quad(&self, leaf: Leaf, lane: usize) -> [Vec3; 4] {
        let value = |run: usize| self.values[leaf.values as usize + run * usize::from(leaf.count) + lane];
        [CORNERS, CORNERS + 3, CORNERS + 6, leaf.fourth_corner()]
            .map(|run| Vec3::new(value(run), value(run + 1), value(run + 2)))
    }

    /// The surface of each of a leaf's quads.
    pub(super) fn surfaces(&self, leaf: Leaf) -> &[u32] {
        &(if self.surfaces.is_empty() { &[0; LANES] } else { &self.surfaces[leaf.first as usize..] })
            [..leaf.count.into()]
    }
}

#[inline(always)]
fn load_vector<S: Simd>(simd: S, values: &[f32], stride: usize, run: usize) -> Vec3s<S> {
    let at = run * stride;
    Vec3s::new(load(simd, values, at), load(simd, values, at + stride), load(simd, values, at + 2 * stride))
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> S::f32s {
    S::f32s::from_slice(simd, &values[at..at + S::f32s::LEN])
}

impl Leaf {
    #[inline(always)]
    fn fourth_corner(self) -> usize {
        if self.has_quads { CORNERS + 9 } else { CORNERS }
    }
}

impl Branch {
    fn new(count: usize, splits: &[Split]) -> Self {
        let (boxes, worths) = Default::default();
        Self { boxes, worths, children: [Child::Leaf(0); LANES], count: count as u8, splits: splits.into() }
    }
}
