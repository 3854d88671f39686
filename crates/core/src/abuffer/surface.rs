//! What the caller says about the look of its triangles.

use glam::Vec3;

use crate::geometry::Sides;

/// How a colour `c` of opacity `a` changes what is behind it, `b`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BlendMode {
    /// `a·c + (1 - a)·b`
    #[default]
    Over,
    /// `c + (1 - a)·b`
    Premultiplied,
    /// `a·c + b`
    Add,
    /// `(a·c + 1 - a)·b`
    Multiply,
}

/// The look of a point on a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Paint {
    /// Linear.
    pub color: Vec3,
    /// From 0 to 1.
    pub opacity: f32,
    /// How it meets what is behind.
    pub mode: BlendMode,
}

impl Paint {
    /// Values out of range are clamped, and NaN becomes 0, so that none spoils the other layers.
    #[inline]
    pub fn new(color: Vec3, opacity: f32, mode: BlendMode) -> Self {
        let limit = |value: f32, most: f32| if value > 0.0 { value.min(most) } else { 0.0 };
        Self { color: color.map(|channel| limit(channel, 1e30)), opacity: limit(opacity, 1.0), mode }
    }

    /// How much its colour counts.
    pub(super) fn strength(&self) -> f32 {
        if self.mode == BlendMode::Premultiplied { 1.0 } else { self.opacity }
    }
}

/// What the triangles of one object share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surface {
    pub(super) id: u32,
    pub(super) sides: Sides,
    pub(super) paint: Option<Paint>,
}

impl Surface {
    /// Fragments with one `id` merge along shared edges. At the same depth, the higher `id` is in front.
    pub fn new(id: u32) -> Self {
        Self { id, sides: Sides::Both, paint: None }
    }

    /// Culls faces. By default both sides are drawn.
    pub fn with_sides(self, sides: Sides) -> Self {
        Self { sides, ..self }
    }

    /// Gives it one look all over, which is much quicker than asking the [`Shader`].
    pub fn with_paint(self, paint: Paint) -> Self {
        Self { paint: Some(paint), ..self }
    }
}

/// Where a fragment is shaded: the middle of the samples that it covers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurfacePoint {
    /// The [`Surface`]'s id.
    pub surface: u32,
    /// The triangle's place among those given to [`Frame::fill`](super::Frame::fill).
    pub triangle: usize,
    /// The weights of its corners, correct in perspective. None is negative, and their sum is 1.
    pub weights: Vec3,
    /// How the weights change for a pixel to the right, and for a pixel down.
    pub derivatives: [Vec3; 2],
    /// Whether the front is seen.
    pub is_front: bool,
}

/// Gives the look of surfaces that have no paint of their own.
pub type Shader<'a> = dyn Fn(&SurfacePoint) -> Paint + 'a;
