use std::fs::File;

use serde_json::{Value, json};

use crate::fixture::{Folder, Gltf, HIDING, WALL_VERTICES, cull, cull_glb, scenario};

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let folder = Folder::new().with("maps/empty.glb", "").with("huge.glb", "");
    let huge = File::create(folder.path("huge.glb")).unwrap();
    huge.set_len(400_000_001).unwrap();
    for (name, cause) in [
        ("missing.glb", "no such file"),
        ("maps", "folder"),
        ("maps/empty.glb", "empty"),
        ("huge.glb", "limit of 400 MB"),
    ] {
        folder.cull(name).assert_refuses(name, cause);
    }
    (folder.run(&["cull", "wall.obj", "missing.json"])).assert_refuses("missing.json", "no such");
}

#[test]
fn a_file_of_another_kind_is_refused() {
    let cases: [(&[u8], _); 6] = [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no glTF, GLB or OBJ"),
        (b"<html>Not found</html>", "no glTF, GLB or OBJ"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"glTF\x01\0\0\0\x0c\0\0\0", "version 1"),
        (br#"{"asset": {"version": "1.0"}}"#, "glTF 1.0"),
        (br#"{"asset": {"version": "2.0"}}"#, "no triangles"),
    ];
    for (content, cause) in cases {
        cull("level.glb", content).assert_refuses("level.glb", cause);
    }
    cull("swapped.json", scenario().to_string()).assert_refuses("swapped.json", "level first");
}

#[test]
fn a_file_cut_anywhere_is_called_truncated() {
    let wall = Gltf::wall();
    for whole in [wall.glb(), wall.embedded().into_bytes()] {
        for length in (4..whole.len()).step_by(17) {
            cull("level", &whole[..length]).assert_refuses("level", "truncated");
        }
    }
    for end in ["v 1 2", "f 1 2"] {
        cull("level.obj", format!("{WALL_VERTICES}{end}")).assert_refuses("level.obj", "truncated");
    }
}

#[test]
fn a_bad_buffer_is_named() {
    let wall = Gltf::wall();
    for (uri, cause) in [
        ("gone.bin", "gone.bin: no such file"),
        ("short.bin", "short.bin is truncated"),
        ("data:application/octet-stream;base64,???", "base64"),
    ] {
        Folder::new()
            .with("level.gltf", wall.text(uri))
            .with("short.bin", &wall.buffer[..10])
            .cull("level.gltf")
            .assert_refuses("level.gltf", cause);
    }
}

#[test]
fn a_malformed_draco_extension_matters_only_where_there_is_no_fallback() {
    let with_fallback = Gltf::wall().with_primitive("extensions/KHR_draco_mesh_compression", json!({}));
    cull_glb(&with_fallback).assert_keeps(&HIDING);
    cull_glb(&with_fallback.with("accessors/0/bufferView", Value::Null)).assert_refuses("level.glb", "Draco");
}

#[test]
fn a_bad_obj_statement_is_placed() {
    for (statement, cause) in [
        ("v 1,5 2 3", r#"line 5: "1,5" is not a number"#),
        ("f 1 2 x", r#"line 5: "x" is not"#),
        ("l 1 2", "only 1 part made of lines or points"),
    ] {
        let content = format!("{WALL_VERTICES}{statement}\n").replace('\n', "\r\n");
        cull("level.obj", content).assert_refuses("level.obj", cause);
    }
}

#[test]
fn a_level_with_no_floor_needs_a_scenario() {
    (Folder::new().run(&["cull", "wall.obj"])).assert_refuses("wall.obj", "no floor");
}

#[test]
fn wrong_usage_exits_2() {
    for arguments in
        [&[][..], &["cut"], &["cull", "--jsno"], &["cull", "a", "b", "c"], &["lines", "--json", "-o", "a.svg"]]
    {
        let outcome = Folder::new().run(arguments);
        assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(2), ""));
        assert!(outcome.stderr.contains("Usage"), "{outcome:?}");
    }
}

#[test]
fn a_bad_value_is_named_with_its_fix() {
    for (option, value, fix) in [
        ("--eye", "1,2", "three finite numbers"),
        ("--eye", "1,2,3,4", "three finite numbers"),
        ("--target", "0,nan,0", "three finite numbers"),
        ("--target", "-1e39,0,0", "three finite numbers"),
        ("--size", "800", "800x600"),
        ("--size", "0x600", "1 to 16384"),
        ("--size", "-800x600", "1 to 16384"),
        ("--size", "16385x600", "1 to 16384"),
        ("--crease", "-1", "0 to 180"),
        ("--crease", "nan", "0 to 180"),
        ("--edges", "some", "features, all, grid"),
    ] {
        let outcome = Folder::new().run(&["lines", option, value]);
        assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(2), ""));
        assert!([option, value, fix].iter().all(|words| outcome.stderr.contains(words)), "{outcome:?}");
    }
}
