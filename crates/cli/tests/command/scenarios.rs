use serde_json::{Value, json};

use crate::fixture::{Folder, HIDING, Outcome, scenario, utf16};

fn cull_saved_as(content: impl AsRef<[u8]>) -> Outcome {
    (Folder::new().with("scenario.json", content)).cull("wall.obj")
}

fn cull_with(key: &str, value: Value) -> Outcome {
    let mut scenario = scenario();
    scenario[key] = value;
    cull_saved_as(scenario.to_string())
}

#[test]
fn notepad_may_have_saved_it() {
    let plain = format!("{:#}", scenario()).replace('\n', "\r\n");
    for text in [&format!("\u{feff}{plain}"), &plain] {
        cull_saved_as(text).assert_keeps(&HIDING);
        cull_saved_as(utf16(text, u16::to_le_bytes)).assert_keeps(&HIDING);
        cull_saved_as(utf16(text, u16::to_be_bytes)).assert_keeps(&HIDING);
    }
}

#[test]
fn the_lens_is_optional_and_is_used_when_given() {
    let bare = json!({"boxes": scenario()["boxes"], "views": scenario()["views"]});
    cull_saved_as(bare.to_string()).assert_keeps(&HIDING);
    cull_with("fov_y_degrees", json!(20)).assert_keeps(&[0]);
    cull_with("resolution", json!([201.0, 359.0])).assert_keeps(&[0]);
    cull_with("near", json!(6)).assert_keeps(&[1, 2]);
}

#[test]
fn a_view_may_look_straight_down() {
    cull_with("views", json!([{"eye": [0, 3, 10], "target": [0, 0, 10]}])).assert_keeps(&[3]);
}

#[test]
fn a_misspelt_key_is_pointed_out() {
    cull_with("fov", json!(20)).assert_keeps_and_warns(&HIDING, r#"ignored ["fov"]"#);
    let tilted = json!([{"eye": [0, 0, 0], "target": [0, 0, -1], "up": [1, 0, 0]}]);
    cull_with("views", tilted).assert_keeps_and_warns(&HIDING, r#"ignored ["up"]"#);
}

#[test]
fn a_bad_value_is_named() {
    let view = &scenario()["views"][0];
    for (key, value, cause) in [
        ("resolution", json!([0, 100]), "resolution is 0x100"),
        ("resolution", json!([100_000, 100_000]), "resolution is 100000x100000"),
        ("fov_y_degrees", json!(180), "fov_y_degrees is 180"),
        ("near", json!(-1), "near is -1"),
        ("boxes", json!([[0, 0, 0, 1, -1, 1]]), "box 0"),
        ("boxes", json!([[1e60, 0, 0, 1, 1, 1]]), "box 0"),
        ("boxes", json!([[0, 0, 0]]), "length 3"),
        ("views", json!([]), "no views"),
        ("views", json!([view, {"eye": [1, 2, 3], "target": [1, 2, 3]}]), "view 1"),
        ("views", json!(vec![view; 10_001]), "limit of 10,000 views"),
    ] {
        cull_with(key, value).assert_refuses("scenario.json", cause);
    }
}

#[test]
fn a_broken_file_is_refused() {
    let boxes = vec!["[0,0,0,1,1,1]"; 1_000_001].join(",");
    let crowded = format!(r#"{{"views": {}, "boxes": [{boxes}]}}"#, scenario()["views"]);
    for (content, cause) in [
        ("", "empty"),
        (&scenario().to_string()[..40], "truncated"),
        ("v 0 0 0", "not a JSON object"),
        ("{'boxes': []}", "invalid JSON"),
        (r#"{"boxes": []}"#, "missing field `views`"),
        (&crowded, "limit of 1,000,000 boxes"),
    ] {
        cull_saved_as(content).assert_refuses("scenario.json", cause);
    }
}
