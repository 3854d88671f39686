//! Reads MTL files. A model is usable without them, so a fault in one is only a warning.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use glam::Vec3;

use super::map::Map;
use super::statement::{Statement, statements};
use crate::input::{self, find_beside, folded};
use crate::limits;
use crate::model::texture::{Image, Texture};
use crate::model::{Alpha, Material, ModelBuilder};

/// A material, and how its texture is laid on if it has one.
#[derive(Default)]
pub struct Finish {
    pub material: Material,
    pub map: Option<Map>,
}

#[derive(Default)]
pub struct Materials {
    definitions: Vec<Definition>,
    by_name: HashMap<String, usize>,
    /// For a name with no exact match, as when the two files were saved on different systems.
    by_folded_name: HashMap<String, usize>,
    libraries: HashSet<String>,
    /// Whether the user has been told that some materials are missing.
    has_warned: bool,
}

impl Materials {
    /// Loads what follows `mtllib`: one name, which may hold spaces, or several.
    pub fn load(&mut self, argument: &str, model: &Path, builder: &mut ModelBuilder) -> Result<()> {
        let whole = argument.trim_matches('"');
        if !self.is_new(whole)? {
            return Ok(());
        }
        let exists = |name| find_beside(model, name).is_some();
        let words = || whole.split_whitespace().map(|word| word.trim_matches('"'));
        limits::MTL_FILES.check(words().count())?;
        let names = if !exists(whole) && words().any(exists) { words().collect() } else { vec![whole] };
        for name in names {
            if (name == whole || self.is_new(name)?)
                && let Err(error) = self.load_file(name, model, builder)
            {
                builder.warn(format!("the materials of {name} count as opaque: {error}"));
                self.has_warned = true;
            }
        }
        Ok(())
    }

    /// Warns of the first name that the model's libraries lack, if it has any.
    pub fn get(&mut self, name: &str, builder: &mut ModelBuilder) -> Finish {
        let found = self.by_name.get(name).or_else(|| self.by_folded_name.get(&folded(name)));
        // Blender's names for a face with no material.
        let is_none = matches!(name, "" | "None" | "(null)");
        if found.is_none() && !is_none && !self.libraries.is_empty() && !self.has_warned {
            builder.warn(format!("no .mtl file defines {name:?}; it counts as opaque, as do any others like it"));
            self.has_warned = true;
        }
        found.map(|&index| self.definitions[index].finish(builder)).unwrap_or_default()
    }

    fn is_new(&mut self, library: &str) -> Result<bool> {
        limits::MTL_FILES.check(self.libraries.len() + usize::from(!self.libraries.contains(library)))?;
        Ok(self.libraries.insert(library.to_owned()))
    }

    fn load_file(&mut self, name: &str, model: &Path, builder: &mut ModelBuilder) -> Result<()> {
        let path = find_beside(model, name).context("no such file; copy it along with the model")?;
        let bytes = input::read(&path, limits::MTL_FILE)?;
        let (mut definitions, mut first_fault) = (Vec::new(), None);
        for statement in statements(&input::decode(&bytes)) {
            if statement.keyword().eq_ignore_ascii_case("newmtl") {
                definitions.push(Definition {
                    name: statement.argument().to_owned(),
                    library: path.clone(),
                    ..Definition::default()
                });
            } else if let Some(definition) = definitions.last_mut()
                && definition.read(&statement).is_none()
            {
                first_fault.get_or_insert_with(|| format!("{}: {}", statement.place(), statement.keyword()));
            }
        }
        if let Some(fault) = first_fault {
            builder.warn(format!("{name}: {fault} was not understood; write its numbers like 0.5"));
        }
        for definition in definitions {
            self.by_folded_name.insert(folded(&definition.name), self.definitions.len());
            self.by_name.insert(definition.name.clone(), self.definitions.len());
            self.definitions.push(definition);
        }
        Ok(())
    }
}

/// What an MTL file says of one material's colour and opacity.
#[derive(Default)]
struct Definition {
    name: String,
    color: Option<Vec3>,
    dissolve: Option<f32>,
    transparency: Option<f32>,
    is_opacity_unread: bool,
    color_map: Option<Map>,
    opacity_map: Option<Map>,
    /// Its file, beside which its textures are.
    library: PathBuf,
}

impl Definition {
    /// `None` if the statement matters and its numbers cannot be read.
    fn read(&mut self, statement: &Statement) -> Option<()> {
        let numbers = || statement.words().map(|word| word.parse().ok().filter(|it: &f32| it.is_finite()));
        let opacity = match statement.keyword().to_ascii_lowercase().as_str() {
            "kd" => {
                self.color = Some(match numbers().take(3).collect::<Option<Vec<_>>>()?[..] {
                    [grey] => Vec3::splat(grey),
                    [red, green, blue] => Vec3::new(red, green, blue),
                    _ => return None,
                });
                return Some(());
            }
            "d" => &mut self.dissolve,
            "tr" => &mut self.transparency,
            keyword => {
                match keyword {
                    "map_kd" => self.color_map = Some(Map::parse(statement.argument())),
                    "map_d" => self.opacity_map = Some(Map::parse(statement.argument())),
                    _ => {}
                }
                return Some(());
            }
        };
        *opacity = numbers().next().flatten();
        self.is_opacity_unread |= opacity.is_none();
        opacity.map(drop)
    }

    fn finish(&self, builder: &mut ModelBuilder) -> Finish {
        // Exporters disagree on which way `Tr` runs, so `d` wins where there are both.
        let stated = self.dissolve.or(self.transparency.map(|it| 1.0 - it)).unwrap_or(1.0).clamp(0.0, 1.0);
        // Nobody means a surface to be wholly clear by `Tr 1`.
        let alpha = if self.dissolve.is_none() && stated == 0.0 { 1.0 } else { stated };
        let mut load =
            |map: &Option<Map>, alpha| self.image(map.as_ref().filter(|_| builder.wants_color(alpha))?, builder);
        let (image, opacities) = (load(&self.color_map, Alpha::Ignored), load(&self.opacity_map, Alpha::Blended));
        let texture = image.zip(self.color_map.as_ref()).map(|(image, map)| Texture { image, wrap: [map.wrap; 2] });

        // The holes are either in the colour's own texture, or in the brightness of another.
        let shares_map =
            self.color_map.as_ref().zip(self.opacity_map.as_ref()).is_some_and(|(one, other)| one.file == other.file);
        let is_whole =
            |image: Arc<Image>| image.least[if shares_map { 3 } else { 0 }..].iter().all(|&least| least == u8::MAX);
        let has_holes = self.opacity_map.is_some() && !opacities.is_some_and(is_whole);
        // Many exporters write black where there is a texture.
        let color = self.color.filter(|&color| color != Vec3::ZERO || self.color_map.is_none());
        let material = Material {
            opaque: stated == 1.0 && !self.is_opacity_unread && self.opacity_map.is_none(),
            base_color: color.unwrap_or(Vec3::ONE).extend(alpha),
            alpha: if alpha < 1.0 || shares_map { Alpha::Blended } else { Alpha::Ignored },
            may_be_clear: self.is_opacity_unread || has_holes,
            texture,
            ..Material::default()
        };
        Finish { map: self.color_map.clone().filter(|_| material.texture.is_some()), material }
    }

    fn image(&self, map: &Map, builder: &mut ModelBuilder) -> Option<Arc<Image>> {
        builder.images.get(&map.file, || {
            let path = find_beside(&self.library, &map.file).context("no such file; copy it along with the model")?;
            input::read(&path, limits::TEXTURE_FILE)
        })
    }
}
