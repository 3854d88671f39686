//! A cube of side 2 round the origin, in each format and compression.

use draco_core::{DataType, EncoderBuffer, EncoderOptions, GeometryAttributeType, Mesh, MeshEncoder, PointAttribute};
use optimesh::{indexcodec, vertexcodec};
use serde_json::{Value, json};

use crate::fixture::Gltf;

/// From here, three of its faces show.
pub const CORNER: &str = "--eye 3,3,5 --target 0,0,0";
const FACES: [[u16; 4]; 6] = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]];

pub fn corners() -> [[f32; 3]; 8] {
    std::array::from_fn(|corner| [4, 2, 1].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 }))
}

fn indices() -> Vec<u16> {
    FACES.iter().flat_map(|&[a, b, c, d]| [a, b, c, a, c, d]).collect()
}

pub fn obj(scale: [f32; 3]) -> String {
    let vertices = corners().map(|[x, y, z]| format!("v {} {} {}\n", x * scale[0], y * scale[1], z * scale[2]));
    vertices.concat()
        + &FACES.map(|face| face.map(|corner| corner + 1)).map(|[a, b, c, d]| format!("f {a} {b} {c} {d}\n")).concat()
}

pub fn gltf() -> Gltf {
    Gltf::mesh(&corners(), &indices())
}

/// Adds a buffer view of its own, and returns its index.
fn add_view(gltf: &mut Gltf, bytes: &[u8]) -> usize {
    gltf.add_accessor(bytes.iter().copied(), json!({"componentType": 5121, "type": "SCALAR", "count": 1}))
}

pub fn draco() -> Gltf {
    let (mut mesh, mut positions) = (Mesh::new(), PointAttribute::new());
    positions.init(GeometryAttributeType::Position, 3, DataType::Float32, false, 8);
    positions.buffer_mut().write(0, bytemuck::cast_slice(&corners()));
    mesh.add_attribute(positions);
    mesh.set_num_faces(12);
    mesh.set_faces_from_flat_indices(&Vec::from_iter(indices().into_iter().map(u32::from)));
    let (mut encoder, mut stream) = (MeshEncoder::new(), EncoderBuffer::new());
    encoder.set_mesh(mesh);
    encoder.encode(&EncoderOptions::new(), &mut stream).unwrap();

    let mut cube = gltf();
    let extension = json!({"bufferView": add_view(&mut cube, stream.data()), "attributes": {"POSITION": 0}});
    cube.with_primitive("extensions/KHR_draco_mesh_compression", extension)
        .with("accessors/0/bufferView", Value::Null)
        .with("accessors/1/bufferView", Value::Null)
        .with("extensionsRequired", json!(["KHR_draco_mesh_compression"]))
}

/// `extension` is its name, of which there are two.
pub fn meshopt(extension: &str) -> Gltf {
    let (mut vertices, mut triangles) = (vec![0; 1024], vec![0; 1024]);
    let length = vertexcodec::encode_vertex_buffer(&mut vertices, bytemuck::cast_slice(&corners()), 8, 12);
    vertices.truncate(length);
    let length = indexcodec::encode_index_buffer(&mut triangles, &Vec::from_iter(indices().into_iter().map(u32::from)));
    triangles.truncate(length);

    let mut cube = gltf();
    for (view, bytes, mode, stride, count) in [(0, vertices, "ATTRIBUTES", 12, 8), (1, triangles, "TRIANGLES", 2, 36)] {
        let source = add_view(&mut cube, &bytes);
        let mut packed = cube.json["bufferViews"][source].clone();
        (packed["mode"], packed["byteStride"], packed["count"]) = (mode.into(), stride.into(), count.into());
        cube = cube
            .with(&format!("bufferViews/{view}/extensions/{extension}"), packed)
            .with(&format!("bufferViews/{view}/buffer"), json!(1));
    }
    let fallback = json!({"byteLength": 168, "extensions": {extension: {"fallback": true}}});
    crate::fixture::push(&mut cube.json["buffers"], fallback);
    cube.with("extensionsRequired", json!([extension]))
}

/// Each vertex follows the second of two joints, which is node 2 under node 1.
pub fn skinned() -> Gltf {
    let mut cube = gltf();
    let joints = cube.add_accessor(
        [[1, 0, 0, 0]; 8].into_iter().flatten(),
        json!({"componentType": 5121, "type": "VEC4", "count": 8}),
    );
    let weights = json!({"componentType": 5121, "normalized": true, "type": "VEC4", "count": 8});
    let weights = cube.add_accessor([[255, 0, 0, 0]; 8].into_iter().flatten(), weights);
    cube.with_primitive("attributes/JOINTS_0", json!(joints))
        .with_primitive("attributes/WEIGHTS_0", json!(weights))
        .with("nodes", json!([{"mesh": 0, "skin": 0}, {"children": [2]}, {}]))
        .with("skins", json!([{"joints": [1, 2]}]))
}
