//! Samples an `Image` as its sampler says.

use std::sync::LazyLock;

use bevy::asset::RenderAssetUsages;
use bevy::ecs::system::SystemParam;
use bevy::image::{ImageAddressMode, ImageFilterMode, ImageSampler, ImageSamplerDescriptor};
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;

static LINEAR_FROM_SRGB: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| Srgba::gamma_function(byte as f32 / 255.0)));

/// The sampler of images that name none.
#[derive(Resource)]
pub(super) struct DefaultSampler(ImageSamplerDescriptor);

pub(super) struct DefaultSamplerPlugin;

impl Plugin for DefaultSamplerPlugin {
    fn build(&self, app: &mut App) {
        app.insert_resource(DefaultSampler(ImageSamplerDescriptor::linear()));
    }

    // Only now is `ImagePlugin` sure to have been added.
    fn finish(&self, app: &mut App) {
        if let Some(images) = app.get_added_plugins::<ImagePlugin>().first() {
            app.insert_resource(DefaultSampler(images.default_sampler.clone()));
        }
    }
}

#[derive(SystemParam)]
pub(super) struct Textures<'w> {
    images: Option<Res<'w, Assets<Image>>>,
    default_sampler: Res<'w, DefaultSampler>,
}

impl Textures<'_> {
    pub fn get(&self, handle: &Handle<Image>) -> Option<Texture<'_>> {
        let image = self.images.as_ref().and_then(|images| images.get(handle))?;
        let is_kept = image.asset_usage.contains(RenderAssetUsages::MAIN_WORLD);
        let bytes = image.data.as_deref().filter(|_| is_kept)?;
        let format = image.texture_descriptor.format;
        Some(Texture {
            bytes,
            encoding: Encoding::of(format)?,
            size: image.size().max(UVec2::ONE),
            last_level: image.texture_descriptor.mip_level_count.clamp(1, u32::BITS) - 1,
            sampler: match &image.sampler {
                ImageSampler::Default => &self.default_sampler.0,
                ImageSampler::Descriptor(sampler) => sampler,
            },
        })
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Rgba,
    Bgra,
    /// With the table that decodes it.
    SrgbRgba(&'static [f32; 256]),
    SrgbBgra(&'static [f32; 256]),
    Red,
    RedGreen,
    Float,
}

impl Encoding {
    fn of(format: TextureFormat) -> Option<Self> {
        Some(match format {
            TextureFormat::Rgba8Unorm => Self::Rgba,
            TextureFormat::Bgra8Unorm => Self::Bgra,
            TextureFormat::Rgba8UnormSrgb => Self::SrgbRgba(&LINEAR_FROM_SRGB),
            TextureFormat::Bgra8UnormSrgb => Self::SrgbBgra(&LINEAR_FROM_SRGB),
            TextureFormat::R8Unorm => Self::Red,
            TextureFormat::Rg8Unorm => Self::RedGreen,
            TextureFormat::Rgba32Float => Self::Float,
            _ => return None,
        })
    }

    /// `None` past the end of the data.
    #[inline]
    fn decode(self, bytes: &[u8], index: usize) -> Option<Vec4> {
        fn texel<const N: usize>(bytes: &[u8], index: usize) -> Option<[u8; N]> {
            bytes.as_chunks().0.get(index).copied()
        }
        let linear = |[r, g, b, a]: [u8; 4]| vec4(r.into(), g.into(), b.into(), a.into()) * (1.0 / 255.0);
        let srgb = |table: &[f32; 256], [r, g, b, a]: [u8; 4]| {
            vec4(table[usize::from(r)], table[usize::from(g)], table[usize::from(b)], f32::from(a) * (1.0 / 255.0))
        };
        Some(match self {
            Self::Rgba => linear(texel(bytes, index)?),
            Self::Bgra => linear(texel(bytes, index)?).zyxw(),
            Self::SrgbRgba(table) => srgb(table, texel(bytes, index)?),
            Self::SrgbBgra(table) => srgb(table, texel(bytes, index)?).zyxw(),
            Self::Red => texel(bytes, index).map(|[r]| linear([r, 0, 0, 255]))?,
            Self::RedGreen => texel(bytes, index).map(|[r, g]| linear([r, g, 0, 255]))?,
            Self::Float => Vec4::from_array(bytemuck::cast(texel::<16>(bytes, index)?)),
        })
    }
}

pub(super) struct Texture<'a> {
    bytes: &'a [u8],
    encoding: Encoding,
    size: UVec2,
    last_level: u32,
    sampler: &'a ImageSamplerDescriptor,
}

impl Texture<'_> {
    /// `steps` gives the change in `uv` for a pixel across and for one down. The colour is linear.
    pub fn sample(&self, uv: Vec2, steps: impl FnOnce() -> [Vec2; 2]) -> Vec4 {
        let &ImageSamplerDescriptor { mag_filter, min_filter, mipmap_filter, lod_min_clamp, lod_max_clamp, .. } =
            self.sampler;
        if self.last_level == 0 && mag_filter == min_filter {
            return self.sample_level(uv, 0, mag_filter);
        }
        let [across, down] = steps().map(|step| (step * self.size.as_vec2()).length_squared());
        let level = (across.max(down).log2() / 2.0).max(lod_min_clamp).min(lod_max_clamp);
        if level <= 0.0 {
            return self.sample_level(uv, 0, mag_filter);
        }
        let at = |level: f32| self.sample_level(uv, (level as u32).min(self.last_level), min_filter);
        match mipmap_filter {
            ImageFilterMode::Linear if level < self.last_level as f32 => at(level).lerp(at(level + 1.0), level.fract()),
            _ => at(level + 0.5),
        }
    }

    fn sample_level(&self, uv: Vec2, level: u32, filter: ImageFilterMode) -> Vec4 {
        let size_of_level = |level: u32| (self.size >> level).max(UVec2::ONE);
        let start: usize = (0..level).map(|level| size_of_level(level).element_product() as usize).sum();
        let size = size_of_level(level);
        let column = |x: i64| wrap(x, size.x, self.sampler.address_mode_u);
        let row = |y: i64| wrap(y, size.y, self.sampler.address_mode_v);
        let texel = |column: Option<usize>, row: Option<usize>| {
            let index = column.zip(row).map(|(column, row)| start + row * size.x as usize + column);
            index.and_then(|index| self.encoding.decode(self.bytes, index)).unwrap_or_default()
        };

        let at = uv * size.as_vec2();
        if filter == ImageFilterMode::Nearest {
            return texel(column(floor(at.x)), row(floor(at.y)));
        }
        let (x, y) = (floor(at.x - 0.5), floor(at.y - 0.5));
        let (share, left, right) = (at - 0.5 - vec2(x as f32, y as f32), column(x), column(x + 1));
        let along = |row| texel(left, row).lerp(texel(right, row), share.x);
        along(row(y)).lerp(along(row(y + 1)), share.y)
    }
}

/// `f32::floor` is a library call on the processors that games build for.
#[inline]
fn floor(value: f32) -> i64 {
    let truncated = value as i32;
    i64::from(truncated) - i64::from(value < truncated as f32)
}

/// `None` is the border.
#[inline]
fn wrap(texel: i64, size: u32, mode: ImageAddressMode) -> Option<usize> {
    let size = i64::from(size);
    let wrapped = match mode {
        _ if (0..size).contains(&texel) => texel,
        ImageAddressMode::ClampToEdge => texel.clamp(0, size - 1),
        ImageAddressMode::Repeat => texel.rem_euclid(size),
        ImageAddressMode::MirrorRepeat => {
            let within = texel.rem_euclid(2 * size);
            within.min(2 * size - 1 - within)
        }
        ImageAddressMode::ClampToBorder => return None,
    };
    Some(wrapped as usize)
}
