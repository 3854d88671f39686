//! Finds one light's casters, given where its shadows can be seen.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{
    RenderLayers, SetViewVisibility, VisibilityRange, VisibleEntityRanges, VisibleMeshEntities,
};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::light::NotShadowCaster;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy::render::view::RetainedViewEntity;
use bevy::utils::Parallel;
use bevy_sightline_core::geometry::{Bounds, Overlap};
use bevy_sightline_core::shadow::ReceiverMask;

use crate::culling::index::{Index, Tested};
use crate::culling::subject::{Subject, SubjectItem};
use crate::level::{PartId, Parts, Selections};

type Casts = (Tested, With<Mesh3d>, Without<NotShadowCaster>, Without<DirectionalLight>);

#[derive(QueryData)]
#[query_data(mutable)]
struct Presence {
    visibility: &'static InheritedVisibility,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
    view_visibility: &'static mut ViewVisibility,
}

#[derive(SystemParam)]
pub(in crate::culling) struct Finder<'w, 's> {
    /// Those that the mask has judged by their bounds in an octree need less to be read.
    casters: ParamSet<
        'w,
        's,
        (
            Query<'w, 's, (Presence, &'static Aabb, &'static GlobalTransform), Casts>,
            Query<'w, 's, (Presence, Subject), Casts>,
        ),
    >,
    pub(super) index: Res<'w, Index>,
    parts: Res<'w, Parts>,
    selections: ResMut<'w, Selections>,
    ranges: Option<Res<'w, VisibleEntityRanges>>,
    found: Local<'s, Parallel<Found>>,
    kept: Local<'s, Vec<Caster>>,
}

/// With a bit for each map that it is in.
type Caster = (Entity, u64);

/// What one thread has found for one light.
#[derive(Default)]
struct Found {
    kept: Vec<Caster>,
    tally: Tally,
}

/// The casters of all lights so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub total: usize,
    pub tested: usize,
    pub dropped: usize,
    pub dropped_parts: usize,
    pub kept: usize,
}

/// A light's mask, and what it let through of the octrees. Both are kept for as long as nothing changes.
pub(super) struct Masked<M> {
    mask: M,
    /// Whether the mask has receivers marked, and so drops anything.
    is_marked: bool,
    /// The index's revision, unless the mask has changed since.
    searched: Option<u64>,
    candidates: Vec<Caster>,
    tally: Tally,
    /// The same for the levels' parts.
    searched_parts: Option<u64>,
    parts: Vec<(PartId, u64)>,
    part_tally: Tally,
}

/// What Bevy asks of a light's casters.
pub(super) struct Rules<'a, V> {
    /// Its first map, as the renderer knows it.
    pub view: RetainedViewEntity,
    /// Whether its one map is whatever any of the mask's holds, as a spot light's is.
    pub has_one_map: bool,
    pub layers: Option<&'a RenderLayers>,
    /// Where a `VisibilityRange` is measured from.
    pub ranged_from: Option<Entity>,
    /// Of the maps that the mask gives, the light's own that Bevy would draw a box in.
    pub maps: V,
    /// Whether the mask alone gives just those for a box that lies along the world's axes.
    pub is_mask_exact: bool,
}

impl<M: ReceiverMask> Masked<M> {
    pub fn new(mask: M) -> Self {
        Self {
            mask,
            is_marked: false,
            searched: None,
            candidates: Vec::new(),
            tally: default(),
            searched_parts: None,
            parts: Vec::new(),
            part_tally: default(),
        }
    }

    pub fn mask(&self) -> &M {
        &self.mask
    }

    /// The mask, to be made again.
    pub fn remake(&mut self, is_marked: bool) -> &mut M {
        (self.is_marked, self.searched, self.searched_parts) = (is_marked, None, None);
        &mut self.mask
    }

    fn search(&mut self, index: &Index) {
        if self.searched.replace(index.revision) == Some(index.revision) {
            return;
        }
        self.candidates.clear();
        self.tally = default();
        for octree in [&index.props, &index.scenery] {
            let counts = self.mask.search(octree, |entity, maps| self.candidates.push((entity, maps)));
            self.tally += Tally { tested: counts.tested, dropped: counts.dropped, ..default() };
        }
        // Bevy wants its lists in order, and so they are also read from the world with fewer misses of the cache.
        self.candidates.sort_unstable_by_key(|&(entity, _)| entity);
    }

    fn search_parts(&mut self, parts: &Parts) {
        if self.searched_parts.replace(parts.revision) != Some(parts.revision) {
            self.parts.clear();
            let counts = self.mask.search(&parts.octree, |part, maps| self.parts.push((part, maps)));
            self.part_tally = Tally { tested: counts.tested, dropped_parts: counts.dropped, ..default() };
            self.parts.sort_unstable();
        }
    }
}

impl Finder<'_, '_> {
    pub(super) fn release(&mut self) {
        (*self.found, *self.kept) = default();
    }

    pub(super) fn fill<'a, M, V>(
        &mut self,
        lists: impl Iterator<Item = &'a mut VisibleMeshEntities>,
        masked: &mut Masked<M>,
        rules: &Rules<V>,
    ) -> Tally
    where
        M: ReceiverMask + Sync,
        V: Fn(Option<(&Aabb, &Affine3A)>, u64) -> u64 + Sync,
    {
        let ranges = self.ranges.as_deref();
        let casts = |entity, it: &PresenceItem| {
            let is_in_range = |ranges: &VisibleEntityRanges| {
                rules.ranged_from.is_some_and(|view| ranges.entity_is_in_range_of_view(entity, view))
            };
            it.visibility.get()
                && rules.layers.unwrap_or_default().intersects(it.layers.unwrap_or_default())
                && (!it.has_range || ranges.is_none_or(is_in_range))
        };
        let mut tally = Tally { total: self.casters.p1().count(), ..default() };
        self.kept.clear();

        if !self.index.is_sweeping() {
            masked.search(&self.index);
            tally += masked.tally;
            let (mut casters, trusts_mask) = (self.casters.p0(), rules.is_mask_exact && masked.is_marked);
            for &(entity, maps) in &masked.candidates {
                let Ok((mut presence, aabb, transform)) = casters.get_mut(entity) else { continue };
                let is_settled = trusts_mask && maps != u64::MAX && self.index.traits(entity).is_aligned;
                let maps = if is_settled { maps } else { (rules.maps)(Some((aabb, &transform.affine())), maps) };
                if maps != 0 && casts(entity, &presence) {
                    presence.view_visibility.set_visible();
                    self.kept.push((entity, maps));
                }
            }
        }

        let weigh = |found: &mut Found, (mut presence, subject): (PresenceItem, SubjectItem)| {
            let transform = subject.transform.affine();
            let placed = subject.aabb.filter(|_| !subject.unbounded).map(|aabb| (aabb, &transform));
            let bounds =
                (masked.is_marked && !subject.leaves_bounds()).then(|| subject.bounds()).filter(Bounds::is_finite);
            let (reached, shaded) = bounds.map_or((u64::MAX, u64::MAX), |bounds| masked.mask.test(&bounds, u64::MAX));
            let maps = if shaded != 0 { (rules.maps)(placed, shaded) } else { 0 };
            found.tally += Tally { tested: 1, dropped: usize::from(reached != 0 && shaded == 0), ..default() };
            if maps != 0 && casts(subject.entity, &presence) {
                presence.view_visibility.set_visible();
                found.kept.push((subject.entity, maps));
            }
        };
        let mut casters = self.casters.p1();
        if self.index.is_sweeping() {
            casters.par_iter_mut().for_each_init(|| self.found.borrow_local_mut(), |found, it| weigh(found, it));
        } else {
            let mut found = self.found.borrow_local_mut();
            let overlap =
                |it: &Bounds| if masked.mask.test(it, u64::MAX).0 == 0 { Overlap::Outside } else { Overlap::Partial };
            self.index
                .exempt
                .search(overlap, |entity, _| casters.get_mut(entity).into_iter().for_each(|it| weigh(&mut found, it)));
        }
        for found in self.found.iter_mut() {
            self.kept.append(&mut found.kept);
            tally += std::mem::take(&mut found.tally);
        }

        self.kept.sort_unstable_by_key(|&(entity, _)| entity);
        masked.search_parts(&self.parts);
        tally += masked.part_tally;
        for (list, map) in lists.zip(0..) {
            let (view, bit) = (RetainedViewEntity { subview_index: map, ..rules.view }, 1_u64.unbounded_shl(map));
            list.entities.clear();
            list.entities.extend(self.kept.iter().filter(|(_, maps)| maps & bit != 0).map(|&(entity, _)| entity));
            if !self.parts.octree.is_empty() {
                let found = (&masked.parts[..], if rules.has_one_map { u64::MAX } else { bit });
                // With no receivers marked, the list stays Bevy's own.
                list.entities.retain(|&mesh| {
                    !self.parts.is_divided(mesh)
                        || self.selections.select((view, mesh), &self.parts, found) != Some(0)
                        || !masked.is_marked
                });
            }
        }
        Tally { kept: self.kept.len(), ..tally }
    }
}

impl std::ops::AddAssign for Tally {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.total += other.total;
        self.tested += other.tested;
        self.dropped += other.dropped;
        self.dropped_parts += other.dropped_parts;
        self.kept += other.kept;
    }
}
