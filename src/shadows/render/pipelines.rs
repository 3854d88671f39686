//! The pipelines that draw into the atlas.

use std::any::TypeId;

use bevy::asset::load_embedded_asset;
use bevy::mesh::{MeshVertexAttribute, MeshVertexBufferLayoutRef, VertexBufferLayout};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::texture_2d;
use bevy::render::render_resource::*;
use bevy::shader::ShaderDefVal;

use crate::shadows::list::{Bias, Style};

pub(super) const ATLAS_FORMAT: TextureFormat = TextureFormat::Depth16Unorm;

#[derive(Resource)]
pub(super) struct Pipelines {
    pub poses: BindGroupLayoutDescriptor,
    /// For each type of material that makes holes, its layout and whether it is bindless.
    pub materials: HashMap<TypeId, (BindGroupLayoutDescriptor, bool)>,
    shader: Handle<Shader>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CasterKey {
    pub topology: PrimitiveTopology,
    pub strip_index_format: Option<IndexFormat>,
    /// The type of the material that makes them, and whether it uses the second set of UVs.
    pub holes: Option<(TypeId, bool)>,
    pub is_skinned: bool,
    pub is_morphed: bool,
    /// Whether each shadow must keep itself within its tile.
    pub is_confined: bool,
    pub style: Style,
}

impl Pipelines {
    pub fn new(server: &AssetServer) -> Self {
        let poses = BindGroupLayoutEntries::single(
            ShaderStages::VERTEX,
            texture_2d(TextureSampleType::Float { filterable: false }),
        );
        Self {
            poses: BindGroupLayoutDescriptor::new("planar_shadow_poses", &poses),
            materials: HashMap::new(),
            shader: load_embedded_asset!(server, "cast.wgsl"),
        }
    }
}

fn depth(bias: Bias) -> Option<DepthStencilState> {
    let (constant, slope_scale) = match bias {
        Bias::Raised => (2, 0.0),
        Bias::None => (0, 0.0),
        Bias::Lowered => (-2, -2.0),
    };
    Some(DepthStencilState {
        format: ATLAS_FORMAT,
        depth_write_enabled: Some(true),
        depth_compare: Some(CompareFunction::Greater),
        stencil: default(),
        bias: DepthBiasState { constant, slope_scale, clamp: 0.0 },
    })
}

/// For stops.
impl SpecializedRenderPipeline for Pipelines {
    type Key = Bias;

    fn specialize(&self, bias: Bias) -> RenderPipelineDescriptor {
        let buffers = vec![VertexBufferLayout::from_vertex_formats(VertexStepMode::Vertex, [VertexFormat::Float32x4])];
        RenderPipelineDescriptor {
            label: Some("planar_shadow_stops".into()),
            layout: vec![self.poses.clone()],
            vertex: VertexState {
                shader: self.shader.clone(),
                shader_defs: vec!["STOPS".into()],
                buffers,
                ..default()
            },
            depth_stencil: depth(bias),
            ..default()
        }
    }
}

impl SpecializedMeshPipeline for Pipelines {
    type Key = CasterKey;

    fn specialize(
        &self,
        key: CasterKey,
        mesh: &MeshVertexBufferLayoutRef,
    ) -> Result<RenderPipelineDescriptor, SpecializedMeshPipelineError> {
        let has = |attribute: &MeshVertexAttribute| mesh.0.contains(*attribute);
        let material = key.holes.and_then(|(kind, _)| self.materials.get(&kind));
        let uv = key.holes.map(|(_, is_second)| if is_second { Mesh::ATTRIBUTE_UV_1 } else { Mesh::ATTRIBUTE_UV_0 });
        let is_skinned = key.is_skinned && has(&Mesh::ATTRIBUTE_JOINT_INDEX);
        let skin = [Mesh::ATTRIBUTE_JOINT_INDEX, Mesh::ATTRIBUTE_JOINT_WEIGHT]
            .map(|attribute| is_skinned.then_some(attribute));
        let attributes = [Some(Mesh::ATTRIBUTE_POSITION), uv].into_iter().chain(skin).zip(0..);
        let attributes: Vec<_> =
            attributes.filter_map(|(attribute, location)| Some(attribute?.at_shader_location(location))).collect();
        let formats = [VertexFormat::Float32x4; 5].into_iter().chain([VertexFormat::Uint32x4]);
        let shadows = VertexBufferLayout::from_vertex_formats(VertexStepMode::Instance, formats).offset_locations_by(4);

        let defs = [
            ("HOLES", material.is_some()),
            ("BINDLESS", material.is_some_and(|&(_, is_bindless)| is_bindless)),
            ("SKINNED", is_skinned),
            ("MORPHED", key.is_morphed),
            ("CONFINED", key.is_confined),
        ];
        let defs = defs.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name.into());
        let shader_defs = Vec::from_iter(defs.chain([ShaderDefVal::UInt("MATERIAL_BIND_GROUP".into(), 1)]));
        let (shader, buffers) = (self.shader.clone(), vec![mesh.0.get_layout(&attributes)?, shadows]);
        let fragment = FragmentState { shader: shader.clone(), shader_defs: shader_defs.clone(), ..default() };
        Ok(RenderPipelineDescriptor {
            label: Some("planar_shadow_casters".into()),
            layout: [&self.poses].into_iter().chain(material.map(|(layout, _)| layout)).cloned().collect(),
            vertex: VertexState { shader, shader_defs, buffers, ..default() },
            fragment: (material.is_some() || key.is_confined).then_some(fragment),
            primitive: PrimitiveState {
                topology: key.topology,
                strip_index_format: key.strip_index_format,
                cull_mode: key
                    .style
                    .lit_is_clockwise
                    .map(|is_clockwise| if is_clockwise { Face::Front } else { Face::Back }),
                ..default()
            },
            // A bias on lines or points is a validation error.
            depth_stencil: depth(if key.topology.is_triangles() { key.style.bias } else { Bias::None }),
            ..default()
        })
    }
}
