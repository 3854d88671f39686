// Draws casters, flattened onto their faces, into a mask that has a channel for each light.

const POSE_WIDTH: u32 = 1024u;

@group(0) @binding(0) var poses: texture_2d<f32>;
@group(0) @binding(1) var faces: texture_2d<u32>;
@group(0) @binding(2) var alpha: texture_2d<f32>;
@group(0) @binding(3) var alpha_sampler: sampler;

struct Vertex {
    @location(0) position: vec3<f32>,
#ifdef HOLES
    @location(1) uv: vec2<f32>,
#endif
#ifdef SKINNED
    @location(2) joints: vec4<u32>,
    @location(3) weights: vec4<f32>,
#endif
#ifdef MORPHED
    @builtin(vertex_index) index: u32,
#endif
}

struct Shadow {
    @location(4) x: vec4<f32>,
    @location(5) y: vec4<f32>,
    @location(6) w: vec4<f32>,
    @location(7) above_face: vec4<f32>,
    @location(8) below_lamp: vec4<f32>,
    @location(9) u: vec4<f32>,
    @location(10) v: vec4<f32>,
    // Its face, channel, pose and first vertex.
    @location(11) numbers: vec4<u32>,
}

struct Flattened {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat, either) face_and_channel: vec2<u32>,
    @location(1) @interpolate(perspective, centroid) limits: vec2<f32>,
#ifdef HOLES
    @location(2) uv_and_cutoff: vec3<f32>,
#endif
}

fn pose(index: u32) -> vec4<f32> {
    return textureLoad(poses, vec2(index % POSE_WIDTH, index / POSE_WIDTH), 0);
}

@vertex
fn vertex(vertex: Vertex, shadow: Shadow) -> Flattened {
    var point = vec4(vertex.position, 1.0);
    var next = shadow.numbers.z + 1u;
#ifdef MORPHED
    let end = next + u32(pose(shadow.numbers.z).x);
    for (; next < end; next++) {
        let morph = pose(next);
        point += morph.x * pose(u32(morph.y) + vertex.index - shadow.numbers.w);
    }
#endif
#ifdef SKINNED
    var posed = vec3(0.0);
    for (var influence = 0u; influence < 4u; influence++) {
        let row = next + 3u * vertex.joints[influence];
        posed += vertex.weights[influence] * (point * mat3x4(pose(row), pose(row + 1u), pose(row + 2u)));
    }
    point = vec4(posed, 1.0);
#endif

    let w = dot(shadow.w, point);
    var out: Flattened;
    out.position = vec4(dot(shadow.x, point), dot(shadow.y, point), 0.5 * w, w);
    out.face_and_channel = shadow.numbers.xy;
    out.limits = vec2(dot(shadow.above_face, point), dot(shadow.below_lamp, point));
#ifdef HOLES
    let uv = vec3(vertex.uv, 1.0);
    out.uv_and_cutoff = vec3(dot(shadow.u.xyz, uv), dot(shadow.v.xyz, uv), shadow.u.w);
#endif
    return out;
}

fn face_at(pixel: vec2<i32>) -> u32 {
    return textureLoad(faces, clamp(pixel, vec2(0), vec2<i32>(textureDimensions(faces)) - 1), 0).x;
}

// Where no face is at a pixel's centre, its neighbours' may still be at a sample.
fn shows_face(pixel: vec2<i32>, face: u32) -> bool {
    let own = face_at(pixel);
    if own != 0u {
        return own == face;
    }
    let beside = vec4(
        face_at(pixel + vec2(1, 0)),
        face_at(pixel - vec2(1, 0)),
        face_at(pixel + vec2(0, 1)),
        face_at(pixel - vec2(0, 1)),
    );
    return any(beside == vec4(face));
}

@fragment
fn fragment(in: Flattened) -> @location(0) vec4<f32> {
    var casts = in.limits.x > 0.0 && in.limits.y > 0.0;
#ifdef HOLES
    let opacity = textureSample(alpha, alpha_sampler, in.uv_and_cutoff.xy).a;
    casts = casts && opacity >= in.uv_and_cutoff.z;
#endif
#ifdef MANY_FACES
    casts = casts && shows_face(vec2<i32>(in.position.xy), in.face_and_channel.x);
#endif
    return vec4<f32>(vec4(in.face_and_channel.y) == vec4(0u, 1u, 2u, 3u)) * f32(casts);
}
