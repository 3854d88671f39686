// What a receiver's own shader calls to find its shadows. `table.rs` has the layout of what it reads.

#define_import_path bevy_sightline::planar_shadows

#ifdef DISTANCE_FOG
#import bevy_pbr::{fog, mesh_view_types}
#endif

const TABLE_WIDTH: u32 = 128u;
const CELL: u32 = 32u;
// The most lights whose shadows fall on one point.
const MOST_SHADOWS: u32 = 8u;

@group(#{PLANAR_GROUP}) @binding(16) var table: texture_2d<f32>;
@group(#{PLANAR_GROUP}) @binding(17) var atlas: texture_depth_2d;
@group(#{PLANAR_GROUP}) @binding(18) var comparison: sampler_comparison;

// The fragment's pixel and depth.
var<private> point: vec4<f32>;
// For each light that is hidden from it: the light's number, how much is hidden, and its address in the table.
var<private> hidden: array<vec3<f32>, MOST_SHADOWS>;
var<private> count: u32;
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

// `to_stops` is how far to the right the sheet's tile of stops is, if it has one.
fn coverage(sheet: u32, to_stops: f32) -> f32 {
    if dot(texel(sheet), point) < 0.0 || dot(texel(sheet + 1u), point) < 0.0 {
        return 0.0;
    }
    let charted = transformed(sheet + 2u);
    let place = charted.xyz / charted.w;
    let tile = texel(sheet + 6u);
    if charted.w <= 0.0 || place.z < 0.0 || any(place.xy < tile.xy) || any(place.xy > tile.zw) {
        return 0.0;
    }
    var covered = textureSampleCompareLevel(atlas, comparison, place.xy, place.z);
    if to_stops > 0.0 {
        covered *= 1.0 - textureSampleCompareLevel(atlas, comparison, place.xy + vec2(to_stops, 0.0), place.z);
    }
    return covered;
}

// It comes first, and returns whether any shadow falls on the fragment.
fn look_up(position: vec4<f32>) -> bool {
    point = vec4(position.xyz, 1.0);
    let cell = vec2<u32>(position.xy) / CELL;
    let list = vec2<u32>(textureLoad(table, vec2(min(cell.x, TABLE_WIDTH - 1u), cell.y), 0).xy);
    if list.x < list.y {
        var covered = 0.0;
        for (var address = list.x; address < list.y; address++) {
            let entry = texel(address);
            covered = max(covered, coverage(u32(entry.x), entry.y));
            // A light's sheets come together, and only the last names it.
            if entry.z > 0.0 {
                if covered > 0.0 && count < MOST_SHADOWS {
                    hidden[count] = vec3(entry.w, covered, entry.z);
                    count++;
                }
                covered = 0.0;
            }
        }
    }
    return count > 0u;
}

fn begin_lighting() {
    is_lit = true;
}

fn share(number: f32) -> vec3<f32> {
    var left = vec3(1.0);
    if count > 0u {
        var found = vec3(0.0);
        for (var index = 0u; index < count; index++) {
            found = select(found, hidden[index], hidden[index].x == number);
        }
        left -= texel(u32(found.z)).rgb * found.y;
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
    if count > 0u && !is_lit {
        fogged = 1.0 - through_fog(settings, 1.0, distance) + through_fog(settings, 0.0, distance);
    }
}
#endif

// What shadows leave of the finished colour of a surface that Bevy did not light. `slope` is that of its depth.
fn unlit_share(slope: vec2<f32>) -> vec3<f32> {
    var left = vec3(1.0);
    if count > 0u && !is_lit {
        for (var index = 0u; index < count; index++) {
            let light = u32(hidden[index].z);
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
            left *= 1.0 - takes.rgb * (hidden[index].y * strength * strength * f32(is_facing));
        }
    }
    return mix(left, vec3(1.0), fogged);
}
