// Draws each edge as a ribbon of even width on screen, folded along the edge.
//
// Each half of the ribbon lies on the face that is on its side. That keeps a wide line whole at any
// angle with a far smaller offset than flat ribbons would need, so it does not come through thin walls.

#import bevy_render::view::View
#import bevy_sightline::pose::{morph, skin}

// `haze.rs` has the formula.
struct Haze {
    extinction: vec3<f32>,
    density: f32,
    ramp: vec2<f32>,
    strength: f32,
    padding: f32,
}

struct Style {
    world_from_local: mat4x4<f32>,
    color: vec4<f32>,
    haze: Haze,
    width: f32,
    pose: u32,
    padding: vec2<f32>,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> style: Style;
@group(0) @binding(2) var poses: texture_2d<f32>;

// Corners are snapped, so depth is in doubt by this share of its change from pixel to pixel.
const SNAP: f32 = 0.04;
// Faces whose normals are closer than this are taken for part of a curve.
const SMOOTH: f32 = 0.6;
// The most that a curve is taken to come nearer, for each step across the view.
const STEEPEST: f32 = 24.0;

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
#ifdef MORPHED
    @location(13) vertices: vec4<u32>,
#endif
}

struct Ribbon {
    @builtin(position) position: vec4<f32>,
    // In pixels: from the edge, and along the screen's axis that it follows most.
    @location(0) place: vec2<f32>,
}

// A face, as seen from its edge.
struct Wing {
    // Which side of the edge it is on.
    side: f32,
    // How much nearer it gets with each pixel from the edge.
    slope: f32,
    // How far its depth is from the edge's at most, so that a face seen edge-on moves a line little.
    extent: f32,
}

fn is_orthographic() -> bool {
    return view.clip_from_view[3].w == 1.0;
}

// To homogeneous pixels from the viewport's centre, and depth.
fn project(world: vec3<f32>) -> vec4<f32> {
    return (view.clip_from_world * vec4(world, 1.0)) * vec4(view.viewport.zw * 0.5, 1.0, 1.0);
}

// Its ends and its wings, in the world.
fn posed(edge: Edge) -> array<vec3<f32>, 4> {
    var corners = array(edge.start, edge.end, edge.left, edge.right);
#ifdef SKINNED
    var joints = array(edge.start_joints, edge.end_joints, edge.left_joints, edge.right_joints);
    var weights = array(edge.start_weights, edge.end_weights, edge.left_weights, edge.right_weights);
#endif
    for (var corner = 0; corner < 4; corner++) {
#ifdef MORPHED
        corners[corner] = morph(poses, style.pose, corners[corner], edge.vertices[corner]);
#endif
#ifdef SKINNED
        corners[corner] = skin(poses, style.pose, corners[corner], joints[corner], weights[corner]);
#else
        corners[corner] = (style.world_from_local * vec4(corners[corner], 1.0)).xyz;
#endif
    }
    return corners;
}

// Moves a point along the line to `other` until it is past the near plane.
fn clip(point: vec4<f32>, other: vec4<f32>) -> vec3<f32> {
    let room = point.w - point.z;
    let clipped = select(point, mix(point, other, room / (room - other.w + other.z)), room < 0.0);
    return clipped.xyz / clipped.w;
}

fn wing(corner: vec4<f32>, anchor: vec3<f32>, along: vec3<f32>, depth: f32) -> Wing {
    let offset = corner.xyz - anchor * corner.w;
    let across = dot(offset.xy, vec2(-along.y, along.x));
    let rise = offset.z - along.z * dot(offset.xy, along.xy);
    // In perspective, a strip of even width spans more depth where it is nearer.
    let nearness = select(depth / max(corner.z, 1e-20), 0.0, is_orthographic());
    return Wing(sign(across), rise / max(abs(across), 1e-20), abs(rise) * max(1.0 / max(corner.w, 1e-20), nearness));
}

fn rise(face: Wing, pixels: f32) -> f32 {
    return clamp(face.slope * pixels, -face.extent, face.extent);
}

// The face that one half of the ribbon lies on.
fn under(left: Wing, right: Wing, side: f32, reach: f32) -> Wing {
    let is_left = select(rise(left, reach) > rise(right, reach), left.side == side, left.side != right.side);
    var face = right;
    if is_left {
        face = left;
    }
    // Past an outline it goes on along the face, but never nearer.
    face.slope = select(min(-face.slope, 0.0), face.slope, face.side == side);
    return face;
}

// Inside its silhouette, a curved surface comes nearer than the two faces at the edge do.
fn bulge(corners: array<vec3<f32>, 4>, depth: f32, reach: f32) -> f32 {
    let axis = normalize(corners[1] - corners[0]);
    let left = cross(axis, corners[2] - corners[0]);
    let right = cross(corners[3] - corners[0], axis);
    let bend = distance(normalize(left), normalize(right));
    let lens = view.clip_from_view;
    let w = select(lens[3].z / (depth + lens[2].z), 1.0, is_orthographic());
    let inward = reach * 2.0 * w / abs(lens[1].y * view.viewport.w);
    let radius = 0.5 * (length(left) + length(right)) / max(bend, 1e-6);
    let nearer = min(sqrt(2.0 * radius * inward), min(radius, STEEPEST * inward));
    return select(0.0, nearer * (lens[2].z - depth * lens[2].w) / w, bend < SMOOTH);
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, edge: Edge) -> Ribbon {
    let corners = posed(edge);
    let a = project(corners[0]);
    let b = project(corners[1]);
    let start = clip(a, b);
    let end = clip(b, a);
    let span = distance(start.xy, end.xy);
    let along = (end - start) / span;
    // The ends run on a little, to close corners.
    let cap = along * 0.5 * min(style.width, span);
    let point = select(start - cap, end + cap, (index & 1u) != 0u);
    // The farther end is the more precise.
    let anchor = select(start, end, end.z < start.z);
    let left = wing(project(corners[2]), anchor, along, point.z);
    let right = wing(project(corners[3]), anchor, along, point.z);
    let is_outline = left.side * right.side >= 0.0;
    let is_clipped = a.z > a.w && b.z > b.w;
    if is_clipped || !(span > 1e-3) || (edge.is_only_silhouette != 0u && !is_outline) {
        return Ribbon(vec4(0.0, 0.0, -1.0, 1.0), vec2(0.0));
    }

    // Across the ribbon come its rim, the far side of a narrow face, the edge, and the same again.
    let column = f32(index >> 1u) - 2.0;
    let side = sign(column);
    let reach = 0.5 * max(style.width, 1.0) + 0.5;
    let face = under(left, right, side, reach);
    let across = side * select(min(face.extent / max(abs(face.slope), 1e-20), reach), reach, abs(column) > 1.5);
    let pixel = point.xy + vec2(-along.y, along.x) * across;
    var lift = max(rise(face, abs(across)), -0.5 * point.z);
    if is_outline && side != -left.side {
        let bulging = bulge(corners, point.z, reach);
        lift = select(lift, max(lift, bulging), bulging > 0.0);
    }
    let snapping = max(abs(rise(left, SNAP)), abs(rise(right, SNAP))) + SNAP * abs(along.z);
    let depth = point.z + lift + snapping + select(2e-5, 1e-6, is_orthographic()) * point.z;
    let course = select(point.y, point.x, abs(along.x) > abs(along.y));
    return Ribbon(vec4(pixel / (view.viewport.zw * 0.5), depth, 1.0), vec2(across, course));
}

// The share of a line that fog leaves.
fn clarity(position: vec3<f32>) -> f32 {
    let across = (position.xy - view.viewport.xy) / view.viewport.zw;
    let seen = view.view_from_clip * vec4(2.0 * across.x - 1.0, 1.0 - 2.0 * across.y, position.z, 1.0);
    let far = length(seen.xyz / seen.w);
    let haze = style.haze;
    let clear = saturate(haze.ramp.x + haze.ramp.y * far) * exp(-far * (haze.extinction + haze.density * haze.density * far));
    return 1.0 - haze.strength * (1.0 - dot(clear, vec3(1.0 / 3.0)));
}

@fragment
fn fragment(in: Ribbon) -> @location(0) vec4<f32> {
    var opacity = saturate(0.5 * max(style.width, 1.0) + 0.5 - abs(in.place.x)) * min(style.width, 1.0);
    if style.haze.strength > 0.0 {
        opacity *= clarity(in.position.xyz);
    }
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
