//! Why a camera draws an entity, or does not.

use bevy::prelude::*;

use super::fate::Fate;
use super::viewer::Viewer;
use super::{Explainer, Explanation, Verdict};
use crate::culling::{Exclusion, Exemption, LampItem, Seen, SubjectItem};
use crate::sight::SightError;

impl Explainer<'_, '_> {
    /// Why the camera draws a mesh or uses a light, or does not. A scene root is explained by the part
    /// that came nearest to being drawn.
    pub fn visibility(&self, camera: Entity, entity: Entity) -> Result<Explanation, SightError> {
        let viewer = &self.viewer(camera).ok_or(SightError::NotACamera(camera))?;
        self.nodes.get(entity).map_err(|_| SightError::NoSuchEntity(entity))?;
        let explanation = if !viewer.camera.is_active {
            Some(Explanation::new(Verdict::Excluded, "is not drawn, because the camera is not active").due_to(camera))
        } else if let Some((fate, subject)) = self.fate(viewer, entity) {
            Some(self.of_one(viewer, fate, &subject))
        } else {
            self.of_scene(viewer, entity)
        };
        let empty =
            || Explanation::new(Verdict::Excluded, "has nothing to draw: no mesh or light is on it or below it");
        Ok(explanation.unwrap_or_else(empty).about(&self.name(entity)))
    }

    fn of_scene(&self, viewer: &Viewer, root: Entity) -> Option<Explanation> {
        let members = || self.children.iter_descendants_depth_first(root);
        // A light is kept when what it lights is seen, which says nothing of what carries it.
        let drawn = members().filter(|&member| !self.lamps.contains(member));
        self.of_parts(viewer, drawn, "parts").or_else(|| self.of_parts(viewer, members(), "lights"))
    }

    fn of_parts(&self, viewer: &Viewer, parts: impl Iterator<Item = Entity>, noun: &str) -> Option<Explanation> {
        let (mut total, mut kept) = (0, 0);
        let fates = parts.filter_map(|part| self.fate(viewer, part));
        let (fate, part) = fates
            .inspect(|(fate, _)| (total, kept) = (total + 1, kept + usize::from(fate.is_kept())))
            .min_by_key(|(fate, _)| fate.rank())?;
        let (name, best) = (self.name(part.entity), self.of_one(viewer, fate, &part));
        let text = match total {
            1 => format!("holds {name}, which {}", best.text),
            _ => format!("has {kept} of its {total} {noun} kept; {name} {}", best.text),
        };
        Some(Explanation { text, ..best })
    }

    fn of_one(&self, viewer: &Viewer, fate: Fate, subject: &SubjectItem) -> Explanation {
        let mut explanation = match (fate, self.lamps.get(subject.entity).ok()) {
            (Fate::Excluded(exclusion), _) => return self.excluded(subject.entity, exclusion),
            (Fate::Untested, _) => return kept("it has `NoCpuCulling`, which leaves it to the GPU"),
            (Fate::Listed, lamp) => return self.listed(viewer, subject, lamp),
            (Fate::Missing, _) => {
                let why = "is not drawn, though it passes every test: it has changed since culling ran, or \
                           another system took it off the camera's `VisibleEntities`";
                return Explanation::new(Verdict::Excluded, why);
            }
            (Fate::OutsideFrustum, Some(_)) => {
                Explanation::new(Verdict::OutsideFrustum, "is outside the frustum, with all of its range")
            }
            (Fate::OutsideFrustum, None) => Explanation::new(Verdict::OutsideFrustum, "is outside the frustum"),
            (Fate::Occluded, Some(lamp)) => self.dark(viewer, subject.entity, &lamp),
            (Fate::Occluded, None) => self.occluded(viewer, subject),
        };
        explanation.text.extend(self.shadow_clause(viewer, subject));
        explanation
    }

    fn excluded(&self, entity: Entity, exclusion: Exclusion) -> Explanation {
        let because = |why: &str| Explanation::new(Verdict::Excluded, format!("is not drawn, because {why}"));
        match exclusion {
            Exclusion::Invisible => {
                let is_hidden =
                    |&it: &Entity| self.nodes.get(it).is_ok_and(|it| it.visibility == Some(&Visibility::Hidden));
                match std::iter::once(entity).chain(self.parents.iter_ancestors(entity)).find(is_hidden) {
                    Some(hidden) if hidden == entity => because("it has `Visibility::Hidden`").due_to(hidden),
                    Some(hidden) => {
                        because(&format!("its ancestor {} has `Visibility::Hidden`", self.name(hidden))).due_to(hidden)
                    }
                    None => because("its `InheritedVisibility` is off, as it is until its first update"),
                }
            }
            Exclusion::OtherLayers => because("it shares none of the camera's `RenderLayers`"),
            Exclusion::FlatCamera => because("the camera is a `Camera2d`"),
            Exclusion::OutOfRange => because("the camera is outside its `VisibilityRange`"),
        }
    }

    fn occluded(&self, viewer: &Viewer, subject: &SubjectItem) -> Explanation {
        let dropped = |predicate: &str| Explanation::new(Verdict::Occluded, predicate);
        match subject.oriented_box().and_then(|oriented| self.blocker(viewer, subject.entity, &oriented)) {
            Some(it) if it != subject.entity => dropped(&format!("is hidden behind {}", self.name(it))).due_to(it),
            _ if self.parts.is_divided(subject.entity) => dropped("is dropped, because none of its parts shows"),
            _ => dropped("is dropped, because its bounding box shows at no pixel's centre"),
        }
    }

    fn dark(&self, viewer: &Viewer, entity: Entity, lamp: &LampItem) -> Explanation {
        let dropped = |why: &str| Explanation::new(Verdict::Occluded, format!("is dropped, because {why}"));
        let shows = |state| lamp.beam().any(|part| Seen { frustum: viewer.frustum, state }.reaches(part));
        if viewer.state.is_some_and(shows) {
            return dropped("its light falls on nothing that the camera sees");
        }
        match self.blocker(viewer, entity, &lamp.beam().hull()) {
            Some(it) => dropped(&format!("all that it can light is hidden behind {}", self.name(it))).due_to(it),
            None => dropped("all that it can light is out of view"),
        }
    }

    fn listed(&self, viewer: &Viewer, subject: &SubjectItem, lamp: Option<LampItem>) -> Explanation {
        if viewer.uncullable {
            return kept("the camera has `NoCpuCulling`");
        }
        if !viewer.stages.frustum && !subject.is_in(viewer.frustum) {
            return kept("`ViewCulling::frustum` is off, though it is outside the frustum");
        }
        if let Some((drawn, all)) =
            self.drawn_parts(viewer.gate.camera, subject.entity).zip(self.parts.part_count(subject.entity))
        {
            return kept(&format!("{} of its {all} parts may show", drawn.len()));
        }
        let exemption = subject.exemption(&self.biased).filter(|_| lamp.is_none() && viewer.stages.occlusion);
        if let Some(explanation) = exemption.map(exempt).or_else(|| self.without_occlusion(viewer)) {
            return explanation;
        }
        match lamp {
            Some(_) if !viewer.stages.lights => kept("it reaches the frustum, and `ViewCulling::lights` is off"),
            Some(_) if viewer.state.is_some_and(|state| state.are_lights_resting()) => {
                kept("the tests of lamps rest for a few updates, having dropped next to none")
            }
            Some(lamp) if lamp.glows_in_fog => kept("it is a `VolumetricLight`, whose glow may show"),
            Some(_) => kept("its light may fall on something that the camera sees"),
            None => self.unoccluded(viewer, subject),
        }
    }

    /// Why occlusion hid nothing at all, if that is so.
    fn without_occlusion(&self, viewer: &Viewer) -> Option<Explanation> {
        let and = |why: &str| kept(&format!("it is in the frustum, and {why}"));
        let waiting = |level| and(&format!("the level {} is not ready", self.name(level))).due_to(level);
        Some(match viewer.state {
            _ if viewer.buffer().is_some() => return None,
            _ if !viewer.stages.enabled => and("`ViewCulling::enabled` is off"),
            _ if !viewer.stages.occlusion => and("`ViewCulling::occlusion` is off"),
            None => and("only a `Camera3d` has occlusion culling"),
            Some(state) if state.view.is_none() => {
                and("the camera's lens is not an ordinary one, reaches outside its `Frustum`, or is too deep for TAA")
            }
            Some(state) if state.awaits_renderer => and("the renderer has yet to say what it can draw for the camera"),
            _ if self.occluders.is_empty() => self
                .standings
                .unready_level()
                .map_or_else(|| and("no `StaticLevel` or `Occluder` hides things"), waiting),
            Some(state) if state.is_resting() => {
                and("occlusion rests for a few updates, having hidden next to nothing")
            }
            Some(_) => self.standings.unready_level().map_or_else(|| and("no occluder is in view"), waiting),
        })
    }

    fn unoccluded(&self, viewer: &Viewer, subject: &SubjectItem) -> Explanation {
        let Some(oriented) = subject.oriented_box().filter(|oriented| oriented.bounds().is_finite()) else {
            return kept("its bounds are not finite");
        };
        if let Some(it) = self.unpainted_blocker(viewer, subject.entity, &oriented)
            && viewer.state.is_some_and(|state| state.culler.buffer().has_left_out_polygons())
        {
            let why = format!(
                "the faces of {} that are in front of it are too small on screen to be worth painting",
                self.name(it)
            );
            return kept(&why).due_to(it);
        }
        if viewer.buffer().is_some_and(|buffer| !buffer.sees(&oriented)) {
            return kept(
                "it is a part of a level with too few triangles to be worth the close test that would hide it",
            );
        }
        let blocker = self.blocker(viewer, subject.entity, &oriented).filter(|&it| it != subject.entity);
        match (blocker, self.shows_past_occluders(viewer, subject.entity)) {
            (_, Some(true)) => kept("it shows: it is in the frustum, and no occluder covers all of it"),
            (Some(it), Some(false)) => {
                kept(&format!("its bounding box is too near an edge of {} to be sure that it is hidden", self.name(it)))
                    .due_to(it)
            }
            (None, Some(false)) => kept("its bounding box shows, though none of its triangles do"),
            (_, None) => kept("its bounding box shows"),
        }
    }
}

fn kept(why: &str) -> Explanation {
    Explanation::new(Verdict::Kept, format!("is kept, because {why}"))
}

fn exempt(exemption: Exemption) -> Explanation {
    let why = match exemption {
        Exemption::NoAabb => "it has no `Aabb`",
        Exemption::Unbounded => "it has `NoFrustumCulling`",
        Exemption::Morphed => "it is morphed, and may leave its bounds",
        Exemption::Skinned => "it is skinned without `DynamicSkinnedMeshBounds`, and may leave its bounds",
        Exemption::OtherClass => "it is no plain `Mesh3d`, and may draw through walls",
        Exemption::Marked => "it or an ancestor has `NoOcclusion`",
        Exemption::PulledForward => "its negative `PolygonOffset` may pull it through a wall",
        Exemption::Decal => "it is a `ForwardDecal`, which is drawn with no depth test",
        Exemption::Biased => {
            "its material has a positive `depth_bias`, or `diffuse_transmission` and `thickness`, or \
             `specular_transmission` while a camera transmits in several steps"
        }
    };
    Explanation::new(Verdict::Kept, format!("is kept with no test for occlusion, because {why}"))
}
