use glam::Affine3A;

use super::{Hit, Leaf, OccluderTree};
use crate::geometry::{Bounds, OrientedBox, Sides};
use crate::simd::low_bits;

/// An [`OccluderTree`] at a place in the world.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    pub(in crate::occlusion) tree: &'a OccluderTree,
    pub(in crate::occlusion) transform: Affine3A,
    pub(in crate::occlusion) enabled_surfaces: Option<&'a [bool]>,
    /// In place of each surface's own.
    pub(in crate::occlusion) sides: Option<Sides>,
}

impl<'a> Placed<'a> {
    /// The whole tree, where it was built.
    pub fn new(tree: &'a OccluderTree) -> Self {
        Self { tree, transform: Affine3A::IDENTITY, enabled_surfaces: None, sides: None }
    }

    /// Moves it. A mirroring transform turns its faces over, as it does on a GPU.
    pub fn with_transform(self, transform: Affine3A) -> Self {
        Self { transform, ..self }
    }

    /// Uses only the surfaces whose entries are true.
    pub fn with_enabled_surfaces(self, enabled: &'a [bool]) -> Self {
        Self { enabled_surfaces: Some(enabled), ..self }
    }

    /// Draws every surface from these sides, so that one tree can serve any material.
    pub fn with_sides(self, sides: Sides) -> Self {
        Self { sides: Some(sides), ..self }
    }

    /// Whether a GPU draws the face that a ray met, unless its view swaps sides.
    pub fn draws(&self, hit: &Hit) -> bool {
        self.sides.or(self.tree.sides.get(hit.surface as usize).copied()).is_some_and(|sides| sides.draws(hit.is_front))
    }

    /// The box round it in the world.
    pub fn bounds(&self) -> Bounds {
        OrientedBox { local: self.tree.bounds(), transform: self.transform }.bounds()
    }

    /// The most by which its transform enlarges an area, unless that shears.
    #[inline(always)]
    pub(in crate::occlusion) fn stretch(&self) -> f32 {
        let [x, y, z] = [0, 1, 2].map(|axis| self.transform.matrix3.col(axis).length_squared());
        (x * y).max(y * z).max(z * x).sqrt()
    }

    /// A bit for each of a leaf's quads that is drawn from the front, and for each that is drawn from behind.
    #[inline(always)]
    pub(in crate::occlusion) fn drawn_lanes(&self, leaf: Leaf) -> (u64, u64) {
        let mut enabled = low_bits(leaf.count.into());
        if self.enabled_surfaces.is_some() {
            for (lane, &surface) in self.tree.surfaces(leaf).iter().enumerate() {
                enabled &= !(u64::from(!self.is_enabled(surface)) << lane);
            }
        }
        match self.sides {
            Some(sides) => (enabled * u64::from(sides.draws(true)), enabled * u64::from(sides.draws(false))),
            None => (enabled & u64::from(leaf.front), enabled & u64::from(leaf.back)),
        }
    }

    #[inline(always)]
    pub(in crate::occlusion) fn is_enabled(&self, surface: u32) -> bool {
        self.enabled_surfaces.is_none_or(|enabled| enabled.get(surface as usize) == Some(&true))
    }
}
