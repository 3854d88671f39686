use std::io;

use serde_json::json;

use crate::fixture::{Folder, push, scenario};

/// The words that follow `label` on its line of the table.
fn row<'a>(table: &'a str, label: &str) -> Vec<&'a str> {
    let line = table.lines().find_map(|line| line.strip_prefix(label));
    let line = line.unwrap_or_else(|| panic!("no {label:?} in {table}"));
    line.split_whitespace().collect()
}

fn percent_saved(table: &str) -> f32 {
    let figure = row(table, "Occlusion culling saves")[0];
    figure.trim_end_matches('%').parse().unwrap()
}

#[test]
fn json_answers_each_view_in_order() {
    let mut scenario = scenario();
    push(&mut scenario["views"], json!({"eye": [0, 0, 0], "target": [0, 0, 1]}));
    let folder = Folder::new().with("scenario.json", scenario.to_string());
    let views = folder.cull("wall.obj").views();

    let kept: Vec<_> = views.iter().map(|view| &view["kept"]).collect();
    assert_eq!(kept, [&json!([0, 2]), &json!([3])]);
    for view in views {
        assert!(view["micros"].is_f64() && view["micros"].as_f64() > Some(0.0));
    }
}

#[test]
fn the_table_says_what_culling_saves() {
    let table = (Folder::new().run(&["cull", "wall.obj", "scenario.json"])).stdout;
    assert_eq!(row(&table, "Level").join(" "), "wall.obj: 2 triangles, 2 opaque");
    assert_eq!(row(&table, "All boxes"), ["4", "4"]);
    assert_eq!(row(&table, "In the frustum"), ["3", "3"]);
    assert_eq!(row(&table, "Kept after occlusion"), ["2", "2"]);
    assert_eq!(row(&table, "Occlusion culling saves")[0], "33.3%");
    assert_eq!(row(&table, "   0")[3..], ["0.0,0.0,0.0", "0.0,0.0,-1.0"]);
}

#[test]
fn the_built_in_rooms_hide_most_boxes_and_the_same_ones_every_time() {
    let folder = Folder::new();
    let table = folder.run(&["cull"]).stdout;
    assert!((80.0..99.9).contains(&percent_saved(&table)), "{table}");

    let kept = || -> Vec<_> {
        let views = folder.run(&["cull", "--json"]).views();
        views.iter().map(|view| view["kept"].clone()).collect()
    };
    let first = kept();
    assert_eq!(first.len(), 64);
    assert_eq!(first, kept());
}

#[test]
fn scattered_views_stand_on_the_floor_and_not_on_the_roof() {
    let square = |y| format!("v 0 {y} 0\nv 0 {y} 9\nv 9 {y} 9\nv 9 {y} 0\nf -4 -3 -2 -1\n");
    let ceiling = square(13).replace("-4 -3 -2 -1", "-1 -2 -3 -4");
    let folder = Folder::new().with("hall.obj", [square(10), ceiling, square(14)].concat());
    let table = folder.run(&["cull", "hall.obj"]).stdout;

    let eyes = (table.lines().rev().take(5)).map(|line| line.split_whitespace().nth(4).unwrap());
    let heights: Vec<_> = eyes.map(|eye| eye.split(',').nth(1).unwrap()).collect();
    assert_eq!(heights, ["11.6"; 5]);
    // A box on the roof would be hidden by the ceiling.
    assert!(percent_saved(&table) < 1.0, "{table}");
}

#[test]
fn a_closed_pipe_changes_no_exit_status() {
    let closed = || io::pipe().unwrap().1;
    let folder = Folder::new();
    for (arguments, code) in [
        (&["cull", "wall.obj", "scenario.json"][..], 0),
        (&["cull", "--json"], 0),
        (&["cull", "missing.glb"], 1),
        (&["lines"], 0),
        (&["lines", "--json"], 0),
    ] {
        let mut command = folder.command(arguments);
        let status = command.stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(code), "{arguments:?}");
    }
}
