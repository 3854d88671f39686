//! Damaged files of each kind are drawn or refused, with no panic and no hang.

use std::process::Stdio;
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::colors::{textured_obj, textured_wall};
use crate::cube;
use crate::fixture::{Folder, Gltf, png};

const PATIENCE: Duration = Duration::from_secs(60);

fn spoil_bytes(bytes: &mut Vec<u8>, rng: &mut Rng) {
    for _ in 0..rng.usize(1..4) {
        let (at, any) = (rng.usize(..bytes.len()), rng.u8(..));
        bytes[at] = rng.choice([0, 1, 0x7f, 0xff, any, b'-', b'9', b' ', b'/', b'\n', b'e']).unwrap();
    }
    if rng.u8(..8) == 0 {
        bytes.truncate(rng.usize(1..=bytes.len()));
    }
}

fn spoil_json(value: &mut Value, rng: &mut Rng) {
    let children: Vec<&mut Value> = match value {
        Value::Array(all) => all.iter_mut().collect(),
        Value::Object(all) => all.values_mut().collect(),
        _ => Vec::new(),
    };
    if let Some(child) = rng.choice(children).filter(|_| rng.u8(..12) > 0) {
        return spoil_json(child, rng);
    }
    let wild = [
        json!(rng.u8(..8)),
        json!(rng.u8(..)),
        json!(-1),
        json!(u32::MAX),
        json!(u64::MAX),
        json!(1e38),
        json!(null),
        json!([]),
        json!({}),
    ];
    *value = rng.choice(wild).unwrap();
}

fn spoiled(mut gltf: Gltf, rng: &mut Rng) -> Vec<u8> {
    if rng.bool() {
        spoil_json(&mut gltf.json, rng)
    } else {
        spoil_bytes(&mut gltf.buffer, rng)
    }
    gltf.glb()
}

#[test]
fn no_damage_makes_a_reader_panic_or_hang() {
    let (cases, mut drawn) = (std::env::var("SIGHTLINE_FUZZ_CASES").map_or(300, |count| count.parse().unwrap()), 0);
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let mut files = [
            textured_obj().into_bytes(),
            b"newmtl m\nKd 1 0 1\nTr 1\nmap_Kd -s 2 2 -o 0.5 -clamp on a.png\nmap_d a.png\n".to_vec(),
            png(image::RgbaImage::new(3, 2)),
        ];
        match seed % 6 {
            0 => files[0] = spoiled(cube::draco(), rng),
            1 => files[0] = spoiled(cube::meshopt("EXT_meshopt_compression"), rng),
            2 => files[0] = spoiled(cube::skinned(), rng),
            3 => files[0] = spoiled(textured_wall().with("materials/0/alphaMode", json!("MASK")), rng),
            4 => {
                files[0] = spoiled(
                    cube::gltf()
                        .with_primitive("targets", json!([{"POSITION": 0}]))
                        .with("nodes/0/weights", json!([1])),
                    rng,
                )
            }
            _ => spoil_bytes(&mut files[rng.usize(..3)], rng),
        }
        let [model, materials, texture] = files;
        let folder = Folder::new().with("model", model).with("art/wall.mtl", materials).with("art/a.png", texture);
        let runs = [
            &["lines", "model"][..],
            &["render", "model", "--size", "24x16", "-o", "out.png"],
            &["cull", "model", "scenario.json"],
        ];
        let mut child =
            folder.command(rng.choice(runs).unwrap()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let started = Instant::now();
        while child.try_wait().unwrap().is_none() && started.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(1));
        }
        _ = child.kill();
        let code = child.wait().unwrap().code();
        assert!(matches!(code, Some(0 | 1)), "seed {seed} ends with {code:?}");
        drawn += u64::from(code == Some(0));
    }
    assert!(drawn > cases / 5 && drawn < cases * 9 / 10, "{drawn} of {cases} were drawn");
}
