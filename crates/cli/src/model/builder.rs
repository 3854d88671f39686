//! Gathers a file's triangles, holds them to the limit, and keeps count of the bad ones.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, bail};
use glam::Affine3A;

use super::{Material, Model, Surface, Triangle};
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
    keeps_instances: bool,
    flaws: BTreeMap<Flaw, usize>,
    /// Held back until the file is accepted, so that a refusal stays one line.
    warnings: Vec<String>,
}

impl ModelBuilder {
    /// A builder that holds the triangles of a mesh once, however often it is placed.
    pub fn with_instances() -> Self {
        Self { keeps_instances: true, ..Self::default() }
    }

    pub fn keeps_instances(&self) -> bool {
        self.keeps_instances
    }

    /// Refuses meshes that are over a limit, given the triangles and the number of copies of each.
    pub fn check_room_for_copies(&self, meshes: impl Iterator<Item = (usize, usize)>) -> Result<()> {
        let (distinct, placed) = meshes.fold((0_usize, 0_usize), |(distinct, placed), (triangles, copies)| {
            (distinct.saturating_add(triangles), placed.saturating_add(triangles.saturating_mul(copies)))
        });
        if self.keeps_instances { limits::check_instanced(distinct, placed) } else { self.check_room_for(placed) }
    }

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
            self.model.surfaces.push(Surface { material, triangles, transform: Some(transform) });
        } else {
            *self.flaws.entry(Flaw::NotFinite).or_default() += triangles.len();
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn finish(mut self, path: &Path) -> Result<Model> {
        let skipped = (self.flaws.iter()).map(|(flaw, &count)| flaw.describe(count)).collect::<Vec<_>>().join(", ");
        match (self.model.surfaces.is_empty(), skipped.is_empty()) {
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
