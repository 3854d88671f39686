//! A camera's view as an exact line drawing.

use bevy::camera::visibility::{RenderLayers, VisibleEntityRanges};
use bevy::ecs::system::SystemParam;
use bevy::math::DVec4;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Overlap, View, ViewError};
use bevy_sightline_core::pace;
use thiserror::Error;

use super::edges::{Line, lines};
use super::gather::Lined;
use super::{Drawing, HiddenEdges, HiddenLines, LineFaces};
use crate::level::triangles::index_triples;
use crate::mesh::pose::Poser;

/// Draws what a camera sees of [`HiddenLines`] exactly, at any resolution, for [`Drawing::svg`].
#[derive(SystemParam)]
pub struct LineExport<'w, 's> {
    cameras: Query<'w, 's, (&'static Camera, &'static GlobalTransform, Option<&'static RenderLayers>)>,
    meshes: Query<'w, 's, Lined>,
    settings: Query<'w, 's, &'static HiddenLines>,
    assets: Res<'w, Assets<Mesh>>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
    ranges: Option<Res<'w, VisibleEntityRanges>>,
    poser: Poser<'w, 's>,
}

/// Why [`LineExport`] has no drawing.
#[derive(Clone, Copy, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum LineExportError {
    /// The entity is no camera, or has no picture yet.
    #[error("{0} is not a camera with a render target; pass one that has drawn a frame")]
    NotACamera(Entity),
    /// The camera forms no picture.
    #[error(transparent)]
    View(#[from] ViewError),
}

impl LineExport<'_, '_> {
    /// Every opaque mesh hides lines. Hidden ones are kept for meshes that dim or dash them. It takes
    /// far longer than a frame, so call it on demand.
    pub fn drawing(&self, camera: Entity) -> Result<Drawing, LineExportError> {
        let (lens, pose, layers) = self.cameras.get(camera).map_err(|_| LineExportError::NotACamera(camera))?;
        let size = lens.physical_viewport_size().ok_or(LineExportError::NotACamera(camera))?;
        let view = View::new(pose.affine(), lens.clip_from_view(), size)?;
        let volume = view.volume();

        let (mut faces, mut omitting, mut showing) = (Vec::new(), Vec::new(), Vec::new());
        for mesh in self.meshes.iter().filter(|it| it.is_for(camera, layers, self.ranges.as_deref())) {
            let is_in_view = mesh.bounds().is_none_or(|bounds| volume.overlap(&bounds) != Overlap::Outside);
            let Some(asset) = self.assets.get(mesh.mesh).filter(|_| is_in_view) else { continue };
            let points = self.poser.points(asset, &mesh.rig, mesh.transform);
            let settings = mesh.lines.and_then(|it| self.settings.get(it.source).ok());
            let material = mesh.material.zip(self.materials.as_ref()).and_then(|(handle, all)| all.get(handle));
            if material.is_none_or(|it| it.alpha_mode == AlphaMode::Opaque)
                || settings.is_some_and(|it| it.faces == LineFaces::Background)
            {
                let point = |vertex: u32| points.get(vertex as usize).copied();
                faces.extend(
                    index_triples(asset).into_iter().filter_map(|[a, b, c]| Some([point(a)?, point(b)?, point(c)?])),
                );
            }
            if let Some(settings) = settings {
                let edges = if settings.hidden == HiddenEdges::Omitted { &mut omitting } else { &mut showing };
                let lines = pace::finish(lines(asset, settings)).unwrap_or_default();
                edges.extend(lines.iter().filter_map(|line| ends(line, &points, view.eye())));
            }
        }
        let mut drawing = Drawing::new(&view, &faces, &showing);
        drawing.visible.append(&mut Drawing::new(&view, &faces, &omitting).visible);
        Ok(drawing)
    }
}

/// `None` for a line that is drawn only on the silhouette, and is not on it.
fn ends(line: &Line, points: &[Vec3], eye: DVec4) -> Option<[Vec3; 2]> {
    let [start, end, left, right] = line.vertices.map(|vertex| points[vertex as usize].as_dvec3());
    let across = (end - start).cross(eye.truncate() - start * eye.w);
    (!line.is_only_silhouette || across.dot(left - start) * across.dot(right - start) > 0.0)
        .then(|| [start.as_vec3(), end.as_vec3()])
}
