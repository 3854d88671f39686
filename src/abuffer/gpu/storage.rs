//! A view's buffers. Each pixel has room for the same number of fragments, so no pixel's result
//! depends on another's. Where that would pass the budget, the view is done in bands of rows.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::layouts::{self, Band};
use crate::abuffer::ABuffer;
use crate::canvas::CanvasItem;

const FRAGMENT_BYTES: u64 = 16;
const WORD_BYTES: u64 = 4;
/// Each band draws the glass again, so past this many the layers are cut instead.
const MOST_BANDS: u32 = 8;
/// A rank has half of a word.
const HIGHEST_RANK: u32 = u16::MAX as u32;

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
        let slots = budget / (FRAGMENT_BYTES + WORD_BYTES);
        let fit = |pixels: u32| (slots / u64::from(pixels.max(1))).min(u32::MAX.into()) as u32;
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

    pub fn bands(&self) -> impl Iterator<Item = URect> + use<> {
        let Self { rect, rows, .. } = *self;
        let band = move |top| URect::from_corners(rect.min.with_y(top), rect.max.with_y(rect.max.y.min(top + rows)));
        (rect.min.y..rect.max.y).step_by(rows as usize).map(band)
    }

    fn pixels(&self) -> u32 {
        self.rect.width().max(1) * self.rows
    }
}

pub(super) struct Storage {
    pub plan: Plan,
    /// One for each band and each rank, and their offsets.
    uniforms: DynamicUniformBuffer<Band>,
    offsets: Vec<u32>,
    /// Whether they select, and the highest rank.
    written: Option<(bool, u32)>,
    words: Buffer,
    fragments: Buffer,
    groups: Option<Groups>,
}

pub(super) struct Groups {
    pub store: BindGroup,
    pub resolve: BindGroup,
    /// The depth texture and the uniforms that they were made for.
    bound: (TextureViewId, BufferId),
}

impl Storage {
    pub fn new(plan: Plan, device: &RenderDevice) -> Self {
        let buffer = |label, bytes_a_pixel: u64| {
            let (size, usage) =
                (u64::from(plan.pixels()) * bytes_a_pixel, BufferUsages::STORAGE | BufferUsages::COPY_DST);
            device.create_buffer(&BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false })
        };
        Self {
            plan,
            uniforms: default(),
            offsets: Vec::new(),
            written: None,
            words: buffer("abuffer_words", u64::from(plan.layers + 2) * WORD_BYTES),
            fragments: buffer("abuffer_fragments", u64::from(plan.layers) * FRAGMENT_BYTES),
            groups: None,
        }
    }

    pub fn bytes(&self) -> usize {
        (self.fragments.size() / FRAGMENT_BYTES * (FRAGMENT_BYTES + WORD_BYTES)) as usize
    }

    pub fn write_bands(&mut self, selects: bool, highest_rank: u32, device: &RenderDevice, queue: &RenderQueue) {
        if self
            .written
            .is_some_and(|(did_select, highest)| did_select == selects && highest >= highest_rank.min(HIGHEST_RANK))
        {
            return;
        }
        let (plan, highest_rank) = (self.plan, highest_rank.next_power_of_two().min(HIGHEST_RANK));
        // An orthographic view spreads its depths evenly, so a millimetre is a far smaller share of one.
        let rounding = if plan.is_orthographic { 2.5e-7 } else { 4e-6 };
        let (width, pixels, layers) = (plan.rect.width(), plan.pixels(), plan.layers);
        self.uniforms.clear();
        self.offsets.clear();
        for corner in plan.bands().map(|band| band.min) {
            let band = |rank| Band { corner, width, pixels, layers, rounding, selects: selects.into(), rank };
            self.offsets.extend((0..=highest_rank).map(|rank| self.uniforms.push(&band(rank))));
        }
        self.uniforms.write_buffer(device, queue);
        self.written = Some((selects, highest_rank));
    }

    pub fn offset(&self, band: usize, rank: u32) -> u32 {
        let highest = self.written.map_or(0, |(_, highest)| highest);
        self.offsets[band * (highest as usize + 1) + rank.min(highest) as usize]
    }

    pub fn bind(&mut self, canvas: &CanvasItem, merged: &Buffer, device: &RenderDevice, cache: &PipelineCache) {
        let Some((uniforms, bands)) = self.uniforms.buffer().zip(self.uniforms.binding()) else { return };
        let (depth, [words, fragments]) =
            (canvas.depth.view(), [&self.words, &self.fragments].map(|it| it.as_entire_binding()));
        let bound = (depth.id(), uniforms.id());
        if self.groups.as_ref().is_some_and(|groups| groups.bound == bound) {
            return;
        }
        let store = BindGroupEntries::sequential((bands.clone(), words.clone(), fragments.clone(), depth));
        let resolve = BindGroupEntries::sequential((bands, words, fragments, merged.as_entire_binding()));
        let layouts =
            [layouts::store(canvas.msaa.samples()), layouts::resolve()].map(|it| cache.get_bind_group_layout(&it));
        self.groups = Some(Groups {
            store: device.create_bind_group("abuffer_store", &layouts[0], &store),
            resolve: device.create_bind_group("abuffer_resolve", &layouts[1], &resolve),
            bound,
        });
    }

    pub fn groups(&self) -> Option<&Groups> {
        self.groups.as_ref()
    }

    /// Only selecting reads a word past the counts before it is written.
    pub fn clear(&self, encoder: &mut CommandEncoder, selects: bool) {
        encoder.clear_buffer(&self.words, 0, (!selects).then(|| u64::from(self.plan.pixels()) * WORD_BYTES));
    }
}
