// A fragment as the lists hold it.

#define_import_path bevy_sightline::abuffer_fragment

// The rows of the viewport that the lists hold at one time.
struct Band {
    corner: vec2<u32>,
    width: u32,
    pixels: u32,
    layers: u32,
    // Depths within this share of each other are the same but for rounding.
    rounding: f32,
    // Whether each pixel's nearest depths have been found.
    selects: u32,
    // The mesh's that is being drawn. At a tie in depth, the higher is in front.
    rank: u32,
}

// A pixel's first word counts the fragments that came to its list and, in this unit, those that were too far to.
const SPILLED: u32 = 0x10000u;

// Keeps slopes, as shares of depth, in the range of half floats.
const SLOPE_SCALE: f32 = 1024.0;
// The low bits of each slope hold half of the coverage mask.
const MASK_BITS: u32 = 0x000F000Fu;

// `color` is premultiplied. `slope` is the change of depth from one pixel to the next.
fn pack(depth: f32, slope: vec2<f32>, mask: u32, color: vec4<f32>, multiplies: bool) -> vec4<u32> {
    let share = clamp(slope * (SLOPE_SCALE / max(depth, 1e-20)), vec2(-6e4), vec2(6e4));
    let rgb = clamp(color.rgb, vec3(-6e4), vec3(6e4));
    let alpha = u32(saturate(color.a) * 32767.0 + 0.5);
    return vec4(
        bitcast<u32>(depth),
        (pack2x16float(share) & ~MASK_BITS) | (mask & 15u) | (((mask >> 4u) & 15u) << 16u),
        pack2x16float(rgb.rg),
        pack2x16float(vec2(rgb.b, 0.0)) | (alpha << 17u) | (u32(multiplies) << 16u),
    );
}

fn depth_of(packed: vec4<u32>) -> f32 {
    return bitcast<f32>(packed.x);
}

fn slope_of(packed: vec4<u32>) -> vec2<f32> {
    return unpack2x16float(packed.y & ~MASK_BITS) * (depth_of(packed) / SLOPE_SCALE);
}

fn covers(packed: vec4<u32>, sample: u32) -> bool {
    return ((packed.y >> (sample + (sample >> 2u) * 12u)) & 1u) != 0u;
}

fn color_of(packed: vec4<u32>) -> vec4<f32> {
    return vec4(unpack2x16float(packed.z), unpack2x16float(packed.w & 0xFFFFu).x, f32(packed.w >> 17u) / 32767.0);
}

fn multiplies(packed: vec4<u32>) -> bool {
    return (packed.w & 0x10000u) != 0u;
}

// It is `band.pixels` or more for a row outside the band, which Mesa's scissor lets through under MSAA.
fn pixel_index(band: Band, position: vec2<f32>) -> u32 {
    let pixel = vec2<u32>(position) - band.corner;
    return pixel.y * band.width + pixel.x;
}

// A slot's word holds a depth while the nearest are found, and then what breaks its fragment's ties.
fn word_index(band: Band, pixel: u32, slot: u32) -> u32 {
    return (slot + 1u) * band.pixels + pixel;
}

// How far two surfaces in one plane can seem to be apart. Corners are snapped, which matters on a slope.
fn tolerance(band: Band, depth: f32, slope: vec2<f32>) -> f32 {
    return band.rounding * depth + (abs(slope.x) + abs(slope.y)) / 64.0;
}

// The standard positions of MSAA's samples, from the pixel's centre.
fn sample_offset(sample: u32) -> vec2<f32> {
#if ABUFFER_SAMPLES == 2
    let nibbles = vec2(0x4Cu, 0x4Cu);
#else if ABUFFER_SAMPLES == 4
    let nibbles = vec2(0xA2E6u, 0xEA62u);
#else if ABUFFER_SAMPLES == 8
    let nibbles = vec2(0xFB135D79u, 0x1F7D39B5u);
#else
    let nibbles = vec2(8u);
#endif
    return vec2<f32>((nibbles >> vec2(4u * sample)) & vec2(15u)) / 16.0 - 0.5;
}
