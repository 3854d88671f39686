// Draws casters, and what stops their shadows, into the atlas's depths.

#import bevy_sightline::pose::{morph, skin}
#ifdef HOLES
#import bevy_pbr::{pbr_bindings, pbr_types}
#ifdef BINDLESS
#import bevy_pbr::pbr_bindings::material_indices
#import bevy_render::bindless::{bindless_samplers_filtering, bindless_textures_2d}
#endif
#endif

// As in Bevy's shadow maps, a blended material casts where it has this much alpha.
const BLENDED_CUTOFF: f32 = 0.05;

@group(0) @binding(0) var poses: texture_2d<f32>;

struct Vertex {
    @location(0) position: vec3<f32>,
#ifdef HOLES
    @location(1) uv: vec2<f32>,
#endif
#ifdef SKINNED
    @location(2) joints: vec4<u32>,
    @location(3) weights: vec4<f32>,
#endif
#ifdef MORPHED
    @builtin(vertex_index) index: u32,
#endif
}

struct Shadow {
    // The columns of its matrix.
    @location(4) x: vec4<f32>,
    @location(5) y: vec4<f32>,
    @location(6) z: vec4<f32>,
    @location(7) w: vec4<f32>,
#ifdef CONFINED
    @location(8) tile: vec4<f32>,
#endif
    // Its pose, its first vertex and its material's slot.
    @location(9) numbers: vec4<u32>,
}

struct Flattened {
    @builtin(position) position: vec4<f32>,
#ifdef CONFINED
    @location(0) @interpolate(flat, either) tile: vec4<f32>,
#endif
#ifdef HOLES
    @location(1) uv: vec2<f32>,
    @location(2) @interpolate(flat, either) slot: u32,
#endif
}

#ifdef STOPS
@vertex
fn vertex(@location(0) position: vec4<f32>) -> @builtin(position) vec4<f32> {
    return position;
}
#else
@vertex
fn vertex(vertex: Vertex, shadow: Shadow) -> Flattened {
    var point = vertex.position;
#ifdef MORPHED
    point = morph(poses, shadow.numbers.x, point, vertex.index - shadow.numbers.y);
#endif
#ifdef SKINNED
    point = skin(poses, shadow.numbers.x, point, vertex.joints, vertex.weights);
#endif

    var out: Flattened;
    out.position = mat4x4(shadow.x, shadow.y, shadow.z, shadow.w) * vec4(point, 1.0);
#ifdef CONFINED
    out.tile = shadow.tile;
#endif
#ifdef HOLES
    out.uv = vertex.uv;
    out.slot = shadow.numbers.z;
#endif
    return out;
}
#endif

#ifdef HOLES
fn is_hole(uv: vec2<f32>, slot: u32) -> bool {
#ifdef BINDLESS
    let material = &pbr_bindings::material_array[material_indices[slot].material];
#else
    let material = &pbr_bindings::material;
#endif
    let place = ((*material).uv_transform * vec3(uv, 1.0)).xy;
#ifdef BINDLESS
    let texel = textureSample(
        bindless_textures_2d[material_indices[slot].base_color_texture],
        bindless_samplers_filtering[material_indices[slot].base_color_sampler],
        place,
    );
#else
    let texel = textureSample(pbr_bindings::base_color_texture, pbr_bindings::base_color_sampler, place);
#endif
    let has_texture = ((*material).flags & pbr_types::STANDARD_MATERIAL_FLAGS_BASE_COLOR_TEXTURE_BIT) != 0u;
    let mode = (*material).flags & pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_RESERVED_BITS;
    var cutoff = BLENDED_CUTOFF;
    if mode == pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_MASK {
        cutoff = (*material).alpha_cutoff;
    } else if mode == pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_ALPHA_TO_COVERAGE {
        cutoff = 0.5;
    }
    return (*material).base_color.a * select(1.0, texel.a, has_texture) < cutoff;
}
#endif

@fragment
fn fragment(in: Flattened) {
#ifdef HOLES
    if is_hole(in.uv, in.slot) {
        discard;
    }
#endif
#ifdef CONFINED
    if any(in.position.xy < in.tile.xy) || any(in.position.xy > in.tile.zw) {
        discard;
    }
#endif
}
