//! Finds one light's casters.

use bevy::camera::visibility::{RenderLayers, VisibilityRange, VisibleEntityRanges, VisibleMeshEntities};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::light::NotShadowCaster;
use bevy::prelude::*;
use bevy::utils::Parallel;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap};

use super::Tally;
use crate::culling::Funnel;
use crate::culling::index::{Index, Tested};
use crate::culling::subject::{Subject, SubjectItem};
use crate::level::{Divided, Occluders};

type Casts = (Tested, With<Mesh3d>, Without<NotShadowCaster>, Without<DirectionalLight>, Without<Divided>);

#[derive(QueryData)]
struct Caster {
    subject: Subject,
    visibility: &'static InheritedVisibility,
    view_visibility: &'static ViewVisibility,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
}

#[derive(SystemParam)]
pub(in crate::culling) struct Finder<'w, 's> {
    casters: Query<'w, 's, Caster, Casts>,
    index: Res<'w, Index>,
    occluders: Res<'w, Occluders>,
    ranges: Option<Res<'w, VisibleEntityRanges>>,
    found: Local<'s, Parallel<Found>>,
}

/// What one thread has found for one light.
#[derive(Default)]
struct Found {
    kept: Vec<Kept>,
    dropped: usize,
}

struct Kept {
    entity: Entity,
    /// A bit for each of the light's views that has it.
    views: u64,
    is_seen: bool,
}

/// How to find one light's casters.
pub(super) struct Search<'a, O, V, S> {
    pub layers: Option<&'a RenderLayers>,
    /// Where a `VisibilityRange` is measured from.
    pub ranged_from: Option<Entity>,
    /// Whether a box may hold a caster.
    pub overlap: O,
    /// The light's views that have a caster.
    pub views: V,
    /// Those of a caster's views in which its shadow could be seen.
    pub shows: S,
}

impl Finder<'_, '_> {
    /// Gives memory back if most entities have just gone, and says whether they have.
    pub(super) fn release_if_shrunk(&mut self) -> bool {
        if self.index.has_shrunk {
            *self.found = default();
        }
        self.index.has_shrunk
    }

    pub(super) fn fill<'a, O, V, S>(
        &mut self,
        lists: impl Iterator<Item = &'a mut VisibleMeshEntities>,
        search: &Search<O, V, S>,
        tally: &mut Tally,
    ) where
        O: Fn(&Bounds) -> Overlap + Sync,
        V: Fn(&SubjectItem) -> u64 + Sync,
        S: Fn(&OrientedBox, u64) -> u64 + Sync,
    {
        let (ranges, is_stock) = (self.ranges.as_deref(), self.occluders.is_empty());
        let weigh = |Found { kept, dropped }: &mut Found, caster: CasterItem| {
            let subject = &caster.subject;
            let in_range = |ranges: &VisibleEntityRanges| {
                search.ranged_from.is_some_and(|view| ranges.entity_is_in_range_of_view(subject.entity, view))
            };
            let casts = caster.visibility.get()
                && search.layers.unwrap_or_default().intersects(caster.layers.unwrap_or_default())
                && (!caster.has_range || ranges.is_none_or(in_range));
            let views = if casts { (search.views)(subject) } else { 0 };
            if views == 0 {
                return;
            }
            // What a camera sees may shade itself.
            let testable = subject
                .oriented_box()
                .filter(|_| !is_stock && !caster.view_visibility.get() && !subject.leaves_bounds());
            let testable = testable.filter(|oriented| oriented.bounds().is_finite());
            let views = testable.map_or(views, |oriented| (search.shows)(&oriented, views));
            if views != 0 {
                kept.push(Kept { entity: subject.entity, views, is_seen: caster.view_visibility.get() });
            } else {
                *dropped += 1;
            }
        };
        if self.index.is_sweeping() {
            self.casters
                .par_iter()
                .for_each_init(|| self.found.borrow_local_mut(), |found, caster| weigh(found, caster));
        } else {
            let mut found = self.found.borrow_local_mut();
            for octree in self.index.octrees() {
                octree.search(&search.overlap, |entity, _| {
                    if let Ok(caster) = self.casters.get(entity) {
                        weigh(&mut found, caster);
                    }
                });
            }
        }

        for (list, view) in lists.zip(0..) {
            let kept = self.found.iter_mut().flat_map(|found| &found.kept);
            list.entities.clear();
            list.entities.extend(kept.filter(|it| it.views.unbounded_shr(view) & 1 != 0).map(|it| it.entity));
            list.entities.sort_unstable();
        }
        let Funnel { total, mut in_frustum, mut drawn, .. } = tally.funnel;
        for Found { kept, dropped } in self.found.iter_mut() {
            (in_frustum, drawn) = (in_frustum + kept.len() + std::mem::take(dropped), drawn + kept.len());
            tally.unseen.extend(kept.drain(..).filter(|it| !it.is_seen).map(|it| it.entity));
        }
        tally.funnel = Funnel::new(total + self.casters.count(), in_frustum, drawn);
    }
}
