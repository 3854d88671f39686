use bevy::core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT;
use bevy::core_pipeline::tonemapping::{Tonemapping, get_lut_bind_group_layout_entries};
use bevy::mesh::VertexBufferLayout;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_2d_array, uniform_buffer};
use bevy::render::render_resource::*;
use bevy::render::view::ViewUniform;
use bevy::shader::ShaderDefVal;

use crate::abuffer::blending::Blending;

/// A range of depths to draw, and the viewport.
#[derive(ShaderType)]
pub(super) struct Slab {
    pub corner: Vec2,
    pub size: Vec2,
    pub depths: Vec4,
}

#[derive(Resource)]
pub(in crate::abuffer) struct CompositePipeline {
    pub layout: BindGroupLayoutDescriptor,
    shader: Handle<Shader>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::abuffer) struct Key {
    pub format: TextureFormat,
    pub samples: u32,
    pub blending: Blending,
    /// Without `Hdr`, Bevy tonemaps each surface before it is blended.
    pub tonemapping: Option<Tonemapping>,
    pub dithers: bool,
}

impl CompositePipeline {
    pub fn new(shader: Handle<Shader>) -> Self {
        let [lut, lut_sampler] = get_lut_bind_group_layout_entries();
        let entries = BindGroupLayoutEntries::sequential(
            ShaderStages::VERTEX_FRAGMENT,
            (
                uniform_buffer::<ViewUniform>(true),
                uniform_buffer::<Slab>(true),
                texture_2d_array(TextureSampleType::Uint),
                lut,
                lut_sampler,
            ),
        );
        Self { layout: BindGroupLayoutDescriptor::new("abuffer_composite", &entries), shader }
    }
}

impl SpecializedRenderPipeline for CompositePipeline {
    type Key = Key;

    fn specialize(&self, key: Key) -> RenderPipelineDescriptor {
        let mut shader_defs = Vec::from_iter(key.blending.shader_def());
        shader_defs.extend([
            ShaderDefVal::UInt("TONEMAPPING_LUT_TEXTURE_BINDING_INDEX".into(), 3),
            ShaderDefVal::UInt("TONEMAPPING_LUT_SAMPLER_BINDING_INDEX".into(), 4),
        ]);
        if let Some(tonemapping) = key.tonemapping {
            shader_defs.extend(["TONEMAP".into(), format!("TONEMAP_METHOD_{}", method(tonemapping)).into()]);
            shader_defs.extend(key.dithers.then(|| "DITHER".into()));
        }
        let sheets = VertexBufferLayout::from_vertex_formats(VertexStepMode::Instance, [VertexFormat::Uint32x3]);
        let target =
            ColorTargetState { format: key.format, blend: Some(key.blending.state()), write_mask: ColorWrites::ALL };
        RenderPipelineDescriptor {
            label: Some("abuffer_composite".into()),
            layout: vec![self.layout.clone()],
            vertex: VertexState {
                shader: self.shader.clone(),
                shader_defs: shader_defs.clone(),
                buffers: vec![sheets],
                ..default()
            },
            fragment: Some(FragmentState {
                shader: self.shader.clone(),
                shader_defs,
                targets: vec![Some(target)],
                ..default()
            }),
            primitive: PrimitiveState { topology: PrimitiveTopology::TriangleStrip, ..default() },
            depth_stencil: Some(DepthStencilState {
                format: CORE_3D_DEPTH_FORMAT,
                depth_write_enabled: Some(false),
                depth_compare: Some(CompareFunction::GreaterEqual),
                stencil: default(),
                bias: default(),
            }),
            multisample: MultisampleState { count: key.samples, ..default() },
            ..default()
        }
    }
}

fn method(tonemapping: Tonemapping) -> &'static str {
    match tonemapping {
        Tonemapping::None => "NONE",
        Tonemapping::Reinhard => "REINHARD",
        Tonemapping::ReinhardLuminance => "REINHARD_LUMINANCE",
        Tonemapping::AcesFitted => "ACES_FITTED",
        Tonemapping::AgX => "AGX",
        Tonemapping::SomewhatBoringDisplayTransform => "SOMEWHAT_BORING_DISPLAY_TRANSFORM",
        Tonemapping::TonyMcMapface => "TONY_MC_MAPFACE",
        Tonemapping::BlenderFilmic => "BLENDER_FILMIC",
        Tonemapping::KhronosPbrNeutral => "PBR_NEUTRAL",
    }
}
