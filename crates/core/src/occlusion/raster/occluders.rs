//! What a view may paint, and what it did.

use crate::geometry::Bounds;
use crate::occlusion::tree::Placed;
use crate::octree::Octree;

/// What a view may paint.
#[derive(Clone, Copy)]
pub(crate) struct Occluders<'o, 'a> {
    /// By index. `None` for one that this view does not draw.
    pub placed: &'o dyn Fn(usize) -> Option<Placed<'a>>,
    pub listing: Listing<'o>,
}

/// Which indices there are.
#[derive(Clone, Copy)]
pub(crate) enum Listing<'o> {
    /// Those in an octree, by their places.
    Spatial(&'o Octree<u32>),
    /// All below a count.
    Counted(usize),
}

/// Something that was painted, of the occluder at an index.
#[derive(Clone, Copy, Debug)]
pub(in crate::occlusion) struct Drawn {
    pub occluder: u32,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::occlusion) enum Shape {
    Quad { leaf: u32, lane: u8 },
    Patch(u32),
}

impl Occluders<'_, '_> {
    /// The box round them all.
    pub fn bounds(&self) -> Bounds {
        match self.listing {
            Listing::Spatial(octree) => octree.root().map_or(Bounds::EMPTY, |root| octree.bounds(root)),
            Listing::Counted(count) => {
                let each = (0..count).filter_map(|index| self.bounds_of(index));
                each.fold(Bounds::EMPTY, |all, bounds| all.union(&bounds))
            }
        }
    }

    /// `None` for one that cannot be painted.
    pub(super) fn bounds_of(&self, index: usize) -> Option<Bounds> {
        Some((self.placed)(index)?.bounds()).filter(Bounds::is_finite)
    }
}
