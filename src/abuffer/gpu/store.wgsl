// Adds fragments to the lists. Each material's own shader is made to call this.

#define_import_path bevy_sightline::abuffer_store

#import bevy_sightline::abuffer_fragment::{Band, SPILLED, pack, pixel_index, sample_offset, tolerance, word_index}

@group(#{ABUFFER_GROUP}) @binding(0) var<uniform> band: Band;
@group(#{ABUFFER_GROUP}) @binding(1) var<storage, read_write> words: array<atomic<u32>>;
@group(#{ABUFFER_GROUP}) @binding(2) var<storage, read_write> fragments: array<vec4<u32>>;
#if ABUFFER_SAMPLES == 1
@group(#{ABUFFER_GROUP}) @binding(3) var opaque: texture_depth_2d;
#else
@group(#{ABUFFER_GROUP}) @binding(3) var opaque: texture_depth_multisampled_2d;
#endif

// The samples at which a fragment shows. A shader that stores gets no early depth test.
fn shown(place: vec3<f32>, slope: vec2<f32>, covered: u32) -> u32 {
    if pixel_index(band, place.xy) >= band.pixels {
        return 0u;
    }
    var mask = 0u;
    let depth = place.z + tolerance(band, place.z, slope);
    for (var sample = 0u; sample < #{ABUFFER_SAMPLES}u; sample++) {
        let shows = depth + dot(slope, sample_offset(sample)) >= textureLoad(opaque, vec2<u32>(place.xy), i32(sample));
        mask |= u32(shows) << sample;
    }
#if ABUFFER_SAMPLES > 1
    mask &= covered;
#endif
    return mask;
}

// Keeps a pixel's nearest depths in order, one more than its list holds, in whatever order they come.
fn enlist(place: vec3<f32>, slope: vec2<f32>, covered: u32) {
    if shown(place, slope, covered) == 0u {
        return;
    }
    let pixel = pixel_index(band, place.xy);
    // The bits of positive floats are in order.
    var depth = bitcast<u32>(max(place.z, 1e-30));
    // A slot only ever gets nearer, so those that are nearer already can be passed without an exchange.
    var slot = 0u;
    for (var stride = 1u << firstLeadingBit(band.layers + 1u); stride > 0u; stride >>= 1u) {
        let ahead = slot + stride - 1u;
        if ahead <= band.layers && atomicLoad(&words[word_index(band, pixel, ahead)]) >= depth {
            slot = ahead + 1u;
        }
    }
    for (; slot <= band.layers && depth != 0u; slot++) {
        depth = min(depth, atomicMax(&words[word_index(band, pixel, slot)], depth));
    }
}

// Returns whether the fragment is dealt with. One that is not among the nearest is left to be blended.
fn store(place: vec3<f32>, slope: vec2<f32>, covered: u32, triangle: u32, output: vec4<f32>) -> bool {
#ifdef ABUFFER_CLAMPS
    // As a target without HDR does, before it blends.
    var color = saturate(output);
#else
    var color = output;
#endif
#ifdef ABUFFER_STRAIGHT_ALPHA
    color = vec4(color.rgb * color.a, color.a);
#endif
    let mask = shown(place, slope, covered);
    if mask == 0u || all(color == vec4(0.0)) {
        return true;
    }

    let pixel = pixel_index(band, place.xy);
    if band.selects != 0u {
        // What is tied with the first that does not fit goes with it, or the two could swap.
        let too_far = bitcast<f32>(atomicLoad(&words[word_index(band, pixel, band.layers)]));
        if too_far > 0.0 && place.z - 2.0 * tolerance(band, place.z, slope) <= too_far {
            atomicAdd(&words[pixel], SPILLED);
            return false;
        }
    }
    let slot = atomicAdd(&words[pixel], 1u) % SPILLED;
    if slot >= band.layers {
        return false;
    }
    let precedence = (band.rank << 16u) | min(triangle, 0xFFFFu);
    atomicStore(&words[word_index(band, pixel, slot)], precedence);
#ifdef ABUFFER_MULTIPLY
    fragments[slot * band.pixels + pixel] = pack(place.z, slope, mask, color, true);
#else
    fragments[slot * band.pixels + pixel] = pack(place.z, slope, mask, color, false);
#endif
    return true;
}
