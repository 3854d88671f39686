use glam::{DVec3, DVec4};

/// The points where `normal · p + offset` is zero. The normal points to the front.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    /// Of unit length.
    pub normal: DVec3,
    /// The origin's signed distance from the plane.
    pub offset: f64,
}

impl Plane {
    /// The plane through `point`, or `None` if `normal` has no direction or a value is not finite.
    pub fn through(point: DVec3, normal: DVec3) -> Option<Self> {
        let normal = normal.try_normalize()?;
        let offset = -normal.dot(point);
        offset.is_finite().then_some(Self { normal, offset })
    }

    /// Not finite if the equation's normal is zero.
    pub(crate) fn from_equation(equation: DVec4) -> Self {
        let unit = equation / equation.truncate().length();
        Self { normal: unit.truncate(), offset: unit.w }
    }

    /// The signed distance to `point`: positive in front.
    #[inline]
    pub fn distance(&self, point: DVec3) -> f64 {
        self.normal.dot(point) + self.offset
    }

    /// The back-face test: whether a homogeneous `eye`, such as
    /// [`View::eye`](super::View::eye), sees the front.
    #[inline]
    pub fn faces(&self, eye: DVec4) -> bool {
        self.equation().dot(eye) > 0.0
    }

    /// The normal and the offset as one vector.
    #[inline]
    pub fn equation(&self) -> DVec4 {
        self.normal.extend(self.offset)
    }

    /// The same plane, facing the other way.
    pub fn flipped(&self) -> Self {
        Self { normal: -self.normal, offset: -self.offset }
    }
}

/// The sides from which a surface is drawn. Its front winds counter-clockwise on screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Sides {
    /// Back faces are culled.
    #[default]
    Front,
    /// Front faces are culled.
    Back,
    /// Nothing is culled.
    Both,
}

impl Sides {
    /// Whether a face is drawn when its front, or else its back, is towards the eye.
    pub fn draws(self, front: bool) -> bool {
        self == Self::Both || (self == Self::Front) == front
    }

    /// With front and back exchanged.
    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::Front => Self::Back,
            Self::Back => Self::Front,
            Self::Both => Self::Both,
        }
    }
}
