//! What a camera sees, as lights and shadows need to know it.

use bevy::camera::primitives::{Aabb, Frustum};
use bevy::prelude::Entity;
use bevy_sightline_core::geometry::{Bounds, OrientedBox};

use super::BiasedMaterials;
use super::subject::SubjectItem;
use super::view::ViewCuller;

/// Something that a camera draws without an occlusion test.
#[derive(Clone, Copy)]
pub(super) struct Exempt {
    pub entity: Entity,
    bounds: Bounds,
    shows_through_walls: bool,
}

impl Exempt {
    pub fn of(subject: &SubjectItem, biased: &BiasedMaterials) -> Self {
        let bounds = Some(subject.bounds()).filter(|bounds| bounds.is_finite() && !subject.leaves_bounds());
        Self {
            entity: subject.entity,
            bounds: bounds.unwrap_or(Bounds::EVERYTHING),
            shows_through_walls: !subject.is_depth_tested(biased),
        }
    }

    pub fn may_be_anywhere(&self) -> bool {
        !self.bounds.is_finite()
    }

    pub fn bounds_through_walls(&self) -> Option<Bounds> {
        self.shows_through_walls.then_some(self.bounds)
    }

    pub fn touches(&self, region: &Bounds) -> bool {
        !self.bounds.intersection(region).is_empty()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Seen<'a> {
    pub frustum: &'a Frustum,
    pub state: &'a ViewCuller,
}

impl Seen<'_> {
    /// Whether a surface or fog in the region could show.
    pub fn reaches(&self, region: &OrientedBox) -> bool {
        let holds_exempt = || {
            let bounds = region.bounds();
            self.state.exempt.iter().any(|exempt| exempt.shows_through_walls && exempt.touches(&bounds))
        };
        self.frames(region) && (self.state.culler.buffer().sees(region) || holds_exempt())
    }

    /// Whether the region is in the frustum.
    pub fn frames(&self, region: &OrientedBox) -> bool {
        self.frustum.intersects_obb(
            &Aabb::from_min_max(region.local.min, region.local.max),
            &region.transform,
            true,
            false,
        )
    }
}
