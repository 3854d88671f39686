// Blends the software A-buffer's sheets onto the target, each texel tested against the opaque depth.

#import bevy_render::view::View
#ifdef TONEMAP
#import bevy_core_pipeline::tonemapping::{tone_mapping, screen_space_dither}
#endif

const SIDE: u32 = 16u;
// A layer of the texture, in texels.
const PAGE = vec2(2048u, 64u);

struct Slab {
    corner: vec2<f32>,
    size: vec2<f32>,
    // It draws the depths from x up to y.
    depths: vec4<f32>,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> slab: Slab;
@group(0) @binding(2) var texels: texture_2d_array<u32>;

struct Placed {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat, either) sheet: vec3<u32>,
}

struct Layer {
    @location(0) color: vec4<f32>,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @location(0) sheet: vec3<u32>) -> Placed {
    let pixel = vec2<f32>(sheet.xy + vec2(index >> 1u, index & 1u) * SIDE);
    return Placed(vec4(pixel / slab.size * vec2(2.0, -2.0) + vec2(-1.0, 1.0), 0.0, 1.0), sheet);
}

@fragment
fn fragment(in: Placed) -> Layer {
    let within = vec2<u32>(in.position.xy - slab.corner) - in.sheet.xy;
    let index = (in.sheet.z * SIDE + within.y) * SIDE + within.x;
    let texel = textureLoad(texels, vec2(index % PAGE.x, index / PAGE.x % PAGE.y), index / (PAGE.x * PAGE.y), 0);
    let depth = bitcast<f32>(texel.w);
    if all(texel.xyz == vec3(0u)) || depth < slab.depths.x || depth >= slab.depths.y {
        discard;
    }

    var color = bitcast<vec3<f32>>(texel.xyz & vec3(0xFFFFF000u));
    let weights = vec3<f32>(texel.xyz & vec3(0xFFFu)) / 4095.0;
#ifdef TONEMAP
    color = tone_mapping(vec4(color, 1.0), view.color_grading).rgb;
#ifdef DITHER
    let encoded = pow(max(color, vec3(0.0)), vec3(1.0 / 2.2)) + screen_space_dither(in.position.xy);
    color = pow(max(encoded, vec3(0.0)), vec3(2.2));
#endif
#endif

#ifdef FILTER
    return Layer(vec4(1.0 - weights.y + weights.z * color, 1.0), depth);
#else
    return Layer(vec4(2.0 * weights.x * color, weights.y), depth);
#endif
}
