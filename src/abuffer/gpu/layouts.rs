//! The lists as shaders see them, and the pipeline that resolves them.

use bevy::core_pipeline::FullscreenShader;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{
    storage_buffer_read_only_sized, storage_buffer_sized, texture_depth_2d, texture_depth_2d_multisampled,
    uniform_buffer,
};
use bevy::render::render_resource::*;
use bevy::shader::ShaderDefVal;

use super::blending::Blending;

/// As `fragment.wgsl` has it.
#[derive(ShaderType)]
pub(super) struct Band {
    pub corner: UVec2,
    pub width: u32,
    pub pixels: u32,
    pub layers: u32,
    pub rounding: f32,
    pub selects: u32,
    pub rank: u32,
}

pub(super) fn store(samples: u32) -> BindGroupLayoutDescriptor {
    let depth = if samples > 1 { texture_depth_2d_multisampled() } else { texture_depth_2d() };
    let written = storage_buffer_sized(false, None);
    let entries = BindGroupLayoutEntries::sequential(
        ShaderStages::FRAGMENT,
        (uniform_buffer::<Band>(true), written, written, depth),
    );
    BindGroupLayoutDescriptor::new("abuffer_store", &entries)
}

pub(super) fn resolve() -> BindGroupLayoutDescriptor {
    let (read, written) = (storage_buffer_read_only_sized(false, None), storage_buffer_sized(false, None));
    let entries =
        BindGroupLayoutEntries::sequential(ShaderStages::FRAGMENT, (uniform_buffer::<Band>(true), read, read, written));
    BindGroupLayoutDescriptor::new("abuffer_resolve", &entries)
}

#[derive(Resource)]
pub(in crate::abuffer) struct ResolvePipeline {
    pub fullscreen: FullscreenShader,
    pub shader: Handle<Shader>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::abuffer) struct Key {
    pub format: TextureFormat,
    pub samples: u32,
    pub layers: u32,
    pub(super) blending: Blending,
}

impl SpecializedRenderPipeline for ResolvePipeline {
    type Key = Key;

    fn specialize(&self, Key { format, samples, layers, blending }: Key) -> RenderPipelineDescriptor {
        let sizes = [
            ShaderDefVal::UInt("ABUFFER_SAMPLES".into(), samples),
            ShaderDefVal::UInt("ABUFFER_CAPACITY".into(), layers),
        ];
        RenderPipelineDescriptor {
            label: Some("abuffer_resolve".into()),
            layout: vec![resolve()],
            vertex: self.fullscreen.to_vertex_state(),
            fragment: Some(FragmentState {
                shader: self.shader.clone(),
                shader_defs: sizes.into_iter().chain([blending.shader_def()]).collect(),
                targets: vec![Some(ColorTargetState {
                    format,
                    blend: Some(blending.state()),
                    write_mask: ColorWrites::ALL,
                })],
                ..default()
            }),
            multisample: MultisampleState { count: samples, ..default() },
            ..default()
        }
    }
}
