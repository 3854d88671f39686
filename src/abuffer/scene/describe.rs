//! Tells the core how each of a view's sorted items is drawn.

use std::f32::consts::PI;

use bevy::camera::MainPassResolutionOverride;
use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::ecs::system::SystemParam;
use bevy::pbr::{DrawMaterial, MeshPipeline};
use bevy::prelude::*;
use bevy::render::render_phase::DrawFunctions;
use bevy::render::render_resource::{CompareFunction, Face, FrontFace, PipelineCache, PolygonMode, PrimitiveState};
use bevy::render::view::ExtractedView;
use bevy_sightline_core::abuffer::sort::{Bias, Glass};
use bevy_sightline_core::geometry::{Sides, View};

use super::{Scene, Subject};
use crate::canvas::descriptor;
use crate::mesh::vertices::can_be_blended;

#[derive(SystemParam)]
pub(in crate::abuffer) struct Describer<'w> {
    pub scene: Res<'w, Scene>,
    pub cache: ResMut<'w, PipelineCache>,
    functions: Res<'w, DrawFunctions<Transparent3d>>,
    mesh_pipeline: Res<'w, MeshPipeline>,
}

impl Describer<'_> {
    /// `None` if it draws no picture.
    pub fn view(view: &ExtractedView, resolution: Option<&MainPassResolutionOverride>) -> Option<View> {
        let size = resolution.map_or(view.viewport.zw(), |resolution| resolution.0);
        View::new(view.world_from_view.affine(), view.clip_from_view, size).ok()
    }

    /// An item as no more than the point that Bevy sorts it by.
    pub fn point(item: &Transparent3d, view: &ExtractedView) -> Glass {
        let (center, bias) = sorting(item);
        Glass::at(center + view.world_from_view.back() * bias)
    }

    /// `None` unless it is a mesh that is drawn as Bevy draws them, and hidden by what is in front.
    pub fn mesh(&mut self, item: &Transparent3d) -> Option<Glass> {
        let Subject { model, transform, is_additive, .. } = self.scene.subjects.get(&*item.entity.1)?;
        let pipeline = descriptor(&mut self.cache, item.pipeline)?;
        let depth = pipeline.depth_stencil.as_ref()?;
        let is_usual = matches!(depth.depth_compare, Some(CompareFunction::Greater | CompareFunction::GreaterEqual))
            && self.functions.read().get_id::<DrawMaterial>() == Some(item.draw_function);
        // Only the whole part of a `StandardMaterial`'s bias reaches its pipeline, and none of a custom one's. So all
        // of it is added, squashed to less than a step.
        let steps = depth.bias.constant as f32 + sorting(item).1.atan() / PI;
        let can_be_cut =
            pipeline.primitive.polygon_mode == PolygonMode::Fill && model.vertices.as_ref().is_some_and(can_be_blended);
        is_usual.then(|| {
            Glass::new(model.shape.clone(), *transform)
                .with_sides(sides(&pipeline.primitive))
                .with_precedence(Bias { steps, slopes: depth.bias.slope_scale }, item.entity.1.index_u32().into())
                .with_cutting(can_be_cut)
                .with_displacement(pipeline.vertex.shader != self.mesh_pipeline.shader)
                .with_addition(*is_additive)
        })
    }
}

/// An item's centre and bias.
fn sorting(item: &Transparent3d) -> (Vec3, f32) {
    match item.sorting_info {
        TransparentSortingInfo3d::Sorted { mesh_center, depth_bias } => (mesh_center, depth_bias),
        TransparentSortingInfo3d::AlwaysOnTop => (Vec3::ZERO, f32::NEG_INFINITY),
    }
}

fn sides(primitive: &PrimitiveState) -> Sides {
    match primitive.cull_mode {
        None => Sides::Both,
        Some(culled) if (culled == Face::Back) == (primitive.front_face == FrontFace::Ccw) => Sides::Front,
        Some(_) => Sides::Back,
    }
}
