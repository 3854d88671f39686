//! Follows a ray through each pixel, on as many threads as are wanted.
//!
//! Appel, "Some techniques for shading machine renderings of solids", 1968.

mod boxes;
mod grid;
mod hierarchy;
mod surface;
mod tracer;
mod volumes;

use std::num::NonZero;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use glam::{UVec2, uvec2};

use self::grid::Grid;
use self::hierarchy::Hierarchy;
use self::surface::{Search, Surface};
use self::tracer::Tracer;
use self::volumes::Volumes;
use super::{Acceleration, Algorithm, Counters, Job, Method, MethodError, Picture, Scene};
use crate::simd::LANES;

/// The most tests in a picture, unless it is so large that [`MAX_TESTS_A_PIXEL`] gives more.
const MAX_TESTS: u64 = 2_000_000_000;
const MAX_TESTS_A_PIXEL: u64 = 500;
const MAX_THREADS: usize = 256;
/// The side of the lattice of pixels from which a picture's cost is foreseen.
const TRIAL_SIDE: u32 = 16;

pub(super) struct RayCast {
    surfaces: Vec<Surface>,
    index: Index,
}

/// What tells a ray which surfaces to try.
enum Index {
    None,
    Volumes(Volumes),
    Hierarchy(Hierarchy),
    Grid(Grid),
}

impl RayCast {
    pub fn new(scene: &Scene, acceleration: Acceleration) -> Self {
        let surfaces = Surface::all(scene);
        let index = match acceleration {
            Acceleration::None => Index::None,
            Acceleration::Volumes => Index::Volumes(Volumes::new(&surfaces)),
            Acceleration::Hierarchy => Index::Hierarchy(Hierarchy::new(&surfaces)),
            Acceleration::Grid => Index::Grid(Grid::new(&surfaces)),
        };
        Self { surfaces, index }
    }

    fn find_nearest<'a>(&'a self, search: &mut Search<'a, '_>) {
        match &self.index {
            Index::None => self.surfaces.iter().for_each(|surface| search.test(surface)),
            Index::Volumes(volumes) => volumes.search(&self.surfaces, search),
            Index::Hierarchy(hierarchy) => hierarchy.search(&self.surfaces, search),
            Index::Grid(grid) => grid.search(&self.surfaces, search),
        }
    }

    /// Whether a few pixels, spread over the picture, take no more than their share of the limit.
    fn looks_affordable(&self, job: &Job, limit: u64) -> bool {
        let (size, mut tracer) = (job.view.size(), Tracer::new(self, job));
        let lattice = size.min(UVec2::splat(TRIAL_SIDE));
        let share = limit / u64::from(size.element_product()) * u64::from(lattice.element_product());
        (0..lattice.y).flat_map(|y| (0..lattice.x).map(move |x| uvec2(x, y))).all(|point| {
            tracer.pixel((2 * point + 1) * size / (2 * lattice));
            tests(&tracer.counters) <= share
        })
    }

    /// Threads take a row at a time. Returns whether they kept within the limit.
    fn cast(&self, job: &Job, picture: &mut Picture, limit: u64) -> bool {
        let Picture { size, ids, depths, colors, counters } = picture;
        let width = size.x as usize;
        let rows =
            Mutex::new(ids.chunks_mut(width).zip(depths.chunks_mut(width)).zip(colors.chunks_mut(width)).zip(0..));
        let (total, spent) = (Mutex::new(counters), AtomicU64::new(0));
        let next_row = || rows.lock().ok()?.next();
        let work = || {
            let mut tracer = Tracer::new(self, job);
            while let Some((((ids, depths), colors), y)) = next_row() {
                let Some(left) = limit.checked_sub(spent.load(Ordering::Relaxed)) else { break };
                (job.report)(y as f32 / size.y as f32);
                let before = tests(&tracer.counters);
                for (((id, depth), color), x) in ids.iter_mut().zip(depths).zip(colors).zip(0..) {
                    (*id, *depth, *color) = tracer.pixel(uvec2(x, y));
                    if tests(&tracer.counters) - before > left {
                        break;
                    }
                }
                spent.fetch_add(tests(&tracer.counters) - before, Ordering::Relaxed);
            }
            if let Ok(mut total) = total.lock() {
                total.rays += tracer.counters.rays;
                total.intersection_tests += tracer.counters.intersection_tests;
                total.volume_tests += tracer.counters.volume_tests;
            }
        };
        let threads = match job.options.threads {
            0 => thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        thread::scope(|scope| {
            // This thread works too, so the picture is finished even if no other can start.
            for _ in 1..threads.min(MAX_THREADS).min(size.y as usize) {
                if thread::Builder::new().spawn_scoped(scope, work).is_err() {
                    break;
                }
            }
            work();
        });
        spent.into_inner() <= limit
    }
}

impl Algorithm for RayCast {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        let limit = MAX_TESTS.max(MAX_TESTS_A_PIXEL * picture.ids.len() as u64);
        if self.looks_affordable(job, limit) && self.cast(job, picture, limit) {
            return Ok(());
        }
        let what =
            if matches!(self.index, Index::Hierarchy(_)) { "ray tests" } else { "ray tests without a hierarchy" };
        Err(MethodError::Limit { method: Method::RayCast, what, limit })
    }

    fn shades(&self) -> bool {
        true
    }
}

/// What counts towards the limit. A batch of boxes costs about as much as one surface.
fn tests(counters: &Counters) -> u64 {
    counters.intersection_tests + counters.volume_tests / LANES as u64
}
