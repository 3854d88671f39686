// Poses a vertex from the table that `poses.rs` writes. `pose` is where its mesh's entry starts.

#define_import_path bevy_sightline::pose

const WIDTH: u32 = 1024u;

fn texel(table: texture_2d<f32>, address: u32) -> vec4<f32> {
    return textureLoad(table, vec2(address % WIDTH, address / WIDTH), 0);
}

fn morph(table: texture_2d<f32>, pose: u32, rest: vec3<f32>, vertex: u32) -> vec3<f32> {
    var point = rest;
    for (var left = u32(texel(table, pose).x); left > 0u; left--) {
        let weight_and_start = texel(table, pose + left);
        point += weight_and_start.x * texel(table, u32(weight_and_start.y) + vertex).xyz;
    }
    return point;
}

// To the world.
fn skin(table: texture_2d<f32>, pose: u32, point: vec3<f32>, joints: vec4<u32>, weights: vec4<f32>) -> vec3<f32> {
    let first = pose + 1u + u32(texel(table, pose).x);
    var posed = vec3(0.0);
    for (var influence = 0u; influence < 4u; influence++) {
        let row = first + 3u * joints[influence];
        let joint = mat3x4(texel(table, row), texel(table, row + 1u), texel(table, row + 2u));
        posed += weights[influence] * (vec4(point, 1.0) * joint);
    }
    return posed;
}
