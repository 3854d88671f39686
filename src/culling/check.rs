//! The visibility pass: for each camera, every entity's verdict.

use std::any::TypeId;

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers, SetViewVisibility, VisibleEntities, VisibleEntityRanges};
use bevy::ecs::query::QueryData;
use bevy::light::cluster::ClusterVisibilityClass;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::utils::{Parallel, TypeIdMap};
use bevy_sightline_core::occlusion::OcclusionBuffer;

use super::gate::{Gate, Presence};
use super::index::{Index, Tested};
use super::payoff::{Account, DRAW, POLYGON};
use super::seen::Exempt;
use super::shortlist::volume_of;
use super::subject::Subject;
use super::view::ViewCuller;
use super::{BiasedMaterials, CullingStats, Funnel, ViewCulling};
use crate::level::{Occluders, Parts, Selections};

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Candidate {
    subject: Subject,
    presence: Presence,
    view_visibility: &'static mut ViewVisibility,
}

/// The little that is left to read of a mesh that is known to show.
#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Shown {
    entity: Entity,
    presence: Presence,
    view_visibility: &'static mut ViewVisibility,
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Viewer {
    entity: Entity,
    camera: &'static Camera,
    frustum: &'static Frustum,
    layers: Option<&'static RenderLayers>,
    settings: Option<&'static ViewCulling>,
    uncullable: Has<NoCpuCulling>,
    is_2d: Has<Camera2d>,
    visible: &'static mut VisibleEntities,
    state: Option<&'static mut ViewCuller>,
    stats: Option<&'static mut CullingStats>,
}

/// What one thread has found for one camera.
#[derive(Default)]
pub(super) struct Findings {
    /// Meshes are apart from the other classes, to spare most entities a look-up.
    meshes: Vec<Entity>,
    others: TypeIdMap<Vec<Entity>>,
    lights: Vec<Entity>,
    exempt: Vec<Exempt>,
    occluded: usize,
    kept: usize,
}

/// One camera's tests.
struct Judge<'a> {
    gate: Gate<'a>,
    /// `None` if the frustum does not cull.
    frustum: Option<&'a Frustum>,
    /// The camera's frustum, outside which the occlusion buffer knows nothing.
    field: &'a Frustum,
    /// Whether occluders were drawn. Each must then be drawn by the GPU too.
    occludes: bool,
    biased: &'a BiasedMaterials,
    /// Whether lights go on to be judged by what they reach.
    defers_lights: bool,
}

pub(super) fn check_visibility(
    mut viewers: Query<Viewer>,
    mut entities: ParamSet<(Query<Candidate, Tested>, Query<Shown, Tested>)>,
    meshes: Query<(), (Tested, With<Mesh3d>)>,
    (parts, mut selections): (Res<Parts>, ResMut<Selections>),
    occluders: Res<Occluders>,
    mut index: ResMut<Index>,
    ranges: Option<Res<VisibleEntityRanges>>,
    biased: Res<BiasedMaterials>,
    mut findings: Local<Parallel<Findings>>,
    mut frustum_only: Local<ViewCuller>,
) {
    if index.has_shrunk {
        (*findings, *frustum_only, *selections) = default();
        viewers.iter_mut().filter_map(|viewer| viewer.state).for_each(|mut state| state.release_lists());
    }
    selections.clear();
    for mut viewer in viewers.iter_mut().filter(|viewer| viewer.camera.is_active) {
        let started = Instant::now();
        let stages = ViewCulling::in_effect(viewer.settings, viewer.uncullable);
        let judge = Judge {
            gate: Gate {
                camera: viewer.entity,
                layers: viewer.layers.unwrap_or_default(),
                ranges: ranges.as_deref(),
                ignores_3d: viewer.is_2d && viewer.state.is_none() && !occluders.is_empty(),
            },
            frustum: stages.frustum.then_some(viewer.frustum),
            field: viewer.frustum,
            occludes: viewer.state.as_ref().is_some_and(|state| state.culler.buffer().polygon_count() > 0),
            biased: &biased,
            defers_lights: viewer.state.is_some(),
        };
        let state = viewer.state.as_deref_mut().unwrap_or(&mut frustum_only);
        if index.is_sweeping() || !stages.frustum {
            let buffer = state.culler.buffer();
            entities.p0().par_iter_mut().for_each_init(
                || findings.borrow_local_mut(),
                |found, candidate| judge.weigh(candidate, buffer, &mut None, found),
            );
        } else {
            let mut found = findings.borrow_local_mut();
            judge.search(&index, state, &mut entities.p0(), &mut found);
            // In order, they are read from the world with fewer misses of the cache.
            state.shortlist.shown.sort_unstable();
            judge.admit(&state.shortlist.shown, &mut entities.p1(), &mut found);
        }

        let (occluded, kept) = collect(&mut findings, &mut viewer.visible, viewer.state.as_deref_mut());
        index.count_seen(kept, occluded);
        let drawn = viewer.visible.get_mut(TypeId::of::<Mesh3d>());
        let (framed, field) = (drawn.len() + occluded, (viewer.entity, volume_of(viewer.frustum)));
        let level_triangles = viewer
            .state
            .as_mut()
            .map(|state| state.select_parts(field, stages.chunks && stages.frustum, drawn, (&parts, &mut selections)));
        if let Some(stats) = &mut viewer.stats {
            stats.meshes = Funnel::new(meshes.count(), framed, drawn.len());
            stats.level_triangles = level_triangles.unwrap_or_default();
            stats.search_time = started.elapsed();
        }
    }
}

impl Judge<'_> {
    fn search(
        &self,
        index: &Index,
        ViewCuller { culler, shortlist, .. }: &mut ViewCuller,
        candidates: &mut Query<Candidate, Tested>,
        found: &mut Findings,
    ) {
        if !shortlist.is_current(self.field, index) {
            shortlist.restart(self.field, index);
            shortlist.search(culler, index, &index.props);
            shortlist.search(culler, index, &index.scenery);
        }
        found.occluded += shortlist.hidden;
        let mut weigh = |entity, buffer: &OcclusionBuffer, is_hidden: &mut Option<bool>| {
            if let Ok(candidate) = candidates.get_mut(entity) {
                self.weigh(candidate, buffer, is_hidden, found);
            }
        };
        let volume = shortlist.volume();
        index
            .exempt
            .search(|bounds| volume.overlap(bounds), |entity, _| weigh(entity, culler.buffer(), &mut Some(false)));
        for (entity, is_hidden) in &mut shortlist.doubtful {
            weigh(*entity, culler.buffer(), is_hidden);
        }
    }

    /// Lists meshes that have passed the tests of geometry.
    fn admit(&self, meshes: &[Entity], query: &mut Query<Shown, Tested>, found: &mut Findings) {
        let mut meshes = query.iter_many_mut(meshes);
        while let Some(mut mesh) = meshes.fetch_next() {
            if self.gate.exclusion_of(mesh.entity, &mesh.presence, self.gate.ignores_3d).is_none() {
                found.kept += 1;
                found.meshes.push(mesh.entity);
                mesh.view_visibility.set_visible();
            }
        }
    }

    /// `is_hidden` holds the buffer's answer, once it has been asked.
    #[inline]
    fn weigh(
        &self,
        mut candidate: CandidateItem,
        buffer: &OcclusionBuffer,
        is_hidden: &mut Option<bool>,
        found: &mut Findings,
    ) {
        let subject = &candidate.subject;
        let is_framed = |frustum| subject.is_in(frustum) || self.occludes && subject.may_hide_in(frustum);
        if self.gate.exclusion(subject, &candidate.presence).is_some() || !self.frustum.is_none_or(is_framed) {
            return;
        }
        let is_occludable = subject.is_occludable(self.biased);
        if is_occludable
            && buffer.polygon_count() > 0
            && (self.frustum.is_some() || subject.is_in(self.field))
            && *is_hidden.get_or_insert_with(|| subject.oriented_box().is_some_and(|oriented| !buffer.sees(&oriented)))
        {
            found.occluded += 1;
            return;
        }

        found.kept += 1;
        if !is_occludable && subject.class.is_some_and(|class| !class.is_empty()) {
            if !subject.is_only::<ClusterVisibilityClass>() {
                found.exempt.push(Exempt::of(subject, self.biased));
            } else if self.defers_lights {
                return found.lights.push(subject.entity);
            }
        }
        for &class in subject.class.into_iter().flat_map(|class| class.iter()) {
            let list = if class == TypeId::of::<Mesh3d>() {
                &mut found.meshes
            } else {
                found.others.entry(class).or_default()
            };
            list.push(subject.entity);
        }
        candidate.view_visibility.set_visible();
    }
}

/// Moves the findings to a camera's lists. Returns how many entities were occluded, and kept.
fn collect(
    findings: &mut Parallel<Findings>,
    visible: &mut VisibleEntities,
    mut state: Option<&mut ViewCuller>,
) -> (usize, usize) {
    let (mut occluded, mut kept) = (0, 0);
    visible.clear_all();
    if let Some(state) = &mut state {
        state.exempt.clear();
    }
    for found in findings.iter_mut() {
        if let Some(state) = &mut state {
            state.exempt.append(&mut found.exempt);
            state.lights.append(&mut found.lights);
        }
        found.exempt.clear();
        visible.get_mut(TypeId::of::<Mesh3d>()).append(&mut found.meshes);
        for (&class, entities) in &mut found.others {
            visible.get_mut(class).append(entities);
        }
        occluded += std::mem::take(&mut found.occluded);
        kept += std::mem::take(&mut found.kept);
    }
    if let Some(state) = state {
        let preparation = POLYGON * state.culler.buffer().polygon_count();
        state.payoffs.occlusion.record(Account { tests: kept + occluded, preparation, saved: DRAW * occluded });
    }
    // The renderer finds what changed by merging these lists with the last frame's.
    visible.entities.values_mut().for_each(|entities| entities.sort_unstable());
    (occluded, kept)
}
