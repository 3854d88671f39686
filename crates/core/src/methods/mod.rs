//! The classic hidden-surface methods, behind one interface.
//!
//! Sutherland, Sproull and Schumacker, "A characterization of ten hidden-surface algorithms", 1974.
//!
//! ```
//! use bevy_sightline_core::geometry::View;
//! use bevy_sightline_core::methods::{Material, Method, Options, Picture, Renderer, Scene};
//! use glam::{Vec3, uvec2, vec3};
//!
//! let mut scene = Scene::default();
//! scene.add([[vec3(-1.0, -1.0, 0.0), vec3(1.0, -1.0, 0.0), Vec3::Y]], Material::default());
//! let view = View::perspective(Vec3::Z * 3.0, Vec3::ZERO, 1.0, 0.1, uvec2(64, 64))?;
//!
//! let mut picture = Picture::default();
//! Renderer::new(Method::ScanLine, scene, Options::default())?.draw(&view, &mut picture)?;
//! assert_eq!(picture.ids()[32 * 64 + 32], 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod a_buffer;
mod area;
mod area_subdivision;
mod bsp;
mod counters;
mod depth_sort;
mod face;
mod gallery;
mod method;
mod octree;
mod options;
mod picture;
mod quadtree;
mod ray_cast;
mod scan_line;
mod scene;
mod spans;
mod z_buffer;

use std::sync::Arc;

pub use counters::Counters;
pub use gallery::Exhibit;
pub use method::{Method, MethodError};
pub use options::{Acceleration, Options};
pub use picture::Picture;
pub use scene::{Material, Pattern, Scene};

use crate::geometry::View;

/// One method, with whatever it builds once for all the views of a scene.
pub struct Renderer {
    scene: Arc<Scene>,
    options: Options,
    algorithm: Box<dyn Algorithm>,
}

/// A method's own pass.
trait Algorithm: Send + Sync {
    /// Fills in the ids, which start as 0, and counts its work.
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError>;

    /// Whether it also writes every depth and colour. If not, they follow from the ids.
    fn shades(&self) -> bool {
        false
    }
}

/// What is to be drawn.
#[derive(Clone, Copy)]
struct Job<'a> {
    scene: &'a Scene,
    view: &'a View,
    options: &'a Options,
    /// It takes the share of the work that is done.
    report: &'a (dyn Fn(f32) + Sync),
}

impl Renderer {
    /// Does the work that no view changes, such as building a tree.
    pub fn new(method: Method, scene: impl Into<Arc<Scene>>, options: Options) -> Result<Self, MethodError> {
        let scene = scene.into();
        let algorithm: Box<dyn Algorithm> = match method {
            Method::ZBuffer => Box::new(z_buffer::ZBuffer::default()),
            Method::ScanLine => Box::new(scan_line::ScanLine),
            Method::DepthSort => Box::new(depth_sort::DepthSort),
            Method::Bsp => Box::new(bsp::BspPainter::new(&scene)?),
            Method::AreaSubdivision => Box::new(area_subdivision::AreaSubdivision::default()),
            Method::Octree => Box::new(octree::OctreeProjection::new(&scene)),
            Method::RayCast => Box::new(ray_cast::RayCast::new(&scene, options.acceleration)),
            Method::ABuffer => Box::new(a_buffer::ABuffer::default()),
        };
        Ok(Self { scene, options, algorithm })
    }

    /// Draws a view, reusing the picture's memory. After an error the picture is incomplete.
    pub fn draw(&mut self, view: &View, picture: &mut Picture) -> Result<(), MethodError> {
        self.draw_reporting(view, picture, &|_| {})
    }

    /// The same, with the share that is done reported now and then, by the methods that can tell.
    pub fn draw_reporting(
        &mut self,
        view: &View,
        picture: &mut Picture,
        report: &(dyn Fn(f32) + Sync),
    ) -> Result<(), MethodError> {
        let job = Job { scene: &self.scene, view, options: &self.options, report };
        picture.reset(view.size())?;
        self.algorithm.draw(&job, picture)?;
        if !self.algorithm.shades() {
            picture.shade(&job);
        }
        Ok(())
    }
}
