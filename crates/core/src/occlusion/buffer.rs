//! The occlusion buffer's public face, and the order in which it draws several trees.

use fearless_simd::{dispatch, prelude::*};
use glam::{DAffine3, UVec2, Vec3};

use super::Placed;
use super::draw::{Subject, draw_leaf, whole_buffer};
use super::probe::Prober;
use super::projector::{Footprints, Projector};
use super::quads::ScreenQuads;
use super::survey::Survey;
use super::tiles::Tiles;
use super::walk::{Stop, Walk};
use crate::InstructionSet;
use crate::geometry::{BoxBatch, ConvexVolume, OrientedBox, View};
use crate::octree::Octree;
use crate::simd::{LANES, low_bits, set_bits};

/// A tree of at most this many leaves, such as a door, is drawn in among the leaves of larger ones.
const SMALL_TREE: usize = 16;

/// What occluders hide from one view, at the view's own resolution.
#[derive(Clone, Debug, Default)]
pub struct OcclusionBuffer {
    instructions: InstructionSet,
    /// `None` while nothing is drawn.
    prober: Option<Prober>,
    margin: u32,
    tiles: Tiles,
    polygon_count: usize,
    drawn: Vec<Drawn>,
    /// The large trees that are in view and the small ones, each with the nearest last.
    waiting: [Vec<Stop<usize>>; 2],
    walks: [Walk; 2],
}

/// The quads that were drawn of one leaf.
#[derive(Clone, Copy, Debug)]
struct Drawn {
    occluder: usize,
    leaf: u32,
    lanes: u16,
}

impl OcclusionBuffer {
    pub(crate) fn with_instructions(instructions: InstructionSet) -> Self {
        Self { instructions, ..Self::default() }
    }

    /// Empties the buffer, so that it hides nothing.
    pub fn clear(&mut self) {
        self.prober = None;
        self.polygon_count = 0;
        self.drawn.clear();
    }

    /// Empties the buffer and draws `count` occluders, which `occluder` gives by index.
    pub fn draw<'a>(&mut self, view: &View, count: usize, occluder: impl Fn(usize) -> Placed<'a>) {
        if let Some(prober) = self.begin(view, count) {
            self.draw_all(view, prober, count, &occluder);
        }
    }

    /// The same, but only where an occluder may hide one of the octree's boxes. Returns whether the
    /// survey now holds those that are not plainly hidden.
    pub(crate) fn draw_for<T: Copy>(
        &mut self,
        view: &View,
        occluders: &[Placed],
        (octree, volume): (&Octree<T>, &ConvexVolume),
        survey: &mut Survey,
    ) -> bool {
        let Some(prober) = self.begin(view, occluders.len()) else { return false };
        dispatch!(self.instructions.0, simd => survey.run(simd, (&prober, volume), octree, &mut self.tiles.demand));
        self.draw_all(view, prober, occluders.len(), &|index| occluders[index]);
        dispatch!(self.instructions.0, simd => survey.drop_hidden(simd, &self.tiles));
        true
    }

    /// Whether any of the box may show, by its true outline. An empty buffer sees everything.
    pub fn sees(&self, oriented: &OrientedBox) -> bool {
        let Some(prober) = &self.prober else { return true };
        dispatch!(self.instructions.0, simd => prober.sees(simd, &self.tiles, oriented))
    }

    /// The reversed depth beyond which a pixel is hidden: 0 where nothing is.
    pub fn depth_at(&self, pixel: UVec2) -> f32 {
        let pixel = pixel.saturating_add(UVec2::splat(self.margin));
        if self.prober.is_some() && pixel.cmplt(self.tiles.size()).all() { self.tiles.depth_at(pixel) } else { 0.0 }
    }

    /// The polygons that were drawn.
    pub fn polygon_count(&self) -> usize {
        self.polygon_count
    }

    /// The corners of the polygons that were drawn, given the same occluders again. A triangle repeats one.
    pub fn polygons<'a>(&self, occluder: impl Fn(usize) -> Placed<'a>) -> impl Iterator<Item = [Vec3; 4]> {
        self.drawn.iter().flat_map(move |&Drawn { occluder: index, leaf, lanes }| {
            let placed = occluder(index);
            set_bits(lanes.into()).filter_map(move |lane| placed.quad(leaf, lane))
        })
    }

    /// The bytes that it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        self.tiles.heap_bytes()
            + self.drawn.capacity() * size_of::<Drawn>()
            + self.walks.iter().map(Walk::heap_bytes).sum::<usize>()
            + self.waiting.iter().map(|stops| stops.capacity() * size_of::<Stop<usize>>()).sum::<usize>()
    }

    pub(crate) fn instructions(&self) -> InstructionSet {
        self.instructions
    }

    /// Those of `lanes` whose boxes are plainly hidden.
    #[inline(always)]
    pub(crate) fn hidden_lanes<S: Simd>(&self, simd: S, boxes: &BoxBatch, lanes: u64) -> u64 {
        match &self.prober {
            Some(prober) if lanes != 0 => prober.hidden_lanes(simd, &self.tiles, boxes, lanes),
            _ => 0,
        }
    }

    /// Empties the buffer. Returns `None` if there is nothing to draw.
    fn begin(&mut self, view: &View, count: usize) -> Option<Prober> {
        self.clear();
        let prober = (count > 0).then(|| Prober::new(view))??;
        self.margin = view.margin();
        self.tiles.reset(view.size() + 2 * self.margin);
        Some(prober)
    }

    fn draw_all<'a>(&mut self, view: &View, prober: Prober, count: usize, occluder: &dyn Fn(usize) -> Placed<'a>) {
        dispatch!(self.instructions.0, simd => self.find_in_view(simd, &prober, count, occluder));
        let [large, small] = &mut self.waiting;
        let [outer, inner] = &mut self.walks;
        let mut frame = Frame {
            instructions: self.instructions,
            view,
            occluder,
            tiles: &mut self.tiles,
            screen: ScreenQuads::default(),
            drawn: &mut self.drawn,
        };
        while let Some(stop) = large.pop() {
            let Some(subject) = frame.subject(&stop, true) else { continue };
            outer.start(&subject, stop.rect, stop.nearest);
            // The tiles merge best from front to back, so small trees go in as the walk passes them.
            while !frame.advance(outer, &subject, small.last().map_or(-1.0, |next| next.nearest)) {
                frame.draw_next(inner, small);
            }
            frame.tiles.reopen();
        }
        while !small.is_empty() {
            frame.draw_next(inner, small);
        }
        self.polygon_count = self.drawn.iter().map(|drawn| drawn.lanes.count_ones() as usize).sum();
        self.prober = (self.polygon_count > 0).then_some(prober);
    }

    #[inline(always)]
    fn find_in_view<'a, S: Simd>(
        &mut self,
        simd: S,
        prober: &Prober,
        count: usize,
        occluder: &dyn Fn(usize) -> Placed<'a>,
    ) {
        let (mut boxes, mut footprints) = (BoxBatch::default(), Footprints::default());
        for first in (0..count).step_by(LANES) {
            let mut lanes = low_bits((count - first).min(LANES));
            let mut small = 0;
            for lane in set_bits(lanes) {
                let Placed { tree, transform, .. } = occluder(first + lane);
                let bounds = OrientedBox { local: tree.bounds(), transform }.bounds();
                boxes.set(lane, &bounds);
                lanes &= !(u64::from(!bounds.is_finite()) << lane);
                small |= usize::from(tree.leaves.len() <= SMALL_TREE) << lane;
            }
            for lane in set_bits(prober.footprints(simd, (&boxes, lanes), whole_buffer(&self.tiles), &mut footprints)) {
                let stop =
                    Stop { what: first + lane, rect: footprints.rect(lane), nearest: footprints.nearest.0[lane] };
                self.waiting[small >> lane & 1].push(stop);
            }
        }
        for stops in &mut self.waiting {
            stops.sort_unstable_by(|a, b| a.nearest.total_cmp(&b.nearest).then(b.what.cmp(&a.what)));
        }
    }
}

/// The drawing of one frame.
struct Frame<'f, 'a> {
    instructions: InstructionSet,
    view: &'f View,
    occluder: &'f dyn Fn(usize) -> Placed<'a>,
    tiles: &'f mut Tiles,
    screen: ScreenQuads,
    drawn: &'f mut Vec<Drawn>,
}

impl<'a> Frame<'_, 'a> {
    /// `None` if the tree is already hidden, or its transform is flat.
    fn subject(&self, stop: &Stop<usize>, in_order: bool) -> Option<Subject<'a>> {
        if dispatch!(self.instructions.0, simd => self.tiles.hide(simd, stop.rect, stop.nearest)) {
            return None;
        }
        let Placed { tree, transform, enabled_surfaces, both_sides } = (self.occluder)(stop.what);
        Some(Subject {
            index: stop.what,
            tree,
            projector: Projector::new(
                self.view,
                transform.as_daffine3() * DAffine3::from_translation(tree.anchor.as_dvec3()),
            )?,
            enabled_surfaces,
            both_sides,
            swaps_sides: self.view.swaps_sides(),
            in_order,
            tests_depth: !self.drawn.is_empty(),
        })
    }

    /// Draws the nearest of the small trees.
    fn draw_next(&mut self, walk: &mut Walk, small: &mut Vec<Stop<usize>>) {
        if let Some(stop) = small.pop()
            && let Some(subject) = self.subject(&stop, false)
        {
            walk.start(&subject, stop.rect, stop.nearest);
            self.advance(walk, &subject, -1.0);
        }
    }

    /// Draws leaves until one is wholly beyond the depth `until`. Returns whether the walk ended.
    fn advance(&mut self, walk: &mut Walk, subject: &Subject, until: f32) -> bool {
        dispatch!(self.instructions.0, simd => {
            while let Some(stop) = walk.next_leaf(simd, subject, self.tiles) {
                if stop.nearest < until {
                    walk.put_back(stop);
                    return false;
                }
                let lanes = draw_leaf(simd, self.tiles, subject, subject.tree.leaves[stop.what as usize], &mut self.screen);
                if lanes != 0 {
                    self.drawn.push(Drawn { occluder: subject.index, leaf: stop.what, lanes: lanes as u16 });
                    if subject.in_order {
                        self.tiles.close(simd, stop.rect);
                    }
                }
            }
            true
        })
    }
}
