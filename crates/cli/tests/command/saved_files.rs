//! A file gives the same result in every subcommand, however and wherever it was saved.

use serde_json::{Value, json};

use crate::fixture::{Folder, Gltf, WALL, WALL_VERTICES, cull, cull_glb, scenario, utf16};

const MTL: &str = "newmtl pierre dorée\nKd 0.5 0.5 0.5\nnewmtl verre\nKd 0 0 1\nd 0.5\n";

/// The wall, with a pane to its right.
fn obj() -> String {
    let pane = "v 2 -2 -5\nv 6 -2 -5\nv 6 2 -5\nv 2 2 -5\nusemtl verre\nf -4 -3 -2 -1\n";
    format!("{WALL_VERTICES}mtllib décor.mtl\nusemtl pierre dorée\nf 1 2 3 4\n{pane}")
}

/// What each subcommand says of a model, less its times. None may warn.
#[track_caller]
fn results(folder: &Folder, model: &str) -> Value {
    let run = |line: &str| {
        let arguments: Vec<_> = line.split(' ').map(|word| if word == "MODEL" { model } else { word }).collect();
        let outcome = folder.run(&arguments);
        assert_eq!((outcome.code, outcome.stderr.as_str()), (Some(0), ""), "{line}");
        serde_json::from_str(&outcome.stdout).unwrap_or(Value::Null)
    };
    run("render MODEL --size 32x24 -o out.png");
    json!({
        "cull": run("cull --json MODEL scenario.json")["views"][0]["kept"],
        "lines": run("lines --json MODEL"),
        "render": folder.image("out.png").into_raw(),
        "compare": run("compare --json MODEL --method ray-cast --size 32x24")["methods"][0]["counters"]["rays"],
    })
}

fn with_materials(obj: impl AsRef<[u8]>, mtl_name: &str, mtl: impl AsRef<[u8]>) -> Folder {
    Folder::new().with("mes niveaux/Été.OBJ", obj).with(&format!("mes niveaux/{mtl_name}"), mtl)
}

#[track_caller]
fn obj_results(obj: impl AsRef<[u8]>, mtl_name: &str, mtl: impl AsRef<[u8]>) -> Value {
    results(&with_materials(obj, mtl_name, mtl), "mes niveaux/Été.OBJ")
}

#[test]
fn an_obj_and_its_materials_may_each_be_saved_in_any_way() {
    let clean = obj_results(obj(), "décor.mtl", MTL);
    assert_eq!(clean["cull"], json!([0, 2]));
    let ways: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        |text| text.chars().map(|latin_1| latin_1 as u8).collect(),
        |text| [b"# cr\xe9\xe9\n", text.as_bytes()].concat(),
        |text| format!("# joined to another file\n\u{feff}{text}").into(),
        |text| text.replace('é', "e\u{301}").into(),
        |text| text.replace(' ', "\u{a0}").into(),
        |text| text.replace("verre", "Verre").into(),
    ];
    for (index, save) in ways.into_iter().enumerate() {
        assert_eq!(obj_results(save(&obj()), "décor.mtl", MTL), clean, "way {index}");
        assert_eq!(obj_results(obj(), "décor.mtl", save(MTL)), clean, "way {index}");
    }
    let terse = "newmtl pierre dorée\nkd 0.5 # grey\nnewmtl verre\nKD 0 0 1\nTr 0.5 # half\n";
    assert_eq!(obj_results(obj(), "décor.mtl", terse), clean);
}

#[test]
fn a_file_is_found_as_the_system_that_saved_the_model_would_find_it() {
    let clean = obj_results(obj(), "décor.mtl", MTL);
    for (reference, file) in [
        ("décor.mtl", "DÉCOR.MTL"),
        ("décor.mtl", "de\u{301}cor.mtl"),
        (r"..\Mes Niveaux\Art\décor.mtl", "art/décor.mtl"),
        (r"C:\Mes documents\décor.mtl", "décor.mtl"),
    ] {
        assert_eq!(obj_results(obj().replace("décor.mtl", reference), file, MTL), clean, "{reference}");
    }
}

#[test]
fn names_that_differ_only_in_case_stay_apart() {
    let mtl = format!("{MTL}newmtl VERRE\n");
    with_materials(obj(), "décor.mtl", mtl).cull("mes niveaux/Été.OBJ").assert_keeps(&[0, 2]);
}

#[test]
fn a_material_that_is_missing_or_misspelt_is_pointed_out() {
    for (mtl, kept, words) in [
        (MTL.replace("verre", "vitre"), &[0][..], r#"no .mtl file defines "verre""#),
        (MTL.replace("d 0.5\n", "d 0,5\n"), &[0, 2], "décor.mtl: line 5: d was not understood"),
        (MTL.replace("0 0 1", "spectral sky.rfl"), &[0, 2], "line 4: Kd was not understood"),
    ] {
        with_materials(obj(), "décor.mtl", mtl).cull("mes niveaux/Été.OBJ").assert_keeps_and_warns(kept, words);
    }
}

#[test]
fn every_form_of_gltf_gives_what_the_obj_does() {
    let clean = results(&Folder::new(), "wall.obj");
    let wall = Gltf::wall();
    let nested = json!([{"translation": [0, 0, 3], "children": [1]}, {"translation": [0, 0, -3], "mesh": 0}]);
    let mirrored = Gltf::mesh(&WALL.map(|[x, y, z]| [x, y, -z]), &[0, 2, 1, 0, 3, 2]);
    let named = Gltf::wall().with("nodes/0/name", json!("\"1.0, \\"));
    let forms: [Vec<u8>; 7] = [
        wall.glb(),
        wall.text("Art/WALL.BIN").into(),
        utf16(&wall.embedded(), u16::to_le_bytes),
        named.with("accessors/0/count", json!(4.0)).with("scene", json!(0.0)).embedded().into(),
        Gltf::wall().with("nodes", nested).glb(),
        mirrored.with("nodes/0/scale", json!([1, 1, -1])).glb(),
        Gltf::mesh(&WALL, &[0, 1, 2, 3]).with_primitive("mode", json!(6)).glb(),
    ];
    for (index, form) in forms.into_iter().enumerate() {
        let folder = Folder::new().with("le château.GLTF", form).with("art/wall.bin", &wall.buffer);
        assert_eq!(results(&folder, "le château.GLTF"), clean, "form {index}");
    }
}

#[test]
fn what_json_forbids_is_named() {
    let edits: [(fn(&str) -> String, _); 6] = [
        (|json| format!("// exported today\n{json}"), "line 1 column 1; remove the comment"),
        (|json| format!("```json\n{json}\n```"), "remove the Markdown fence"),
        (|json| json.replacen('{', "{\r\n\"é\": NaN,", 1), "in place of NaN"),
        (|json| json.replacen('{', "{“a”: 1,", 1), "straight double quotes"),
        (|json| json.replacen('{', r#"{"a": "C:\maps","#, 1), "write a backslash as two"),
        (|json| format!("{json}}}"), "trailing characters"),
    ];
    for (edit, cause) in edits {
        cull("level.gltf", edit(&Gltf::wall().embedded())).assert_refuses("level.gltf", cause);
        let folder = Folder::new().with("scenario.json", edit(&scenario().to_string()));
        folder.cull("wall.obj").assert_refuses("scenario.json", cause);
    }
    cull_glb(&Gltf::wall().with("materials/0/alphaMode", json!("opaque"))).assert_refuses("level.glb", "alphaMode");
}
