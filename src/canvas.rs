//! What a pass needs in order to draw into a view's main target.

use bevy::camera::{MainPassResolutionOverride, Viewport};
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::render_phase::TrackedRenderPass;
use bevy::render::render_resource::{
    CachedRenderPipelineId, PipelineCache, RenderPassDepthStencilAttachment, RenderPassDescriptor,
    RenderPipelineDescriptor, StoreOp,
};
use bevy::render::renderer::RenderContext;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};

/// Where meshes' pipelines are swapped for good, between Bevy's choosing them and its queueing the meshes.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Restyling;

/// Our systems in the `Core3d` schedule.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Passes;

#[derive(QueryData)]
pub(crate) struct Canvas {
    pub entity: Entity,
    pub camera: &'static ExtractedCamera,
    pub view: &'static ExtractedView,
    pub msaa: &'static Msaa,
    pub depth: &'static ViewDepthTexture,
    target: &'static ViewTarget,
    resolution: Option<&'static MainPassResolutionOverride>,
}

/// What a pass does with the view's depth.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    Unused,
    /// It is tested against, and may be bound as a texture.
    ReadOnly,
    Written,
}

impl CanvasItem<'_, '_> {
    /// The pixels of the target that the main pass draws.
    pub fn rect(&self) -> URect {
        let (corner, size) = (self.view.viewport.xy(), self.view.viewport.zw());
        URect::from_corners(corner, corner + self.resolution.map_or(size, |resolution| resolution.0))
    }

    pub fn begin<'a>(
        &self,
        context: &'a mut RenderContext,
        label: &'static str,
        depth: Depth,
    ) -> TrackedRenderPass<'a> {
        let depth_stencil_attachment = match depth {
            Depth::Unused => None,
            Depth::ReadOnly => {
                Some(RenderPassDepthStencilAttachment { view: self.depth.view(), depth_ops: None, stencil_ops: None })
            }
            Depth::Written => Some(self.depth.get_attachment(StoreOp::Store)),
        };
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some(label),
            color_attachments: &[Some(self.target.get_color_attachment())],
            depth_stencil_attachment,
            ..default()
        });
        self.set_viewport(&mut pass);
        pass
    }

    pub fn set_viewport(&self, pass: &mut TrackedRenderPass) {
        if let Some(viewport) = Viewport::from_viewport_and_override(self.camera.viewport.as_ref(), self.resolution) {
            pass.set_camera_viewport(&viewport);
        }
    }
}

/// A pipeline's descriptor, even in the frame in which it was queued.
pub(crate) fn descriptor(
    cache: &mut PipelineCache,
    pipeline: CachedRenderPipelineId,
) -> Option<&RenderPipelineDescriptor> {
    if pipeline == CachedRenderPipelineId::INVALID {
        return None;
    }
    if cache.pipelines().nth(pipeline.id()).is_none() {
        cache.process_queue();
    }
    Some(cache.get_render_pipeline_descriptor(pipeline))
}
