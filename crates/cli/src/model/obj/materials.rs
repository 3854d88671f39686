//! Reads MTL files. A model is usable without them, so a fault in one is only a warning.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Result};
use glam::Vec3;

use super::statement::{Statement, statements};
use crate::input::{self, find_beside, folded};
use crate::limits;
use crate::model::{Material, ModelBuilder};

#[derive(Default)]
pub struct Materials {
    by_name: HashMap<String, Material>,
    /// For a name with no exact match, as when the two files were saved on different systems.
    by_folded_name: HashMap<String, Material>,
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
    pub fn get(&mut self, name: &str, builder: &mut ModelBuilder) -> Material {
        let found = self.by_name.get(name).or_else(|| self.by_folded_name.get(&folded(name)));
        // Blender's names for a face with no material.
        let is_none = matches!(name, "" | "None" | "(null)");
        if found.is_none() && !is_none && !self.libraries.is_empty() && !self.has_warned {
            builder.warn(format!("no .mtl file defines {name:?}; it counts as opaque, as do any others like it"));
            self.has_warned = true;
        }
        found.copied().unwrap_or_default()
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
                definitions.push(Definition { name: statement.argument().to_owned(), ..Definition::default() });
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
            let material = definition.material();
            self.by_folded_name.insert(folded(&definition.name), material);
            self.by_name.insert(definition.name, material);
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
    /// Its opacity is in a texture, or could not be read.
    may_be_clear: bool,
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
                self.may_be_clear |= keyword == "map_d";
                return Some(());
            }
        };
        *opacity = numbers().next().flatten();
        self.may_be_clear |= opacity.is_none();
        opacity.map(drop)
    }

    fn material(&self) -> Material {
        // Exporters disagree on which way `Tr` runs, so `d` wins where there are both.
        let alpha = self.dissolve.or(self.transparency.map(|it| 1.0 - it)).unwrap_or(1.0).clamp(0.0, 1.0);
        Material {
            opaque: alpha == 1.0 && !self.may_be_clear,
            base_color: self.color.unwrap_or(Vec3::ONE).extend(alpha),
            ..Material::default()
        }
    }
}
