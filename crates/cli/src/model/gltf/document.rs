//! The part of a glTF file's JSON that geometry depends on.
//!
//! `gltf::Document` refuses a whole file for a fault in a texture, an animation or an empty scene.
//! This reads none of those, and checks each reference when it is followed.

use anyhow::{Context, Result, bail, ensure};
use gltf::json::{self, Index};
use serde::Deserialize;

use crate::input::json::{Census, explain, without_zero_fractions};
use crate::{limits, memory};

const BYTES_AN_OBJECT: usize = 800;
const BYTES_A_VALUE: usize = 100;

pub const DRACO: &str = "KHR_draco_mesh_compression";
pub const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// The starts of the names of extensions that are either read or leave geometry alone.
const UNDERSTOOD: [&str; 7] = [
    INSTANCING,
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
    pub materials: Vec<json::Material>,
    pub meshes: Vec<json::Mesh>,
    pub nodes: Vec<json::Node>,
    pub scene: Option<Index<Scene>>,
    pub scenes: Vec<Scene>,
    asset: Option<Asset>,
    extensions_required: Vec<String>,
}

#[derive(Deserialize)]
pub struct Scene {
    #[serde(default)]
    pub nodes: Vec<Index<json::Node>>,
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
        for extension in &document.extensions_required {
            match extension.as_str() {
                DRACO => return Err(compressed_with("Draco")),
                "EXT_meshopt_compression" | "KHR_meshopt_compression" => {
                    return Err(compressed_with("meshopt"));
                }
                _ => {}
            }
        }
        Ok(document)
    }

    pub fn unknown_required_extensions(&self) -> impl Iterator<Item = &String> {
        (self.extensions_required.iter()).filter(|name| !UNDERSTOOD.iter().any(|start| name.starts_with(start)))
    }
}

pub fn compressed_with(method: &str) -> anyhow::Error {
    anyhow::anyhow!("its geometry has {method} compression; export it uncompressed")
}

/// Follows a reference to one of the document's `items`, each of which is a `kind`.
pub fn lookup<'a, T>(items: &'a [T], index: Index<T>, kind: &str) -> Result<&'a T> {
    items.get(index.value()).with_context(|| format!("it refers to {kind} {index}, which it lacks; export it again"))
}
