//! Draws meshes' true triangles with the core's z-buffer.

use bevy::ecs::system::SystemParam;
use bevy::math::{Affine3A, DMat4, DVec2, DVec3, dvec3};
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, View};
use bevy_sightline_core::methods::{Material, Method, Options, Picture, Renderer, Scene};

use super::Explainer;
use super::viewer::Viewer;
use crate::level::triangles::index_triples;
use crate::level::{Surface, SurfaceAssets};
use crate::mesh::pose::{Poser, Rig};

/// Depths that differ by less than this share are equal.
const SAME_DEPTH: f32 = 1e-6;

#[derive(SystemParam)]
pub(super) struct Shapes<'w, 's> {
    pub surfaces: Query<'w, 's, (Entity, Surface, Rig), Without<crate::culling::Annotation>>,
    pub assets: SurfaceAssets<'w>,
    pub poser: Poser<'w, 's>,
}

/// A mesh whose triangles can be read.
pub(super) struct Shape {
    pub triangles: Vec<[Vec3; 3]>,
    pub material: Material,
}

impl Shapes<'_, '_> {
    /// In the world, in its pose.
    pub fn shape(&self, entity: Entity) -> Option<Shape> {
        let (_, surface, rig) = self.surfaces.get(entity).ok()?;
        let mesh = self.assets.mesh(surface.mesh.id()).ok()?;
        let points = self.poser.points(mesh, &rig, surface.transform);
        let corner = |index: u32| points.get(index as usize).copied().filter(|point| point.is_finite());
        let triangles =
            index_triples(mesh).into_iter().filter_map(|[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?]));
        Some(Shape {
            triangles: triangles.collect(),
            material: Material::default().with_sides(self.assets.sides(&surface)),
        })
    }
}

/// The pixels that a box may cover.
#[derive(Clone, Copy)]
pub(super) struct Footprint {
    min: UVec2,
    max: UVec2,
    /// The reversed depth of its nearest point.
    pub nearest: f32,
}

impl Footprint {
    /// `None` if the box is off the picture.
    pub fn of(view: &View, bounds: &Bounds) -> Option<Self> {
        let corners = bounds.corners().map(|corner| view.screen_from_world() * corner.as_dvec3().extend(1.0));
        if !corners.iter().all(|corner| corner.is_finite() && corner.w > corner.z.max(0.0)) {
            return Some(Self { min: UVec2::ZERO, max: view.size(), nearest: 1.0 });
        }
        let points = corners.map(|corner| corner.truncate() / corner.w);
        let (low, high) =
            (points.into_iter().fold(DVec3::MAX, DVec3::min), points.into_iter().fold(DVec3::MIN, DVec3::max));
        let (min, max) = (low.truncate().as_uvec2(), high.truncate().ceil().as_uvec2().min(view.size()));
        min.cmplt(max).all().then_some(Self { min, max, nearest: high.z as f32 })
    }

    /// In rows from the top.
    pub fn pixels(self) -> impl Iterator<Item = UVec2> {
        (self.min.y..self.max.y).flat_map(move |y| (self.min.x..self.max.x).map(move |x| uvec2(x, y)))
    }

    /// The view that has just these pixels.
    fn crop(&self, view: &View) -> Option<View> {
        let size = self.max - self.min;
        let (center, scale) = ((self.min + self.max).as_dvec2() / 2.0, DVec2::splat(2.0) / size.as_dvec2());
        let clip_from_screen =
            DMat4::from_scale(dvec3(scale.x, -scale.y, 1.0)) * DMat4::from_translation(-center.extend(0.0));
        // Measured from the eye, the matrix loses little to single precision.
        let lens = clip_from_screen * view.screen_from_world() * DMat4::from_translation(view.position());
        View::new(Affine3A::from_translation(view.position().as_vec3()), lens.as_mat4(), size).ok()
    }
}

impl Shape {
    /// How many of its pixels are no farther than `depth_at` says. It is drawn alone, over just its
    /// own part of the picture.
    pub fn count_pixels(self, viewer: &Viewer, depth_at: impl Fn(UVec2) -> f32) -> Option<u32> {
        let (view, bounds) = (viewer.view()?, Bounds::from_points(self.triangles.iter().flatten().copied()));
        let Some(footprint) = Footprint::of(view, &bounds) else { return Some(0) };
        let (mut scene, mut picture) = (Scene::default(), Picture::default());
        scene.add(self.triangles, self.material);
        draw(scene, &footprint.crop(view)?.with_swapped_sides(viewer.camera.invert_culling), &mut picture)?;
        let samples = footprint.pixels().zip(picture.ids().iter().zip(picture.depths()));
        let showing = samples.filter(|&(pixel, (&id, &depth))| id != 0 && !is_behind(depth, depth_at(pixel)));
        Some(showing.count() as u32)
    }
}

pub(super) fn is_behind(depth: f32, other: f32) -> bool {
    depth < other * (1.0 - SAME_DEPTH)
}

/// `None` if the picture would be too large.
pub(super) fn draw(scene: Scene, view: &View, picture: &mut Picture) -> Option<()> {
    Renderer::new(Method::ZBuffer, scene, Options::default()).and_then(|mut it| it.draw(view, picture)).ok()
}

impl Explainer<'_, '_> {
    /// Whether the occlusion buffer leaves any of a mesh's pixels uncovered, if that can be known.
    pub(super) fn shows_past_occluders(&self, viewer: &Viewer, mesh: Entity) -> Option<bool> {
        let buffer = viewer.buffer()?;
        self.shapes.shape(mesh)?.count_pixels(viewer, |pixel| buffer.depth_at(pixel)).map(|pixels| pixels > 0)
    }
}
