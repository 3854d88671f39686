//! The pipelines that draw lines.

use bevy::core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT;
use bevy::mesh::VertexBufferLayout;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_2d, uniform_buffer};
use bevy::render::render_resource::*;
use bevy::render::view::ViewUniform;

use crate::lines::gather::Style;

#[derive(Resource)]
pub(super) struct LinePipeline {
    pub layout: BindGroupLayoutDescriptor,
    shader: Handle<Shader>,
}

/// In the order of drawing.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Stroke {
    Dimmed,
    Dashed,
    Visible,
    /// Only depth, last, so that lines' soft edges do not cut each other but glass takes its place.
    Depth,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub format: TextureFormat,
    pub samples: u32,
    pub stroke: Stroke,
    pub is_skinned: bool,
    pub is_morphed: bool,
}

impl LinePipeline {
    pub fn new(shader: Handle<Shader>) -> Self {
        let entries = (
            uniform_buffer::<ViewUniform>(true),
            uniform_buffer::<Style>(true),
            texture_2d(TextureSampleType::Float { filterable: false }),
        );
        let entries = BindGroupLayoutEntries::sequential(ShaderStages::VERTEX_FRAGMENT, entries);
        Self { layout: BindGroupLayoutDescriptor::new("hidden_lines", &entries), shader }
    }
}

impl SpecializedRenderPipeline for LinePipeline {
    type Key = Key;

    fn specialize(&self, Key { format, samples, stroke, is_skinned, is_morphed }: Key) -> RenderPipelineDescriptor {
        use VertexFormat::{Float32x3, Float32x4, Uint16x4, Uint32, Uint32x4};
        let (def, compare) = match stroke {
            Stroke::Dimmed => ("DIMMED", CompareFunction::Less),
            Stroke::Dashed => ("DASHED", CompareFunction::Less),
            Stroke::Visible => ("VISIBLE", CompareFunction::GreaterEqual),
            Stroke::Depth => ("DEPTH", CompareFunction::GreaterEqual),
        };
        let defs = [Some(def), is_skinned.then_some("SKINNED"), is_morphed.then_some("MORPHED")];
        let shader_defs: Vec<_> = defs.into_iter().flatten().map(Into::into).collect();
        let layout = |formats: &[VertexFormat]| {
            VertexBufferLayout::from_vertex_formats(VertexStepMode::Instance, formats.iter().copied())
        };
        let mut buffers = vec![layout(&[Float32x3, Float32x3, Float32x3, Float32x3, Uint32])];
        buffers
            .extend(is_skinned.then(|| layout([[Uint16x4; 4], [Float32x4; 4]].as_flattened()).offset_locations_by(5)));
        buffers.extend(is_morphed.then(|| layout(&[Uint32x4]).offset_locations_by(13)));
        let target = match stroke {
            Stroke::Depth => ColorTargetState { format, blend: None, write_mask: ColorWrites::empty() },
            _ => ColorTargetState { format, blend: Some(BlendState::ALPHA_BLENDING), write_mask: ColorWrites::ALL },
        };
        RenderPipelineDescriptor {
            label: Some("hidden_lines".into()),
            layout: vec![self.layout.clone()],
            vertex: VertexState { shader: self.shader.clone(), shader_defs: shader_defs.clone(), buffers, ..default() },
            fragment: Some(FragmentState {
                shader: self.shader.clone(),
                shader_defs,
                targets: vec![Some(target)],
                ..default()
            }),
            primitive: PrimitiveState { topology: PrimitiveTopology::TriangleStrip, ..default() },
            depth_stencil: Some(DepthStencilState {
                format: CORE_3D_DEPTH_FORMAT,
                depth_write_enabled: Some(stroke == Stroke::Depth),
                depth_compare: Some(compare),
                stencil: default(),
                bias: default(),
            }),
            multisample: MultisampleState { count: samples, ..default() },
            ..default()
        }
    }
}
