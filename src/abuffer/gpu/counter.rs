//! A number that shaders add to, read back without waiting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bevy::render::render_resource::{Buffer, BufferDescriptor, BufferUsages, CommandEncoder, MapMode};
use bevy::render::renderer::RenderDevice;

pub(super) struct Counter {
    pub buffer: Buffer,
    pub latest: u32,
    staging: Buffer,
    /// Whether `staging` is mapped or waits to be.
    is_busy: bool,
    is_mapped: Arc<AtomicBool>,
}

impl Counter {
    pub fn new(device: &RenderDevice) -> Self {
        let buffer = |usage| {
            let usage = usage | BufferUsages::COPY_DST;
            device.create_buffer(&BufferDescriptor {
                label: Some("abuffer_merged"),
                size: 4,
                usage,
                mapped_at_creation: false,
            })
        };
        let (buffer, staging) =
            (buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC), buffer(BufferUsages::MAP_READ));
        Self { buffer, latest: 0, staging, is_busy: false, is_mapped: Arc::default() }
    }

    /// Ends a frame's count.
    pub fn finish(&self, encoder: &mut CommandEncoder) {
        if !self.is_busy {
            encoder.copy_buffer_to_buffer(&self.buffer, 0, &self.staging, 0, 4);
        }
        encoder.clear_buffer(&self.buffer, 0, None);
    }

    /// Call it after each frame that counted has been submitted.
    pub fn poll(&mut self) {
        if !self.is_busy {
            let is_mapped = self.is_mapped.clone();
            self.staging
                .slice(..)
                .map_async(MapMode::Read, move |result| is_mapped.store(result.is_ok(), Ordering::Release));
            self.is_busy = true;
        } else if self.is_mapped.swap(false, Ordering::Acquire) {
            self.latest = bytemuck::pod_read_unaligned(&self.staging.slice(..).get_mapped_range());
            self.staging.unmap();
            self.is_busy = false;
        }
    }
}
