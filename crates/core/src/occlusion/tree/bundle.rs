//! One tree for meshes that are spread through the same space.
//!
//! A level is often exported as one mesh for each material. Each is then a few faces here and a few there,
//! and every view and every ray enters most of their trees for next to nothing. A bundle is a cache of the
//! very same faces in one tree. Its members keep their own trees, and one that changes just leaves it.

use std::sync::Arc;

use glam::Affine3A;

use super::OccluderTree;
use crate::geometry::{Bounds, Sides};
use crate::occlusion::simplify::{Face, Points, Welder};
use crate::pace;

/// Meshes are worth a bundle if their boxes fill the box round them all this many times over.
const OVERLAP: f32 = 2.0;
/// Fewer trees than this are as quick to walk in turn.
pub(super) const FEWEST_MEMBERS: usize = 8;
/// This bounds what the bundles of one level cost to about 10 MB and a tenth of a second.
pub(super) const MOST_FACES: usize = 1 << 17;

/// Placements that are worth [bundling](super::Placements::plan_bundles).
#[derive(Clone, Debug)]
pub struct BundlePlan {
    pub(super) transform: Affine3A,
    pub(super) members: Vec<Member>,
}

/// A [`BundlePlan`]'s tree, ready to be [added](super::Placements::add_bundle).
#[derive(Clone, Debug)]
pub struct Bundle {
    pub(super) plan: BundlePlan,
    /// It has a surface for each member.
    pub(super) tree: OccluderTree,
}

/// A placement as it was when the plan was made.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub index: u32,
    pub tree: Arc<OccluderTree>,
    pub sides: Sides,
}

impl OccluderTree {
    fn face_count(&self) -> usize {
        self.leaves.last().map_or(0, |leaf| leaf.first as usize + usize::from(leaf.count))
    }
}

impl BundlePlan {
    /// Takes its faces out of `room`. If not all fit, it has the smallest meshes, which gain the most.
    pub(super) fn new(transform: Affine3A, mut members: Vec<Member>, room: &mut usize) -> Option<Self> {
        members.sort_by_key(|member| (member.tree.face_count(), member.index));
        let mut left = *room;
        members.retain(|member| left.checked_sub(member.tree.face_count()).map(|rest| left = rest).is_some());
        let volume = |bounds: Bounds| bounds.half_size().element_product();
        let volumes: f32 = members.iter().map(|member| volume(member.tree.bounds)).sum();
        (members.len() >= FEWEST_MEMBERS && volumes > OVERLAP * volume(union(&members))).then(|| {
            *room = left;
            Self { transform, members }
        })
    }

    /// Builds the tree. A game does this in the background.
    pub fn build(self) -> Bundle {
        pace::finish(self.build_paced())
    }

    /// The same, [in slices](pace).
    pub async fn build_paced(self) -> Bundle {
        let mut tree = OccluderTree::empty(union(&self.members));
        let (mut points, mut faces, mut surfaces) = (Points::default(), Vec::new(), Vec::new());
        for (surface, Member { tree: own, sides, .. }) in (0..).zip(&self.members) {
            let (mut welder, offset) = (Welder::new(&mut points, own.face_count()), own.anchor - tree.anchor);
            let quads =
                own.leaves.iter().flat_map(|&leaf| (0..leaf.count).map(move |lane| own.quad(leaf, lane.into())));
            pace::extend(&mut faces, quads.map(|quad| Face(quad.map(|corner| welder.index_of(corner + offset))))).await;
            pace::pause().await;
            surfaces.resize(faces.len(), surface);
            tree.sides.push(*sides);
            tree.triangle_count += own.triangle_count;
        }
        Bundle { plan: self, tree: tree.with_faces(points, faces, surfaces).await }
    }
}

fn union(members: &[Member]) -> Bounds {
    members.iter().fold(Bounds::EMPTY, |bounds, member| bounds.union(&member.tree.bounds))
}
