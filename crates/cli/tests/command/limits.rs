//! What is too large is refused by every subcommand, under a cap on its memory.

use std::process::Command;

use image::GrayImage;
use serde_json::{Value, json};

use crate::fixture::{Folder, Gltf, HIDING, Outcome, WALL, WALL_VERTICES, png, push, scenario, wall_obj};

const CAP_IN_MEGABYTES: usize = 2_000;
const DRAWERS: [&str; 3] = ["lines level", "render level -o out.png", "compare level"];

impl Folder {
    /// Only Linux is sure to enforce the cap.
    fn run_within(&self, megabytes: usize, line: &str) -> Outcome {
        if !cfg!(target_os = "linux") {
            return self.run_line(line);
        }
        let script = format!("ulimit -v {} && exec \"$0\" {line}", megabytes * 1_000_000 / 1024);
        Outcome::of(
            Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_sightline")]).current_dir(self.path("")),
        )
    }
}

#[track_caller]
fn assert_all_refuse(level: impl AsRef<[u8]>, cause: &str) {
    let folder = Folder::new().with("level", level);
    for line in DRAWERS.into_iter().chain(["cull level"]) {
        folder.run_within(CAP_IN_MEGABYTES, line).assert_refuses("level", cause);
    }
}

/// An accessor with no data stands for any number of zeros.
fn instanced(gltf: Gltf, count: u64) -> Gltf {
    let mut gltf = gltf.with("nodes/0/extensions/EXT_mesh_gpu_instancing/attributes/TRANSLATION", json!(2));
    push(&mut gltf.json["accessors"], json!({"componentType": 5126, "type": "VEC3", "count": count}));
    gltf
}

fn thousand_triangles() -> Gltf {
    Gltf::mesh(&WALL, &[0, 1, 2].repeat(1_000))
}

#[test]
fn claims_that_the_file_cannot_back_are_refused() {
    let zeros = json!({"componentType": 5125, "type": "SCALAR", "count": u64::MAX});
    let sparse = |count: u64| json!({"count": count, "values": {"bufferView": 0}, "indices": {"bufferView": 1, "componentType": 5123}});
    for (path, value, cause) in [
        ("accessors/0/count", json!(u64::MAX), "claims more data"),
        ("accessors/1/byteOffset", json!(2), "claims more data"),
        ("accessors/0/sparse", sparse(1 << 40), "claims more data"),
        ("accessors/0/sparse", sparse(4), "sparse indices do not rise"),
        ("bufferViews/0/byteLength", json!(1_u64 << 40), "claims more data"),
        ("buffers/0/byteLength", json!(1_u64 << 40), "truncated"),
        ("accessors/0/type", json!("VEC2"), "type"),
        ("accessors/1", zeros, "limit of 4,000,000 triangles"),
        ("nodes/0/mesh", json!(7), "mesh 7"),
        ("nodes/0/children", json!([7]), "node 7"),
    ] {
        assert_all_refuse(Gltf::wall().with(path, value).glb(), cause);
    }
}

#[test]
fn a_header_that_claims_gigabytes_is_refused() {
    // The lengths of the file and of its first chunk.
    for place in [8, 12] {
        let mut glb = Gltf::wall().glb();
        glb[place..place + 4].fill(0xFF);
        assert_all_refuse(glb, "truncated");
    }
    // With the pixels cut off, only the header can give the size.
    for (width, height, cause) in
        [(70_000, 2, "over the limit"), (1_500, 1_500, "over the limit"), (1_400, 1_400, "truncated")]
    {
        let folder = Folder::new().with("level", &png(GrayImage::new(width, height))[..60]);
        for line in DRAWERS {
            folder.run_within(CAP_IN_MEGABYTES, line).assert_refuses("level", cause);
        }
    }
}

#[test]
fn hierarchies_are_limited_in_depth_and_have_no_cycles() {
    let chain = |depth: usize, branches: usize| {
        let parents = (1..depth).map(|next| json!({"children": vec![next; branches]}));
        Gltf::wall().with("nodes", parents.chain([json!({"mesh": 0})]).collect()).glb()
    };
    Folder::new().with("level", chain(1_000, 1)).cull("level").assert_keeps(&HIDING);
    assert_all_refuse(chain(1_001, 1), "limit of 1,000 levels");
    assert_all_refuse(chain(60, 2), "limit of 2,000,000 nodes");

    let cycle = Gltf::wall().with("nodes/0/children", json!([0]));
    assert_all_refuse(cycle.glb(), "cycle");
    assert_all_refuse(cycle.with("scenes", json!([])).glb(), "cycle");
}

#[test]
fn cull_holds_a_mesh_once_however_many_copies_there_are() {
    let folder =
        Folder::new().with("level", instanced(Gltf::mesh(&WALL, &[0, 1, 2, 0, 2, 3].repeat(500)), 20_000).glb());
    folder.run_within(100, "cull --json level scenario.json").assert_keeps(&HIDING);
}

#[test]
fn instances_that_multiply_to_billions_are_refused_before_any_is_made() {
    assert_all_refuse(instanced(Gltf::wall(), 1 << 40).glb(), "limit of 2,000,000 nodes");
    let folder = Folder::new().with("level", instanced(thousand_triangles(), 100_000).glb());
    folder.run_within(100, "cull level").assert_refuses("level", "limit of 4,000,000 triangles");
}

#[test]
fn json_that_would_swell_when_parsed_is_refused_or_passed_over() {
    let fill =
        |json: Value, item: &str, count| json.to_string().replace(r#""…""#, &format!("[{}0]", item.repeat(count)));
    let gltf = Gltf::wall().with("nodes/0/extensions/EXT_other", json!("…")).json;
    for (item, count, cause) in
        [("{},", 1_000_000, "1,000,000 objects"), ("0,", 10_000_000, "10,000,000 keys and values")]
    {
        let folder = Folder::new().with("level", fill(gltf.clone(), item, count));
        folder.run_within(200, "lines level").assert_refuses("level", cause);
    }

    let mut scenario = scenario();
    scenario["notes"] = json!("…");
    let folder = Folder::new().with("scenario.json", fill(scenario, "0,", 5_000_000));
    folder.run_within(100, "cull --json wall.obj scenario.json").assert_keeps_and_warns(&HIDING, "notes");
}

#[test]
fn an_obj_is_limited_in_corners_and_in_material_files() {
    assert_all_refuse(format!("{WALL_VERTICES}f{}\n", " 1".repeat(10_001)), "limit of 10,000 corners");
    let libraries: String = (0..=10_000).map(|number| format!("mtllib {number}.mtl\n")).collect();
    Folder::new().with("level", libraries + &wall_obj()).cull("level").assert_refuses("level", "10,000 material files");
}

#[test]
fn boxes_times_views_are_limited() {
    let repeated = |key: &str, count| vec![scenario()[key][0].clone(); count];
    let crowded = json!({"boxes": repeated("boxes", 10_001), "views": repeated("views", 10_000)});
    let folder = Folder::new().with("crowded.json", crowded.to_string());
    (folder.run_within(CAP_IN_MEGABYTES, "cull wall.obj crowded.json"))
        .assert_refuses("crowded.json", "limit of 100,000,000 boxes times views");
}

#[cfg(target_os = "linux")]
#[test]
fn work_within_the_limits_that_memory_cannot_hold_is_refused() {
    let folder = Folder::new().with("level", Gltf::mesh(&WALL, &[0, 1, 2].repeat(1_000_000)).glb());
    for line in DRAWERS.into_iter().chain(["cull level scenario.json"]) {
        folder.run_within(150, line).assert_refuses("level", "of memory");
    }
    folder.run_within(150, "render wall.obj --size 6000x6000 -o out.png").assert_refuses("wall.obj", "of memory");
}
