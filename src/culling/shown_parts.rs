//! Chooses the parts of levels' meshes that a camera draws.

use bevy::prelude::*;
use bevy::render::view::RetainedViewEntity;
use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, ConvexVolume};

use super::Funnel;
use super::index::LITTLE_SCENERY;
use super::view::ViewCuller;
use crate::level::{PartId, Parts, Selections};

/// What a camera found, which it uses again while nothing changes.
#[derive(Default)]
pub(crate) struct ShownParts {
    /// Sorted, each with the one bit that a camera's view has.
    found: Vec<(PartId, u64)>,
    bounds: Vec<Bounds>,
    /// The volume, the buffer's painting and the parts' revision. `None` while meshes are drawn whole.
    basis: Option<(ConvexVolume, u64, u64)>,
    /// The triangles of the levels' meshes in a volume, at a revision.
    framed: Option<((ConvexVolume, u64), usize)>,
}

impl ShownParts {
    /// The parts, unless meshes are drawn whole.
    #[cfg(feature = "overlay")]
    pub fn ids(&self) -> Option<impl Iterator<Item = PartId>> {
        self.basis.map(|_| self.found.iter().map(|&(part, _)| part))
    }

    /// The same as boxes in the world.
    pub(super) fn bounds(&self) -> Option<&[Bounds]> {
        self.basis.map(|_| &self.bounds[..])
    }

    fn search(&mut self, culler: &mut Culler, volume: &ConvexVolume, parts: &Parts) {
        self.found.clear();
        self.bounds.clear();
        // As for any slight scenery, a part's rectangle is test enough in a large level.
        let is_large = parts.octree.len() > LITTLE_SCENERY;
        culler.find_candidates(volume, &parts.octree, |part, bounds, buffer| {
            if is_large || parts.get(part).is_none_or(|(_, oriented)| buffer.sees(&oriented)) {
                self.found.push((part, 1));
                self.bounds.push(*bounds);
            }
        });
        self.found.sort_unstable();
    }
}

impl ViewCuller {
    /// Takes the divided meshes of which no part shows off a camera's list, and counts the levels' triangles.
    pub(super) fn select_parts(
        &mut self,
        (camera, frustum): (Entity, ConvexVolume),
        draws_parts: bool,
        drawn: &mut Vec<Entity>,
        (parts, selections): (&Parts, &mut Selections),
    ) -> Funnel {
        // The view's own volume has a margin for jitter.
        let (shown, volume) = (&mut self.parts, self.view.map_or(frustum, |view| view.volume()));
        let basis = (draws_parts && self.is_framed && !parts.octree.is_empty()).then_some((
            volume,
            self.paintings,
            parts.revision,
        ));
        if std::mem::replace(&mut shown.basis, basis) != basis && basis.is_some() {
            shown.search(&mut self.culler, &volume, parts);
        }
        let (view, mut kept) = (RetainedViewEntity::new(camera.into(), None, 0), 0);
        if parts.triangle_count() > 0 {
            drawn.retain(|&mesh| {
                let triangles = match basis {
                    Some(_) => selections.select((view, mesh), parts, (&shown.found, 1)),
                    None => parts.whole_triangles(mesh),
                };
                kept += triangles.unwrap_or(0);
                triangles != Some(0) || !parts.is_divided(mesh)
            });
        }
        let key = (frustum, parts.revision);
        let framed =
            shown.framed.filter(|&(old, _)| old == key).map_or_else(|| parts.triangles_in(&frustum), |it| it.1);
        shown.framed = Some((key, framed));
        Funnel::new(parts.triangle_count(), framed, kept)
    }
}
