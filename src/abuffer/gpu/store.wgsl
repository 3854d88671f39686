// Adds fragments to the lists. Each material's own shader is made to call this.

#define_import_path bevy_sightline::abuffer_store

#import bevy_sightline::abuffer_fragment::{Band, pack, pixel_index, sample_offset, tolerance}

@group(#{ABUFFER_GROUP}) @binding(0) var<uniform> band: Band;
@group(#{ABUFFER_GROUP}) @binding(1) var<storage, read_write> counts: array<atomic<u32>>;
@group(#{ABUFFER_GROUP}) @binding(2) var<storage, read_write> fragments: array<vec4<u32>>;
#if ABUFFER_SAMPLES == 1
@group(#{ABUFFER_GROUP}) @binding(3) var opaque: texture_depth_2d;
#else
@group(#{ABUFFER_GROUP}) @binding(3) var opaque: texture_depth_multisampled_2d;
#endif

// Returns whether the fragment is dealt with. One that finds its list full is left to be blended.
fn store(position: vec4<f32>, slope: vec2<f32>, covered: u32, output: vec4<f32>) -> bool {
#ifdef ABUFFER_STRAIGHT_ALPHA
    let color = vec4(output.rgb * output.a, output.a);
#else
    let color = output;
#endif
    // A shader that stores gets no early depth test.
    var mask = 0u;
    let depth = position.z + tolerance(band, position.z, slope);
    for (var sample = 0u; sample < #{ABUFFER_SAMPLES}u; sample++) {
        let shows = depth + dot(slope, sample_offset(sample)) >= textureLoad(opaque, vec2<u32>(position.xy), i32(sample));
        mask |= u32(shows) << sample;
    }
#if ABUFFER_SAMPLES > 1
    mask &= covered;
#endif
    if mask == 0u || all(color == vec4(0.0)) {
        return true;
    }

    let pixel = pixel_index(band, position.xy);
    let slot = atomicAdd(&counts[pixel], 1u);
    if slot >= band.layers {
        return false;
    }
#ifdef ABUFFER_MULTIPLY
    fragments[slot * band.pixels + pixel] = pack(position.z, slope, mask, color, true);
#else
    fragments[slot * band.pixels + pixel] = pack(position.z, slope, mask, color, false);
#endif
    return true;
}
