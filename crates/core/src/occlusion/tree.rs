//! A BSP packed for drawing: sixteen children to a branch and sixteen quads to a leaf.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use glam::{Vec3, Vec4};

use super::merge::merge;
use super::quads::Quads;
use crate::bsp::{self, Bsp, Depth, Piece};
use crate::geometry::{Bounds, Sides};
use crate::simd::{BoxBatch, LANES, Lanes, Vec3x16, low_bits, prefetch, set_bits};

/// Coordinates past this are left out, so that no product of a few of them overflows.
const LARGEST_COORDINATE: f32 = 1e9;
/// Four corners and a normal.
const VALUES_PER_QUAD: usize = 15;

/// Opaque surfaces, ready to be drawn into an occlusion buffer from any point of view.
#[derive(Clone, Debug, Default)]
pub struct OccluderTree {
    pub(super) root: Option<Child>,
    pub(super) branches: Vec<Branch>,
    pub(super) leaves: Vec<Leaf>,
    /// For each leaf, a run of each of its quads' values, with no gaps. A load of sixteen reads on
    /// into the next run, and the spare lanes are masked.
    values: Vec<f32>,
    /// Each quad's surface.
    surfaces: Vec<u32>,
    bounds: Bounds,
    /// Everything but `bounds` is relative to this point, so that cutting and merging are as precise
    /// in a level far from the origin as in one round it.
    pub(super) anchor: Vec3,
    triangle_count: usize,
}

/// Collects the surfaces of an [`OccluderTree`].
#[derive(Clone, Debug, Default)]
pub struct OccluderTreeBuilder {
    surfaces: Vec<(Vec<[Vec3; 3]>, Sides)>,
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
    planes: [Lanes<f32>; 4],
    /// For each plane, how each child's place in the order moves when the eye is behind it.
    swaps: [[i8; LANES]; LANES - 1],
    pub children: [Child; LANES],
    pub count: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    first: u32,
    count: u16,
    /// The quads that are drawn from the front, and those drawn from behind.
    pub front: u16,
    pub back: u16,
    /// The largest coordinate of the polygons that its quads were cut from.
    pub magnitude: f32,
}

/// What a leaf needs to know of the polygon that a piece was cut from.
#[derive(Clone, Copy)]
struct Source {
    surface: u32,
    sides: Sides,
    magnitude: f32,
}

impl OccluderTreeBuilder {
    /// Adds a surface. Surfaces are numbered from 0 in the order that they are added.
    /// Triangles that have no area or are not finite hide nothing.
    pub fn add_surface(&mut self, triangles: impl IntoIterator<Item = [Vec3; 3]>, sides: Sides) {
        let in_range = |corner: &Vec3| corner.abs().cmple(Vec3::splat(LARGEST_COORDINATE)).all();
        self.surfaces.push((triangles.into_iter().filter(|triangle| triangle.iter().all(in_range)).collect(), sides));
    }

    /// Builds the tree, in time and memory about linear in the triangles.
    pub fn build(self) -> OccluderTree {
        let corners = self.surfaces.iter().flat_map(|(triangles, _)| triangles.as_flattened());
        let bounds = Bounds::from_points(corners.copied());
        // The nearest point to the origin: taking it away makes no coordinate larger.
        let anchor = Vec3::ZERO.max(bounds.min).min(bounds.max);
        let mut tree = OccluderTree { bounds, anchor, ..OccluderTree::default() };
        let (mut pieces, mut sources) = (Vec::new(), Vec::new());
        for (surface, (mut triangles, sides)) in (0..).zip(self.surfaces) {
            tree.triangle_count += triangles.len();
            triangles.as_flattened_mut().iter_mut().for_each(|corner| *corner -= anchor);
            for polygon in merge(&triangles) {
                let magnitude = polygon.bounds().magnitude() + anchor.abs().max_element();
                pieces.extend(Piece::new(polygon, sources.len() as u32));
                sources.push(Source { surface, sides, magnitude });
            }
        }
        let buckets = Depth::Buckets { capacity: LANES, weight: |piece| quads_of(piece).count() };
        // Buckets stay far below the limit on pieces; were it passed, nothing would be hidden.
        tree.pack(&bsp::build(pieces, buckets).unwrap_or_default(), &sources);
        tree
    }
}

impl OccluderTree {
    /// Starts a tree.
    pub fn builder() -> OccluderTreeBuilder {
        OccluderTreeBuilder::default()
    }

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

    fn pack(&mut self, bsp: &Bsp, sources: &[Source]) {
        if bsp.nodes.is_empty() {
            return;
        }
        let mut unfilled = Vec::new();
        self.root = Some(self.add_child(bsp, 0, sources, &mut unfilled));
        let sizes = leaf_counts(bsp);
        while let Some((index, node)) = unfilled.pop() {
            let (children, splits) = open_up(bsp, node, &sizes);
            let mut branch = Branch::new(&splits);
            for (lane, &child) in children.iter().enumerate() {
                branch.boxes.set(lane, &bsp.nodes[child as usize].bounds);
                branch.children[lane] = self.add_child(bsp, child, sources, &mut unfilled);
            }
            self.branches[index] = branch;
        }
        self.values.extend([0.0; LANES]);
        self.branches.shrink_to_fit();
        self.leaves.shrink_to_fit();
        self.values.shrink_to_fit();
        self.surfaces.shrink_to_fit();
    }

    fn add_child(&mut self, bsp: &Bsp, node: u32, sources: &[Source], unfilled: &mut Vec<(usize, u32)>) -> Child {
        let node = skip_single_children(bsp, node);
        let pieces = bsp.pieces_of(&bsp.nodes[node as usize]);
        if pieces.is_empty() {
            unfilled.push((self.branches.len(), node));
            self.branches.push(Branch::new(&[]));
            return Child::Branch(self.branches.len() as u32 - 1);
        }
        let quads = || pieces.iter().flat_map(|piece| quads_of(piece).map(move |quad| (piece, quad))).take(LANES);
        let mut leaf = Leaf { first: self.surfaces.len() as u32, count: 0, front: 0, back: 0, magnitude: 0.0 };
        for (piece, _) in quads() {
            let Source { surface, sides, magnitude } = sources[piece.source as usize];
            leaf.magnitude = leaf.magnitude.max(magnitude);
            leaf.front |= u16::from(sides.draws(true)) << leaf.count;
            leaf.back |= u16::from(sides.draws(false)) << leaf.count;
            leaf.count += 1;
            self.surfaces.push(surface);
        }
        let (first, count) = (self.values.len(), usize::from(leaf.count));
        self.values.resize(first + VALUES_PER_QUAD * count, 0.0);
        for (lane, (piece, corners)) in quads().enumerate() {
            let vectors = corners.into_iter().chain([piece.plane.normal.as_vec3()]);
            for (run, value) in vectors.flat_map(|vector| vector.to_array()).enumerate() {
                self.values[first + run * count + lane] = value;
            }
        }
        self.leaves.push(leaf);
        Child::Leaf(self.leaves.len() as u32 - 1)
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

/// A plane of a branch, with the children in front of it and those behind it.
struct Split {
    plane: Vec4,
    front: Range<usize>,
    back: Range<usize>,
}

impl Branch {
    fn new(splits: &[Split]) -> Self {
        let mut branch = Self {
            boxes: BoxBatch::default(),
            planes: Default::default(),
            swaps: Default::default(),
            children: [Child::Leaf(0); LANES],
            count: splits.len() as u8 + 1,
        };
        for (lane, split) in splits.iter().enumerate() {
            for (values, value) in branch.planes.iter_mut().zip(split.plane.to_array()) {
                values.0[lane] = value;
            }
            branch.swaps[lane][split.front.clone()].fill(split.back.len() as i8);
            branch.swaps[lane][split.back.clone()].fill(-(split.front.len() as i8));
        }
        branch
    }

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

/// A fan of quads that covers a piece. A triangle repeats its first corner.
fn quads_of(piece: &Piece) -> impl Iterator<Item = [Vec3; 4]> {
    let corners = piece.polygon.corners();
    let fan = (1..corners.len().saturating_sub(1)).step_by(2);
    fan.map(|second| [0, second, second + 1, (second + 2) % corners.len()].map(|index| corners[index].as_vec3()))
}

fn skip_single_children(bsp: &Bsp, mut node: u32) -> u32 {
    while let Some(only) = bsp.nodes[node as usize].front.xor(bsp.nodes[node as usize].back) {
        node = only;
    }
    node
}

fn leaf_counts(bsp: &Bsp) -> Vec<u32> {
    let mut counts = vec![0; bsp.nodes.len()];
    for (index, node) in bsp.nodes.iter().enumerate().rev() {
        counts[index] = node.front.iter().chain(&node.back).map(|&child| counts[child as usize]).sum::<u32>().max(1);
    }
    counts
}

/// Replaces the largest subtree by its two sides until there are sixteen or only leaves. A subtree
/// that would fill one branch is left whole, since its halves would each fill half of one.
fn open_up(bsp: &Bsp, root: u32, sizes: &[u32]) -> (Vec<u32>, Vec<Split>) {
    let (mut children, mut splits) = (vec![root], Vec::<Split>::new());
    loop {
        let room = (LANES - children.len()) as u32;
        let size = |position: &usize| sizes[children[*position] as usize];
        let worth_opening =
            |position: &usize| size(position) > 1 && (size(position) > LANES as u32 || size(position) <= room + 1);
        let Some(position) = (0..children.len()).filter(worth_opening).max_by_key(size).filter(|_| room > 0) else {
            return (children, splits);
        };
        let node = &bsp.nodes[skip_single_children(bsp, children[position]) as usize];
        children.splice(position..=position, node.front.into_iter().chain(node.back));
        for range in splits.iter_mut().flat_map(|split| [&mut split.front, &mut split.back]) {
            range.start += usize::from(range.start > position);
            range.end += usize::from(range.end > position);
        }
        let plane = node.plane.equation().as_vec4();
        splits.push(Split { plane, front: position..position + 1, back: position + 1..position + 2 });
    }
}
