//! Runs one method, and measures it.

use std::alloc::System;
use std::time::Instant;

use bevy_sightline_core::methods::{Counters, Method, MethodError, Picture, Renderer};
use peakmem_alloc::{PeakMemAlloc, PeakMemAllocTrait};
use serde::{Serialize, Serializer};

use crate::render::Stage;

/// Serves every subcommand, so it must pass `realloc` on: copying would double a large list's cost.
#[global_allocator]
static HEAP: PeakMemAlloc<System> = PeakMemAlloc::system();

pub struct Trial {
    pub method: Method,
    pub outcome: Result<Figures, MethodError>,
}

#[derive(Serialize)]
pub struct Figures {
    pub build_ms: f64,
    pub draw_ms: f64,
    /// The most heap that it held at once, beyond the scene and the picture.
    pub peak_bytes: usize,
    pub disagreeing_pixels: usize,
    #[serde(serialize_with = "by_name")]
    pub counters: Counters,
}

impl Trial {
    /// Leaves what the method drew in `picture`.
    pub fn run(method: Method, stage: &Stage, reference: &Picture, picture: &mut Picture) -> Self {
        Self { method, outcome: measure(method, stage, reference, picture) }
    }
}

fn measure(method: Method, stage: &Stage, reference: &Picture, picture: &mut Picture) -> Result<Figures, MethodError> {
    HEAP.reset_peak_memory();
    let start = Instant::now();
    let mut renderer = Renderer::new(method, stage.scene.clone(), stage.options)?;
    let built = Instant::now();
    renderer.draw(&stage.view, picture)?;
    let drawn = Instant::now();
    Ok(Figures {
        build_ms: (built - start).as_micros() as f64 / 1e3,
        draw_ms: (drawn - built).as_micros() as f64 / 1e3,
        peak_bytes: HEAP.get_peak_memory(),
        disagreeing_pixels: picture.disagreements(reference, &stage.scene).filter(|&differs| differs).count(),
        counters: *picture.counters(),
    })
}

fn by_name<S: Serializer>(counters: &Counters, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(counters.named().map(|(name, count)| (name.replace(' ', "_"), count)))
}
