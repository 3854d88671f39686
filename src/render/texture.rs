//! A texture that is kept for as long as it is about large enough, so that its bind groups are too.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};

/// The frames for which one may be over twice as large as it need be.
const PATIENCE: u32 = 600;

pub(crate) struct Roomy {
    texture: Texture,
    pub view: TextureView,
    idle: u32,
}

impl Roomy {
    /// Makes sure of one of at least this size. Its sides are multiples of `step`.
    pub fn fit<'a>(
        kept: &'a mut Option<Self>,
        (size, step): (UVec2, u32),
        (label, format): (&'static str, TextureFormat),
        device: &RenderDevice,
    ) -> &'a Self {
        let longest = device.limits().max_texture_dimension_2d;
        let mut wanted = size.map(|side| side.max(1).next_multiple_of(step).min(longest));
        if let Some(roomy) = kept {
            let is_loose = roomy.size().element_product() > 2 * wanted.element_product();
            roomy.idle = if is_loose { roomy.idle + 1 } else { 0 };
            wanted = if roomy.idle > PATIENCE { wanted } else { wanted.max(roomy.size()) };
        }
        kept.take_if(|roomy| roomy.size() != wanted);
        kept.get_or_insert_with(|| {
            let filling =
                if format.has_depth_aspect() { TextureUsages::RENDER_ATTACHMENT } else { TextureUsages::COPY_DST };
            let texture = device.create_texture(&TextureDescriptor {
                label: Some(label),
                size: Extent3d { width: wanted.x, height: wanted.y, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: TextureDimension::D2,
                format,
                usage: TextureUsages::TEXTURE_BINDING | filling,
                view_formats: &[],
            });
            Self { view: texture.create_view(&default()), texture, idle: 0 }
        })
    }

    /// The same for whole rows of floats, which are written to it.
    pub fn upload<'a>(
        kept: &'a mut Option<Self>,
        (texels, width): (&[Vec4], u32),
        label: &'static str,
        (device, queue): (&RenderDevice, &RenderQueue),
    ) -> &'a Self {
        let height = texels.len() as u32 / width;
        let size = uvec2(width, height.next_power_of_two());
        let roomy = Self::fit(kept, (size, 1), (label, TextureFormat::Rgba32Float), device);
        if height > 0 {
            let layout = TexelCopyBufferLayout { bytes_per_row: Some(width * size_of::<Vec4>() as u32), ..default() };
            let extent = Extent3d { width, height, depth_or_array_layers: 1 };
            queue.write_texture(roomy.texture.as_image_copy(), bytemuck::cast_slice(texels), layout, extent);
        }
        roomy
    }

    pub fn size(&self) -> UVec2 {
        uvec2(self.texture.width(), self.texture.height())
    }
}
