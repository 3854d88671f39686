// Sorts each sample's fragments and blends them.

#import bevy_sightline::abuffer_fragment::{
    Band, color_of, covers, depth_of, multiplies, pixel_index, sample_offset, slope_of, tolerance,
}

@group(0) @binding(0) var<uniform> band: Band;
@group(0) @binding(1) var<storage, read> counts: array<u32>;
@group(0) @binding(2) var<storage, read> fragments: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read_write> merged: atomic<u32>;

struct Key {
    depth: f32,
    index: u32,
}

// Orders fragments at one depth. It must not depend on the order of drawing, which the camera changes.
fn brightness(packed: vec4<u32>) -> f32 {
    return dot(color_of(packed), vec4(0.2, 0.7, 0.1, 0.37));
}

@fragment
fn fragment(
    @builtin(position) position: vec4<f32>,
#if ABUFFER_SAMPLES > 1
    @builtin(sample_index) sample: u32,
#endif
) -> @location(0) vec4<f32> {
#if ABUFFER_SAMPLES == 1
    let sample = 0u;
#endif
    let pixel = pixel_index(band, position.xy);
    let count = counts[pixel];
    if count == 0u {
        discard;
    }
#ifndef FILTER
    if count > band.layers && sample == 0u {
        atomicAdd(&merged, count - band.layers);
    }
#endif

    // Meshes are drawn front to back, so the list is mostly in order already.
    var keys: array<Key, #{ABUFFER_CAPACITY}>;
    var sorted = 0u;
    for (var slot = 0u; slot < min(count, band.layers); slot++) {
        let index = slot * band.pixels + pixel;
        let packed = fragments[index];
        if !covers(packed, sample) {
            continue;
        }
        let slope = slope_of(packed);
        let depth = depth_of(packed) + dot(slope, sample_offset(sample));
        let tie = tolerance(band, depth, slope);
        var place = sorted;
        for (; place > 0u; place--) {
            let other = keys[place - 1u];
            let lead = depth - other.depth;
            if lead < -tie || (lead <= tie && brightness(packed) <= brightness(fragments[other.index])) {
                break;
            }
            keys[place] = other;
        }
        keys[place] = Key(depth, index);
        sorted++;
    }

    var light = vec3(0.0);
    var through = vec4(1.0);
    for (var place = 0u; place < sorted; place++) {
        let packed = fragments[keys[place].index];
        let color = color_of(packed);
        let tint = select(vec3(0.0), color.rgb, multiplies(packed));
        light += through.rgb * (color.rgb - tint);
        through *= 1.0 - color.a + vec4(tint, 0.0);
    }
#ifdef FILTER
    return through;
#else
    return vec4(light, 1.0 - through.a);
#endif
}
