//! The stage at which culling settled an entity, which is quick to find.

use bevy::prelude::*;

use super::Explainer;
use super::viewer::Viewer;
use crate::culling::{Exclusion, SubjectItem};

#[derive(Clone, Copy)]
pub(super) enum Fate {
    Listed,
    /// It has `NoCpuCulling`, and so is drawn without being listed.
    Untested,
    Occluded,
    /// It passes every test, and yet is not listed.
    Missing,
    OutsideFrustum,
    Excluded(Exclusion),
}

impl Fate {
    pub fn is_kept(self) -> bool {
        matches!(self, Self::Listed | Self::Untested)
    }

    /// Lower for what got further.
    pub fn rank(self) -> u8 {
        match self {
            Self::Listed | Self::Untested => 0,
            Self::Missing => 1,
            Self::Occluded => 2,
            Self::OutsideFrustum => 3,
            Self::Excluded(_) => 4,
        }
    }
}

impl Explainer<'_, '_> {
    /// `None` if the entity has nothing of its own to draw.
    pub(super) fn fate(&self, viewer: &Viewer, entity: Entity) -> Option<(Fate, SubjectItem<'_, '_>)> {
        let (subject, presence, untested) = self.subjects.get(entity).ok()?;
        subject.class.filter(|class| !class.is_empty())?;
        let is_occluded = || match (viewer.buffer(), subject.oriented_box()) {
            (Some(_), _) if self.lamps.contains(entity) => viewer.stages.lights,
            (Some(buffer), Some(oriented)) => subject.is_occludable(&self.biased) && !buffer.sees(&oriented),
            _ => false,
        };
        let fate = match viewer.gate.exclusion(&subject, &presence) {
            _ if viewer.lists(entity) => Fate::Listed,
            Some(exclusion) => Fate::Excluded(exclusion),
            None if untested => Fate::Untested,
            None if viewer.stages.frustum && !subject.is_in(viewer.frustum) => Fate::OutsideFrustum,
            None if is_occluded() || self.drawn_parts(viewer.gate.camera, entity).is_some_and(|it| it.is_empty()) => {
                Fate::Occluded
            }
            None => Fate::Missing,
        };
        Some((fate, subject))
    }
}
