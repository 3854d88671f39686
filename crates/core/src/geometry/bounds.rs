use glam::{Affine3A, BVec3, Vec3};

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lowest corner.
    pub min: Vec3,
    /// The highest corner.
    pub max: Vec3,
}

impl Default for Bounds {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Bounds {
    /// Holds nothing, and adds nothing to a union.
    pub const EMPTY: Self = Self { min: Vec3::INFINITY, max: Vec3::NEG_INFINITY };

    /// Holds all of space.
    pub const EVERYTHING: Self = Self { min: Vec3::NEG_INFINITY, max: Vec3::INFINITY };

    /// The box that reaches `half_size` each way from `center`.
    #[inline]
    pub fn from_center(center: Vec3, half_size: Vec3) -> Self {
        Self { min: center - half_size.abs(), max: center + half_size.abs() }
    }

    /// The smallest box round the points.
    pub fn from_points(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(&Self { min: point, max: point }))
    }

    /// The centre.
    #[inline]
    pub fn center(&self) -> Vec3 {
        (self.min + self.max) * 0.5
    }

    /// Half of each side.
    #[inline]
    pub fn half_size(&self) -> Vec3 {
        (self.max - self.min) * 0.5
    }

    /// The eight corners. Bits 0, 1 and 2 of the index choose the high x, y and z.
    pub fn corners(&self) -> [Vec3; 8] {
        std::array::from_fn(|i| Vec3::select(BVec3::new(i & 1 != 0, i & 2 != 0, i & 4 != 0), self.max, self.min))
    }

    /// Whether it holds no point.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    /// Whether every coordinate is finite.
    #[inline]
    pub fn is_finite(&self) -> bool {
        self.min.is_finite() && self.max.is_finite()
    }

    /// The smallest box round both.
    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The part that both hold, which may be empty.
    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// Whether all of `other` is inside.
    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        (self.min.cmple(other.min) & self.max.cmpge(other.max)).all()
    }

    /// The box with each face moved out by `margin`.
    #[inline]
    pub fn grown(&self, margin: f32) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// The distance to `point`: zero inside.
    #[inline]
    pub fn distance(&self, point: Vec3) -> f32 {
        (self.min - point).max(point - self.max).max(Vec3::ZERO).length()
    }

    /// The largest coordinate, which sets the size of rounding errors in the box.
    #[inline]
    pub(crate) fn magnitude(&self) -> f32 {
        self.min.abs().max(self.max.abs()).max_element()
    }
}

/// A box under an affine transform.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrientedBox {
    /// The box in its own space.
    pub local: Bounds,
    /// From that space to the world.
    pub transform: Affine3A,
}

impl From<Bounds> for OrientedBox {
    fn from(local: Bounds) -> Self {
        Self { local, transform: Affine3A::IDENTITY }
    }
}

impl OrientedBox {
    /// The axis-aligned box round it.
    #[inline]
    pub fn bounds(&self) -> Bounds {
        let half_size = self.transform.matrix3.abs() * self.local.half_size();
        Bounds::from_center(self.transform.transform_point3(self.local.center()), half_size)
    }

    /// A ball round it.
    pub fn ball(&self) -> Ball {
        let [x, y, z] = [0, 1, 2].map(|axis| self.transform.matrix3.col(axis) * self.local.half_size()[axis]);
        let squares = [x + y + z, x + y - z, x - y + z, x - y - z].map(|corner| corner.length_squared());
        let radius = squares.into_iter().fold(0.0, f32::max).sqrt();
        Ball { center: self.transform.transform_point3(self.local.center()), radius }
    }
}

/// A solid sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ball {
    /// The centre.
    pub center: Vec3,
    /// The radius.
    pub radius: f32,
}

impl Ball {
    /// The axis-aligned box round it.
    pub fn bounds(&self) -> Bounds {
        Bounds::from_center(self.center, Vec3::splat(self.radius))
    }

    /// The box round the part of `bounds` that is inside, which may be empty.
    pub fn clip(&self, bounds: &Bounds) -> Bounds {
        let gaps = (bounds.min - self.center).max(self.center - bounds.max).max(Vec3::ZERO);
        let spare = self.radius * self.radius - gaps.length_squared();
        if spare < 0.0 {
            return Bounds::EMPTY;
        }
        bounds.intersection(&Bounds::from_center(self.center, (gaps * gaps + spare).map(f32::sqrt)))
    }

    /// Whether it shares a point with the box.
    pub fn touches(&self, bounds: &Bounds) -> bool {
        bounds.distance(self.center) <= self.radius
    }
}
