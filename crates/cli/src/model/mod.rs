//! A model as every subcommand sees it, whichever format it came from.

mod builder;
mod gltf;
mod height_field;
mod material;
mod obj;
mod paint;
mod rooms;
mod subject;
mod temple;
mod texture;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use glam::{Affine3A, Vec3};

use crate::input::{self, json};
use crate::limits;
use builder::ModelBuilder;
pub use builder::Purpose;
use height_field::HeightField;
use material::Alpha;
pub use material::Material;
use paint::Paintwork;
pub use subject::Subject;

/// The option that says which part of a file to read.
#[derive(clap::Args)]
pub struct SceneChoice {
    /// The glTF scene to read, by its index or name [default: the file's own]
    #[arg(long, value_name = "N")]
    scene: Option<String>,
}

impl SceneChoice {
    /// For what is not glTF.
    pub fn refuse(&self) -> Result<()> {
        ensure!(self.scene.is_none(), "only glTF has scenes; leave out --scene");
        Ok(())
    }
}

/// Finite corners, counter-clockwise from the front.
pub type Triangle = [Vec3; 3];

/// At least one triangle, in the file's order, in runs that share a material.
#[derive(Debug, Default)]
pub struct Model {
    triangles: Vec<Triangle>,
    surfaces: Vec<Surface>,
    /// How many of the triangles belong to a surface or a shared mesh.
    claimed: usize,
    skipped: Skipped,
}

/// For each of the file's triangles that was skipped, how many were kept before it.
#[derive(Debug, Default)]
pub struct Skipped(Vec<usize>);

impl Skipped {
    /// A kept triangle's index in the file, where the skipped ones count too.
    pub fn index_in_file(&self, triangle: usize) -> usize {
        triangle + self.0.partition_point(|&kept| kept <= triangle)
    }
}

/// A run of triangles: a placed glTF primitive, or OBJ faces of one group and material.
#[derive(Clone, Debug)]
pub struct Surface {
    /// How it is drawn.
    pub material: Material,
    /// Whether it is in fact opaque all over, as it stands.
    pub is_solid: bool,
    /// Kept only for a picture.
    pub paintwork: Option<Arc<Paintwork>>,
    /// Its place in [`Model::triangles`].
    pub triangles: Range<usize>,
    /// Set only by [`Model::load_instanced`], for one of the copies of a mesh, which share their triangles.
    /// Any other surface's are in world space.
    pub transform: Option<Affine3A>,
}

impl Surface {
    fn new(material: Material, triangles: Range<usize>) -> Self {
        Self { is_solid: material.is_solid(1.0), material, paintwork: None, triangles, transform: None }
    }

    /// Whether its transform turns its triangles over. In glTF a mirrored copy still faces outwards.
    pub fn is_mirrored(&self) -> bool {
        self.transform.is_some_and(|transform| transform.matrix3.as_dmat3().determinant() < 0.0)
    }

    /// One of its triangles in world space.
    pub fn place(&self, [a, b, c]: Triangle) -> Triangle {
        let Some(transform) = self.transform else { return [a, b, c] };
        if self.is_mirrored() { [a, c, b] } else { [a, b, c] }.map(|corner| transform.transform_point3(corner))
    }
}

impl Model {
    /// Loads a glTF, GLB or OBJ file, and warns on standard error of anything left out. A mesh that is
    /// placed several times is held once.
    pub fn load_instanced(path: &Path, choice: &SceneChoice) -> Result<Self> {
        input::read(path, limits::MODEL_FILE)
            .and_then(|bytes| Self::parse(&bytes, path, ModelBuilder::new(Purpose::Culling, choice)))
            .with_context(|| path.display().to_string())
    }

    /// The built-in level: a grid of furnished rooms joined by doorways, open to the sky.
    pub fn rooms() -> Self {
        rooms::build()
    }

    /// The triangles of all the surfaces.
    pub fn triangles(&self) -> &[Triangle] {
        &self.triangles
    }

    /// Each surface with its triangles, of which it has at least one.
    pub fn surfaces(&self) -> impl Iterator<Item = (&Surface, &[Triangle])> {
        self.surfaces.iter().map(|surface| (surface, &self.triangles[surface.triangles.clone()]))
    }

    /// Frees all but what it takes to number triangles as the file does.
    pub fn into_skipped(self) -> Skipped {
        self.skipped
    }

    /// The content decides the format, so a file may be called anything.
    fn parse(bytes: &[u8], path: &Path, mut builder: ModelBuilder) -> Result<Self> {
        if gltf::is_binary(bytes) {
            gltf::read_binary(bytes, path, &mut builder)?;
        } else {
            let text = input::decode(bytes);
            // JSON with something before its brace gets the parser's more exact message.
            let is_gltf = json::is_object(&text) || (text.contains(r#""asset""#) && !obj::is_obj(&text));
            if is_gltf {
                gltf::read(&text, None, path, &mut builder)?;
            } else if obj::is_obj(&text) {
                builder.refuse_scene()?;
                obj::read(&text, path, &mut builder)?;
            } else {
                bail!("there is no glTF, GLB or OBJ geometry in it; export it as one of those");
            }
        }
        builder.finish(path)
    }

    /// Makes a surface of the triangles that belong to none yet, if there are any.
    fn end_surface(&mut self, material: Material) {
        let triangles = self.claimed..self.triangles.len();
        self.claimed = triangles.end;
        if !triangles.is_empty() {
            self.surfaces.push(Surface::new(material, triangles));
        }
    }
}
