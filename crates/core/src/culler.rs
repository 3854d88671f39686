use fearless_simd::dispatch;

use crate::InstructionSet;
use crate::geometry::{Bounds, BoxBatch, ConvexVolume, View};
use crate::occlusion::{OcclusionBuffer, Placed, Survey};
use crate::octree::{Octree, Search, SearchCounts, Sifted};

/// Works out what one camera sees. Keep it between frames: it then allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Culler {
    buffer: OcclusionBuffer,
    search: Search,
    survey: Survey,
}

impl Culler {
    /// A culler that uses the given instructions rather than the widest.
    pub fn with_instructions(instructions: InstructionSet) -> Self {
        Self { buffer: OcclusionBuffer::with_instructions(instructions), ..Self::default() }
    }

    /// Visits each item whose box shows. It draws occluders only where they may hide one, so it is
    /// quicker than the two steps below, but its buffer hides less of anything else.
    pub fn cull<T: Copy>(&mut self, view: &View, occluders: &[Placed], octree: &Octree<T>, mut visit: impl FnMut(T)) {
        let volume = view.volume();
        if !self.buffer.draw_for(view, occluders, (octree, &volume), &mut self.survey) {
            return self.find_visible(view, octree, visit);
        }
        let Self { buffer, search, survey } = self;
        let mut test = |value, bounds: &Bounds| {
            if buffer.sees(&(*bounds).into()) {
                visit(value);
            }
        };
        for octant in survey.octants() {
            search.include(octant);
        }
        for (octant, slot) in survey.items() {
            let (value, bounds) = octree.item(octant, slot);
            test(value, bounds);
        }
        search.run(octree, |boxes, lanes, inside| sift(buffer, &volume, boxes, lanes, inside), test);
    }

    /// Starts a frame: fills the occlusion buffer. With no occluders, only the frustum culls.
    pub fn draw_occluders(&mut self, view: &View, occluders: &[Placed]) {
        self.buffer.draw(view, occluders.len(), |index| occluders[index]);
    }

    /// Visits each item whose box shows in the view that the occluders were drawn for.
    pub fn find_visible<T: Copy>(&mut self, view: &View, octree: &Octree<T>, mut visit: impl FnMut(T)) {
        self.find_candidates(&view.volume(), octree, |value, bounds, buffer| {
            if buffer.sees(&(*bounds).into()) {
                visit(value);
            }
        });
    }

    /// Visits each item in `volume` whose rectangle on screen is not plainly hidden. The caller
    /// makes the close test, with [`OcclusionBuffer::sees`] and the item's true box.
    pub fn find_candidates<T: Copy>(
        &mut self,
        volume: &ConvexVolume,
        octree: &Octree<T>,
        mut visit: impl FnMut(T, &Bounds, &OcclusionBuffer),
    ) -> SearchCounts {
        let buffer = &self.buffer;
        octree.root().into_iter().for_each(|root| self.search.include(root));
        self.search.run(
            octree,
            |boxes, lanes, inside| sift(buffer, volume, boxes, lanes, inside),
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

fn sift(buffer: &OcclusionBuffer, volume: &ConvexVolume, boxes: &BoxBatch, lanes: u64, known_inside: bool) -> Sifted {
    dispatch!(buffer.instructions().0, simd => {
        let (outside, inside) = if known_inside { (0, lanes) } else { volume.overlap_batch(simd, boxes) };
        let in_view = lanes & !outside;
        let hidden = buffer.hidden_lanes(simd, boxes, in_view);
        Sifted { kept: in_view & !hidden, hidden, inside }
    })
}
