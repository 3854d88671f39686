//! What the caller says about each thing that is blended.

use std::cmp::Ordering;
use std::sync::Arc;

use glam::{Affine3A, Vec3};

use super::Shape;
use super::shape::Form;
use crate::geometry::Sides;

/// Something that is blended into the picture.
#[derive(Clone, Debug)]
pub struct Glass {
    pub(super) shape: Option<Arc<Shape>>,
    pub(super) transform: Affine3A,
    pub(super) sides: Sides,
    pub(super) bias: Bias,
    id: u64,
    pub(super) can_be_cut: bool,
    pub(super) is_displaced: bool,
    pub(super) is_additive: bool,
}

/// How far a surface is pulled towards the eye.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bias {
    /// In the last bits of its depth.
    pub steps: f32,
    /// In the change of its depth from one pixel to the next.
    pub slopes: f32,
}

impl Bias {
    /// Where the two kinds disagree, a pixel's change of depth counts for this many steps.
    const STEPS_A_SLOPE: f32 = 1024.0;

    fn total(self) -> f32 {
        self.steps + self.slopes * Self::STEPS_A_SLOPE
    }
}

impl Glass {
    /// A mesh, with both sides drawn.
    pub fn new(shape: Arc<Shape>, transform: Affine3A) -> Self {
        Self { shape: Some(shape), transform, can_be_cut: true, ..Self::at(Vec3::ZERO) }
    }

    /// A thing of unknown shape. Among crossing meshes it counts as a sheet across the picture, through this point.
    pub fn at(center: Vec3) -> Self {
        Self {
            shape: None,
            transform: Affine3A::from_translation(center),
            sides: Sides::Both,
            bias: Bias::default(),
            id: 0,
            can_be_cut: false,
            is_displaced: false,
            is_additive: false,
        }
    }

    /// Culls faces.
    pub fn with_sides(self, sides: Sides) -> Self {
        Self { sides, ..self }
    }

    /// Of surfaces in one plane, the one with the greater bias is in front, and then the one with the greater `id`.
    pub fn with_precedence(self, bias: Bias, id: u64) -> Self {
        Self { bias, id, ..self }
    }

    /// Whether its triangles may be cut into pieces. If not, what crosses it is cut.
    pub fn with_cutting(self, can_be_cut: bool) -> Self {
        Self { can_be_cut: can_be_cut && self.can_be_cut, ..self }
    }

    /// Whether it is drawn somewhat apart from its shape. Then none of its triangles is cut, or left out as unseen.
    pub fn with_displacement(self, is_displaced: bool) -> Self {
        Self { is_displaced, ..self.with_cutting(!is_displaced) }
    }

    /// Whether it only adds light. Such surfaces need no order among themselves.
    pub fn with_addition(self, is_additive: bool) -> Self {
        Self { is_additive, ..self }
    }

    pub(super) fn form(&self) -> Option<Form> {
        self.shape.as_ref().map(|shape| shape.form)
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.shape.as_ref().map_or(1, |shape| shape.triangles.len())
    }

    /// Whether its triangles can be drawn as they come.
    pub(super) fn is_in_order(&self) -> bool {
        match self.form() {
            None | Some(Form::Flat(_)) => true,
            Some(Form::Convex) => self.is_additive || self.sides != Sides::Both,
            Some(Form::Any) => self.is_additive,
        }
    }

    pub(super) fn commutes_with(&self, other: &Self) -> bool {
        self.is_additive && other.is_additive
    }

    pub(super) fn is_biased_like(&self, other: &Self) -> bool {
        self.bias == other.bias
    }

    /// `Greater` if it wins a tie in depth.
    pub(super) fn precedence(&self, other: &Self) -> Ordering {
        self.bias.total().total_cmp(&other.bias.total()).then(self.id.cmp(&other.id))
    }
}
