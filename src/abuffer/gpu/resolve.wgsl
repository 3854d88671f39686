// Sorts each sample's fragments and blends them.

#import bevy_sightline::abuffer_fragment::{
    Band, SPILLED, color_of, covers, depth_of, multiplies, pixel_index, sample_offset, slope_of, tolerance, word_index,
}

@group(0) @binding(0) var<uniform> band: Band;
@group(0) @binding(1) var<storage, read> words: array<u32>;
@group(0) @binding(2) var<storage, read> fragments: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read_write> merged: atomic<u32>;

struct Key {
    depth: f32,
    slot: u32,
}

fn brightness(packed: vec4<u32>) -> f32 {
    return dot(color_of(packed), vec4(0.2, 0.7, 0.1, 0.37));
}

// Orders fragments at one depth: by rank, by triangle, and at last by their looks. It must not depend on their slots,
// which a GPU fills in any order.
fn wins_tie(pixel: u32, slot: u32, other: u32) -> bool {
    let precedence = vec2(words[word_index(band, pixel, slot)], words[word_index(band, pixel, other)]);
    if precedence.x != precedence.y {
        return precedence.x > precedence.y;
    }
    return brightness(fragments[slot * band.pixels + pixel]) > brightness(fragments[other * band.pixels + pixel]);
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
    if pixel >= band.pixels {
        discard;
    }
    let count = min(words[pixel] % SPILLED, band.layers);
#ifdef LIGHT
    let spilled = words[pixel] / SPILLED + words[pixel] % SPILLED - count;
    if spilled > 0u && sample == 0u {
        atomicAdd(&merged, spilled);
    }
#endif
    if count == 0u {
        discard;
    }

    // Meshes are drawn back to front, so from its end the list is mostly in order already.
    var keys: array<Key, #{ABUFFER_CAPACITY}>;
    var sorted = 0u;
    for (var left = count; left > 0u; left--) {
        let slot = left - 1u;
        let packed = fragments[slot * band.pixels + pixel];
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
            if lead < -tie || (lead <= tie && !wins_tie(pixel, slot, other.slot)) {
                break;
            }
            keys[place] = other;
        }
        keys[place] = Key(depth, slot);
        sorted++;
    }

    var light = vec3(0.0);
    var through = vec4(1.0);
    var ceiling = vec3(1.0);
    for (var place = 0u; place < sorted; place++) {
        let packed = fragments[keys[place].slot * band.pixels + pixel];
        let color = color_of(packed);
        let tint = select(vec3(0.0), color.rgb, multiplies(packed));
        ceiling = min(ceiling, light + through.rgb);
        light += through.rgb * (color.rgb - tint);
        through *= 1.0 - color.a + vec4(tint, 0.0);
    }
#ifdef FILTER
    return through;
#else ifdef BOOST
    return through - 1.0;
#else ifdef CEILING
    return vec4(ceiling, 1.0);
#else
    return vec4(light, 1.0 - through.a);
#endif
}
