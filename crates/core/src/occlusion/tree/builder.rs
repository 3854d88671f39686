//! Builds a mesh's tree: merges its triangles, divides them by a BSP, and packs that by sixteens.

use std::ops::Range;

use glam::{Vec3, Vec3Swizzles};

use super::partition::{Item, Node, partition};
use super::{Branch, CORNERS, Child, Leaf, OccluderTree, Split, VALUES_PER_QUAD};
use crate::geometry::{Bounds, Sides};
use crate::occlusion::simplify::{EDGES_PER_QUAD, Face, Patches, Points, merge, weld};
use crate::pace::{self, Meter};
use crate::simd::{LANES, low_bits};

/// Coordinates past this are left out, so that no product of a few of them overflows.
const LARGEST_COORDINATE: f32 = 1e9;
/// A mesh is a compact piece if it has at most this many faces, which cover this share of three sides
/// of its box.
const PIECE_FACES: usize = 4096;
const PIECE_FULLNESS: f32 = 0.9;
/// The share of a piece's surface, from its smallest faces up, that is discounted.
const TRIM: f32 = 0.9;

/// Collects the surfaces of an [`OccluderTree`].
#[derive(Clone, Debug, Default)]
pub struct OccluderTreeBuilder {
    surfaces: Vec<(Vec<[Vec3; 3]>, Sides)>,
}

impl OccluderTreeBuilder {
    /// Adds a surface. Surfaces are numbered from 0 in the order that they are added.
    /// Triangles that have no area or are not finite hide nothing.
    pub fn add_surface(&mut self, triangles: impl IntoIterator<Item = [Vec3; 3]>, sides: Sides) {
        pace::finish(self.add_surface_paced(triangles, sides));
    }

    /// The same, [in slices](pace).
    pub async fn add_surface_paced(&mut self, triangles: impl IntoIterator<Item = [Vec3; 3]>, sides: Sides) {
        let in_range = |corner: &Vec3| corner.abs().cmple(Vec3::splat(LARGEST_COORDINATE)).all();
        let sound = triangles.into_iter().filter(|triangle| triangle.iter().all(in_range));
        self.surfaces.push((pace::collect(sound).await, sides));
    }

    /// Builds the tree, in time and memory about linear in the triangles.
    pub fn build(self) -> OccluderTree {
        pace::finish(self.build_paced())
    }

    /// The same, [in slices](pace).
    pub async fn build_paced(self) -> OccluderTree {
        let mut tree = OccluderTree::empty(pace::bounds(self.surfaces.iter().flat_map(|it| &it.0).copied()).await);
        let (mut points, mut faces, mut surfaces) = (Points::default(), Vec::new(), Vec::new());
        let mut meter = Meter::default();
        for (surface, (triangles, sides)) in (0..).zip(self.surfaces) {
            meter.add(triangles.len()).await;
            tree.triangle_count += triangles.len();
            tree.sides.push(sides);
            let welded = weld(triangles.into_iter(), &mut points).await;
            pace::extend(&mut faces, merge(&points, &welded).await).await;
            surfaces.resize(faces.len(), surface);
        }
        pace::for_each(&mut points.0, |point| *point -= tree.anchor).await;
        tree.with_faces(points, faces, surfaces).await
    }
}

impl OccluderTree {
    /// Starts a tree.
    pub fn builder() -> OccluderTreeBuilder {
        OccluderTreeBuilder::default()
    }

    /// One that is to hold faces within these bounds.
    pub(super) fn empty(bounds: Bounds) -> Self {
        // The nearest point to the origin: taking it away makes no coordinate larger.
        Self { bounds, anchor: Vec3::ZERO.max(bounds.min).min(bounds.max), ..Self::default() }
    }

    /// Fills an empty one. `points` are relative to its anchor, and `surfaces` has each face's.
    pub(super) async fn with_faces(mut self, points: Points, faces: Vec<Face>, surfaces: Vec<u32>) -> Self {
        if faces.is_empty() {
            return self;
        }
        let mut items = pace::collect((0..).zip(&faces).map(|(index, &face)| Item {
            bounds: Bounds::from_points(points.corners(face)),
            worth: points.area_vector(face).length() as f32,
            face: index,
        }))
        .await;
        if items.len() <= PIECE_FACES {
            discount_trim(&mut items, &self.bounds);
        }
        let nodes = partition(&mut items).await;
        // A view that passes over the small quads then has fewer vectors to set up.
        let sort = |leaf: &Node| items[leaf.items.clone()].sort_unstable_by(|a, b| b.worth.total_cmp(&a.worth));
        pace::for_each(nodes.iter().filter(|node| node.fork.is_none()), sort).await;
        let faces = pace::collect(items.iter().map(|item| faces[item.face as usize])).await;
        let surfaces = pace::collect(items.iter().map(|item| surfaces[item.face as usize])).await;
        self.values.reserve(VALUES_PER_QUAD * (faces.len() + LANES) + LANES);
        let patches = Patches::new(&points, &faces, &surfaces).await;
        let leaf_counts = leaf_counts(&nodes);
        let mut packer = Packer {
            tree: self,
            points: &points,
            faces: &faces,
            surfaces: &surfaces,
            items,
            nodes,
            leaf_counts,
            patches,
        };
        let root = packer.pack(0).await;
        let mut tree = OccluderTree { root: Some(root.child), worth: root.worth, ..packer.tree };
        tree.surfaces = if tree.sides.len() > 1 { surfaces } else { Vec::new() };
        tree.values.extend([0.0; VALUES_PER_QUAD * LANES + LANES]);
        tree.values.shrink_to_fit();
        tree.branches.shrink_to_fit();
        tree.leaves.shrink_to_fit();
        tree.patches.shrink_to_fit();
        for values in &mut tree.rims {
            values.extend([0.0; LANES]);
            values.shrink_to_fit();
        }
        tree
    }
}

/// Turns a partition into branches and leaves. `faces`, `surfaces` and `items` are in its order.
struct Packer<'a> {
    tree: OccluderTree,
    points: &'a Points,
    faces: &'a [Face],
    surfaces: &'a [u32],
    items: Vec<Item>,
    nodes: Vec<Node>,
    leaf_counts: Vec<u32>,
    patches: Patches<'a>,
}

struct Subtree {
    child: Child,
    bounds: Bounds,
    worth: f32,
}

impl Packer<'_> {
    // Recursion is bounded: a branch spans up to fifteen planes, and none of those is very lopsided.
    async fn pack(&mut self, node: usize) -> Subtree {
        let mut subtree =
            if self.nodes[node].fork.is_some() { Box::pin(self.branch(node)).await } else { self.leaf(node) };
        if let Some(patch) = self.patches.make(self.nodes[node].items.clone(), subtree.child, &mut self.tree.rims).await
        {
            subtree.worth = subtree.worth.max(patch.area * EDGES_PER_QUAD as f32 / patch.rim.len() as f32);
            subtree.child = Child::Patch(self.tree.patches.len() as u32);
            self.tree.patches.push(patch);
        }
        subtree
    }

    async fn branch(&mut self, node: usize) -> Subtree {
        let (children, splits) = self.open_up(node);
        let mut branch = Branch::new(children.len(), &splits);
        let (mut bounds, mut worth) = (Bounds::EMPTY, 0.0_f32);
        for (lane, child) in children.into_iter().enumerate() {
            let subtree = self.pack(child).await;
            branch.boxes.set(lane, &subtree.bounds);
            (branch.children[lane], branch.worths.0[lane]) = (subtree.child, subtree.worth);
            (bounds, worth) = (bounds.union(&subtree.bounds), worth.max(subtree.worth));
        }
        self.tree.branches.push(branch);
        pace::pause().await;
        Subtree { child: Child::Branch(self.tree.branches.len() as u32 - 1), bounds, worth }
    }

    fn leaf(&mut self, node: usize) -> Subtree {
        let run = self.nodes[node].items.clone();
        let items = &self.items[run.clone()];
        let bounds = items.iter().fold(Bounds::EMPTY, |bounds, item| bounds.union(&item.bounds));
        let magnitude = bounds.magnitude() + self.tree.anchor.abs().max_element();
        let has_quads = self.faces[run.clone()].iter().any(|face| face.0[3] != face.0[0]);
        let (first, start) = (run.start as u32, self.tree.values.len());
        let mut leaf =
            Leaf { first, values: start as u32, count: run.len() as u8, has_quads, front: 0, back: 0, magnitude };
        let corner_count = if has_quads { 4 } else { 3 };
        self.tree.values.resize(start + (CORNERS + 3 * corner_count) * run.len(), 0.0);
        let values = &mut self.tree.values[start..];
        for (lane, index) in run.clone().enumerate() {
            let (face, sides) = (self.faces[index], self.tree.sides[self.surfaces[index] as usize]);
            leaf.front |= u16::from(sides.draws(true)) << lane;
            leaf.back |= u16::from(sides.draws(false)) << lane;
            let normal = self.points.area_vector(face).normalize_or_zero().as_vec3();
            let corners = self.points.corners(face).into_iter().take(corner_count).flat_map(|corner| corner.to_array());
            for (place, value) in normal.extend(items[lane].worth).to_array().into_iter().chain(corners).enumerate() {
                values[place * run.len() + lane] = value;
            }
        }
        self.tree.leaves.push(leaf);
        let worth = items.iter().map(|item| item.worth).fold(0.0, f32::max);
        Subtree { child: Child::Leaf(self.tree.leaves.len() as u32 - 1), bounds, worth }
    }

    /// Replaces the largest subtree by its two sides until there are sixteen or only leaves. A subtree
    /// that would fill one branch is left whole, since its halves would each fill half of one.
    fn open_up(&self, root: usize) -> (Vec<usize>, Vec<Split>) {
        let (mut children, mut opened) = (vec![root], Vec::new());
        loop {
            let room = (LANES - children.len()) as u32;
            let size = |position: &usize| self.leaf_counts[children[*position]];
            let fits = |position: &usize| room > 0 && (size(position) > LANES as u32 || size(position) <= room + 1);
            let Some(position) = (0..children.len()).filter(fits).max_by_key(size) else { break };
            let node = &self.nodes[children[position]];
            let Some((plane, first)) = node.fork else { break };
            children.splice(position..=position, [first, first + 1]);
            opened.push((plane, &node.items));
        }
        let lanes_before =
            |item: usize| low_bits(children.partition_point(|&child| self.nodes[child].items.start < item));
        let lanes = |items: &Range<usize>| (lanes_before(items.end) ^ lanes_before(items.start)) as u16;
        let splits = opened.into_iter().map(|(plane, items)| Split { plane, lanes: lanes(items) }).collect();
        (children, splits)
    }
}

fn leaf_counts(nodes: &[Node]) -> Vec<u32> {
    let mut counts = vec![1; nodes.len()];
    for (index, node) in nodes.iter().enumerate().rev() {
        if let Some((_, first)) = node.fork {
            counts[index] = counts[first] + counts[first + 1];
        }
    }
    counts
}

/// Lowers the worth of the faces that are small for a compact mesh, such as a piece of a kit. Together
/// they cover little of it, and most stand before a larger face.
fn discount_trim(items: &mut [Item], bounds: &Bounds) {
    // By half octaves of area, how much of the surface is in faces no larger.
    let class = |item: &Item| (item.worth.to_bits() >> 22) as usize % 512;
    let mut shares = [0.0; 512];
    items.iter().for_each(|item| shares[class(item)] += item.worth);
    let total = shares.iter_mut().fold(0.0, |total, share| {
        *share += total;
        *share
    });
    let size = bounds.max - bounds.min;
    if total >= PIECE_FULLNESS * size.dot(size.yzx()) {
        items.iter_mut().for_each(|item| item.worth *= (shares[class(item)] / total / TRIM).min(1.0).powi(2));
    }
}
