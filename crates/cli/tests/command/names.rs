//! Names stay text, whatever they hold.

use serde_json::{Value, json};

use crate::fixture::{Folder, Gltf};

const NAME: &str = "<b>\"&'\u{1b}[2J\n\\";

fn wall() -> Gltf {
    ["nodes", "meshes", "materials"]
        .iter()
        .fold(Gltf::wall(), |wall, list| wall.with(&format!("{list}/0/name"), json!(NAME)))
}

#[test]
fn names_inside_a_model_reach_no_drawing() {
    let run = |gltf: Gltf, line| Folder::new().with("a.glb", gltf.glb()).run_line(line).stdout;
    for line in ["lines a.glb", "lines a.glb --json"] {
        assert_eq!(run(wall(), line), run(Gltf::wall(), line));
    }
}

#[test]
fn a_message_that_quotes_a_name_is_one_plain_line() {
    let broken = wall().with("accessors/0/count", json!(99));
    for (content, start) in
        [(broken.glb(), "error: "), (wall().with("extensionsRequired", json!([NAME])).glb(), "warning: ")]
    {
        let outcome = Folder::new().with("a.glb", content).cull("a.glb");
        outcome.assert_one_line(start, "<b>");
        assert!(!outcome.stderr.contains('\u{1b}'), "{outcome:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_files_name_stays_text_in_svg_json_and_tables() {
    let folder = Folder::new().with(NAME, wall().glb());
    let svg = folder.run(&["lines", NAME]).stdout;
    assert!(svg.contains("<title>&lt;b&gt;&quot;&amp;' [2J \\</title>"), "{svg}");
    for arguments in [&["cull", NAME, "scenario.json"][..], &["compare", NAME, "--size", "8x8"]] {
        let table = folder.run(arguments).stdout;
        assert!(table.contains("<b>\"&' [2J \\: 2 triangles"), "{table}");
        let json = folder.run(&[arguments, &["--json"]].concat()).stdout;
        assert!(serde_json::from_str::<Value>(&json).unwrap().is_object());
    }
}
