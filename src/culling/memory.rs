//! What a camera keeps from one update to the next, so that a still view is not worked out again.
//!
//! Each part is used again only if all that it was made from is the very same.

use std::sync::Arc;

use bevy::camera::primitives::Frustum;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::occlusion::OccluderTree;

use crate::level::PlacedTree;

/// What an occlusion buffer was drawn from.
#[derive(Default)]
pub(super) struct Drawing {
    /// `None` if the buffer was left empty.
    view: Option<View>,
    /// Each with how many of `enabled` are its own. Holding a tree keeps another from taking its address.
    trees: Vec<(Arc<OccluderTree>, Affine3A, usize)>,
    /// A copy, since a level edits its lists in place only while nothing shares them.
    enabled: Vec<bool>,
}

impl Drawing {
    pub fn is_of<'a>(&self, view: Option<View>, trees: impl ExactSizeIterator<Item = &'a PlacedTree>) -> bool {
        let mut enabled = &self.enabled[..];
        self.view == view
            && self.trees.len() == trees.len()
            && trees.zip(&self.trees).all(|(placed, (tree, transform, surfaces))| {
                Arc::ptr_eq(&placed.tree, tree)
                    && placed.transform == *transform
                    && enabled.split_off(..*surfaces) == Some(switches(placed))
            })
    }

    pub fn record<'a>(&mut self, view: Option<View>, trees: impl Iterator<Item = &'a PlacedTree>) {
        self.view = view;
        self.trees.clear();
        self.enabled.clear();
        for placed in trees {
            self.trees.push((placed.tree.clone(), placed.transform, switches(placed).len()));
            self.enabled.extend_from_slice(switches(placed));
        }
    }
}

fn switches(placed: &PlacedTree) -> &[bool] {
    placed.enabled.as_deref().unwrap_or_default()
}

/// What a search of the occludable entities found. It is geometry alone: visibility, layers and
/// ranges are read afresh in each update.
#[derive(Default)]
pub(super) struct Shortlist {
    /// The frustum's planes and the octree's revision, unless the buffer has changed since.
    basis: Option<([Vec4; 6], u64)>,
    /// Each with whether the buffer hides it, once that has been asked.
    pub entities: Vec<(Entity, Option<bool>)>,
    /// How many the search itself found hidden.
    pub hidden: usize,
}

impl Shortlist {
    pub fn forget(&mut self) {
        self.basis = None;
    }

    /// Empties the list if it is out of date, and says whether it did.
    pub fn expire(&mut self, frustum: &Frustum, revision: u64) -> bool {
        let basis = Some((frustum.half_spaces.map(|half_space| half_space.normal_d()), revision));
        let bits = |(planes, revision): ([Vec4; 6], u64)| (bytemuck::cast::<_, [u32; 24]>(planes), revision);
        // By bits, since a far plane at infinity may hold a NaN.
        let is_stale = std::mem::replace(&mut self.basis, basis).map(bits) != basis.map(bits);
        if is_stale {
            self.entities.clear();
        }
        is_stale
    }
}
