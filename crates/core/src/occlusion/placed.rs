use glam::Affine3A;

use super::OccluderTree;

/// An [`OccluderTree`] at a place in the world.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    pub(super) tree: &'a OccluderTree,
    pub(super) transform: Affine3A,
    pub(super) enabled_surfaces: Option<&'a [bool]>,
    /// Whether faces hide from the side that is not drawn, too.
    pub(super) both_sides: bool,
}

impl<'a> Placed<'a> {
    /// The whole tree, where it was built.
    pub fn new(tree: &'a OccluderTree) -> Self {
        Self { tree, transform: Affine3A::IDENTITY, enabled_surfaces: None, both_sides: false }
    }

    /// Moves it. A mirroring transform turns its faces over, as it does on a GPU.
    pub fn with_transform(self, transform: Affine3A) -> Self {
        Self { transform, ..self }
    }

    /// Uses only the surfaces whose entries are true.
    pub fn with_enabled_surfaces(self, enabled: &'a [bool]) -> Self {
        Self { enabled_surfaces: Some(enabled), ..self }
    }

    #[inline(always)]
    pub(super) fn is_enabled(&self, surface: u32) -> bool {
        self.enabled_surfaces.is_none_or(|enabled| enabled.get(surface as usize) == Some(&true))
    }
}
