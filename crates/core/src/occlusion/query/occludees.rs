//! What a view is culled for.

use crate::octree::Octree;

/// The boxes that a view will test. Occluders are painted only where they may hide one.
#[derive(Debug)]
pub struct Occludees<'a, T, P = ()> {
    props: &'a Octree<T>,
    scenery: Option<&'a Octree<T>>,
    pub(in crate::occlusion) parts: Option<&'a Octree<P>>,
    pub(in crate::occlusion) backdrop: Backdrop,
}

/// What is painted besides the tiles in which a box waits to be tested.
///
/// Anything may be tested afterwards, and the answer is always safe. What lies where little was painted
/// is just less likely to be found hidden.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backdrop {
    /// Nothing.
    #[default]
    Blank,
    /// The large polygons everywhere, for later tests of large things, such as lights and shadows.
    Coarse,
    /// Everything, as if boxes waited everywhere.
    Fine,
}

/// What a kind of box asks to have painted. Hiding one saves about the same whatever its size, while
/// painting for it costs by the tile.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// A box that covers more pixels than this asks only for coarse polygons.
    pub most_pixels: f32,
    /// One that covers more tiles than this asks for nothing.
    pub most_tiles: f32,
    /// The ranks by which an occluder must be nearer than the box.
    pub gap: i32,
    /// An octant asks for its boxes as one, unless it covers more than this many tiles for each.
    pub tiles_per_box: f32,
}

impl Rules {
    const PROPS: Self = Self { most_pixels: 1200.0, most_tiles: f32::INFINITY, gap: 0, tiles_per_box: 2.0 };
    /// Each part of a floor has the next in front of it, which hides nothing of it. Hence the gap.
    pub const SCENERY: Self = Self { most_pixels: 0.0, most_tiles: 400.0, gap: 10, tiles_per_box: 32.0 };
}

impl<'a, T> Occludees<'a, T> {
    /// An octree's boxes, and nothing else.
    pub fn new(props: &'a Octree<T>) -> Self {
        Self { props, scenery: None, parts: None, backdrop: Backdrop::Blank }
    }
}

impl<'a, T, P> Occludees<'a, T, P> {
    /// Adds boxes round the occluders' own parts. These cover the whole picture, and painting all of it
    /// in full would cost more than hiding the last few saves, so only large polygons are painted for them.
    pub fn with_scenery(self, scenery: &'a Octree<T>) -> Self {
        Self { scenery: Some(scenery), ..self }
    }

    /// Adds more such boxes, which are painted for but not visited. Search their octree afterwards.
    pub fn with_parts<Q>(self, parts: Option<&'a Octree<Q>>) -> Occludees<'a, T, Q> {
        Occludees { props: self.props, scenery: self.scenery, parts, backdrop: self.backdrop }
    }

    /// Sets what is painted where no box waits.
    pub fn with_backdrop(self, backdrop: Backdrop) -> Self {
        Self { backdrop, ..self }
    }

    /// Each octree, with how its boxes ask.
    pub(crate) fn octrees(&self) -> impl Iterator<Item = (&'a Octree<T>, Rules)> + use<'a, T, P> {
        [(self.props, Rules::PROPS)].into_iter().chain(self.scenery.map(|scenery| (scenery, Rules::SCENERY)))
    }
}
