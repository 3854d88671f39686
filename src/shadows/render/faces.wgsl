// Draws the faces that receive shadows: to number the pixels, and to darken them by the mask.

#import bevy_render::view::View

struct Light {
    position: vec4<f32>,
    absorbs: vec4<f32>,
    cone: vec4<f32>,
}

struct Lights {
    each: array<Light, 4>,
    // The viewport's top left pixel.
    corner: vec4<f32>,
}

@group(0) @binding(0) var<uniform> view: View;
#ifndef NUMBER
@group(0) @binding(1) var<uniform> lights: Lights;
@group(0) @binding(2) var mask: texture_2d<f32>;
#endif

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) world: vec3<f32>,
    @location(1) @interpolate(flat, either) face: u32,
}

@vertex
fn vertex(@location(0) world: vec3<f32>, @location(1) face: u32) -> Corner {
    return Corner(view.clip_from_world * vec4(world, 1.0), world, face);
}

#ifdef NUMBER
@fragment
fn fragment(in: Corner) -> @location(0) vec4<u32> {
    return vec4(in.face);
}
#else
@fragment
fn fragment(in: Corner) -> @location(0) vec4<f32> {
    let covered = textureLoad(mask, vec2<u32>(in.position.xy - lights.corner.xy), 0);
    if dot(covered, vec4<f32>(vec4(0u, 1u, 2u, 3u) < vec4(#{LIGHTS}u))) == 0.0 {
        discard;
    }
    var through = vec3(1.0);
    for (var channel = 0u; channel < #{LIGHTS}u; channel++) {
        let light = lights.each[channel];
        let offset = in.world * light.position.w - light.position.xyz;
        // These fall off as Bevy's lights do.
        let share = dot(offset, offset) * light.absorbs.w;
        let strength = saturate(1.0 - share * share) * saturate(dot(light.cone, vec4(normalize(offset), 1.0)));
        through *= 1.0 - light.absorbs.rgb * (covered[channel] * strength * strength);
    }
    return vec4(through, 1.0);
}
#endif
