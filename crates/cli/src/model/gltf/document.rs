//! The part of a glTF file's JSON that a still picture depends on.
//!
//! `gltf::Document` refuses a whole file for a fault in a texture, an animation or an empty scene.
//! This checks each reference when it is followed.

use anyhow::{Context, Result, bail, ensure};
use gltf::json::{self, Index};
use serde::Deserialize;
use serde_json::Value;

use crate::input::json::{Census, explain, without_zero_fractions};
use crate::{limits, memory};

const BYTES_AN_OBJECT: usize = 800;
const BYTES_A_VALUE: usize = 100;

pub const DRACO: &str = "KHR_draco_mesh_compression";
pub const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
pub const VISIBILITY: &str = "KHR_node_visibility";
pub const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// The starts of the names of extensions that are either read or leave geometry alone.
const UNDERSTOOD: [&str; 11] = [
    DRACO,
    INSTANCING,
    MESHOPT[0],
    MESHOPT[1],
    VISIBILITY,
    "EXT_texture_",
    "KHR_animation_",
    "KHR_lights_",
    "KHR_materials_",
    "KHR_mesh_quantization",
    "KHR_texture_",
];

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Document {
    pub accessors: Vec<json::Accessor>,
    pub buffers: Vec<json::Buffer>,
    pub buffer_views: Vec<json::buffer::View>,
    /// These four are read as they are used, with whatever extensions they have.
    pub materials: Vec<Value>,
    pub images: Value,
    pub samplers: Value,
    pub textures: Value,
    pub meshes: Vec<json::Mesh>,
    pub nodes: Vec<json::Node>,
    pub scene: Option<Index<Scene>>,
    pub scenes: Vec<Scene>,
    pub skins: Vec<Skin>,
    asset: Option<Asset>,
    extensions_required: Vec<String>,
}

#[derive(Deserialize)]
pub struct Scene {
    #[serde(default)]
    pub nodes: Vec<Index<json::Node>>,
    pub name: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Skin {
    pub joints: Vec<Index<json::Node>>,
    pub inverse_bind_matrices: Option<Index<json::Accessor>>,
}

#[derive(Deserialize)]
struct Asset {
    version: String,
}

impl Document {
    pub fn parse(text: &str) -> Result<Self> {
        let census = Census::of(text);
        limits::GLTF_OBJECTS.check(census.objects)?;
        limits::GLTF_VALUES.check(census.keys_and_values)?;
        memory::check(BYTES_AN_OBJECT * census.objects + BYTES_A_VALUE * census.keys_and_values, "join its meshes")?;
        // glTF lets an integer be written as `2.0`, which its parser does not take.
        let document: Self = serde_json::from_str(text)
            .or_else(|_| serde_json::from_str(&without_zero_fractions(text)))
            .map_err(|error| explain(&error, text, "this is not glTF 2.0; export it as that"))?;
        let Some(Asset { version }) = &document.asset else {
            bail!("this is JSON but not glTF; name the level first and a scenario second");
        };
        ensure!(version.split('.').next() == Some("2"), "this is glTF {version}; export it as glTF 2.0");
        Ok(document)
    }

    pub fn unknown_required_extensions(&self) -> impl Iterator<Item = &String> {
        (self.extensions_required.iter()).filter(|name| !UNDERSTOOD.iter().any(|start| name.starts_with(start)))
    }
}

/// Follows a reference to one of the document's `items`, each of which is a `kind`.
pub fn lookup<'a, T, K>(items: &'a [T], index: Index<K>, kind: &str) -> Result<&'a T> {
    items.get(index.value()).with_context(|| format!("it refers to {kind} {index}, which it lacks; export it again"))
}
