//! The occlusion buffer's public face.

use fearless_simd::{dispatch, prelude::*};
use glam::{UVec2, Vec3};

use super::query::{Prober, Rules};
use super::raster::{Budget, Drawn, Listing, Occluders, Shape, Walk};
use super::tiles::{Grain, Ranking, SAMPLES, Tiles};
use super::{Backdrop, Candidates, Occludees, Placed};
use crate::InstructionSet;
use crate::geometry::{Bounds, BoxBatch, OrientedBox, View};

/// What occluders hide from one view, at the view's own resolution.
#[derive(Clone, Debug, Default)]
pub struct OcclusionBuffer {
    instructions: InstructionSet,
    /// `None` while nothing is drawn.
    prober: Option<Prober>,
    margin: u32,
    backdrop: Backdrop,
    tiles: Tiles,
    walk: Walk,
}

impl OcclusionBuffer {
    pub(crate) fn with_instructions(instructions: InstructionSet) -> Self {
        Self { instructions, ..Self::default() }
    }

    /// Empties the buffer, so that it hides nothing.
    pub fn clear(&mut self) {
        self.prober = None;
        self.walk.drawn.clear();
    }

    /// Empties the buffer and draws `count` occluders, which `occluder` gives by index.
    pub fn draw<'a>(&mut self, view: &View, count: usize, occluder: impl Fn(usize) -> Placed<'a>) {
        let occluders = Occluders { placed: &|index| Some(occluder(index)), listing: Listing::Counted(count) };
        self.paint(view, occluders, Backdrop::Fine, Budget::default());
    }

    /// Empties the buffer, and paints only a backdrop.
    pub(crate) fn paint(&mut self, view: &View, occluders: Occluders, backdrop: Backdrop, budget: Budget) {
        if let Some(prober) = self.begin(view, occluders, backdrop) {
            self.walk(view, prober, occluders, budget);
        }
    }

    /// The same, and also paints in front of the occludees. Leaves in `candidates` those of each octree
    /// that are not plainly hidden, and returns how many were. `None` if nothing was painted.
    pub(crate) fn paint_for<T: Copy, P: Copy>(
        &mut self,
        view: &View,
        occluders: Occluders,
        occludees: &Occludees<T, P>,
        candidates: &mut [Candidates; 2],
    ) -> Option<usize> {
        let (prober, volume) = (self.begin(view, occluders, occludees.backdrop)?, view.volume());
        if let Some(parts) = occludees.parts {
            candidates[0].ask(self.instructions, (&prober, &volume), (parts, Rules::SCENERY), &mut self.tiles.demand);
        }
        for (octree, candidates) in occludees.octrees().zip(&mut *candidates) {
            candidates.ask(self.instructions, (&prober, &volume), octree, &mut self.tiles.demand);
        }
        self.walk(view, prober, occluders, Budget::default());
        self.prober?;
        let each = occludees.octrees().zip(candidates);
        Some(each.map(|((octree, _), all)| all.drop_hidden(self.instructions, &self.tiles, octree)).sum())
    }

    /// Empties the buffer. Returns `None` if there is nothing to paint.
    fn begin(&mut self, view: &View, occluders: Occluders, backdrop: Backdrop) -> Option<Prober> {
        self.clear();
        let bounds = Some(occluders.bounds()).filter(|bounds| !bounds.is_empty())?;
        (self.margin, self.backdrop) = (view.margin(), backdrop);
        let samples = if self.margin > 0 { 1 } else { SAMPLES.len() };
        let everywhere = match backdrop {
            Backdrop::Blank => None,
            Backdrop::Coarse => Some(Grain::Coarse),
            Backdrop::Fine => Some(Grain::Fine),
        };
        self.tiles.reset(view.size() + 2 * self.margin, samples, ranking(view, &bounds), everywhere);
        Prober::new(view)
    }

    fn walk(&mut self, view: &View, prober: Prober, occluders: Occluders, budget: Budget) {
        dispatch!(self.instructions.0, simd => self.walk.run(simd, (view, &prober), &mut self.tiles, occluders, budget));
        self.prober = (!self.walk.drawn.is_empty()).then_some(prober);
    }

    /// Whether any of the box may show, by its true outline. An empty buffer sees everything.
    pub fn sees(&self, oriented: &OrientedBox) -> bool {
        let Some(prober) = &self.prober else { return true };
        dispatch!(self.instructions.0, simd => prober.sees(simd, &self.tiles, oriented))
    }

    /// Whether a point is in view and not hidden. It is quick, and a box that holds such a point shows.
    pub fn sees_point(&self, point: Vec3) -> bool {
        self.prober.as_ref().is_none_or(|prober| prober.sees_point(&self.tiles, point - prober.projector.origin))
    }

    /// The reversed depth beyond which a pixel is hidden: 0 where nothing is.
    pub fn depth_at(&self, pixel: UVec2) -> f32 {
        let pixel = pixel.saturating_add(UVec2::splat(self.margin));
        if self.prober.is_some() && pixel.cmplt(self.tiles.size()).all() { self.tiles.depth_at(pixel) } else { 0.0 }
    }

    /// The polygons that were drawn. A patch of small faces that was painted by its rim is one.
    pub fn polygon_count(&self) -> usize {
        self.walk.drawn.len()
    }

    /// The corners of the polygons that were drawn, given the same occluders again. A triangle repeats
    /// one, and a rim is given by four of its own.
    pub fn polygons<'a>(&self, occluder: impl Fn(usize) -> Placed<'a>) -> impl Iterator<Item = [Vec3; 4]> {
        let corners = |outline: Vec<Vec3>| [0, 1, 2, 3].map(|quarter| outline[quarter * outline.len() / 4]);
        self.walk.drawn.iter().filter_map(move |drawn| {
            loops(drawn, occluder(drawn.occluder as usize)).into_iter().max_by_key(Vec::len).map(corners)
        })
    }

    /// Every loop of what was drawn, given the same occluders again.
    pub fn outlines<'a>(&self, occluder: impl Fn(usize) -> Option<Placed<'a>>) -> impl Iterator<Item = Vec<Vec3>> {
        let placed = self.walk.drawn.iter().filter_map(move |drawn| Some((drawn, occluder(drawn.occluder as usize)?)));
        placed.flat_map(|(drawn, placed)| loops(drawn, placed))
    }

    /// Whether an occluder's polygons are too small on screen to be worth painting in the view that was
    /// last drawn.
    pub fn is_too_small(&self, view: &View, placed: &Placed) -> bool {
        Prober::new(view).is_some_and(|prober| self.walk.is_too_fine(placed, prober.magnification_of(&placed.bounds())))
    }

    /// Whether any polygon in view may have been passed over for its size.
    pub fn has_left_out_polygons(&self) -> bool {
        self.walk.has_met_fine
    }

    /// Whether it hides as much as it would have had it been painted for boxes everywhere. It then serves
    /// for as long as the view and the occluders stay the same, wherever the boxes go.
    pub fn serves_any_box(&self) -> bool {
        self.backdrop == Backdrop::Fine || self.backdrop == Backdrop::Coarse && !self.walk.has_met_fine
    }

    /// The bytes that it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        self.tiles.heap_bytes() + self.walk.heap_bytes()
    }

    pub(super) fn drawn(&self) -> &[Drawn] {
        &self.walk.drawn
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
}

/// Spreads the ranks over the depths that a box spans.
fn ranking(view: &View, bounds: &Bounds) -> Ranking {
    let corners = bounds.corners().map(|corner| view.screen_from_world() * corner.as_dvec3().extend(1.0));
    let depths = corners.map(|clip| if clip.w > clip.z.max(0.0) { (clip.z / clip.w).max(0.0) as f32 } else { 1.0 });
    Ranking::new(depths.into_iter().fold(0.0, f32::max), depths.into_iter().fold(1.0, f32::min))
}

fn loops(drawn: &Drawn, placed: Placed) -> Vec<Vec<Vec3>> {
    match drawn.shape {
        Shape::Quad { leaf, lane } => Vec::from_iter(placed.quad(leaf, lane.into()).map(Vec::from)),
        Shape::Patch(patch) => placed.rim(patch),
    }
}
