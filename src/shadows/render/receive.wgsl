// What a receiver's own shader calls to find its shadows. `table.rs` has the layout of what it reads.

#define_import_path bevy_sightline::planar_shadows

#ifdef DISTANCE_FOG
#import bevy_pbr::{fog, mesh_view_types}
#endif

const TABLE_WIDTH: u32 = 128u;
const CELL: u32 = 32u;
// The most lights whose shadows fall on one point.
const MOST_SHADOWS: i32 = 8;

@group(#{PLANAR_GROUP}) @binding(16) var table: texture_2d<f32>;
@group(#{PLANAR_GROUP}) @binding(17) var atlas: texture_depth_2d;
@group(#{PLANAR_GROUP}) @binding(18) var comparison: sampler_comparison;

// The fragment's pixel and depth.
var<private> point: vec4<f32>;
// For each light that is hidden from it, the share that is taken and the light's number.
var<private> hidden: array<vec4<f32>, MOST_SHADOWS>;
// What is left of it if Bevy's lighting is not called.
var<private> unlit_left: vec3<f32>;
var<private> is_lit: bool;
// The share of the surface's colour that fog takes.
var<private> fogged: vec3<f32>;

fn texel(address: u32) -> vec4<f32> {
    return textureLoad(table, vec2(address % TABLE_WIDTH, address / TABLE_WIDTH), 0);
}

// Applies a matrix whose rows start at an address.
fn transformed(rows: u32) -> vec4<f32> {
    return point * mat4x4(texel(rows), texel(rows + 1u), texel(rows + 2u), texel(rows + 3u));
}

// How much of the fragment is behind what is in a sheet's tile, or in the tile this far to the right of that.
fn coverage(sheet: u32, shift: f32) -> f32 {
    if dot(texel(sheet), point) < 0.0 || dot(texel(sheet + 1u), point) < 0.0 {
        return 0.0;
    }
    let charted = transformed(sheet + 2u);
    let place = charted.xyz / charted.w;
    let tile = texel(sheet + 6u);
    if charted.w <= 0.0 || place.z < 0.0 || any(place.xy < tile.xy) || any(place.xy > tile.zw) {
        return 0.0;
    }
    return textureSampleCompareLevel(atlas, comparison, place.xy + vec2(shift, 0.0), place.z);
}

// What a full shadow takes from an unlit surface, whose depth has this slope.
fn taken_from_unlit(light: u32, slope: vec2<f32>) -> vec3<f32> {
    // No shadow falls on the side that is turned from the light. The slope is known to a bit or two of depth.
    let place = texel(light + 1u);
    let way = place.xyz - point.xyz * place.w;
    let is_facing = way.z - dot(slope, way.xy) > -2.4e-7 * point.z * (abs(way.x) + abs(way.y));

    // These fall off as Bevy's lights do.
    let takes = texel(light + 2u);
    let from_light = transformed(light + 4u);
    let offset = from_light.xyz / from_light.w;
    let reach = dot(offset, offset) * takes.w;
    let strength = saturate(1.0 - reach * reach) * saturate(dot(texel(light + 3u), vec4(normalize(offset), 1.0)));
    return takes.rgb * (strength * strength * f32(is_facing));
}

fn hide(light: u32, covered: f32, slope: vec2<f32>) {
    // Indices that are known once this is unrolled keep the array in registers.
    for (var place = MOST_SHADOWS - 1; place > 0; place--) {
        hidden[place] = hidden[place - 1];
    }
    hidden[0] = texel(light) * vec4(vec3(covered), 1.0);
#ifndef PLANAR_SURELY_LIT
    unlit_left *= 1.0 - taken_from_unlit(light, slope) * covered;
#endif
}

// It comes first, and returns whether any shadow falls on the fragment.
fn look_up(position: vec4<f32>, slope: vec2<f32>) -> bool {
    point = vec4(position.xyz, 1.0);
    unlit_left = vec3(1.0);
    let cell = vec2<u32>(position.xy) / CELL;
    let list = vec2<u32>(textureLoad(table, vec2(min(cell.x, TABLE_WIDTH - 1u), cell.y), 0).xy);
    var is_shaded = false;
    var covered = 0.0;
    var stopped = 0.0;
    for (var address = list.x; address < list.y; address++) {
        let entry = texel(address);
        let behind = coverage(u32(entry.x), entry.y);
        // A sheet's stops come just before its casters.
        let is_stop = entry.y > 0.0;
        covered = select(max(covered, behind * (1.0 - stopped)), covered, is_stop);
        stopped = select(0.0, behind, is_stop);
        // A light's sheets come together, and only the last names it.
        if entry.z > 0.0 && covered > 0.0 {
            hide(u32(entry.z), covered, slope);
            is_shaded = true;
            covered = 0.0;
        }
    }
    return is_shaded;
}

fn begin_lighting() {
    is_lit = true;
}

fn share(number: f32) -> vec3<f32> {
    var left = vec3(1.0);
    for (var place = 0; place < MOST_SHADOWS; place++) {
        left -= select(vec3(0.0), hidden[place].rgb, hidden[place].w == number);
    }
    return left;
}

// What shadows leave of a point or spot light.
fn lamp_share(index: u32) -> vec3<f32> {
    return share(f32(index));
}

fn sun_share(index: u32) -> vec3<f32> {
    return share(-1.0 - f32(index));
}

#ifdef DISTANCE_FOG
fn through_fog(settings: mesh_view_types::Fog, gray: f32, distance: f32) -> vec3<f32> {
    let color = vec4(gray);
    let none = vec3(0.0);
    if settings.mode == mesh_view_types::FOG_MODE_LINEAR {
        return fog::linear_fog(settings, color, distance, none).rgb;
    } else if settings.mode == mesh_view_types::FOG_MODE_EXPONENTIAL {
        return fog::exponential_fog(settings, color, distance, none).rgb;
    } else if settings.mode == mesh_view_types::FOG_MODE_EXPONENTIAL_SQUARED {
        return fog::exponential_squared_fog(settings, color, distance, none).rgb;
    } else if settings.mode == mesh_view_types::FOG_MODE_ATMOSPHERIC {
        return fog::atmospheric_fog(settings, color, distance, none).rgb;
    }
    return color.rgb;
}

fn add_fog(settings: mesh_view_types::Fog, distance: f32) {
    if !is_lit {
        fogged = 1.0 - through_fog(settings, 1.0, distance) + through_fog(settings, 0.0, distance);
    }
}
#endif

// What shadows leave of the finished colour.
fn unlit_share() -> vec3<f32> {
    return select(mix(unlit_left, vec3(1.0), fogged), vec3(1.0), is_lit);
}
