//! Gathers a file's triangles, holds them to the limit, and keeps count of the bad ones.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail};

use super::{Instance, Material, Model, Triangle};
use crate::numbers::counted;
use crate::{console, limits};

/// Why a part of a file is left out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    NotFinite,
    IndexOutOfRange,
    LinesOrPoints,
    NoPositions,
}

impl Flaw {
    fn describe(self, count: usize) -> String {
        let triangles = counted(count, "triangle", "triangles");
        let parts = counted(count, "part", "parts");
        match self {
            Self::NotFinite => format!("{triangles} with a NaN or infinite corner"),
            Self::IndexOutOfRange => format!("{triangles} with an index out of range"),
            Self::LinesOrPoints => format!("{parts} made of lines or points"),
            Self::NoPositions => format!("{parts} with no positions"),
        }
    }
}

#[derive(Default)]
pub struct ModelBuilder {
    model: Model,
    flaws: BTreeMap<Flaw, usize>,
    /// Held back until the file is accepted, so that a refusal stays one line.
    warnings: Vec<String>,
}

impl ModelBuilder {
    /// Refuses a model that `count` more triangles would take over the limit.
    pub fn check_room_for(&self, count: usize) -> Result<()> {
        let so_far = self.model.triangles.len() + self.model.skipped.0.len();
        limits::TRIANGLES.check(so_far.saturating_add(count))
    }

    pub fn add_triangle(&mut self, triangle: Triangle) {
        if triangle.iter().all(|corner| corner.is_finite()) {
            self.model.triangles.push(triangle);
        } else {
            self.skip_triangle(Flaw::NotFinite);
        }
    }

    pub fn skip_triangle(&mut self, flaw: Flaw) {
        self.model.skipped.0.push(self.model.triangles.len());
        self.skip_part(flaw);
    }

    pub fn skip_part(&mut self, flaw: Flaw) {
        *self.flaws.entry(flaw).or_default() += 1;
    }

    pub fn end_surface(&mut self, material: Material) {
        self.model.end_surface(material);
    }

    /// The same for a surface that may be one of several copies.
    pub fn end_instance(&mut self, material: Material, instance: Option<Instance>) {
        self.model.end_instance(material, instance);
    }

    /// Adds the mesh that another builder holds, for instances to place. Returns its index.
    pub fn share(&mut self, mesh: Self) -> usize {
        self.model.shared.push(mesh.model.triangles);
        self.model.shared.len() - 1
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn finish(mut self, path: &Path) -> Result<Model> {
        let skipped = (self.flaws.iter()).map(|(flaw, &count)| flaw.describe(count)).collect::<Vec<_>>().join(", ");
        match (self.model.triangles.is_empty(), skipped.is_empty()) {
            (true, true) => bail!("it has no triangles; export it with its meshes' faces"),
            (true, false) => bail!("it has only {skipped}; export it with its meshes' faces"),
            (false, false) => self.warn(format!("skipped {skipped}")),
            (false, true) => {}
        }
        for warning in &self.warnings {
            console::warn(path, warning);
        }
        Ok(self.model)
    }
}
