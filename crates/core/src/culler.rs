use fearless_simd::dispatch;

use crate::InstructionSet;
use crate::geometry::{Bounds, BoxBatch, ConvexVolume, View};
use crate::occlusion::{
    Backdrop, Budget, Candidates, Listing, Occludees, Occluders, OcclusionBuffer, Placed, Placements,
};
use crate::octree::{Octree, Search, SearchCounts, Sifted};

/// Works out what one camera sees. Keep it between frames: it then allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Culler {
    buffer: OcclusionBuffer,
    search: Search,
    candidates: [Candidates; 2],
}

impl Culler {
    /// A culler that uses the given instructions rather than the widest.
    pub fn with_instructions(instructions: InstructionSet) -> Self {
        Self { buffer: OcclusionBuffer::with_instructions(instructions), ..Self::default() }
    }

    /// Visits each item whose box shows. It draws occluders only where they may hide one, so it is
    /// quicker than the two steps below, but its buffer hides less of anything else.
    pub fn cull<T: Copy>(&mut self, view: &View, occluders: &[Placed], octree: &Octree<T>, visit: impl FnMut(T)) {
        let occluders =
            Occluders { placed: &|index| Some(occluders[index]), listing: Listing::Counted(occluders.len()) };
        self.cull_with(view, occluders, &Occludees::new(octree), if_seen(visit));
    }

    /// The same for the placements that `is_drawn` accepts, with the close test left to the caller as in
    /// [`Self::find_candidates`]. This is what a game's camera runs.
    pub fn cull_placements<P, T: Copy>(
        &mut self,
        view: &View,
        placements: &Placements<P>,
        is_drawn: impl Fn(&P) -> bool,
        occludees: &Occludees<T, impl Copy>,
        visit: impl FnMut(T, &Bounds, &OcclusionBuffer),
    ) -> SearchCounts {
        self.cull_with(
            view,
            Occluders { placed: &placements.those(is_drawn), listing: Listing::Spatial(&placements.octree) },
            occludees,
            visit,
        )
    }

    /// Starts a frame with a backdrop alone, for tests that are not known yet.
    pub fn paint<P>(
        &mut self,
        view: &View,
        placements: &Placements<P>,
        is_drawn: impl Fn(&P) -> bool,
        backdrop: Backdrop,
    ) {
        self.buffer.paint(
            view,
            Occluders { placed: &placements.those(is_drawn), listing: Listing::Spatial(&placements.octree) },
            backdrop,
            Budget::default(),
        );
    }

    fn cull_with<T: Copy>(
        &mut self,
        view: &View,
        occluders: Occluders,
        occludees: &Occludees<T, impl Copy>,
        mut visit: impl FnMut(T, &Bounds, &OcclusionBuffer),
    ) -> SearchCounts {
        let (painted, volume) =
            (self.buffer.paint_for(view, occluders, occludees, &mut self.candidates), view.volume());
        let mut hidden = painted.unwrap_or(0);
        for (index, (octree, _)) in occludees.octrees().enumerate() {
            if painted.is_some() {
                for (octant, slot) in self.candidates[index].items() {
                    let (value, bounds) = octree.item(octant, slot);
                    visit(value, bounds, &self.buffer);
                }
                self.candidates[index].octants().for_each(|octant| self.search.open(octree, octant));
            } else {
                octree.root().into_iter().for_each(|root| self.search.include(root));
            }
            hidden += self.finish_search(&volume, octree, &mut visit).hidden;
        }
        SearchCounts { hidden }
    }

    /// Starts a frame: fills the occlusion buffer. With no occluders, only the frustum culls.
    pub fn draw_occluders(&mut self, view: &View, occluders: &[Placed]) {
        self.buffer.draw(view, occluders.len(), |index| occluders[index]);
    }

    /// Visits each item whose box shows in the view that the occluders were drawn for.
    pub fn find_visible<T: Copy>(&mut self, view: &View, octree: &Octree<T>, visit: impl FnMut(T)) {
        self.find_candidates(&view.volume(), octree, if_seen(visit));
    }

    /// Visits each item in `volume` whose rectangle on screen is not plainly hidden. The caller
    /// makes the close test, with [`OcclusionBuffer::sees`] and the item's true box.
    pub fn find_candidates<T: Copy>(
        &mut self,
        volume: &ConvexVolume,
        octree: &Octree<T>,
        visit: impl FnMut(T, &Bounds, &OcclusionBuffer),
    ) -> SearchCounts {
        octree.root().into_iter().for_each(|root| self.search.include(root));
        self.finish_search(volume, octree, visit)
    }

    fn finish_search<T: Copy>(
        &mut self,
        volume: &ConvexVolume,
        octree: &Octree<T>,
        mut visit: impl FnMut(T, &Bounds, &OcclusionBuffer),
    ) -> SearchCounts {
        let buffer = &self.buffer;
        self.search.run(
            octree,
            |boxes, lanes, inside| sift(buffer.instructions(), Some(buffer), volume, boxes, lanes, inside),
            |value, bounds| visit(value, bounds, buffer),
        )
    }

    /// The occlusion buffer.
    pub fn buffer(&self) -> &OcclusionBuffer {
        &self.buffer
    }

    /// The occlusion buffer, to draw into it or clear it.
    pub fn buffer_mut(&mut self) -> &mut OcclusionBuffer {
        &mut self.buffer
    }
}

/// Makes the close test, with an item's own bounds.
fn if_seen<T>(mut visit: impl FnMut(T)) -> impl FnMut(T, &Bounds, &OcclusionBuffer) {
    move |value, bounds, buffer| {
        if buffer.sees(&(*bounds).into()) {
            visit(value);
        }
    }
}

pub(crate) fn sift(
    instructions: InstructionSet,
    buffer: Option<&OcclusionBuffer>,
    volume: &ConvexVolume,
    boxes: &BoxBatch,
    lanes: u64,
    known_inside: bool,
) -> Sifted {
    dispatch!(instructions.0, simd => {
        let (outside, inside) = if known_inside { (0, lanes) } else { volume.overlap_batch(simd, boxes, lanes) };
        let in_view = lanes & !outside;
        let hidden = if let Some(buffer) = buffer { buffer.hidden_lanes(simd, boxes, in_view) } else { 0 };
        Sifted { kept: in_view & !hidden, hidden, inside }
    })
}
