use bevy::asset::load_embedded_asset;
use bevy::core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT;
use bevy::mesh::{MeshVertexAttribute, MeshVertexBufferLayoutRef, VertexBufferLayout};
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{sampler, texture_2d, uniform_buffer};
use bevy::render::render_resource::*;
use bevy::render::view::ViewUniform;
use bevy::shader::ShaderDefVal;

use crate::canvas::MULTIPLY;
use crate::depth_offset::DepthOffset;
use crate::shadows::list::{LIGHTS_PER_MASK, Light};

pub(super) const NUMBER_FORMAT: TextureFormat = TextureFormat::R32Uint;

#[derive(Default, ShaderType)]
pub(super) struct Lights {
    pub each: [Light; LIGHTS_PER_MASK],
    pub corner: Vec4,
}

#[derive(Resource)]
pub(super) struct Pipelines {
    pub mask_layout: BindGroupLayoutDescriptor,
    pub number_layout: BindGroupLayoutDescriptor,
    pub darken_layout: BindGroupLayoutDescriptor,
    mask_shader: Handle<Shader>,
    faces_shader: Handle<Shader>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum FacesKey {
    Number,
    Darken { format: TextureFormat, samples: u32, lights: usize },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MaskKey {
    pub topology: PrimitiveTopology,
    pub strip_index_format: Option<IndexFormat>,
    pub format: TextureFormat,
    pub samples: u32,
    /// With holes, whether they use the second set of UVs.
    pub holes: Option<bool>,
    pub is_skinned: bool,
    pub is_morphed: bool,
    pub has_many_faces: bool,
}

impl Pipelines {
    pub fn new(server: &AssetServer) -> Self {
        let (stages, view) = (ShaderStages::VERTEX_FRAGMENT, uniform_buffer::<ViewUniform>(true));
        let floats = |filterable| texture_2d(TextureSampleType::Float { filterable });
        let mask =
            (floats(false), texture_2d(TextureSampleType::Uint), floats(true), sampler(SamplerBindingType::Filtering));
        let darken = (view, uniform_buffer::<Lights>(true), floats(false));
        Self {
            mask_layout: BindGroupLayoutDescriptor::new(
                "planar_shadow_mask",
                &BindGroupLayoutEntries::sequential(stages, mask),
            ),
            number_layout: BindGroupLayoutDescriptor::new(
                "planar_shadow_number",
                &BindGroupLayoutEntries::single(stages, view),
            ),
            darken_layout: BindGroupLayoutDescriptor::new(
                "planar_shadow_darken",
                &BindGroupLayoutEntries::sequential(stages, darken),
            ),
            mask_shader: load_embedded_asset!(server, "mask.wgsl"),
            faces_shader: load_embedded_asset!(server, "faces.wgsl"),
        }
    }
}

fn pipeline(
    layout: &BindGroupLayoutDescriptor,
    shader: &Handle<Shader>,
    shader_defs: Vec<ShaderDefVal>,
    buffers: Vec<VertexBufferLayout>,
    (format, blend, samples): (TextureFormat, Option<BlendState>, u32),
) -> RenderPipelineDescriptor {
    let targets = vec![Some(ColorTargetState { format, blend, write_mask: ColorWrites::ALL })];
    RenderPipelineDescriptor {
        label: Some(layout.label.clone()),
        layout: vec![layout.clone()],
        vertex: VertexState { shader: shader.clone(), shader_defs: shader_defs.clone(), buffers, ..default() },
        fragment: Some(FragmentState { shader: shader.clone(), shader_defs, targets, ..default() }),
        multisample: MultisampleState { count: samples, ..default() },
        ..default()
    }
}

impl SpecializedRenderPipeline for Pipelines {
    type Key = (FacesKey, DepthOffset);

    fn specialize(&self, (key, offset): Self::Key) -> RenderPipelineDescriptor {
        let corners = VertexBufferLayout::from_vertex_formats(
            VertexStepMode::Vertex,
            [VertexFormat::Float32x3, VertexFormat::Uint32],
        );
        let (layout, def, target) = match key {
            FacesKey::Number => (&self.number_layout, "NUMBER".into(), (NUMBER_FORMAT, None, 1)),
            FacesKey::Darken { format, samples, lights } => (
                &self.darken_layout,
                ShaderDefVal::UInt("LIGHTS".into(), lights as u32),
                (format, Some(MULTIPLY), samples),
            ),
        };
        let depth = DepthStencilState {
            format: CORE_3D_DEPTH_FORMAT,
            depth_write_enabled: Some(key == FacesKey::Number),
            depth_compare: Some(CompareFunction::GreaterEqual),
            stencil: default(),
            // These are the receiver's own triangles, so only rounding has to be outweighed.
            bias: offset.added_to(DepthBiasState { constant: 24, slope_scale: 0.02, clamp: 0.0 }),
        };
        RenderPipelineDescriptor {
            depth_stencil: Some(depth),
            ..pipeline(layout, &self.faces_shader, vec![def], vec![corners], target)
        }
    }
}

impl SpecializedMeshPipeline for Pipelines {
    type Key = MaskKey;

    fn specialize(
        &self,
        key: MaskKey,
        mesh: &MeshVertexBufferLayoutRef,
    ) -> Result<RenderPipelineDescriptor, SpecializedMeshPipelineError> {
        let has = |attribute: &MeshVertexAttribute| mesh.0.contains(*attribute);
        let uv =
            key.holes.map(|is_second| if is_second { Mesh::ATTRIBUTE_UV_1 } else { Mesh::ATTRIBUTE_UV_0 }).filter(has);
        let is_skinned = key.is_skinned && has(&Mesh::ATTRIBUTE_JOINT_INDEX);
        let skin = [Mesh::ATTRIBUTE_JOINT_INDEX, Mesh::ATTRIBUTE_JOINT_WEIGHT]
            .map(|attribute| is_skinned.then_some(attribute));
        let attributes = [Some(Mesh::ATTRIBUTE_POSITION), uv].into_iter().chain(skin).zip(0..);
        let attributes: Vec<_> =
            attributes.filter_map(|(attribute, location)| Some(attribute?.at_shader_location(location))).collect();
        let formats = [VertexFormat::Float32x4; 7].into_iter().chain([VertexFormat::Uint32x4]);
        let shadows = VertexBufferLayout::from_vertex_formats(VertexStepMode::Instance, formats).offset_locations_by(4);

        let defs = [
            ("HOLES", uv.is_some()),
            ("SKINNED", is_skinned),
            ("MORPHED", key.is_morphed),
            ("MANY_FACES", key.has_many_faces),
        ];
        let defs = defs.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name.into()).collect();
        // So that overlapping shadows darken once.
        let most = BlendComponent {
            src_factor: BlendFactor::One,
            dst_factor: BlendFactor::One,
            operation: BlendOperation::Max,
        };
        let target = (key.format, Some(BlendState { color: most, alpha: most }), key.samples);
        Ok(RenderPipelineDescriptor {
            primitive: PrimitiveState {
                topology: key.topology,
                strip_index_format: key.strip_index_format,
                ..default()
            },
            ..pipeline(
                &self.mask_layout,
                &self.mask_shader,
                defs,
                vec![mesh.0.get_layout(&attributes)?, shadows],
                target,
            )
        })
    }
}
