//! Says why culling kept or dropped an entity, and checks its work by brute force.

mod audit;
mod blocker;
mod casters;
mod fate;
mod frame;
mod occlusion;
mod raster;
mod viewer;
mod visibility;

use std::fmt;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoCpuCulling, VisibleEntityRanges};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

pub use audit::{Audit, AuditError, Finding};

use crate::culling::{BiasedMaterials, IsLamp, Lamp, Presence, Subject};
use crate::level::{Occluders, Parts, Selections, Standings};
use crate::name::describe;

/// Explains and audits the last culling. It is for tools and tests: an answer costs far more than
/// one from [`Sight`](crate::sight::Sight).
///
/// It reads entities as they are now, so ask after `PostUpdate`, or before anything moves again.
#[derive(SystemParam)]
pub struct Explainer<'w, 's> {
    cameras: Query<'w, 's, viewer::Parts>,
    subjects: Query<'w, 's, (Subject, Presence, Has<NoCpuCulling>)>,
    nodes: Query<'w, 's, Node>,
    children: Query<'w, 's, &'static Children>,
    parents: Query<'w, 's, &'static ChildOf>,
    lamps: Query<'w, 's, Lamp, IsLamp>,
    shadow_maps: casters::ShadowMaps<'w, 's>,
    shapes: raster::Shapes<'w, 's>,
    standings: Standings<'w, 's>,
    occluders: Res<'w, Occluders>,
    parts: Res<'w, Parts>,
    selections: Res<'w, Selections>,
    biased: Res<'w, BiasedMaterials>,
    ranges: Option<Res<'w, VisibleEntityRanges>>,
}

#[derive(QueryData)]
struct Node {
    name: Option<&'static Name>,
    visibility: Option<&'static Visibility>,
}

/// An answer from the [`Explainer`]. It displays as one sentence, whose wording may change.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The kind of answer.
    pub verdict: Verdict,
    /// The entity that it is due to, such as the surface in front or the hidden ancestor.
    pub cause: Option<Entity>,
    text: String,
}

/// What became of an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The camera draws it, or a part of it.
    Kept,
    /// It is in the frustum, and nothing of it can show.
    Occluded,
    /// It is outside the camera's frustum.
    OutsideFrustum,
    /// It was not in the running: it is hidden, on other layers or out of range, for instance.
    Excluded,
    /// It hides things, or a part of it does.
    Occluder,
    /// It hides nothing.
    NoOccluder,
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}.", self.text)
    }
}

impl Explanation {
    /// The text starts as a predicate, to which [`Self::about`] gives a subject.
    fn new(verdict: Verdict, predicate: impl Into<String>) -> Self {
        Self { verdict, cause: None, text: predicate.into() }
    }

    fn due_to(self, cause: Entity) -> Self {
        Self { cause: Some(cause), ..self }
    }

    fn about(self, subject: &str) -> Self {
        let mut text = format!("{subject} {}", self.text);
        if let Some(initial) = text.get_mut(..1) {
            initial.make_ascii_uppercase();
        }
        Self { text, ..self }
    }
}

impl Explainer<'_, '_> {
    /// The boxes, in its own space, of the parts of a level's mesh that a camera draws, or that a light draws into
    /// any of its shadow maps. `None` if the mesh is drawn whole there, or was dropped whole.
    pub fn drawn_parts(&self, camera_or_light: Entity, mesh: Entity) -> Option<Vec<Aabb>> {
        let boxes = self.selections.boxes(camera_or_light, mesh, &self.parts)?;
        Some(boxes.iter().map(|bounds| Aabb::from_min_max(bounds.min, bounds.max)).collect())
    }

    fn name(&self, entity: Entity) -> String {
        match self.nodes.get(entity).ok().and_then(|node| node.name) {
            Some(name) => format!("\"{name}\""),
            None => describe(entity, None),
        }
    }
}
