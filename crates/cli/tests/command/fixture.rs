//! A wall between the camera and a box, in each format, and the means to run the command on it.

use std::fs;
use std::io::Cursor;
use std::path::PathBuf;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use image::{DynamicImage, ImageFormat, RgbImage};
use serde_json::{Value, json};
use tempfile::TempDir;

/// A square at z = -5 that faces the camera, which is at the origin.
pub const WALL: [[f32; 3]; 4] = [[-2., -2., -5.], [2., -2., -5.], [2., 2., -5.], [-2., 2., -5.]];
pub const WALL_VERTICES: &str = "v -2 -2 -5\nv 2 -2 -5\nv 2 2 -5\nv -2 2 -5\n";

/// Box 0 is before the wall, 1 behind it, 2 beside it and 3 behind the camera.
pub fn scenario() -> Value {
    json!({
        "resolution": [640, 360], "fov_y_degrees": 60, "near": 0.1,
        "boxes": [[0, 0, -3, 0.2, 0.2, 0.2], [0, 0, -10, 0.5, 0.5, 0.5],
                  [7, 0, -10, 0.5, 0.5, 0.5], [0, 0, 10, 0.5, 0.5, 0.5]],
        "views": [{"eye": [0, 0, 0], "target": [0, 0, -1]}],
    })
}

/// What `scenario` keeps when the wall hides box 1.
pub const HIDING: [u64; 2] = [0, 2];
/// What it keeps when nothing hides anything.
pub const SEE_THROUGH: [u64; 3] = [0, 1, 2];

pub fn wall_obj() -> String {
    format!("{WALL_VERTICES}f 1 2 3 4\n")
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

pub fn png(image: impl Into<DynamicImage>) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

pub struct Gltf {
    pub json: Value,
    pub buffer: Vec<u8>,
}

impl Gltf {
    pub fn wall() -> Self {
        Self::mesh(&WALL, &[0, 1, 2, 0, 2, 3])
    }

    /// One node with one primitive, whose positions are accessor 0 and whose indices are 1.
    pub fn mesh(positions: &[[f32; 3]], indices: &[u16]) -> Self {
        let json = json!({
            "asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": 0}], "materials": [{}], "accessors": [], "bufferViews": [],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "material": 0}]}],
        });
        let buffer = Vec::new();
        let mut gltf = Self { json, buffer };
        gltf.add_vectors(positions);
        let bytes = indices.iter().flat_map(|index| index.to_le_bytes());
        gltf.add_accessor(bytes, json!({"componentType": 5123, "type": "SCALAR", "count": indices.len()}));
        gltf
    }

    pub fn add_vectors(&mut self, vectors: &[[f32; 3]]) -> usize {
        let bytes = vectors.iter().flatten().flat_map(|x| x.to_le_bytes());
        self.add_accessor(bytes, json!({"componentType": 5126, "type": "VEC3", "count": vectors.len()}))
    }

    /// Gives the accessor a buffer view with the same index, and returns that.
    pub fn add_accessor(&mut self, bytes: impl Iterator<Item = u8>, mut accessor: Value) -> usize {
        let start = self.buffer.len();
        self.buffer.extend(bytes);
        let view = json!({"buffer": 0, "byteOffset": start, "byteLength": self.buffer.len() - start});
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
        self.json["buffers"] = json!([{"byteLength": self.buffer.len()}]);
        accessor["bufferView"] = push(&mut self.json["bufferViews"], view).into();
        push(&mut self.json["accessors"], accessor)
    }

    /// Sets the value at a path such as `nodes/0/scale`.
    pub fn with(mut self, path: &str, value: Value) -> Self {
        let place = path.split('/').fold(&mut self.json, |place, step| match step.parse::<usize>() {
            Ok(index) => &mut place[index],
            Err(_) => &mut place[step],
        });
        *place = value;
        self
    }

    pub fn with_primitive(self, key: &str, value: Value) -> Self {
        self.with(&format!("meshes/0/primitives/0/{key}"), value)
    }

    /// Gives the first material a base colour texture.
    pub fn with_texture(self, image: impl Into<DynamicImage>) -> Self {
        self.with("images", json!([{"uri": format!("data:image/png;base64,{}", STANDARD.encode(png(image)))}]))
            .with("textures", json!([{"source": 0}]))
            .with("materials/0/pbrMetallicRoughness/baseColorTexture/index", json!(0))
    }

    pub fn text(&self, uri: &str) -> String {
        let mut json = self.json.clone();
        json["buffers"][0]["uri"] = uri.into();
        json.to_string()
    }

    pub fn embedded(&self) -> String {
        let data = STANDARD.encode(&self.buffer);
        self.text(&format!("data:application/octet-stream;base64,{data}"))
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut json = self.json.to_string().into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let number = |number: usize| (number as u32).to_le_bytes();
        let chunk = |kind: &[u8], bytes: &[u8]| [&number(bytes.len()), kind, bytes].concat();
        let chunks = [chunk(b"JSON", &json), chunk(b"BIN\0", &self.buffer)].concat();
        [&b"glTF"[..], &number(2), &number(12 + chunks.len()), &chunks].concat()
    }
}

pub fn push(array: &mut Value, item: Value) -> usize {
    let array = array.as_array_mut().unwrap();
    array.push(item);
    array.len() - 1
}

/// A temporary working directory, which starts with `scenario.json` and `wall.obj` in it.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap()).with("scenario.json", scenario().to_string()).with("wall.obj", wall_obj())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sightline"));
        command.current_dir(&self.0).args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    pub fn run_line(&self, line: &str) -> Outcome {
        self.run(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn image(&self, name: &str) -> RgbImage {
        image::open(self.path(name)).unwrap().into_rgb8()
    }

    pub fn cull(&self, level: &str) -> Outcome {
        self.run(&["cull", "--json", level, "scenario.json"])
    }
}

pub fn cull(name: &str, content: impl AsRef<[u8]>) -> Outcome {
    Folder::new().with(name, content).cull(name)
}

pub fn cull_glb(gltf: &Gltf) -> Outcome {
    cull("level.glb", gltf.glb())
}

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn views(&self) -> Vec<Value> {
        assert_eq!(self.code, Some(0), "{self:?}");
        let json: Value = serde_json::from_str(&self.stdout).unwrap();
        json["views"].as_array().unwrap().clone()
    }

    /// The first view keeps these boxes, and there is no warning.
    #[track_caller]
    pub fn assert_keeps(&self, ids: &[u64]) {
        assert_eq!(self.views()[0]["kept"], json!(ids));
        assert_eq!(self.stderr, "");
    }

    /// The first view keeps these boxes, and there is one warning with these words in it.
    #[track_caller]
    pub fn assert_keeps_and_warns(&self, ids: &[u64], words: &str) {
        assert_eq!(self.views()[0]["kept"], json!(ids));
        self.assert_one_line("warning: ", words);
    }

    #[track_caller]
    pub fn assert_refuses(&self, file: &str, cause: &str) {
        assert_eq!((self.code, self.stdout.as_str()), (Some(1), ""), "{self:?}");
        self.assert_one_line(&format!("error: {file}: "), cause);
    }

    #[track_caller]
    pub fn assert_one_line(&self, start: &str, words: &str) {
        assert_eq!(self.stderr.lines().count(), 1, "{self:?}");
        assert!(self.stderr.starts_with(start), "{self:?}");
        assert!(self.stderr.contains(words), "no {words:?} in {self:?}");
    }
}
