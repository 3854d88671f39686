//! Where a picture's colours come from.

use std::io::Cursor;

use bevy_sightline_core::methods::Method;
use image::{ImageFormat, RgbImage};
use serde_json::json;

use crate::fixture::{Folder, Gltf, WALL_VERTICES, png};

const AT_WALL: &str = "--eye 0,0,0 --target 0,0,-5 --size 100x80";
/// The wall's quarters, in rows from the top.
const QUARTERS: [(u32, u32); 4] = [(36, 26), (64, 26), (36, 54), (64, 54)];
const PALETTE: [[u8; 3]; 4] = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]];

/// For each quarter, which channels are bright.
#[track_caller]
fn hues(folder: &Folder, arguments: &str) -> [[u8; 3]; 4] {
    let outcome = folder.run_line(&format!("render {arguments} {AT_WALL} -o out.png"));
    assert_eq!((outcome.code, outcome.stderr.as_str()), (Some(0), ""));
    QUARTERS.map(|place| folder.image("out.png")[place].0.map(|channel| if channel > 100 { 255 } else { 0 }))
}

#[track_caller]
fn gltf_hues(gltf: &Gltf) -> [[u8; 3]; 4] {
    hues(&Folder::new().with("wall.glb", gltf.glb()), "wall.glb")
}

fn quartered() -> RgbImage {
    RgbImage::from_fn(32, 32, |x, y| PALETTE[(x / 16 + y / 16 * 2) as usize].into())
}

pub fn textured_wall() -> Gltf {
    let mut wall = Gltf::wall();
    let uvs = [0.0_f32, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0].into_iter().flat_map(f32::to_le_bytes);
    let uvs = wall.add_accessor(uvs, json!({"componentType": 5126, "type": "VEC2", "count": 4}));
    wall.with_primitive("attributes/TEXCOORD_0", json!(uvs)).with_texture(quartered())
}

#[test]
fn every_method_shows_a_texture() {
    let folder = Folder::new().with("wall.glb", textured_wall().glb());
    for method in Method::ALL {
        assert_eq!(hues(&folder, &format!("wall.glb --method {method}")), PALETTE, "{method}");
    }
}

#[test]
fn a_texture_is_moved_wrapped_and_tinted() {
    let [red, green, blue, white] = PALETTE;
    let transform = "materials/0/pbrMetallicRoughness/baseColorTexture/extensions/KHR_texture_transform";
    let shifted = textured_wall().with(transform, json!({"offset": [0.5, 0]}));
    assert_eq!(gltf_hues(&shifted), [green, red, white, blue]);
    let clamped = shifted.with("samplers", json!([{"wrapS": 33071}])).with("textures/0/sampler", json!(0));
    assert_eq!(gltf_hues(&clamped), [green, green, white, white]);
    // A quarter turn takes (u, v) to (v, -u).
    assert_eq!(
        gltf_hues(&textured_wall().with(transform, json!({"rotation": std::f32::consts::FRAC_PI_2}))),
        [blue, red, white, green]
    );

    let glossy = json!({"diffuseFactor": [1, 0, 1, 1], "diffuseTexture": {"index": 0}});
    let glossy =
        textured_wall().with("materials/0", json!({"extensions": {"KHR_materials_pbrSpecularGlossiness": glossy}}));
    assert_eq!(gltf_hues(&glossy), [red, [0; 3], blue, [255, 0, 255]]);
}

#[test]
fn vertices_have_colours_in_both_formats() {
    let mut wall = Gltf::wall();
    let colors = wall.add_vectors(&[[1.0, 0.0, 0.0]; 4]);
    assert_eq!(gltf_hues(&wall.with_primitive("attributes/COLOR_0", json!(colors))), [PALETTE[0]; 4]);
    for color in [" 0 0.1 1\n", " 0 30 255\n"] {
        let folder = Folder::new().with("scan.obj", WALL_VERTICES.replace('\n', color) + "f 1 2 3 4\n");
        assert_eq!(hues(&folder, "scan.obj"), [PALETTE[2]; 4]);
    }
}

pub fn textured_obj() -> String {
    format!("mtllib art/wall.mtl\nusemtl m\n{WALL_VERTICES}vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/-2 4/4/1\n")
}

#[test]
fn an_objs_texture_may_be_in_any_usual_format_and_replaces_black() {
    for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::WebP, ImageFormat::Bmp, ImageFormat::Tga] {
        let mut bytes = Cursor::new(Vec::new());
        quartered().write_to(&mut bytes, format).unwrap();
        let folder = Folder::new()
            .with("wall.obj", textured_obj())
            .with("art/wall.mtl", "newmtl m\nKd 0 0 0\nmap_Kd -bm 1 -s 1 1 1 -clamp on C:\\maps\\Old Wood.img\n")
            .with("art/old wood.img", bytes.into_inner());
        assert_eq!(hues(&folder, "wall.obj"), PALETTE, "{format:?}");
    }
}

#[test]
fn a_texture_that_cannot_be_read_is_one_warning_and_not_black() {
    let mut folder = Folder::new()
        .with("wall.obj", textured_obj())
        .with("art/cut.png", &png(quartered())[..60])
        .with("art/notes.txt", "?");
    for (name, cause) in [("wood.png", "no such file"), ("cut.png", "damaged"), ("notes.txt", "not PNG, JPEG")] {
        folder = folder.with("art/wall.mtl", format!("newmtl m\nKd 0 0 0\nmap_Kd {name}\n"));
        folder
            .run_line(&format!("render wall.obj {AT_WALL} -o out.png"))
            .assert_one_line("warning: wall.obj: left out 1 texture", cause);
        assert!(folder.image("out.png")[QUARTERS[0]].0.iter().all(|&channel| channel > 100));
    }
}
