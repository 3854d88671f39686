// Draws each edge as a ribbon of even width on screen, folded along the edge.
//
// Each half of the ribbon lies on the face that is on its side. That keeps a wide line whole at any
// angle with a far smaller offset than flat ribbons would need, so it does not come through thin walls.

#import bevy_render::view::View

struct Style {
    world_from_local: mat4x4<f32>,
    color: vec4<f32>,
    width: f32,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> style: Style;
@group(0) @binding(2) var<uniform> joints: array<vec4<f32>, 768>;

// Corners are snapped, so depth is in doubt by this share of its change from pixel to pixel.
const SNAP: f32 = 0.04;

struct Edge {
    @location(0) start: vec3<f32>,
    @location(1) end: vec3<f32>,
    @location(2) left: vec3<f32>,
    @location(3) right: vec3<f32>,
    @location(4) is_only_silhouette: u32,
#ifdef SKINNED
    @location(5) start_joints: vec4<u32>,
    @location(6) end_joints: vec4<u32>,
    @location(7) left_joints: vec4<u32>,
    @location(8) right_joints: vec4<u32>,
    @location(9) start_weights: vec4<f32>,
    @location(10) end_weights: vec4<f32>,
    @location(11) left_weights: vec4<f32>,
    @location(12) right_weights: vec4<f32>,
#endif
}

struct Ribbon {
    @builtin(position) position: vec4<f32>,
    // In pixels: from the edge, and along the screen's axis that it follows most.
    @location(0) place: vec2<f32>,
}

// To homogeneous pixels from the viewport's centre, and depth.
fn project(world: vec4<f32>) -> vec4<f32> {
    return (view.clip_from_world * world) * vec4(view.viewport.zw * 0.5, 1.0, 1.0);
}

fn skin(point: vec3<f32>, indices: vec4<u32>, weights: vec4<f32>) -> vec4<f32> {
    var posed = vec3(0.0);
    for (var influence = 0u; influence < 4u; influence++) {
        let row = 3u * indices[influence];
        posed += weights[influence] * (vec4(point, 1.0) * mat3x4(joints[row], joints[row + 1u], joints[row + 2u]));
    }
    return vec4(posed, 1.0);
}

// Moves a point along the line to `other` until it is past the near plane.
fn clip(point: vec4<f32>, other: vec4<f32>) -> vec3<f32> {
    let room = point.w - point.z;
    let clipped = select(point, mix(point, other, room / (room - other.w + other.z)), room < 0.0);
    return clipped.xyz / clipped.w;
}

// For a face's third corner: its side of the edge, how fast depth changes towards it, and how much
// nearer than the edge the face gets.
fn wing(corner: vec4<f32>, start: vec3<f32>, along: vec3<f32>) -> vec3<f32> {
    let offset = corner.xyz - start * corner.w;
    let across = dot(offset.xy, vec2(-along.y, along.x));
    let rise = offset.z - along.z * dot(offset.xy, along.xy);
    return vec3(sign(across), rise / max(abs(across), 1e-20), abs(rise) / max(corner.w, 1e-20));
}

fn lift(face: vec3<f32>, side: f32, reach: f32) -> f32 {
    return min(SNAP * abs(face.y) + f32(face.x == side) * max(face.y, 0.0) * reach * abs(side), face.z);
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, edge: Edge) -> Ribbon {
#ifdef SKINNED
    let a = project(skin(edge.start, edge.start_joints, edge.start_weights));
    let b = project(skin(edge.end, edge.end_joints, edge.end_weights));
    let c = project(skin(edge.left, edge.left_joints, edge.left_weights));
    let d = project(skin(edge.right, edge.right_joints, edge.right_weights));
#else
    let a = project(style.world_from_local * vec4(edge.start, 1.0));
    let b = project(style.world_from_local * vec4(edge.end, 1.0));
    let c = project(style.world_from_local * vec4(edge.left, 1.0));
    let d = project(style.world_from_local * vec4(edge.right, 1.0));
#endif
    let start = clip(a, b);
    let end = clip(b, a);
    let span = distance(start.xy, end.xy);
    let along = (end - start) / span;
    // The farther end is the more precise.
    let anchor = select(start, end, end.z < start.z);
    let left = wing(c, anchor, along);
    let right = wing(d, anchor, along);
    let is_clipped = a.z > a.w && b.z > b.w;
    if is_clipped || !(span > 1e-3) || (edge.is_only_silhouette != 0u && left.x * right.x < 0.0) {
        return Ribbon(vec4(0.0, 0.0, -1.0, 1.0), vec2(0.0));
    }

    let side = f32(index >> 1u) - 1.0;
    let reach = 0.5 * max(style.width, 1.0) + 0.5;
    // The ends run on a little, to close corners.
    let cap = along * 0.5 * min(style.width, span);
    let point = select(start - cap, end + cap, (index & 1u) != 0u);
    let pixel = point.xy + vec2(-along.y, along.x) * side * reach;
    let rounding = select(2e-5, 1e-6, view.clip_from_view[3].w == 1.0) * point.z;
    let depth = point.z + max(lift(left, side, reach), lift(right, side, reach)) + SNAP * abs(along.z) + rounding;
    let course = select(point.y, point.x, abs(along.x) > abs(along.y));
    return Ribbon(vec4(pixel / (view.viewport.zw * 0.5), depth, 1.0), vec2(side * reach, course));
}

@fragment
fn fragment(in: Ribbon) -> @location(0) vec4<f32> {
    var opacity = saturate(0.5 * max(style.width, 1.0) + 0.5 - abs(in.place.x)) * min(style.width, 1.0);
#ifdef DASHED
    let period = 6.0 + 2.0 * style.width;
    opacity *= saturate(0.5 + period * (0.28 - abs(fract(in.place.y / period) - 0.5)));
#endif
#ifdef DIMMED
    opacity *= 0.25;
#endif
#ifdef DEPTH
    if opacity * style.color.a < 0.5 {
        discard;
    }
#endif
    return vec4(style.color.rgb, style.color.a * opacity);
}
