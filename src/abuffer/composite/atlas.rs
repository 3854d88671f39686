//! The texture that holds the sheets, as one long run of texels.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use crate::abuffer::sheets::Texel;

/// A layer of the texture. The shader has the same.
const PAGE: UVec2 = UVec2::new(2048, 64);
const PAGE_TEXELS: usize = (PAGE.x * PAGE.y) as usize;

pub(super) struct Atlas {
    texture: Texture,
    pub view: TextureView,
}

impl Atlas {
    pub fn new(device: &RenderDevice, texels: usize) -> Self {
        let texture = device.create_texture(&TextureDescriptor {
            label: Some("abuffer_sheets"),
            size: Extent3d { width: PAGE.x, height: PAGE.y, depth_or_array_layers: Self::pages(texels) },
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format: TextureFormat::Rgba32Uint,
            usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
            view_formats: &[],
        });
        Self { view: texture.create_view(&default()), texture }
    }

    /// OpenGL would take one layer for a plain texture.
    fn pages(texels: usize) -> u32 {
        texels.div_ceil(PAGE_TEXELS).next_power_of_two().max(2) as u32
    }

    pub fn holds(&self, texels: usize) -> bool {
        self.texture.depth_or_array_layers() >= Self::pages(texels)
    }

    pub fn write(&self, queue: &RenderQueue, texels: &[Texel]) {
        for (page, texels) in (0..).zip(texels.chunks(PAGE_TEXELS)) {
            let rows = texels.len() as u32 / PAGE.x;
            let (whole, rest) = texels.split_at((rows * PAGE.x) as usize);
            for (texels, y, size) in [(whole, 0, uvec2(PAGE.x, rows)), (rest, rows, uvec2(rest.len() as u32, 1))] {
                if !texels.is_empty() {
                    queue.write_texture(
                        TexelCopyTextureInfo { origin: Origin3d { x: 0, y, z: page }, ..self.texture.as_image_copy() },
                        bytemuck::cast_slice(texels),
                        TexelCopyBufferLayout { bytes_per_row: Some(size.x * size_of::<Texel>() as u32), ..default() },
                        Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
                    );
                }
            }
        }
    }
}
