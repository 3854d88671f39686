//! What a search of the occludable entities found, which a still view uses again.
//!
//! It is geometry alone: visibility, layers and ranges are read afresh in each update. Most entities
//! are settled by the bounds that the octree has, since reading a transform from the world costs a
//! miss of the cache that takes longer than the test.

use bevy::camera::primitives::Frustum;
use bevy::prelude::*;
use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, ConvexVolume, Overlap};
use bevy_sightline_core::occlusion::OcclusionBuffer;
use bevy_sightline_core::octree::Octree;

use super::index::{Index, Traits};

#[derive(Default)]
pub(super) struct Shortlist {
    /// The frustum's planes and the index's revision, unless the buffer has changed since.
    basis: Option<([u32; 24], u64)>,
    volume: ConvexVolume,
    /// Those that are in the frustum, and show.
    pub shown: Vec<Entity>,
    /// Those that need their true boxes tested, each with whether the buffer hides it, once that is known.
    pub doubtful: Vec<(Entity, Option<bool>)>,
    /// How many are hidden.
    pub hidden: usize,
}

impl Shortlist {
    pub fn forget(&mut self) {
        self.basis = None;
    }

    /// Whether it was made for this frustum, and for the index as it is.
    pub fn is_current(&self, frustum: &Frustum, index: &Index) -> bool {
        self.basis == Some((bits(frustum), index.revision))
    }

    /// Empties it, to be filled for these.
    pub fn restart(&mut self, frustum: &Frustum, index: &Index) {
        self.volume = volume_of(frustum);
        (self.basis, self.hidden) = (Some((bits(frustum), index.revision)), 0);
        self.shown.clear();
        self.doubtful.clear();
    }

    /// The frustum that it was made for.
    pub fn volume(&self) -> ConvexVolume {
        self.volume
    }

    /// Adds the entities of one of the index's octrees, against the culler's buffer as it is.
    pub fn search(&mut self, culler: &mut Culler, index: &Index, octree: &Octree<Entity>) {
        let volume = self.volume;
        let counts =
            culler.find_candidates(&volume, octree, |entity, bounds, buffer| self.add(index, entity, bounds, buffer));
        self.hidden += counts.hidden;
    }

    #[inline]
    pub fn add(&mut self, index: &Index, entity: Entity, bounds: &Bounds, buffer: &OcclusionBuffer) {
        let Traits { is_aligned, is_slight } = index.traits(entity);
        // With nothing painted, only Bevy's own test keeps the lists the very same as its lists.
        if buffer.polygon_count() == 0 || !bounds.is_finite() {
            return self.doubtful.push((entity, None));
        }
        let is_framed = match (is_aligned, is_slight) {
            (true, false) if !buffer.sees(&(*bounds).into()) => return self.hidden += 1,
            (false, false) if !buffer.sees_point(bounds.center()) => return self.doubtful.push((entity, None)),
            (false, true) => self.volume.overlap(bounds) == Overlap::Inside,
            _ => self.volume.overlap(bounds) != Overlap::Outside,
        };
        if is_framed { self.shown.push(entity) } else { self.doubtful.push((entity, Some(false))) }
    }
}

/// Like Bevy, this leaves out the far plane.
pub(super) fn volume_of(frustum: &Frustum) -> ConvexVolume {
    ConvexVolume::new(frustum.half_spaces[..5].iter().map(|half_space| half_space.normal_d()))
}

/// For comparing, since a far plane at infinity may hold a NaN.
fn bits(frustum: &Frustum) -> [u32; 24] {
    bytemuck::cast(frustum.half_spaces.map(|half_space| half_space.normal_d()))
}
