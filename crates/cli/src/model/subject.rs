//! What the MODEL argument of a subcommand that makes a picture stands for.

use std::path::Path;

use anyhow::{Context, Result, bail};
use image::ImageFormat;

use super::{HeightField, Model, ModelBuilder, Purpose, SceneChoice, temple};
use crate::console::Progress;
use crate::{input, limits};

/// The thing in the picture.
pub struct Subject {
    /// The argument as it was given, or the built-in scene's name.
    pub name: String,
    pub model: Model,
    /// What the model was made from, if it is a height field.
    pub field: Option<HeightField>,
}

impl Subject {
    /// Takes a model's file, a grey PNG, the name `sombrero`, or nothing for the built-in scene.
    pub fn load(argument: Option<&Path>, purpose: Purpose, choice: &SceneChoice) -> Result<Self> {
        let Some(path) = argument else {
            choice.refuse().context("temple")?;
            return Ok(Self { name: "temple".to_owned(), model: temple::build(), field: None });
        };
        let _progress = Progress::new("reading");
        let name = path.display().to_string();
        let (model, field) = read(path, ModelBuilder::new(purpose, choice)).with_context(|| name.clone())?;
        if field.is_some() {
            choice.refuse().with_context(|| name.clone())?;
        }
        Ok(Self { name, model, field })
    }
}

fn read(path: &Path, builder: ModelBuilder) -> Result<(Model, Option<HeightField>)> {
    let field = if path.as_os_str() == "sombrero" {
        HeightField::sombrero()
    } else {
        let bytes = input::read(path, limits::MODEL_FILE)?;
        match image::guess_format(&bytes) {
            Ok(ImageFormat::Png) => HeightField::from_png(&bytes)?,
            Ok(_) => bail!("it is an image, but not a PNG; save a height field as an 8- or 16-bit grey PNG"),
            Err(_) => match Model::parse(&bytes, path, builder) {
                Ok(model) => return Ok((model, None)),
                Err(_) if was_png(&bytes, path) => bail!("the PNG is damaged at its start; save or copy it again"),
                Err(error) => return Err(error),
            },
        }
    };
    Ok((field.model()?, Some(field)))
}

/// Whether a file without a PNG's whole signature has a part of it, or a PNG's name.
fn was_png(bytes: &[u8], path: &Path) -> bool {
    bytes.get(1..4) == Some(b"PNG") || path.extension().is_some_and(|it| it.eq_ignore_ascii_case("png"))
}
