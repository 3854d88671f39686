//! A model is read as a viewer shows it.

use glam::{Mat4, Vec3};
use serde_json::json;

use crate::cube::{self, CORNER};
use crate::drawing::Drawing;
use crate::fixture::{Folder, Gltf, HIDING, SEE_THROUGH, cull_glb, push};

#[track_caller]
fn draw(gltf: &Gltf, arguments: &str) -> Drawing {
    Folder::new().with("model.glb", gltf.glb()).draw(&format!("model.glb {arguments}"))
}

/// It is the solid cube, moved to x = 10.
#[track_caller]
fn assert_moved(gltf: &Gltf) {
    let (found, expected) = (draw(gltf, "--eye 13,3,5 --target 10,0,0"), draw(&cube::gltf(), CORNER));
    let (extent, wanted) = (found.extent(), expected.extent());
    assert!(
        found.counts() == (9, 3) && extent.0.abs_diff_eq(wanted.0, 0.1) && extent.1.abs_diff_eq(wanted.1, 0.1),
        "{found:?}"
    );
}

#[test]
fn joints_place_a_skin_and_its_own_node_does_not() {
    let far = json!([0, 99, 0]);
    assert_moved(&cube::skinned().with("nodes/1/translation", json!([10, 0, 0])).with("nodes/0/translation", far));

    let mut bound =
        cube::skinned().with("nodes/2/translation", json!([3, 0, 0])).with("nodes/2/scale", json!([-1, 1, 1]));
    let matrices = [Mat4::IDENTITY, Mat4::from_translation(Vec3::X * -7.0)].map(|it| it.to_cols_array());
    let bytes = matrices.into_iter().flatten().flat_map(f32::to_le_bytes);
    let matrices = bound.add_accessor(bytes, json!({"componentType": 5126, "type": "MAT4", "count": 2}));
    assert_moved(&bound.with("skins/0/inverseBindMatrices", json!(matrices)));
}

#[test]
fn a_skin_that_lacks_what_it_names_is_refused() {
    cull_glb(&cube::skinned().with("skins", json!([]))).assert_refuses("level.glb", "skin 0, which it lacks");
    cull_glb(&cube::skinned().with("skins/0/joints", json!([1]))).assert_refuses("level.glb", "index out of range");
    cull_glb(&cube::skinned().with("nodes/2/children", json!([1]))).assert_refuses("level.glb", "cycle");
}

#[test]
fn morph_targets_have_the_nodes_weights_or_else_the_meshs() {
    let mut cube = cube::gltf();
    let targets =
        [[4.0, 0.0, 0.0], [0.0, 9.0, 0.0], [2.0, 0.0, 0.0]].map(|it| json!({"POSITION": cube.add_vectors(&[it; 8])}));
    let cube = cube.with_primitive("targets", json!(targets)).with("meshes/0/weights", json!([2, 0, 1]));
    assert_moved(&cube);
    assert_moved(&cube.with("meshes/0/weights", json!([1, 1, 1])).with("nodes/0/weights", json!([1, 0, 3])));
}

#[test]
fn compressed_cubes_are_the_plain_one() {
    let shift = |gltf: Gltf| gltf.with("nodes/0/translation", json!([10, 0, 0]));
    for gltf in [cube::draco(), cube::meshopt("EXT_meshopt_compression"), cube::meshopt("KHR_meshopt_compression")] {
        assert_moved(&shift(gltf));
    }
}

#[test]
fn compressed_data_that_is_damaged_or_too_large_is_refused() {
    let meshopt = |key: &str, value| {
        cube::meshopt("EXT_meshopt_compression")
            .with(&format!("bufferViews/0/extensions/EXT_meshopt_compression/{key}"), value)
    };
    cull_glb(&meshopt("count", json!(1_u64 << 40))).assert_refuses("level.glb", "400 MB once decompressed");
    cull_glb(&meshopt("byteLength", json!(9))).assert_refuses("level.glb", "meshopt compression is damaged");
    cull_glb(&meshopt("filter", json!("QUATERNION"))).assert_refuses("level.glb", "meshopt compression is damaged");
    cull_glb(&cube::draco().with("bufferViews/2/byteLength", json!(30)))
        .assert_refuses("level.glb", "Draco compression is damaged");

    // A sequential stream that claims 268 million faces.
    let mut vast = cube::draco();
    let stream = b"DRACO\x02\x02\x01\x00\x00\x00\xff\xff\xff\x7f\x08\x00".iter().copied().chain([0; 64]);
    let view = vast.add_accessor(stream, json!({"componentType": 5121, "type": "SCALAR", "count": 1}));
    let vast = vast.with_primitive("extensions/KHR_draco_mesh_compression/bufferView", json!(view));
    cull_glb(&vast).assert_refuses("level.glb", "Draco");
}

#[test]
fn what_is_in_fact_opaque_hides_lines() {
    let with_alpha = |mode: &str, alpha: f32| {
        cube::gltf().with(
            "materials/0",
            json!({"alphaMode": mode, "pbrMetallicRoughness": {"baseColorFactor": [1, 1, 1, alpha]}}),
        )
    };
    for (mode, alpha, hidden) in
        [("BLEND", 1.0, 3), ("BLEND", 0.9, 0), ("MASK", 0.6, 3), ("MASK", 0.4, 0), ("OPAQUE", 0.1, 3)]
    {
        assert_eq!(draw(&with_alpha(mode, alpha), CORNER).counts(), (12 - hidden, hidden), "{mode} {alpha}");
    }
    for (alpha, hidden) in [(255, 3), (200, 0)] {
        let textured = with_alpha("BLEND", 1.0)
            .with_texture(image::RgbaImage::from_fn(2, 1, |x, _| [9, 9, 9, [255, alpha][x as usize]].into()));
        assert_eq!(draw(&textured, CORNER).counts().1, hidden);
        let mut tinted = with_alpha("BLEND", 1.0);
        let colors = json!({"componentType": 5121, "normalized": true, "type": "VEC4", "count": 8});
        let colors = tinted.add_accessor([255; 31].into_iter().chain([alpha]), colors);
        assert_eq!(draw(&tinted.with_primitive("attributes/COLOR_0", json!(colors)), CORNER).counts().1, hidden);
    }
    for (statement, hidden) in [("Tr 1", 3), ("Tr 0.5", 0), ("d 0.5\nTr 1", 0)] {
        let folder = Folder::new()
            .with("cube.obj", format!("mtllib cube.mtl\nusemtl m\n{}", cube::obj([1.0; 3])))
            .with("cube.mtl", format!("newmtl m\n{statement}\n"));
        assert_eq!(folder.draw(&format!("cube.obj {CORNER}")).counts().1, hidden, "{statement}");
    }
}

#[test]
fn an_invisible_node_takes_those_below_it_and_says_so() {
    let hidden = json!({"children": [0], "extensions": {"KHR_node_visibility": {"visible": false}}});
    let wall = Gltf::wall().with("nodes", json!([{"mesh": 0}, hidden, {"mesh": 0, "translation": [99, 0, 0]}]));
    let wall = wall.with("scenes/0/nodes", json!([1]));
    cull_glb(&wall).assert_refuses("level.glb", "only 1 mesh that KHR_node_visibility hides");
    cull_glb(&wall.with("scenes/0/nodes", json!([1, 2]))).assert_keeps_and_warns(&SEE_THROUGH, "KHR_node_visibility");
}

#[test]
fn a_scene_is_chosen_by_index_or_name() {
    let mut wall = Gltf::wall().with("scenes", json!([{}, {"name": "the wall", "nodes": [0]}]));
    let folder = Folder::new().with("level.glb", wall.glb());
    folder.cull("level.glb").assert_refuses("level.glb", "--scene");
    let cull = |level, scene| folder.run(&["cull", "--json", level, "scenario.json", "--scene", scene]);
    cull("level.glb", "1").assert_keeps(&HIDING);
    cull("level.glb", "the wall").assert_keeps(&HIDING);
    cull("level.glb", "2").assert_refuses("level.glb", r#"one of 0, 1 ("the wall")"#);
    cull("wall.obj", "0").assert_refuses("wall.obj", "only glTF has scenes");
    assert_eq!(folder.draw("level.glb --scene 1").counts(), (4, 0));
    assert_eq!(folder.run_line("render level.glb --scene 1 --size 8x8 -o out.png").code, Some(0));

    let spare = wall.json["meshes"][0].clone();
    push(&mut wall.json["meshes"], spare);
    cull_glb(&wall.with("scene", json!(1))).assert_keeps_and_warns(&HIDING, "skipped 1 mesh in no scene");
}

#[test]
fn a_box_of_any_size_or_shape_is_shown_large_and_from_a_corner() {
    for scale in [
        [1e-3; 3],
        [0.01; 3],
        [1.0; 3],
        [1e4; 3],
        [10.0, 1.0, 1.0],
        [1.0, 10.0, 1.0],
        [1.0, 1.0, 10.0],
        [9.0, 0.2, 9.0],
    ] {
        let folder = Folder::new().with("box.obj", cube::obj(scale));
        let drawing = folder.draw("box.obj");
        let (min, max) = drawing.extent();
        assert!(
            drawing.counts() == (9, 3) && ((max - min) / glam::vec2(1920.0, 1080.0)).max_element() > 0.75,
            "{scale:?}"
        );
        let outcome = folder.run_line("compare box.obj --size 160x90 --json");
        let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        for method in report["methods"].as_array().unwrap().iter().filter(|it| it["method"] != "a-buffer") {
            assert!(
                method["disagreeing_pixels"].as_u64().unwrap() < 5 && outcome.stderr.is_empty(),
                "{scale:?} {method}"
            );
        }
    }
}

#[test]
fn the_help_for_cull_has_a_scenario_that_works() {
    let help = Folder::new().run(&["cull", "--help"]).stdout;
    let outcome = Folder::new().with("scenario.json", &help[help.find("{\"").unwrap()..]).cull("wall.obj");
    assert_eq!((outcome.views().len(), outcome.stderr.as_str()), (1, ""));
}

#[test]
fn with_no_view_given_a_sheet_shows_its_front_whichever_way_it_faces() {
    let steps = || [-1.0, 0.0, 1.0].into_iter();
    let normals = steps().flat_map(|x| steps().flat_map(move |y| steps().map(move |z| Vec3::new(x, y, z))));
    for normal in normals.filter_map(Vec3::try_normalize) {
        let (across, along) = normal.any_orthonormal_pair();
        let corners = [Vec3::ZERO, across, along].map(|corner| corner.to_array());
        let folder = Folder::new().with("sheet.glb", Gltf::mesh(&corners, &[0, 1, 2]).glb());
        let picture = folder.render("sheet.glb --size 60x60");
        let covered = picture.pixels().filter(|&pixel| pixel != picture.get_pixel(0, 0)).count();
        assert!(covered > 200, "{covered} pixels of a sheet that faces {normal}");
    }
}
