//! The scene, the view and the settings that `render` and `compare` share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::methods::{Exhibit, Material, Method, MethodError, Options, Picture, Renderer, Scene};

use super::tuning::Tuning;
use crate::camera::{Camera, Projection};
use crate::console;
use crate::model::{Model, Subject};

#[derive(clap::Args)]
pub struct StageOptions {
    /// A glTF, GLB or OBJ file, a grey PNG of heights, or a built-in scene: spread-in-depth,
    /// spread-sideways, cycle, piercing, spheres or sombrero
    #[arg(default_value = Exhibit::Spheres.name())]
    model: PathBuf,
    #[command(flatten)]
    camera: Camera,
    /// Project along parallel lines, instead of in perspective
    #[arg(long)]
    orthographic: bool,
    #[command(flatten)]
    tuning: Tuning,
}

/// All that a method needs to draw.
pub struct Stage {
    pub name: String,
    pub scene: Arc<Scene>,
    pub view: View,
    pub options: Options,
    /// What the scene was made from, unless it is built in.
    model: Option<Model>,
}

impl StageOptions {
    /// Refuses a view that suits no model, so that none is loaded in vain.
    pub fn check(&self) -> Result<()> {
        let size = self.camera.size();
        ensure!(size.element_product() <= Picture::MAX_PIXELS, MethodError::TooManyPixels(size));
        self.camera.check()
    }

    pub fn load(&self) -> Result<Stage> {
        let exhibit = Exhibit::ALL.iter().find(|exhibit| self.model.as_os_str() == exhibit.name());
        let (scene, model) = match exhibit {
            Some(exhibit) => (exhibit.scene(), None),
            None => {
                let model = Subject::load(Some(&self.model))?.model;
                (scene_of(&model), Some(model))
            }
        };
        let points: Vec<_> = scene.triangles().flat_map(|(corners, _)| corners).collect();
        let projection = if self.orthographic { Projection::Orthographic } else { Projection::Perspective };
        let view = self.camera.view_of(&points, exhibit.map(|exhibit| exhibit.eye_and_target()), projection)?;
        let name = self.model.display().to_string();
        Ok(Stage { name, scene: scene.into(), view, options: self.tuning.options(), model })
    }
}

impl Stage {
    /// A picture's id as it would be if the file's skipped triangles were in the scene.
    pub fn id_in_file(&self, id: u32) -> u32 {
        match (&self.model, id.checked_sub(1)) {
            (Some(model), Some(index)) => model.index_in_file(index as usize) as u32 + 1,
            _ => id,
        }
    }

    /// Warns of a picture with nothing in it.
    pub fn draw(&self, method: Method) -> Result<Picture> {
        let mut picture = Picture::default();
        Renderer::new(method, self.scene.clone(), self.options)
            .and_then(|mut renderer| renderer.draw(&self.view, &mut picture))
            .with_context(|| self.name.clone())?;
        if picture.ids().iter().all(|&id| id == 0) {
            let message = "nothing is in view; leave out --eye and --target to frame it, or try --back-faces";
            console::warn(Path::new(&self.name), message);
        }
        Ok(picture)
    }
}

fn scene_of(model: &Model) -> Scene {
    let mut scene = Scene::default();
    for (surface, triangles) in model.surfaces() {
        let (color, sides) = (surface.material.base_color, surface.material.sides);
        let material = Material::default().with_color(color.truncate()).with_opacity(color.w).with_sides(sides);
        scene.add(triangles.iter().copied(), material);
    }
    scene
}
