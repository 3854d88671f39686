//! Custom materials, whose shaders each test supplies.

use bevy::asset::uuid::Uuid;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;

use super::Game;
use super::glass::Pane;

/// `StandardMaterial` with another fragment shader, or another vertex shader.
#[derive(Asset, AsBindGroup, Reflect, Clone, Default)]
pub struct Custom<const MOVES: bool> {}

pub fn plugin(app: &mut App) {
    app.add_plugins(MaterialPlugin::<ExtendedMaterial<StandardMaterial, Custom<false>>>::default())
        .add_plugins(MaterialPlugin::<ExtendedMaterial<StandardMaterial, Custom<true>>>::default());
}

impl<const MOVES: bool> Custom<MOVES> {
    fn shader() -> Handle<Shader> {
        Uuid::from_u64_pair(0x5e1b_6c1e, MOVES.into()).into()
    }

    /// The shader replaces that of any like it.
    pub fn spawn(
        game: &mut Game,
        source: &str,
        base: StandardMaterial,
        mesh: impl Into<Mesh>,
        at: Transform,
    ) -> Entity {
        let shader = Shader::from_wgsl(source.to_owned(), format!("custom-{MOVES}.wgsl"));
        game.world_mut().resource_mut::<Assets<Shader>>().insert(&Self::shader(), shader).unwrap();
        let material = game.add::<ExtendedMaterial<_, _>>(ExtendedMaterial { base, extension: Self {} });
        let mesh = game.add(mesh);
        game.spawn((Mesh3d(mesh), MeshMaterial3d(material), at))
    }

    pub fn spawn_pane(game: &mut Game, source: &str, pane: &Pane) -> Entity {
        Self::spawn(game, source, pane.material(), Rectangle::from_length(2.0), pane.transform)
    }
}

impl<const MOVES: bool> MaterialExtension for Custom<MOVES> {
    fn fragment_shader() -> ShaderRef {
        if MOVES { ShaderRef::Default } else { Self::shader().into() }
    }

    fn vertex_shader() -> ShaderRef {
        if MOVES { Self::shader().into() } else { ShaderRef::Default }
    }
}

pub const INVERT: &str = "
#import bevy_pbr::{forward_io::VertexOutput, pbr_fragment::pbr_input_from_standard_material}

@fragment // A comment, (with) a { in it.
fn fragment(
    mesh: VertexOutput,
#ifdef VERTEX_UVS
    @builtin(front_facing) is_front: bool
#endif
) -> @location(0) vec4<f32> {
    let color = pbr_input_from_standard_material(mesh, is_front).material.base_color;
    return vec4(1.0 - color.rgb, color.a);
}";

/// A vertex shader that moves each vertex by an expression of `vertex`, in the mesh's space.
pub fn moving(offset: &str) -> String {
    format!(
        "
#import bevy_pbr::{{forward_io::{{Vertex, VertexOutput}}, mesh_functions, view_transformations}}

@vertex
fn vertex(vertex: Vertex) -> VertexOutput {{
    var out: VertexOutput;
    out.world_position = mesh_functions::get_world_from_local(vertex.instance_index) * vec4(vertex.position + {offset}, 1.0);
    out.position = view_transformations::position_world_to_clip(out.world_position.xyz);
    out.world_normal = mesh_functions::mesh_normal_local_to_world(vertex.normal, vertex.instance_index);
    out.uv = vertex.uv;
    out.instance_index = vertex.instance_index;
    return out;
}}"
    )
}
