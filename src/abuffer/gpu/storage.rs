//! A view's buffers. Each pixel has room for the same number of fragments, so no pixel's result
//! depends on another's. Where that would pass the budget, the view is done in bands of rows.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::layouts::{self, Band};
use crate::abuffer::ABuffer;
use crate::canvas::CanvasItem;

const FRAGMENT_BYTES: u64 = 16;
/// Each band draws the glass again, so past this many the layers are cut instead.
const MOST_BANDS: u32 = 8;

/// All that the buffers depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Plan {
    rect: URect,
    rows: u32,
    pub layers: u32,
    is_orthographic: bool,
}

impl Plan {
    pub fn new(canvas: &CanvasItem, settings: &ABuffer, limits: &WgpuLimits) -> Self {
        let rect = canvas.rect();
        let budget = (settings.memory as u64).min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size);
        let fit = |pixels: u32| (budget / FRAGMENT_BYTES / u64::from(pixels.max(1))).min(u32::MAX.into()) as u32;
        let fewest_rows = rect.height().div_ceil(MOST_BANDS);
        let layers = fit(rect.width() * fewest_rows).clamp(1, settings.layer_limit());
        let bands = rect.height().div_ceil(fit(rect.width() * layers).max(fewest_rows).max(1));
        Self {
            rect,
            rows: rect.height().div_ceil(bands.max(1)).max(1),
            layers,
            is_orthographic: canvas.view.clip_from_view.w_axis.w == 1.0,
        }
    }
}

pub(super) struct Storage {
    pub plan: Plan,
    /// Each band's pixels, and its uniform's offset.
    pub bands: Vec<(URect, u32)>,
    uniforms: DynamicUniformBuffer<Band>,
    pub counts: Buffer,
    pub fragments: Buffer,
    pub resolve_group: BindGroup,
    /// With the depth texture that it was made for.
    store_group: Option<(TextureViewId, BindGroup)>,
}

impl Storage {
    pub fn new(
        plan: Plan,
        merged: &Buffer,
        device: &RenderDevice,
        queue: &RenderQueue,
        cache: &PipelineCache,
    ) -> Option<Self> {
        let Plan { rect, rows, layers, is_orthographic } = plan;
        let pixels = rect.width().max(1) * rows;
        // An orthographic view spreads its depths evenly, so a millimetre is a far smaller share of one.
        let rounding = if is_orthographic { 2.5e-7 } else { 4e-6 };
        let mut uniforms = DynamicUniformBuffer::default();
        let band = |top: u32| {
            let corner = rect.min.with_y(top);
            let offset = uniforms.push(&Band { corner, width: rect.width(), pixels, layers, rounding });
            (URect::from_corners(corner, rect.max.with_y(rect.max.y.min(top + rows))), offset)
        };
        let bands = (rect.min.y..rect.max.y).step_by(rows as usize).map(band).collect();
        uniforms.write_buffer(device, queue);

        let buffer = |label, bytes_a_pixel: u64| {
            let (size, usage) = (u64::from(pixels) * bytes_a_pixel, BufferUsages::STORAGE | BufferUsages::COPY_DST);
            device.create_buffer(&BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false })
        };
        let (counts, fragments) =
            (buffer("abuffer_counts", 4), buffer("abuffer_fragments", u64::from(layers) * FRAGMENT_BYTES));
        let entries = BindGroupEntries::sequential((
            uniforms.binding()?,
            counts.as_entire_binding(),
            fragments.as_entire_binding(),
            merged.as_entire_binding(),
        ));
        let resolve_group =
            device.create_bind_group("abuffer_resolve", &cache.get_bind_group_layout(&layouts::resolve()), &entries);
        Some(Self { plan, bands, uniforms, counts, fragments, resolve_group, store_group: None })
    }

    pub fn bind_depth(&mut self, canvas: &CanvasItem, device: &RenderDevice, cache: &PipelineCache) {
        let depth = canvas.depth.view();
        if self.store_group.as_ref().is_none_or(|(bound, _)| *bound != depth.id())
            && let Some(bands) = self.uniforms.binding()
        {
            let entries = BindGroupEntries::sequential((
                bands,
                self.counts.as_entire_binding(),
                self.fragments.as_entire_binding(),
                depth,
            ));
            let layout = cache.get_bind_group_layout(&layouts::store(canvas.msaa.samples()));
            self.store_group = Some((depth.id(), device.create_bind_group("abuffer_store", &layout, &entries)));
        }
    }

    pub fn store_group(&self) -> Option<&BindGroup> {
        self.store_group.as_ref().map(|(_, group)| group)
    }
}
