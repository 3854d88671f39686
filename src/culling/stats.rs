use std::time::Duration;

use bevy::diagnostic::{Diagnostic, DiagnosticPath, Diagnostics, RegisterDiagnostic};
use bevy::prelude::*;

/// What culling did for a camera in the last update. The plugin puts it on each `Camera3d`.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct CullingStats {
    /// The entities that have a `Mesh3d`.
    pub meshes: Funnel,
    /// The levels' triangles. Those in the frustum are all of each mesh that reaches into it, on any layer.
    #[reflect(default)]
    pub level_triangles: Funnel,
    /// The point and spot lights.
    pub lights: Funnel,
    /// The shadow casters, once for each light with shadow maps. The frustum is the light's, and
    /// the figures are for all cameras together.
    pub casters: Funnel,
    /// The polygons painted into the occlusion buffer. A patch of small faces that was painted by its rim is one.
    pub occluder_polygons: usize,
    /// The time that painting them took, with finding the entities that they might hide.
    pub occluder_time: Duration,
    /// Whether the buffer was kept from the update before, as neither the view nor an occluder changed.
    pub occluders_reused: bool,
    /// The time that testing those entities, and listing all that are kept, took.
    pub search_time: Duration,
    /// The time that judging lights took.
    pub light_time: Duration,
    /// The time that finding casters took, for all cameras together.
    pub caster_time: Duration,
}

/// How many things were left after each stage.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Default, Clone)]
#[non_exhaustive]
pub struct Funnel {
    /// All that there are.
    pub total: usize,
    /// Those in the frustum. An occluded cell of the octree counts whole, so this can be high.
    pub in_frustum: usize,
    /// Those of them that are not occluded.
    pub unoccluded: usize,
    /// Those that are handed to the renderer.
    pub drawn: usize,
}

impl Funnel {
    pub(super) fn new(total: usize, in_frustum: usize, kept: usize) -> Self {
        Self { total, in_frustum: in_frustum.min(total).max(kept), unoccluded: kept, drawn: kept }
    }
}

impl CullingStats {
    /// The diagnostic for meshes drawn, summed over the active cameras.
    pub const DRAWN: DiagnosticPath = DiagnosticPath::const_new("sightline/drawn");
    /// The diagnostic for meshes hidden by occluders.
    pub const OCCLUDED: DiagnosticPath = DiagnosticPath::const_new("sightline/occluded");
    /// The diagnostic for meshes outside the frustum.
    pub const OUTSIDE_FRUSTUM: DiagnosticPath = DiagnosticPath::const_new("sightline/outside_frustum");
    /// The diagnostic for [`Self::time`], in milliseconds.
    pub const TIME: DiagnosticPath = DiagnosticPath::const_new("sightline/time");

    /// The time of all the stages.
    pub fn time(&self) -> Duration {
        self.occluder_time + self.search_time + self.light_time + self.caster_time
    }
}

pub(super) fn register_diagnostics(app: &mut App) {
    app.register_diagnostic(Diagnostic::new(CullingStats::DRAWN))
        .register_diagnostic(Diagnostic::new(CullingStats::OCCLUDED))
        .register_diagnostic(Diagnostic::new(CullingStats::OUTSIDE_FRUSTUM))
        .register_diagnostic(Diagnostic::new(CullingStats::TIME).with_suffix("ms"));
}

pub(super) fn report_diagnostics(mut diagnostics: Diagnostics, cameras: Query<(&Camera, &CullingStats)>) {
    let mut report = |path, measure: fn(&CullingStats) -> f64| {
        let active = cameras.iter().filter(|(camera, _)| camera.is_active);
        diagnostics.add_measurement(path, || active.map(|(_, stats)| measure(stats)).sum());
    };
    const PATHS: [DiagnosticPath; 4] =
        [CullingStats::DRAWN, CullingStats::OCCLUDED, CullingStats::OUTSIDE_FRUSTUM, CullingStats::TIME];
    let [drawn, occluded, outside, time] = &PATHS;
    report(drawn, |stats| stats.meshes.drawn as f64);
    report(occluded, |stats| (stats.meshes.in_frustum - stats.meshes.unoccluded) as f64);
    report(outside, |stats| stats.meshes.total.saturating_sub(stats.meshes.in_frustum) as f64);
    report(time, |stats| stats.time().as_secs_f64() * 1e3);
}
