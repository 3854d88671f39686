//! Gathers a file's triangles, holds them to the limit, and keeps count of the bad ones.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, bail};
use glam::Affine3A;

use super::paint::{Dab, Paintwork};
use super::texture::Images;
use super::{Alpha, Material, Model, SceneChoice, Surface, Triangle};
use crate::numbers::counted;
use crate::{console, limits};

/// What a model is read for, which decides how much of it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// A mesh's triangles are held once, however often it is placed.
    Culling,
    /// Colours matter only for whether they are clear.
    Lines,
    Picture,
}

/// Why a part of a file is left out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    NotFinite,
    IndexOutOfRange,
    LinesOrPoints,
    NoPositions,
    FreeForm,
    Invisible,
    InAnotherScene,
    InNoScene,
}

impl Flaw {
    fn describe(self, count: usize) -> String {
        let triangles = counted(count, "triangle", "triangles");
        let parts = counted(count, "part", "parts");
        let meshes = counted(count, "mesh", "meshes");
        match self {
            Self::NotFinite => format!("{triangles} with a NaN or infinite corner"),
            Self::IndexOutOfRange => format!("{triangles} with an index out of range"),
            Self::LinesOrPoints => format!("{parts} made of lines or points"),
            Self::NoPositions => format!("{parts} with no positions"),
            Self::FreeForm => counted(count, "free-form surface", "free-form surfaces"),
            Self::Invisible => format!("{meshes} that KHR_node_visibility hides"),
            Self::InAnotherScene => format!("{meshes} in another scene (see --scene)"),
            Self::InNoScene => format!("{meshes} in no scene"),
        }
    }

    /// For a file that has nothing else.
    fn fix(self) -> &'static str {
        match self {
            Self::Invisible => "export it with its nodes visible",
            Self::InAnotherScene => "give that scene's index or name",
            Self::InNoScene => "export it with its meshes in a scene",
            _ => "export it with its meshes' faces",
        }
    }
}

pub struct ModelBuilder {
    pub images: Images,
    /// The index or the name of the scene that was asked for.
    pub scene: Option<String>,
    model: Model,
    purpose: Purpose,
    /// Those of the open surface's triangles, up to the last that is not plain.
    dabs: Vec<[Dab; 3]>,
    least_alpha: f32,
    flaws: BTreeMap<Flaw, usize>,
    /// Held back until the file is accepted, so that a refusal stays one line.
    warnings: Vec<String>,
}

impl ModelBuilder {
    pub fn new(purpose: Purpose, choice: &SceneChoice) -> Self {
        Self {
            images: Images::default(),
            scene: choice.scene.clone(),
            model: Model::default(),
            purpose,
            dabs: Vec::new(),
            least_alpha: 1.0,
            flaws: BTreeMap::new(),
            warnings: Vec::new(),
        }
    }

    pub fn keeps_instances(&self) -> bool {
        self.purpose == Purpose::Culling
    }

    /// Whether the textures and the vertices' colours of a material with this alpha need be read.
    pub fn wants_color(&self, alpha: Alpha) -> bool {
        self.purpose == Purpose::Picture || (self.purpose == Purpose::Lines && alpha != Alpha::Ignored)
    }

    /// For what is not glTF.
    pub fn refuse_scene(&self) -> Result<()> {
        SceneChoice { scene: self.scene.clone() }.refuse()
    }

    /// Refuses meshes that are over a limit, given the triangles and the number of copies of each.
    pub fn check_room_for_copies(&self, meshes: impl Iterator<Item = (usize, usize)>) -> Result<()> {
        let (distinct, placed) = meshes.fold((0_usize, 0_usize), |(distinct, placed), (triangles, copies)| {
            (distinct.saturating_add(triangles), placed.saturating_add(triangles.saturating_mul(copies)))
        });
        if self.keeps_instances() { limits::check_instanced(distinct, placed) } else { self.check_room_for(placed) }
    }

    /// Refuses a model that `count` more triangles would take over the limit.
    pub fn check_room_for(&self, count: usize) -> Result<()> {
        let so_far = self.model.triangles.len() + self.model.skipped.0.len();
        limits::TRIANGLES.check(so_far.saturating_add(count))
    }

    pub fn add_triangle(&mut self, triangle: Triangle, dabs: [Dab; 3]) {
        if !triangle.iter().all(|corner| corner.is_finite()) {
            return self.skip_triangle(Flaw::NotFinite);
        }
        self.least_alpha = dabs.iter().fold(self.least_alpha, |least, dab| least.min(dab.color[3]));
        if self.purpose == Purpose::Picture && dabs != [Dab::PLAIN; 3] {
            self.dabs.resize(self.model.triangles.len() - self.model.claimed, [Dab::PLAIN; 3]);
            self.dabs.push(dabs);
        }
        self.model.triangles.push(triangle);
    }

    pub fn skip_triangle(&mut self, flaw: Flaw) {
        self.model.skipped.0.push(self.model.triangles.len());
        self.skip_part(flaw);
    }

    pub fn skip_part(&mut self, flaw: Flaw) {
        *self.flaws.entry(flaw).or_default() += 1;
    }

    pub fn end_surface(&mut self, material: &Material) {
        let (triangles, least_alpha) =
            (self.model.claimed..self.model.triangles.len(), std::mem::replace(&mut self.least_alpha, 1.0));
        self.model.claimed = triangles.end;
        if !triangles.is_empty() {
            let paintwork = Paintwork::new(material, &self.model.triangles[triangles.clone()], &self.dabs);
            let surface = Surface::new(material.clone(), triangles);
            self.model.surfaces.push(Surface { is_solid: material.is_solid(least_alpha), paintwork, ..surface });
        }
        self.dabs.clear();
    }

    /// Stores the triangles that `add` adds, for instances to place.
    pub fn share(&mut self, add: impl FnOnce(&mut Self) -> Result<()>) -> Result<Range<usize>> {
        let start = self.model.triangles.len();
        add(self)?;
        self.model.claimed = self.model.triangles.len();
        Ok(start..self.model.claimed)
    }

    pub fn add_instance(&mut self, triangles: Range<usize>, transform: Affine3A, material: Material) {
        if triangles.is_empty() {
            return;
        }
        if transform.is_finite() {
            self.model.surfaces.push(Surface { transform: Some(transform), ..Surface::new(material, triangles) });
        } else {
            *self.flaws.entry(Flaw::NotFinite).or_default() += triangles.len();
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn finish(mut self, path: &Path) -> Result<Model> {
        let skipped = (self.flaws.iter()).map(|(flaw, &count)| flaw.describe(count)).collect::<Vec<_>>().join(", ");
        match (self.model.surfaces.is_empty(), self.flaws.keys().max_by_key(|&&flaw| flaw == Flaw::InAnotherScene)) {
            (true, None) => bail!("it has no triangles; export it with its meshes' faces"),
            (true, Some(flaw)) => bail!("it has only {skipped}; {}", flaw.fix()),
            (false, Some(_)) => self.warn(format!("skipped {skipped}")),
            (false, None) => {}
        }
        self.warnings.extend(self.images.warning());
        for warning in &self.warnings {
            console::warn(path, warning);
        }
        Ok(self.model)
    }
}
