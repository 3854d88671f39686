//! Turns glTF's materials into ours. A fault in a texture loses only that texture.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use bevy_sightline_core::geometry::Sides;
use glam::{Affine2, Vec2, Vec4};
use gltf::json::{self, Index};
use serde::Deserialize;
use serde_json::Value;

use super::buffers;
use super::document::{Document, lookup};
use super::views::Views;
use crate::model::texture::{Texture, Wrap};
use crate::model::{Alpha, Material, ModelBuilder};

/// A material, and where a vertex finds its place in the texture.
#[derive(Clone, Default)]
pub struct Finish {
    pub material: Material,
    pub uv_set: u32,
    pub uv_transform: Affine2,
}

pub struct Materials<'a> {
    document: &'a Document,
    views: &'a Views<'a>,
    path: &'a Path,
    known: HashMap<usize, Finish>,
}

impl<'a> Materials<'a> {
    pub fn new(document: &'a Document, views: &'a Views<'a>, path: &'a Path) -> Self {
        Self { document, views, path, known: HashMap::new() }
    }

    pub fn get(&mut self, index: Option<Index<json::Material>>, builder: &mut ModelBuilder) -> Result<Finish> {
        let Some(index) = index else { return Ok(Finish::default()) };
        if !self.known.contains_key(&index.value()) {
            let material = lookup(&self.document.materials, index, "material")?;
            let finish = self.convert(material, builder).with_context(|| format!("material {index}"))?;
            self.known.insert(index.value(), finish);
        }
        Ok(self.known[&index.value()].clone())
    }

    fn convert(&self, material: &Value, builder: &mut ModelBuilder) -> Result<Finish> {
        let alpha = match &material["alphaMode"] {
            Value::Null => Alpha::Ignored,
            mode if mode == "OPAQUE" => Alpha::Ignored,
            mode if mode == "MASK" => Alpha::Cutoff(read(&material["alphaCutoff"], "alphaCutoff")?.unwrap_or(0.5)),
            mode if mode == "BLEND" => Alpha::Blended,
            _ => bail!("its alphaMode is unknown; write OPAQUE, MASK or BLEND"),
        };
        let extensions = &material["extensions"];
        let (factor, info) = match &extensions["KHR_materials_pbrSpecularGlossiness"] {
            Value::Null => {
                let metallic = &material["pbrMetallicRoughness"];
                (&metallic["baseColorFactor"], &metallic["baseColorTexture"])
            }
            glossy => (&glossy["diffuseFactor"], &glossy["diffuseTexture"]),
        };
        let transmissions = [
            &extensions["KHR_materials_transmission"]["transmissionFactor"],
            &extensions["KHR_materials_diffuse_transmission"]["diffuseTransmissionFactor"],
        ];
        let transmits = transmissions.iter().any(|factor| factor.as_f64().is_some_and(|factor| factor > 0.0));
        let is_wanted = !info.is_null() && builder.wants_color(alpha);
        let texture = is_wanted.then(|| self.texture(&info["index"], builder)).flatten();
        let transform = &info["extensions"]["KHR_texture_transform"];
        let pair = |key| <[f32; 2]>::deserialize(&transform[key]).ok().map(Vec2::from);
        let turn = -transform["rotation"].as_f64().unwrap_or(0.0) as f32;
        Ok(Finish {
            material: Material {
                sides: if read(&material["doubleSided"], "doubleSided")? == Some(true) {
                    Sides::Both
                } else {
                    Sides::Front
                },
                opaque: alpha == Alpha::Ignored && !transmits,
                base_color: read(factor, "colour")?.map_or(Vec4::ONE, Vec4::from_array),
                may_be_clear: transmits || (alpha != Alpha::Ignored && !info.is_null() && texture.is_none()),
                texture,
                alpha,
            },
            uv_set: whole(&transform["texCoord"]).or(whole(&info["texCoord"])).unwrap_or(0) as u32,
            uv_transform: Affine2::from_scale_angle_translation(
                pair("scale").unwrap_or(Vec2::ONE),
                turn,
                pair("offset").unwrap_or_default(),
            ),
        })
    }

    fn texture(&self, index: &Value, builder: &mut ModelBuilder) -> Option<Texture> {
        let texture = item(&self.document.textures, index);
        // An extension names an image in another format, and `source` one to fall back on.
        let others = texture["extensions"].as_object().into_iter().flat_map(|all| all.values());
        let source = [texture].into_iter().chain(others).map(|it| &it["source"]).find(|source| !source.is_null());
        let image = item(&self.document.images, source.unwrap_or(&Value::Null));
        let name = match (image["uri"].as_str(), source) {
            (Some(uri), _) if !uri.starts_with("data:") => uri.to_owned(),
            (_, Some(source)) => format!("image {source}"),
            (_, None) => format!("texture {index}"),
        };
        let image = builder.images.get(&name, || match (image["uri"].as_str(), whole(&image["bufferView"])) {
            (Some(uri), _) => buffers::read_uri(uri, self.path),
            (None, Some(view)) => self.views.get(Index::new(view as u32)).map(|(bytes, _)| Cow::from(bytes)),
            (None, None) => bail!("it has no data; export the model again"),
        })?;
        let sampler = item(&self.document.samplers, &texture["sampler"]);
        let wrap = ["wrapS", "wrapT"].map(|axis| match whole(&sampler[axis]).map(|mode| mode as u32) {
            Some(json::texture::CLAMP_TO_EDGE) => Wrap::Clamp,
            Some(json::texture::MIRRORED_REPEAT) => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
        Some(Texture { image, wrap })
    }
}

/// glTF lets an integer be written as `2.0`.
fn whole(number: &Value) -> Option<usize> {
    number.as_f64().filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as usize)
}

/// Null if there is none.
fn item<'v>(list: &'v Value, index: &Value) -> &'v Value {
    whole(index).map_or(&Value::Null, |index| &list[index])
}

fn read<'v, T: Deserialize<'v>>(value: &'v Value, what: &str) -> Result<Option<T>> {
    Option::deserialize(value).ok().with_context(|| format!("its {what} is malformed; export the model again"))
}
