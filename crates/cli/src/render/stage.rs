//! The scene, the view and the settings that `render` and `compare` share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::methods::{Exhibit, Material, Method, MethodError, Options, Picture, Renderer, Scene};

use super::tuning::Tuning;
use crate::camera::{Camera, Projection};
use crate::console::Progress;
use crate::model::{Model, Purpose, SceneChoice, Skipped, Subject};
use crate::numbers::MEGABYTE;
use crate::{console, memory};

/// For two pictures, a z-buffer and a PNG.
const BYTES_A_PIXEL: usize = 36;
/// In the scene, for a triangle or a surface.
const BYTES_A_PART: usize = 200;
/// The stack of a second thread, and the heap that glibc sets aside for it.
const BYTES_A_THREAD: usize = 70 * MEGABYTE;

#[derive(clap::Args)]
pub struct StageOptions {
    /// A glTF, GLB or OBJ file, a grey PNG of heights, or a built-in scene: spread-in-depth,
    /// spread-sideways, cycle, piercing, spheres or sombrero
    #[arg(default_value = Exhibit::Spheres.name())]
    pub model: PathBuf,
    #[command(flatten)]
    scene: SceneChoice,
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
    skipped: Skipped,
}

impl StageOptions {
    /// Refuses a view that suits no model, so that none is loaded in vain.
    pub fn check(&self) -> Result<()> {
        let size = self.camera.size();
        ensure!(size.element_product() <= Picture::MAX_PIXELS, MethodError::TooManyPixels(size));
        self.camera.check()
    }

    /// Refuses a model or a picture too large for memory with any of these methods.
    pub fn load(&self, methods: &[Method]) -> Result<Stage> {
        let exhibit = Exhibit::ALL.iter().find(|exhibit| self.model.as_os_str() == exhibit.name());
        let (scene, skipped) = match exhibit {
            Some(exhibit) => {
                self.scene.refuse().context(exhibit.name())?;
                self.check_memory(&Model::default(), methods)?;
                (exhibit.scene(), Skipped::default())
            }
            None => {
                let model = Subject::load(Some(&self.model), Purpose::Picture, &self.scene)?.model;
                self.check_memory(&model, methods)?;
                (scene_of(&model), model.into_skipped())
            }
        };
        let triangles: Vec<_> = scene.triangles().map(|(corners, _)| corners).collect();
        let projection = if self.orthographic { Projection::Orthographic } else { Projection::Perspective };
        let view = self.camera.view(&triangles, exhibit.map(|exhibit| exhibit.eye_and_target()), projection)?;
        let name = self.model.display().to_string();
        Ok(Stage { name, scene: scene.into(), view, options: self.tuning.options(), skipped })
    }

    fn check_memory(&self, model: &Model, methods: &[Method]) -> Result<()> {
        let bytes_a_triangle = |method: &Method| match method {
            Method::ZBuffer => 150,
            Method::Bsp => 1_200,
            _ => 450,
        };
        let triangles = model.triangles().len();
        let scene = BYTES_A_PART * (triangles + model.surfaces().count());
        let work = triangles * methods.iter().map(bytes_a_triangle).max().unwrap_or(0);
        let pictures = BYTES_A_PIXEL * self.camera.size().element_product() as usize;
        memory::check(scene + work + pictures + BYTES_A_THREAD, "draw fewer triangles or pixels, or by z-buffer alone")
            .with_context(|| self.model.display().to_string())
    }
}

impl Stage {
    /// A picture's id as it would be if the file's skipped triangles were in the scene.
    pub fn id_in_file(&self, id: u32) -> u32 {
        id.checked_sub(1).map_or(0, |index| self.skipped.index_in_file(index as usize) as u32 + 1)
    }

    /// Warns of a picture with nothing in it.
    pub fn draw(&self, method: Method) -> Result<Picture> {
        let (mut picture, progress) = (Picture::default(), Progress::new(method.name()));
        Renderer::new(method, self.scene.clone(), self.options)
            .and_then(|mut renderer| renderer.draw_reporting(&self.view, &mut picture, &|share| progress.report(share)))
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
        let own = &surface.material;
        let material =
            Material::default().with_color(own.base_color.truncate()).with_opacity(own.opacity()).with_sides(own.sides);
        match surface.paintwork.clone() {
            Some(paintwork) => scene.add_patterned(triangles.iter().copied(), material, paintwork),
            None => scene.add(triangles.iter().copied(), material),
        }
    }
    scene
}
