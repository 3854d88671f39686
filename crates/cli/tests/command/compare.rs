use std::fmt::Write;

use bevy_sightline_core::methods::Method;
use fastrand::Rng;
use serde_json::Value;

use crate::fixture::Folder;

#[track_caller]
fn rows(folder: &Folder, arguments: &str) -> Vec<Value> {
    let outcome = folder.run_line(&format!("compare --json {arguments}"));
    assert_eq!((outcome.code, outcome.stderr.as_str()), (Some(0), ""), "{outcome:?}");
    serde_json::from_str::<Value>(&outcome.stdout).unwrap()["methods"].as_array().unwrap().clone()
}

#[test]
fn every_method_agrees_on_the_hard_cases() {
    for scene in ["cycle", "piercing", "piercing --orthographic", "sombrero"] {
        let rows = rows(&Folder::new(), &format!("{scene} --size 200x150"));
        assert_eq!(rows.len(), Method::ALL.len());
        for (row, &method) in rows.iter().zip(Method::ALL) {
            let allowed = if method == Method::ABuffer { 600 } else { 30 };
            assert_eq!(row["method"], method.name());
            assert!(row["disagreeing_pixels"].as_u64().unwrap() < allowed, "{scene}: {row}");
        }
    }
}

#[test]
fn the_scenes_tell_depth_sorting_apart() {
    let counters =
        |scene| rows(&Folder::new(), &format!("{scene} --method depth-sort --size 800x600"))[0]["counters"].take();
    assert!(counters("cycle")["splits"].as_u64() >= Some(1));
    let (deep, wide) = (counters("spread-in-depth"), counters("spread-sideways"));
    assert!(deep["splits"].is_null() && deep["reorderings"].is_null(), "{deep}");
    assert_eq!(deep["faces"], wide["faces"]);
    let ratio = deep["pixels_painted"].as_f64().unwrap() / wide["pixels_painted"].as_f64().unwrap();
    assert!((ratio - 1.0).abs() < 0.01, "{ratio}");
}

#[test]
fn peak_memory_is_the_methods_own() {
    let peak = |flags| {
        rows(&Folder::new(), &format!("cycle --method z-buffer --size 500x400 {flags}"))[0]["peak_bytes"]
            .as_u64()
            .unwrap()
    };
    assert!((4 * 500 * 400..9 * 500 * 400).contains(&peak("")));
    assert!(peak("--tile 32") < 500 * 400);
}

#[test]
fn the_sheet_has_a_labelled_picture_for_each_row_of_the_table() {
    let folder = Folder::new();
    let table = folder.run_line("compare piercing --method bsp,z-buffer --size 80x60 -o sheet.png").stdout;
    assert!(table.contains("20 triangles") && table.contains("depth tests") && !table.contains("octree"), "{table}");
    folder.run_line("render piercing --size 80x60 -o one.png");
    let (sheet, one) = (folder.image("sheet.png"), folder.image("one.png"));
    for left in [8, 416] {
        assert_eq!(sheet[(left + 40, 8 + 30)], one[(40, 30)]);
        assert!((0..48).any(|x| sheet[(left + x, 84)].0[0] < 99));
    }
}

#[test]
fn a_method_at_its_limit_does_not_stop_the_rest() {
    let (mut rng, mut obj) = (Rng::with_seed(0), String::new());
    for _ in 0..1500 {
        for [x, y, z] in [(); 3].map(|()| [(); 3].map(|()| rng.f32())) {
            writeln!(obj, "v {x} {y} {z}").unwrap();
        }
        obj += "f -3 -2 -1\n";
    }
    let folder = Folder::new().with("tangle.obj", obj);
    let rows = rows(&folder, "tangle.obj --method bsp,ray-cast --size 40x30 -o sheet.png");
    assert!(rows[0]["error"].as_str().unwrap().contains("stopped at its limit"));
    assert_eq!(rows[1]["counters"]["rays"], 40 * 30);
    let sheet = folder.image("sheet.png");
    folder.run_line("render tangle.obj --method bsp -o sheet.png").assert_refuses("tangle.obj", "stopped at its limit");
    assert!(folder.image("sheet.png") == sheet);
}
