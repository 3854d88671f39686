//! Reads back what a camera drew.

use std::path::PathBuf;
use std::time::Instant;

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{
    BufferDescriptor, BufferUsages, MapMode, PollType, TexelCopyBufferInfo, TexelCopyBufferLayout,
};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::texture::GpuImage;
use image::RgbImage;

use super::Game;

#[derive(Clone, Deref, PartialEq)]
pub struct Picture(pub RgbImage);

impl Game {
    /// Waits until the device has drawn all that it was given.
    pub fn finish_drawing(&self) {
        self.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely()).expect("the device works");
    }

    /// The best time of some whole frames, in milliseconds.
    pub fn best_frame(&mut self, frames: usize, mut after_each: impl FnMut(&Self)) -> f64 {
        self.finish_drawing();
        let frame = |_| {
            let started = Instant::now();
            self.update();
            self.finish_drawing();
            after_each(self);
            started.elapsed().as_secs_f64() * 1e3
        };
        (0..frames).map(frame).fold(f64::MAX, f64::min)
    }

    /// What the last update drew into a camera's image.
    pub fn picture(&self, camera: Entity) -> Picture {
        let handle = self.get::<RenderTarget>(camera).as_image().expect("the camera draws into an image");
        Picture::read(self.sub_app(RenderApp).world(), handle)
    }

    /// A camera's picture, once its assets and shaders have reached the device.
    pub fn settled_picture(&mut self, camera: Entity) -> Picture {
        self.settle();
        self.updates(4);
        self.picture(camera)
    }
}

impl Picture {
    /// Reads an image back from the render world.
    pub fn read(world: &World, handle: &Handle<Image>) -> Self {
        let texture = &world.resource::<RenderAssets<GpuImage>>().get(handle).expect("the image is uploaded").texture;
        let device = world.resource::<RenderDevice>();
        let stride = RenderDevice::align_copy_bytes_per_row(texture.width() as usize * 4) as u32;
        let buffer = device.create_buffer(&BufferDescriptor {
            label: None,
            size: (stride * texture.height()).into(),
            usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = TexelCopyBufferLayout { bytes_per_row: Some(stride), ..default() };
        let mut encoder = device.create_command_encoder(&default());
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            TexelCopyBufferInfo { buffer: &buffer, layout },
            texture.size(),
        );
        world.resource::<RenderQueue>().submit([encoder.finish()]);
        buffer.slice(..).map_async(MapMode::Read, |result| result.expect("the buffer maps"));
        device.poll(PollType::wait_indefinitely()).expect("the device works");

        let bytes = buffer.slice(..).get_mapped_range();
        Self(RgbImage::from_fn(texture.width(), texture.height(), |x, y| {
            std::array::from_fn(|channel| bytes[(y * stride + x * 4) as usize + channel]).into()
        }))
    }

    /// The pixels in which a channel differs by more than `tolerance`.
    pub fn differences(&self, other: &Self, tolerance: u8) -> usize {
        assert_eq!(self.dimensions(), other.dimensions());
        let differs =
            |(a, b): &(&image::Rgb<u8>, &image::Rgb<u8>)| a.0.iter().zip(b.0).any(|(a, b)| a.abs_diff(b) > tolerance);
        self.pixels().zip(other.pixels()).filter(differs).count()
    }

    pub fn distinct_colors(&self) -> usize {
        self.pixels().map(|pixel| pixel.0).collect::<std::collections::HashSet<_>>().len()
    }

    /// Writes it to the target folder, to be looked at.
    pub fn keep(&self, name: &str) -> PathBuf {
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.png"));
        self.save(&path).expect("the target folder can be written");
        path
    }

    #[track_caller]
    pub fn assert_near(&self, expected: &Self, tolerance: u8, name: &str) {
        let count = self.differences(expected, tolerance);
        if count > 0 {
            let paths = [self.keep(name), expected.keep(&format!("{name}-expected"))];
            panic!("{name}: {count} pixels differ; see {paths:?}");
        }
    }
}
