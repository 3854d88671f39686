use serde_json::{Value, json};

use crate::fixture::{Folder, Gltf, HIDING, SEE_THROUGH, WALL, cull, cull_glb, push};

#[test]
fn buffers_may_be_binary_embedded_or_beside_the_model() {
    let wall = Gltf::wall();
    cull("LEVEL.GLB", wall.glb()).assert_keeps(&HIDING);
    cull("level.gltf", wall.embedded()).assert_keeps(&HIDING);
    cull("level.gltf", format!("\u{feff}{}\r\n", wall.embedded())).assert_keeps(&HIDING);
    for (uri, file) in
        [("donn%C3%A9es%201.bin", "données 1.bin"), ("100%25.bin", "100%25.bin"), ("data\\wall.bin", "data/wall.bin")]
    {
        Folder::new()
            .with("mes niveaux/château.GLTF", wall.text(uri))
            .with(&format!("mes niveaux/{file}"), &wall.buffer)
            .cull("mes niveaux/château.GLTF")
            .assert_keeps(&HIDING);
    }
}

#[test]
fn faults_outside_the_geometry_do_not_matter() {
    let wall = Gltf::wall()
        .with("images", json!([{"uri": "missing.png"}]))
        .with("textures", json!([{"source": 0}]))
        .with("materials/0/pbrMetallicRoughness/baseColorTexture/index", json!(0))
        .with("animations", json!([{}]))
        .with("extensionsRequired", json!(["KHR_texture_basisu"]))
        .with("scenes", json!([{"nodes": [0]}, {"name": "empty"}]));
    cull_glb(&wall).assert_keeps(&HIDING);
}

#[test]
fn only_the_default_scene_counts_and_without_scenes_every_root_does() {
    let away = json!({"mesh": 0, "translation": [100, 0, 0]});
    let wall = Gltf::wall()
        .with("nodes", json!([{"mesh": 0}, away]))
        .with("scenes", json!([{"nodes": [0]}, {"nodes": [1]}]))
        .with("scene", json!(1));
    cull_glb(&wall).assert_keeps(&SEE_THROUGH);
    cull_glb(&wall.with("scenes", json!([]))).assert_keeps(&HIDING);
}

#[test]
fn nested_transforms_apply_from_the_leaf_up() {
    // The wall starts at x = 5, facing -x.
    let turned = WALL.map(|[x, y, z]| [-z, y, x]);
    let quarter = std::f32::consts::FRAC_1_SQRT_2;
    let nodes = json!([
        {"rotation": [0, quarter, 0, quarter], "children": [1]},
        {"matrix": [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0, 0, -40, 1], "children": [2]},
        {"scale": [0.5, 0.5, 0.5], "translation": [0, 0, 20], "mesh": 0},
    ]);
    let wall = Gltf::mesh(&turned, &[0, 1, 2, 0, 2, 3]).with("nodes", nodes);
    cull_glb(&wall).assert_keeps(&HIDING);
}

#[test]
fn a_wall_hides_from_the_sides_that_are_drawn_even_when_mirrored() {
    for scale in [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]] {
        let facing = Gltf::wall().with("nodes/0/scale", json!(scale));
        cull_glb(&facing).assert_keeps(&HIDING);
        let away = Gltf::mesh(&WALL, &[2, 1, 0, 3, 2, 0]).with("nodes/0/scale", json!(scale));
        cull_glb(&away).assert_keeps(&SEE_THROUGH);
        cull_glb(&away.with("materials/0/doubleSided", json!(true))).assert_keeps(&HIDING);
    }
}

#[test]
fn every_instance_hides() {
    let nodes = json!([{"mesh": 0, "children": [1]}, {"mesh": 0, "translation": [4, 0, 0]}]);
    cull_glb(&Gltf::wall().with("nodes", nodes)).assert_keeps(&[0]);

    let mut wall = Gltf::wall();
    let offsets = wall.add_vectors(&[[0., 0., 0.], [4., 0., 0.]]);
    let path = "nodes/0/extensions/EXT_mesh_gpu_instancing/attributes/TRANSLATION";
    cull_glb(&wall.with(path, json!(offsets))).assert_keeps(&[0]);
}

#[test]
fn a_mirrored_copy_faces_outwards_and_one_that_is_nowhere_is_skipped() {
    let nodes = |scale: [f64; 3]| json!([{"mesh": 0, "scale": scale}, {"mesh": 0, "translation": [100, 0, 0]}]);
    let copied = |wall: Gltf, scale| wall.with("nodes", nodes(scale)).with("scenes", json!([]));
    cull_glb(&copied(Gltf::wall(), [-1., 1., 1.])).assert_keeps(&HIDING);
    cull_glb(&copied(Gltf::mesh(&WALL, &[2, 1, 0, 3, 2, 0]), [-1., 1., 1.])).assert_keeps(&SEE_THROUGH);
    cull_glb(&copied(Gltf::wall(), [1e39, 1., 1.])).assert_keeps_and_warns(&SEE_THROUGH, "2 triangles with a NaN");
}

#[test]
fn strips_fans_and_unindexed_lists_keep_their_winding() {
    let strip = Gltf::mesh(&WALL, &[0, 1, 3, 2]).with_primitive("mode", json!(5));
    let fan = Gltf::mesh(&WALL, &[0, 1, 2, 3]).with_primitive("mode", json!(6));
    let list = Gltf::mesh(&[0, 1, 2, 0, 2, 3].map(|corner| WALL[corner]), &[0]).with_primitive("indices", Value::Null);
    for wall in [strip, fan, list] {
        cull_glb(&wall).assert_keeps(&HIDING);
    }
}

#[test]
fn sparse_values_replace_the_base_or_zeros() {
    for base in [json!(0), Value::Null] {
        let mut wall = Gltf::mesh(&[[9.; 3]; 4], &[0, 1, 2, 0, 2, 3]);
        let values = wall.add_vectors(&WALL);
        let bytes = json!({"componentType": 5121, "type": "SCALAR", "count": 4});
        let indices = wall.add_accessor(0..4, bytes);
        let sparse = json!({
            "count": 4, "values": {"bufferView": values},
            "indices": {"bufferView": indices, "componentType": 5121},
        });
        let wall = (wall.with("accessors/0/sparse", sparse)).with("accessors/0/bufferView", base);
        cull_glb(&wall).assert_keeps(&HIDING);
    }
}

#[test]
fn positions_may_be_quantized_and_interleaved() {
    let mut wall = Gltf::wall();
    let bytes = (WALL.into_iter())
        .flat_map(|[x, y, z]| [x, y, z, 0.0])
        .flat_map(|x| ((x / 8.0 * f32::from(i16::MAX)) as i16).to_le_bytes());
    let shorts = json!({"componentType": 5122, "type": "VEC3", "count": 4, "normalized": true});
    let positions = wall.add_accessor(bytes, shorts);
    let wall = wall
        .with(&format!("bufferViews/{positions}/byteStride"), json!(8))
        .with_primitive("attributes/POSITION", json!(positions))
        .with("nodes/0/scale", json!([8, 8, 8]));
    cull_glb(&wall).assert_keeps(&HIDING);
}

#[test]
fn see_through_and_deforming_surfaces_hide_nothing() {
    let transmission = "materials/0/extensions/KHR_materials_transmission/transmissionFactor";
    let diffuse = "materials/0/extensions/KHR_materials_diffuse_transmission/diffuseTransmissionFactor";
    for (path, value) in [
        ("materials/0/alphaMode", json!("BLEND")),
        ("materials/0/alphaMode", json!("MASK")),
        (transmission, json!(0.5)),
        (diffuse, json!(0.5)),
        ("nodes/0/skin", json!(0)),
        ("meshes/0/primitives/0/targets", json!([{"POSITION": 0}])),
    ] {
        cull_glb(&Gltf::wall().with(path, value)).assert_keeps_and_warns(&SEE_THROUGH, "it hides nothing");
    }
    cull_glb(&Gltf::wall().with(transmission, json!(0))).assert_keeps(&HIDING);
}

/// The wall's two triangles are the file's second and fourth.
fn flawed_wall() -> Gltf {
    let positions = [&WALL[..], &[[f32::NAN, 0., 0.]]].concat();
    Gltf::mesh(&positions, &[0, 1, 4, 0, 1, 2, 0, 1, 99, 0, 2, 3])
}

#[test]
fn bad_parts_are_skipped_with_one_warning() {
    let mut wall = flawed_wall();
    for mode in [0, 1] {
        let primitive = json!({"attributes": {"POSITION": 0}, "mode": mode});
        push(&mut wall.json["meshes"][0]["primitives"], primitive);
    }
    cull_glb(&wall).assert_keeps_and_warns(
        &HIDING,
        "skipped 1 triangle with a NaN or infinite corner, 1 triangle with an index out of range, \
         2 parts made of lines or points",
    );
}
