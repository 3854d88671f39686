//! A camera as the last culling left it.

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers, VisibleEntities};
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::occlusion::OcclusionBuffer;

use super::Explainer;
use crate::culling::{Gate, ViewCuller, ViewCulling};
use crate::level::{Owner, Prepasses, Viewpoint};

#[derive(QueryData)]
pub(super) struct Parts {
    pub entity: Entity,
    camera: &'static Camera,
    frustum: &'static Frustum,
    pose: &'static GlobalTransform,
    visible: &'static VisibleEntities,
    layers: Option<&'static RenderLayers>,
    settings: Option<&'static ViewCulling>,
    state: Option<&'static ViewCuller>,
    uncullable: Has<NoCpuCulling>,
    is_2d: Has<Camera2d>,
    prepasses: Prepasses,
}

pub(super) struct Viewer<'a> {
    pub camera: &'a Camera,
    pub frustum: &'a Frustum,
    pub state: Option<&'a ViewCuller>,
    pub stages: ViewCulling,
    pub uncullable: bool,
    pub viewpoint: Viewpoint,
    pub gate: Gate<'a>,
    visible: &'a VisibleEntities,
}

impl Explainer<'_, '_> {
    /// `None` if the entity is no camera.
    pub(super) fn viewer(&self, entity: Entity) -> Option<Viewer<'_>> {
        let PartsItem { camera, frustum, pose, visible, layers, settings, state, uncullable, is_2d, prepasses, .. } =
            self.cameras.get(entity).ok()?;
        let stages = ViewCulling::in_effect(settings, uncullable);
        let gate = Gate {
            camera: entity,
            layers: layers.unwrap_or_default(),
            ranges: self.ranges.as_deref(),
            ignores_3d: is_2d && state.is_none() && !self.occluders.is_empty(),
        };
        Some(Viewer {
            camera,
            frustum,
            state,
            stages,
            uncullable,
            viewpoint: Viewpoint::new(gate.layers, &prepasses, Some(pose)),
            gate,
            visible,
        })
    }
}

impl Viewer<'_> {
    pub fn lists(&self, entity: Entity) -> bool {
        self.visible.entities.values().any(|list| list.binary_search(&entity).is_ok())
    }

    /// Whether it draws an occluder.
    pub fn draws(&self, owner: &Owner) -> bool {
        owner.audience.includes(&self.viewpoint)
    }

    /// The view that was culled for, which is a frozen one while a pose is pinned.
    pub fn view(&self) -> Option<&View> {
        self.state?.view.as_ref()
    }

    /// The occlusion buffer, unless nothing was drawn into it.
    pub fn buffer(&self) -> Option<&OcclusionBuffer> {
        Some(self.state?.culler.buffer()).filter(|buffer| buffer.polygon_count() > 0)
    }
}
