//! What each camera sees that a shadow could fall on.

use std::any::TypeId;

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, VisibleEntities};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, ConvexVolume};
use bevy_sightline_core::occlusion::OcclusionBuffer;
use bevy_sightline_core::shadow::Receivers;

use crate::culling::index::Index;
use crate::culling::payoff::Account;
use crate::culling::shortlist::volume_of;
use crate::culling::view::ViewCuller;
use crate::culling::{IsUnlisted, ViewCulling};
use crate::level::{Occluders, Parts};

/// One camera's receivers.
#[derive(Default)]
pub(in crate::culling) struct Sighted {
    receivers: Receivers,
    /// What they were carved from, and for which painting of the buffer. `None` if they may be anywhere.
    basis: Option<(Seeds, u64)>,
    spare: Seeds,
}

#[derive(Default, PartialEq)]
struct Seeds {
    depth_tested: Vec<Bounds>,
    through_walls: Vec<Bounds>,
    volume: ConvexVolume,
}

/// Where the lights with shadow maps can shade anything.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub bounds: Bounds,
    pub lights_fog: bool,
}

#[derive(QueryData)]
#[query_data(mutable)]
struct Viewer {
    camera: &'static Camera,
    frustum: &'static Frustum,
    visible: &'static VisibleEntities,
    pose: &'static GlobalTransform,
    msaa: Option<&'static Msaa>,
    settings: Option<&'static ViewCulling>,
    uncullable: Has<NoCpuCulling>,
    is_2d: Has<Camera2d>,
    state: Option<&'static mut ViewCuller>,
}

#[derive(SystemParam)]
pub(in crate::culling) struct Viewers<'w, 's> {
    viewers: Query<'w, 's, Viewer>,
    unlisted: Query<'w, 's, (), IsUnlisted>,
    index: Res<'w, Index>,
    occluders: Res<'w, Occluders>,
    parts: Res<'w, Parts>,
    revision: Local<'s, Revision>,
}

/// Changes whenever any camera's receivers do, or the cameras.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Revision {
    changes: u64,
    /// The active 3D cameras, the other active ones that may draw meshes, and the 2D ones.
    cameras: [usize; 3],
}

impl Reach {
    pub const NONE: Self = Self { bounds: Bounds::EMPTY, lights_fog: false };

    pub fn add(&mut self, bounds: &Bounds, lights_fog: bool) {
        // A union would pass over a NaN.
        let bounds = if bounds.is_finite() { self.bounds.union(bounds) } else { Bounds::EVERYTHING };
        *self = Self { bounds, lights_fog: self.lights_fog | lights_fog };
    }
}

impl Viewers<'_, '_> {
    /// Brings each camera's receivers up to date. Returns the work that it took.
    pub(super) fn survey(&mut self, reach: Reach) -> usize {
        let (mut work, mut cameras) = (0, [0; 3]);
        for mut viewer in &mut self.viewers {
            let (is_active, is_multisampled) =
                (viewer.camera.is_active, viewer.msaa.is_some_and(|it| it.samples() > 1));
            cameras[if viewer.state.is_some() { 0 } else { 1 + usize::from(viewer.is_2d) }] += usize::from(is_active);
            let Some(state) = viewer.state.as_deref_mut() else { continue };
            let culls = is_active
                && state.is_framed
                && ViewCulling::in_effect(viewer.settings, viewer.uncullable).casters
                && !self.occluders.is_empty()
                && reach.bounds.is_finite()
                && !reach.bounds.is_empty()
                && !state.payoffs.casters.rests(state.outlook);
            if !culls {
                self.revision.changes += u64::from(state.sighted.basis.take().is_some());
                continue;
            }

            let (mut seeds, drawn) =
                (std::mem::take(&mut state.sighted.spare), viewer.visible.get(TypeId::of::<Mesh3d>()));
            seeds.volume = volume_of(viewer.frustum);
            seeds.depth_tested.clear();
            // Fog is shaded in the open air. So, with MSAA, is a pixel whose centre a face misses: the shader is given
            // the point where the face's plane runs on. And what is exempt or unlisted may be drawn anywhere.
            let is_air_shaded =
                reach.lights_fog || is_multisampled || !state.exempt.is_empty() || !self.unlisted.is_empty();
            if is_air_shaded || self.index.is_sweeping() {
                seeds.depth_tested.push(reach.bounds);
            } else {
                let parts = state.parts.bounds();
                let whole = drawn.iter().filter(|&&entity| parts.is_none() || !self.parts.is_divided(entity));
                let bounds = whole.map(|&entity| self.index.bounds(entity)).chain(parts.into_iter().flatten().copied());
                seeds.depth_tested.extend(bounds.map(|bounds| bounds.intersection(&reach.bounds)));
            }
            seeds.through_walls.clear();
            let through_walls = state.exempt.iter().filter_map(|exempt| exempt.bounds_through_walls());
            seeds.through_walls.extend(through_walls.map(|bounds| bounds.intersection(&reach.bounds)));

            let eye = state.outlook.pose.translation();
            let is_changed = state.sighted.carve(seeds, eye, (state.culler.buffer(), state.paintings));
            self.revision.changes += u64::from(is_changed);
            work += state.sighted.receivers.work() + state.sighted.receivers.boxes().len();
        }
        self.revision.cameras = cameras;
        work
    }

    pub(super) fn revision(&self) -> Revision {
        *self.revision
    }

    /// One camera's receivers and the plane equation of its depth, unless they may be anywhere.
    pub(super) fn of(&self, camera: Entity) -> Option<(&[Bounds], Vec4)> {
        let viewer = self.viewers.get(camera).ok()?;
        let boxes = match viewer.state {
            Some(state) => state.sighted.boxes()?,
            None => (viewer.is_2d && !self.occluders.is_empty()).then_some(&[][..])?,
        };
        Some((boxes, -viewer.pose.to_matrix().inverse().row(2)))
    }

    /// Every camera's, unless any one's may be anywhere.
    pub(super) fn of_all(&self) -> Option<impl Iterator<Item = &Bounds>> {
        let active = || self.viewers.iter().filter(|viewer| viewer.camera.is_active);
        let is_known = |it: ViewerReadOnlyItem| it.state.map_or(it.is_2d, |state| state.sighted.boxes().is_some());
        let all = active().filter_map(|viewer| viewer.state?.sighted.boxes()).flatten();
        (!self.occluders.is_empty() && active().all(is_known)).then_some(all)
    }

    /// Each camera is told of the whole pass, since lamps' shadow maps are shared.
    pub(super) fn record(&mut self, account: Account) {
        for mut state in self.viewers.iter_mut().filter_map(|viewer| viewer.state) {
            state.payoffs.casters.record(account);
        }
    }
}

impl Sighted {
    fn boxes(&self) -> Option<&[Bounds]> {
        self.basis.as_ref().map(|_| self.receivers.boxes())
    }

    /// Says whether the receivers had to be made again.
    fn carve(&mut self, seeds: Seeds, eye: Vec3, (buffer, painting): (&OcclusionBuffer, u64)) -> bool {
        let is_changed = self.basis.as_ref().is_none_or(|(old, then)| (old, *then) != (&seeds, painting));
        if is_changed {
            self.receivers.clear();
            self.receivers.add(seeds.depth_tested.iter().copied(), eye, &seeds.volume, Some(buffer));
            self.receivers.add(seeds.through_walls.iter().copied(), eye, &seeds.volume, None);
        }
        self.spare = self.basis.replace((seeds, painting)).map(|(old, _)| old).unwrap_or_default();
        is_changed
    }
}
