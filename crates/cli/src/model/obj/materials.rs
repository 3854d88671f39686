//! Reads MTL files. A model is usable without them, so a failure is only a warning.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use anyhow::Result;
use glam::Vec3;

use super::statement::statements;
use crate::input::{self, MEGABYTE};
use crate::model::{Material, ModelBuilder};

const MAX_BYTES: usize = 10 * MEGABYTE;
/// The statements that decide colour and opacity. A fault in any other must not cost the file.
const KEYWORDS: [&str; 5] = ["newmtl", "Kd", "d", "Tr", "map_d"];

#[derive(Default)]
pub struct Materials {
    by_name: HashMap<String, Material>,
    files_tried: HashSet<String>,
}

impl Materials {
    /// Loads what follows `mtllib`: one name, which may hold spaces, or several.
    pub fn load(&mut self, argument: &str, model: &Path, builder: &mut ModelBuilder) {
        let argument = argument.trim_matches('"');
        let mut names: Vec<_> = argument.split_whitespace().collect();
        if !names.iter().any(|name| input::beside(model, name).is_file()) || input::beside(model, argument).is_file() {
            names = vec![argument];
        }
        for name in names {
            if self.files_tried.insert(name.to_owned())
                && let Err(error) = self.load_file(&input::beside(model, name))
            {
                builder.warn(format!("the materials of {name} count as opaque: {error}"));
            }
        }
    }

    pub fn get(&self, name: &str) -> Material {
        self.by_name.get(name).copied().unwrap_or_default()
    }

    fn load_file(&mut self, path: &Path) -> Result<()> {
        let bytes = input::read(path, MAX_BYTES)?;
        let relevant: String = statements(&input::decode(&bytes))
            .filter(|statement| KEYWORDS.contains(&statement.keyword()))
            .map(|statement| format!("{} {}\n", statement.keyword(), statement.argument()))
            .collect();
        let (materials, _) = tobj::load_mtl_buf(&mut relevant.as_bytes())?;
        for material in materials {
            self.by_name.insert(material.name.clone(), convert(&material));
        }
        Ok(())
    }
}

fn convert(material: &tobj::Material) -> Material {
    let transparency = (material.unknown_param.get("Tr")).and_then(|tr| tr.parse::<f32>().ok());
    // Exporters disagree on which way `Tr` runs, so `d` wins where there are both.
    let alpha = (material.dissolve.or(transparency.map(|tr| 1.0 - tr))).unwrap_or(1.0);
    Material {
        opaque: alpha >= 1.0 && material.dissolve_texture.is_none(),
        base_color: material.diffuse.map_or(Vec3::ONE, Vec3::from).extend(alpha),
        ..Material::default()
    }
}
