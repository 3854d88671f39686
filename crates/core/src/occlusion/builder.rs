//! Builds an occluders' tree: merges triangles, divides them by a BSP, and packs that by sixteens.

use std::ops::Range;

use glam::{Vec3, Vec4};

use super::merge::merge;
use super::tree::{Branch, Child, Leaf, OccluderTree, VALUES_PER_QUAD};
use crate::bsp::{self, Bsp, Depth, Piece};
use crate::geometry::{Bounds, BoxBatch, Sides};
use crate::simd::LANES;

/// Coordinates past this are left out, so that no product of a few of them overflows.
const LARGEST_COORDINATE: f32 = 1e9;

/// Collects the surfaces of an [`OccluderTree`].
#[derive(Clone, Debug, Default)]
pub struct OccluderTreeBuilder {
    surfaces: Vec<(Vec<[Vec3; 3]>, Sides)>,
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
