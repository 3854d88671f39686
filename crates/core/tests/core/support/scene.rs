//! Occluders in a form that both the culler and the reference read.

use bevy_sightline_core::geometry::{Sides, View};
use bevy_sightline_core::occlusion::{OccluderTree, Placed};
use bevy_sightline_core::{Culler, InstructionSet};
use glam::{Affine3A, DVec3, Vec3};

use super::shapes::Triangle;

pub struct Model {
    pub transform: Affine3A,
    pub enabled: Vec<bool>,
    surfaces: Vec<(Vec<Triangle>, Sides)>,
    tree: OccluderTree,
}

impl Model {
    pub fn new(triangles: Vec<Triangle>, sides: Sides) -> Self {
        Self::with_surfaces(vec![(triangles, sides)])
    }

    pub fn with_surfaces(surfaces: Vec<(Vec<Triangle>, Sides)>) -> Self {
        let mut builder = OccluderTree::builder();
        for (triangles, sides) in &surfaces {
            builder.add_surface(triangles.iter().copied(), *sides);
        }
        Self { transform: Affine3A::IDENTITY, enabled: vec![true; surfaces.len()], surfaces, tree: builder.build() }
    }

    pub fn at(self, transform: Affine3A) -> Self {
        Self { transform, ..self }
    }

    pub fn placed(&self) -> Placed<'_> {
        Placed::new(&self.tree).with_transform(self.transform).with_enabled_surfaces(&self.enabled)
    }

    /// The triangles of the enabled surfaces, in the world.
    pub fn faces(&self) -> impl Iterator<Item = ([DVec3; 3], Sides)> {
        let place = |corner: Vec3| self.transform.as_daffine3().transform_point3(corner.as_dvec3());
        let enabled = self.surfaces.iter().zip(&self.enabled).filter(|(_, enabled)| **enabled);
        enabled
            .flat_map(move |((triangles, sides), _)| triangles.iter().map(move |corners| (corners.map(place), *sides)))
    }
}

/// A culler for each instruction set. Tests keep them between views, as games do.
pub struct Cullers(Vec<(InstructionSet, Culler)>);

impl Cullers {
    pub fn new() -> Self {
        Self(InstructionSet::available().into_iter().map(|set| (set, Culler::with_instructions(set))).collect())
    }

    pub fn draw(&mut self, view: &View, models: &[Model]) -> &mut [(InstructionSet, Culler)] {
        let placed: Vec<_> = models.iter().map(Model::placed).collect();
        for (_, culler) in &mut self.0 {
            culler.draw_occluders(view, &placed);
        }
        &mut self.0
    }
}
