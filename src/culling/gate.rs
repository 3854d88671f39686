//! What keeps an entity from a camera before any geometry is looked at.

use bevy::camera::visibility::{RenderLayers, VisibilityRange, VisibleEntityRanges};
use bevy::ecs::query::QueryData;
use bevy::light::cluster::ClusterVisibilityClass;
use bevy::prelude::*;

use super::subject::SubjectItem;

#[derive(QueryData)]
pub(crate) struct Presence {
    visibility: &'static InheritedVisibility,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
}

/// One camera's conditions.
pub(crate) struct Gate<'a> {
    pub camera: Entity,
    pub layers: &'a RenderLayers,
    pub ranges: Option<&'a VisibleEntityRanges>,
    /// Bevy lists meshes and lights for a 2D camera too, which would keep them all extracted.
    pub ignores_3d: bool,
}

/// The condition that an entity fails.
#[derive(Clone, Copy)]
pub(crate) enum Exclusion {
    Invisible,
    OtherLayers,
    FlatCamera,
    OutOfRange,
}

impl Gate<'_> {
    #[inline]
    pub fn exclusion(&self, subject: &SubjectItem, presence: &PresenceItem) -> Option<Exclusion> {
        let is_3d = || subject.is_only::<Mesh3d>() || subject.is_only::<ClusterVisibilityClass>();
        self.exclusion_of(subject.entity, presence, self.ignores_3d && is_3d())
    }

    /// The same, given whether it is a 3D entity that the camera ignores.
    #[inline]
    pub fn exclusion_of(&self, entity: Entity, presence: &PresenceItem, is_ignored: bool) -> Option<Exclusion> {
        let out_of_range = |ranges: &VisibleEntityRanges| !ranges.entity_is_in_range_of_view(entity, self.camera);
        if !presence.visibility.get() {
            Some(Exclusion::Invisible)
        } else if !self.layers.intersects(presence.layers.unwrap_or_default()) {
            Some(Exclusion::OtherLayers)
        } else if is_ignored {
            Some(Exclusion::FlatCamera)
        } else {
            (presence.has_range && self.ranges.is_some_and(out_of_range)).then_some(Exclusion::OutOfRange)
        }
    }
}
