//! Checks a camera's list against a picture of every mesh, culled or not.
//!
//! It trusts neither the occlusion buffer nor any `Aabb`: bounds come from the meshes' vertices.

use std::cmp::Reverse;

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap, View};
use bevy_sightline_core::methods::Picture;
use thiserror::Error;

use super::Explainer;
use super::fate::Fate;
use super::frame::Frame;
use super::raster::Footprint;
use super::viewer::Viewer;
use crate::level::Standing;
use crate::level::triangles::{index_triples, positions};

/// A pixel's depth places a surface to within this share of its distance.
const DEPTH_SLACK: f64 = 1e-3;

/// How a camera's list of meshes compares with what shows.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Audit {
    /// The meshes that would show and were dropped, or of which a part was, most pixels first.
    pub wrongly_hidden: Vec<Finding>,
    /// The meshes that were kept and have no pixel, most triangles first.
    pub wasteful: Vec<Finding>,
    /// The occluders that show, but were too small on screen to be worth painting, most pixels first. They
    /// hid nothing in this view.
    pub too_small: Vec<Finding>,
    /// How many meshes were kept.
    pub kept: usize,
    /// How many meshes have a pixel.
    pub showing: usize,
    /// How many meshes could not be checked, because their triangles are not on the CPU.
    pub unchecked: usize,
}

/// A mesh that an [`Audit`] lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The mesh.
    pub entity: Entity,
    /// The pixels at whose centres it shows.
    pub pixels: u32,
    /// The triangles that it has.
    pub triangles: usize,
}

/// Why there is no [`Audit`].
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum AuditError {
    /// The viewer is no camera.
    #[error("{0} is not a camera; pass an entity that has a `Camera3d`")]
    NotACamera(Entity),
    /// The camera is switched off, so its list is out of date.
    #[error("the camera {0} is not active; set `Camera::is_active`")]
    Inactive(Entity),
    /// The camera's picture cannot be predicted.
    #[error("the camera {0} has no known view; use a `Camera3d` with a standard projection, after an update")]
    NoView(Entity),
    /// The viewport is too large to draw on the CPU.
    #[error("a viewport of {}x{} has more than {} pixels; make it smaller", .0.x, .0.y, Picture::MAX_PIXELS)]
    TooManyPixels(UVec2),
}

/// A mesh that the camera would draw if nothing were culled.
struct Entry {
    finding: Finding,
    is_kept: bool,
    is_opaque: bool,
    /// `None` outside the frustum.
    footprint: Option<Footprint>,
}

impl Explainer<'_, '_> {
    /// Draws every mesh on the CPU at the viewport's size, and compares that with the camera's list.
    /// It is too slow for every frame.
    ///
    /// Only what is certain to be opaque covers other meshes. Skins are posed, but morph targets and
    /// vertex shaders are not applied.
    pub fn audit(&self, camera: Entity) -> Result<Audit, AuditError> {
        let viewer = &self.viewer(camera).ok_or(AuditError::NotACamera(camera))?;
        if !viewer.camera.is_active {
            return Err(AuditError::Inactive(camera));
        }
        let view = viewer.view().ok_or(AuditError::NoView(camera))?;
        if view.size().element_product() > Picture::MAX_PIXELS {
            return Err(AuditError::TooManyPixels(view.size()));
        }

        let mut audit = Audit::default();
        let mut entries = self.entries(viewer, view, &mut audit);
        self.count_pixels(viewer, view, &mut entries);
        let painted = self.painted(viewer);
        for Entry { finding, is_kept, .. } in entries {
            if finding.pixels > 0 && !painted.contains(&finding.entity) && self.is_too_small(viewer, finding.entity) {
                audit.too_small.push(finding);
            }
            audit.showing += usize::from(finding.pixels > 0);
            match (is_kept, finding.pixels > 0) {
                (false, true) => audit.wrongly_hidden.push(finding),
                (true, false) => audit.wasteful.push(finding),
                _ => {}
            }
        }
        audit.wrongly_hidden.sort_unstable_by_key(|finding| (Reverse(finding.pixels), finding.entity));
        audit.too_small.sort_unstable_by_key(|finding| (Reverse(finding.pixels), finding.entity));
        audit.wasteful.sort_unstable_by_key(|finding| (Reverse(finding.triangles), finding.entity));
        Ok(audit)
    }

    /// The meshes that are kept or in the frustum. It counts those that are kept, and those unchecked.
    fn entries(&self, viewer: &Viewer, view: &View, audit: &mut Audit) -> Vec<Entry> {
        let (volume, assets) = (view.volume(), &self.shapes.assets);
        let (mut entries, mut measured) = (Vec::new(), HashMap::new());
        for (entity, surface, rig) in &self.shapes.surfaces {
            let is_kept = match self.fate(viewer, entity) {
                None | Some((Fate::Excluded(_), _)) => continue,
                Some((fate, _)) => fate.is_kept(),
            };
            audit.kept += usize::from(is_kept);
            let Ok(mesh) = assets.mesh(surface.mesh.id()) else {
                audit.unchecked += 1;
                continue;
            };
            let (local, triangles) = *measured.entry(surface.mesh.id()).or_insert_with(|| {
                let points = positions(mesh).unwrap_or_default().iter().copied().map(Vec3::from);
                (Bounds::from_points(points), index_triples(mesh).len())
            });
            let bounds = match rig.is_rigid() {
                false => Bounds::from_points(self.shapes.poser.points(mesh, &rig, surface.transform)),
                true => OrientedBox { local, transform: surface.transform.affine() }.bounds(),
            };
            let may_show = volume.overlap(&bounds) != Overlap::Outside && assets.is_drawn(&surface);
            let footprint = may_show.then(|| Footprint::of(view, &bounds)).flatten();
            if is_kept || footprint.is_some() {
                let vouched = self.standings.of(entity).is_some_and(Standing::hides);
                let is_opaque =
                    assets.is_opaque(&surface, vouched) && assets.audience(&surface).includes(&viewer.viewpoint);
                let finding = Finding { entity, pixels: 0, triangles };
                entries.push(Entry { finding, is_kept, is_opaque, footprint });
            }
        }
        entries
    }

    /// Counts a mesh as dropped if it shows at a point that is in none of its drawn parts.
    fn find_missing_parts(&self, viewer: &Viewer, view: &View, frame: &Frame, entries: &mut [Entry]) {
        let drawn_parts = |Entry { finding: Finding { entity, .. }, .. }: &Entry| {
            let transform = self.shapes.surfaces.get(*entity).ok()?.1.transform.affine();
            let boxes = self.selections.boxes(viewer.gate.camera, *entity, &self.parts)?;
            Some(Vec::from_iter(boxes.into_iter().map(|local| OrientedBox { local, transform }.bounds())))
        };
        let mut parts = Vec::from_iter(entries.iter().map(drawn_parts));
        for (owner, index) in frame.owners.iter().zip(0..) {
            let Some((owner, Some(boxes))) = owner.map(|it| (it as usize, &mut parts[it as usize])) else { continue };
            let pixel = uvec2(index % view.size().x, index / view.size().x);
            let point =
                view.world_from_screen().project_point3((pixel.as_dvec2() + 0.5).extend(frame.depth_at(pixel).into()));
            let slack = (DEPTH_SLACK * (point.distance(view.position()) + point.length())) as f32;
            match boxes.iter().position(|bounds| bounds.distance(point.as_vec3()) <= slack) {
                // The next pixel is likely to be in the same one.
                Some(found) => boxes.swap(0, found),
                None => entries[owner].is_kept = false,
            }
        }
    }

    fn count_pixels(&self, viewer: &Viewer, view: &View, entries: &mut [Entry]) {
        // Going front to back, most of a crowd is covered before its triangles need reading.
        let nearest = |entry: &Entry| entry.footprint.map_or(0.0, |footprint| footprint.nearest);
        entries.sort_by(|a, b| nearest(b).total_cmp(&nearest(a)));
        let uncovered = |entry: &Entry, frame: &Frame| {
            entry.footprint.filter(|&it| !frame.covers(it)).and_then(|_| self.shapes.shape(entry.finding.entity))
        };

        let mut frame = Frame::new(view);
        for (entry, index) in entries.iter().zip(0..).filter(|(entry, _)| entry.is_opaque) {
            if let Some(shape) = uncovered(entry, &frame) {
                frame.add(shape, index);
            }
        }
        frame.flush();
        for &index in frame.owners.iter().flatten() {
            entries[index as usize].finding.pixels += 1;
        }
        self.find_missing_parts(viewer, view, &frame, entries);
        for entry in entries.iter_mut().filter(|entry| !entry.is_opaque) {
            let shape = uncovered(entry, &frame);
            entry.finding.pixels = shape.and_then(|it| it.count_pixels(viewer, |at| frame.depth_at(at))).unwrap_or(0);
        }
    }
}
