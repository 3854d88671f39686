//! Brings the levels' glass, and the cameras that order it, to the render world.

use std::sync::Arc;

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::math::DMat4;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{Buffer, BufferInitDescriptor, BufferUsages};
use bevy::render::renderer::RenderDevice;

use crate::abuffer::ABuffer;
use crate::culling::ViewCulling;
use crate::level::{GlazedLevels, Glazing};

/// Its entities are the main world's.
#[derive(Resource, Default)]
pub(super) struct Glass {
    pub levels: EntityHashMap<GlassLevel>,
    pub cameras: EntityHashSet,
}

pub(super) struct GlassLevel {
    pub glazing: Arc<Glazing>,
    pub world_from_root: DMat4,
    /// Each pane's vertices, unless it has none or too many for the device.
    pub buffers: Vec<Option<Buffer>>,
    /// The index of each pane that its pieces can stand for in this frame.
    pub current: EntityHashMap<usize>,
    is_live: bool,
}

pub(super) fn has_glass(glass: Res<Glass>) -> bool {
    !glass.cameras.is_empty()
}

pub(super) fn extract_glass(
    mut glass: ResMut<Glass>,
    glazed: Extract<GlazedLevels>,
    transforms: Extract<Query<&GlobalTransform>>,
    viewers: Extract<Query<(Entity, Option<&ViewCulling>), (With<Camera3d>, Without<ABuffer>)>>,
    device: Res<RenderDevice>,
) {
    let Glass { levels, cameras } = &mut *glass;
    for (root, glazing, is_current) in glazed.iter() {
        let Ok(transform) = transforms.get(root) else { continue };
        let level = levels.entry(root).or_insert_with(|| GlassLevel::upload(glazing, &device));
        if !Arc::ptr_eq(&level.glazing, glazing) {
            *level = GlassLevel::upload(glazing, &device);
        }
        (level.world_from_root, level.is_live) = (transform.to_matrix().as_dmat4(), true);
        let panes = glazing.panes.iter().map(|pane| pane.entity).zip(0..);
        level.current.clear();
        level.current.extend(panes.filter(|&(entity, pane)| level.buffers[pane].is_some() && is_current(entity)));
    }
    levels.retain(|_, level| std::mem::take(&mut level.is_live));

    cameras.clear();
    if !levels.is_empty() {
        let ordering = viewers.iter().filter(|(_, culling)| culling.is_none_or(|culling| culling.enabled));
        cameras.extend(ordering.map(|(camera, _)| camera));
    }
}

impl GlassLevel {
    fn upload(glazing: &Arc<Glazing>, device: &RenderDevice) -> Self {
        let sizes = 1..=device.limits().max_buffer_size;
        let buffers = glazing.panes.iter().map(|pane| {
            let descriptor = BufferInitDescriptor {
                label: Some("ordered_glass"),
                contents: &pane.vertices,
                usage: BufferUsages::VERTEX,
            };
            sizes.contains(&(pane.vertices.len() as u64)).then(|| device.create_buffer_with_data(&descriptor))
        });
        Self {
            glazing: glazing.clone(),
            world_from_root: DMat4::IDENTITY,
            buffers: buffers.collect(),
            current: default(),
            is_live: true,
        }
    }
}
