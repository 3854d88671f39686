//! A tree's polygons and planes, for tools that show them and for what stops shadows.

use std::ops::ControlFlow;

use glam::{DVec3, Vec3};
use smallvec::SmallVec;

use super::{Branch, Child, Placed, Split};
use crate::geometry::{Bounds, OrientedBox, Overlap, Plane, Polygon};
use crate::occlusion::raster::Shape;
use crate::simd::set_bits;

impl Placed<'_> {
    /// Visits the corners of each polygon whose leaf reaches into a region. A triangle repeats one.
    pub fn for_each_polygon(&self, region: &Bounds, mut visit: impl FnMut([Vec3; 4])) {
        let overlap = |bounds: &Bounds| match bounds.intersection(region).is_empty() {
            true => Overlap::Outside,
            false => Overlap::Partial,
        };
        _ = self.search_polygons(overlap, |corners| {
            visit(corners);
            ControlFlow::Continue(())
        });
    }

    /// The same for the leaves whose boxes in the world may `overlap` something, until `visit` breaks off.
    pub fn search_polygons(
        &self,
        overlap: impl Fn(&Bounds) -> Overlap,
        mut visit: impl FnMut([Vec3; 4]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut waiting = SmallVec::<[Child; 128]>::from_iter(self.tree.root);
        while let Some(child) = waiting.pop() {
            match child {
                Child::Patch(patch) => waiting.push(self.tree.patches[patch as usize].detail),
                Child::Leaf(leaf) => {
                    let surfaces = (0..).zip(self.tree.surfaces(self.tree.leaves[leaf as usize]));
                    let lanes = surfaces.filter(|&(_, &surface)| self.is_enabled(surface));
                    lanes.filter_map(|(lane, _)| self.quad(leaf, lane)).try_for_each(&mut visit)?;
                }
                Child::Branch(branch) => {
                    let branch = &self.tree.branches[branch as usize];
                    let is_near = |&lane: &usize| overlap(&self.place_box(&branch.boxes.get(lane))) != Overlap::Outside;
                    waiting.extend((0..branch.count.into()).filter(is_near).map(|lane| branch.children[lane]));
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The BSP's planes at a depth, the root's being 0, each cut to the box round what it divides.
    pub fn partitions(&self, depth: u32) -> Vec<Polygon> {
        let (mut found, mut waiting) = (Vec::new(), Vec::from_iter(self.tree.root.map(|root| (root, 0))));
        while let Some((child, above)) = waiting.pop() {
            let child = if let Child::Patch(patch) = child { self.tree.patches[patch as usize].detail } else { child };
            let Child::Branch(branch) = child else { continue };
            let branch = &self.tree.branches[branch as usize];
            let depth_of = |lanes| above + branch.splits.iter().filter(|it| it.lanes & lanes == lanes).count() as u32;
            for &Split { plane, lanes } in branch.splits.iter().filter(|split| depth_of(split.lanes) - 1 == depth) {
                let plane = Plane { normal: DVec3::AXES[usize::from(plane.axis)], offset: (-plane.at).into() };
                let section = section(&plane, &union(branch, lanes.into()));
                found.push(section.corners().iter().map(|corner| self.place(corner.as_vec3()).as_dvec3()).collect());
            }
            let children = (0..branch.count.into()).map(|lane: usize| (branch.children[lane], depth_of(1 << lane)));
            waiting.extend(children.filter(|&(_, above)| above <= depth));
        }
        found
    }

    pub(in crate::occlusion) fn quad(&self, leaf: u32, lane: usize) -> Option<[Vec3; 4]> {
        let leaf = self.tree.leaves.get(leaf as usize).filter(|&&leaf| lane < self.tree.surfaces(leaf).len())?;
        Some(self.tree.quad(*leaf, lane).map(|corner| self.place(corner)))
    }

    pub(super) fn surface_of(&self, shape: Shape) -> Option<u32> {
        match shape {
            Shape::Quad { leaf, lane } => {
                self.tree.surfaces(*self.tree.leaves.get(leaf as usize)?).get(usize::from(lane)).copied()
            }
            Shape::Patch(patch) => Some(self.tree.patches.get(patch as usize)?.surface),
        }
    }

    /// The loops of a patch's rim.
    pub(in crate::occlusion) fn rim(&self, patch: u32) -> Vec<Vec<Vec3>> {
        let Some(patch) = self.tree.patches.get(patch as usize) else { return Vec::new() };
        let points = Vec::from_iter(patch.rim.clone().map(|index| self.tree.rim_point(index)));
        let closed = points.split(|point| point.is_nan()).filter_map(<[_]>::split_first);
        closed.map(|(_, corners)| corners.iter().map(|&corner| self.place(corner)).collect()).collect()
    }

    fn place(&self, point: Vec3) -> Vec3 {
        self.transform.transform_point3(point + self.tree.anchor)
    }

    fn place_box(&self, bounds: &Bounds) -> Bounds {
        let local = Bounds { min: bounds.min + self.tree.anchor, max: bounds.max + self.tree.anchor };
        OrientedBox { local, transform: self.transform }.bounds()
    }
}

fn union(branch: &Branch, lanes: u64) -> Bounds {
    set_bits(lanes).fold(Bounds::EMPTY, |bounds, lane| bounds.union(&branch.boxes.get(lane)))
}

fn section(plane: &Plane, bounds: &Bounds) -> Polygon {
    let (center, half) = (bounds.center().as_dvec3(), bounds.half_size().as_dvec3() * 1.001 + 1e-4);
    let (u, v) = plane.normal.any_orthonormal_pair();
    let middle = center - plane.normal * plane.distance(center);
    let square: Polygon = [u + v, v - u, -u - v, u - v].iter().map(|step| middle + step * half.length()).collect();
    let inwards = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
    inwards
        .filter_map(|normal| Plane::through(center - normal * half, normal))
        .fold(square, |it, side| it.clipped(&side))
}
