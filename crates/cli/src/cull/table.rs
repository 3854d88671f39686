//! The report for a level designer.

use std::cmp::Reverse;
use std::io::{Result, Write};

use glam::Vec3;

use super::Report;
use super::measure::{PASSES, ViewResult};
use crate::console::printable;
use crate::numbers::{counted, grouped, megabytes};

const WORST_VIEWS: usize = 5;

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    write_summary(report, out)?;
    writeln!(out)?;
    write_savings(report, out)?;
    writeln!(out)?;
    write_worst_views(report, out)
}

fn write_summary(report: &Report, out: &mut impl Write) -> Result<()> {
    let (model, scenario, measurement) = (&report.model, &report.scenario, &report.measurement);
    let opaque =
        (model.surfaces()).filter(|(surface, _)| surface.material.opaque).map(|(_, triangles)| triangles.len());
    writeln!(
        out,
        "Level     {}: {}, {} opaque",
        printable(&report.level_name),
        counted(model.surfaces().map(|(_, triangles)| triangles.len()).sum(), "triangle", "triangles"),
        grouped(opaque.sum()),
    )?;
    let source = match &report.scenario_file {
        Some(path) => printable(&path.to_string_lossy()),
        None => "scattered on the floors".to_owned(),
    };
    writeln!(
        out,
        "Scenario  {source}: {}, {} at {}x{}",
        counted(scenario.boxes.len(), "box", "boxes"),
        counted(scenario.poses.len(), "view", "views"),
        scenario.lens.resolution.x,
        scenario.lens.resolution.y,
    )?;
    let millis = measurement.build_time.as_secs_f64() * 1e3;
    writeln!(out, "Build     {millis:.1} ms")?;
    writeln!(
        out,
        "Memory    level {}, boxes {}, camera {}",
        megabytes(measurement.level_bytes),
        megabytes(measurement.octree_bytes),
        megabytes(measurement.camera_bytes)
    )
}

fn write_savings(report: &Report, out: &mut impl Write) -> Result<()> {
    let views = &report.measurement.views;
    let all = Spread::of(views, |_| report.scenario.boxes.len() as f64);
    let in_frustum = Spread::of(views, |view| view.in_frustum as f64);
    let kept = Spread::of(views, |view| view.kept.len() as f64);
    let micros = Spread::of(views, |view| view.micros);

    writeln!(out, "{:<24}{:>10}{:>10}", "Per view", "mean", "worst")?;
    for (label, spread) in [
        ("All boxes", all),
        ("In the frustum", in_frustum),
        ("Kept after occlusion", kept),
        (&format!("Time in µs, best of {PASSES}"), micros),
    ] {
        let [mean, worst] = [spread.mean, spread.worst].map(rounded);
        writeln!(out, "{label:<24}{mean:>10}{worst:>10}")?;
    }
    writeln!(out)?;
    if in_frustum.mean == 0.0 {
        return writeln!(out, "No box is in any view's frustum.");
    }
    writeln!(
        out,
        "Occlusion culling saves {:.1}% of what frustum culling alone would draw.",
        100.0 * (1.0 - kept.mean / in_frustum.mean)
    )
}

fn write_worst_views(report: &Report, out: &mut impl Write) -> Result<()> {
    let mut views: Vec<_> = report.measurement.views.iter().enumerate().collect();
    views.sort_by_key(|(_, view)| Reverse(view.kept.len()));

    writeln!(out, "Views that keep the most")?;
    let mut row = |[view, kept, in_frustum, micros, eye, target]: [&str; 6]| {
        writeln!(out, "{view:>4}{kept:>10}{in_frustum:>12}{micros:>8}  {eye:<22} {target}")
    };
    row(["view", "kept", "in frustum", "µs", "eye", "target"])?;
    for (index, view) in views.into_iter().take(WORST_VIEWS) {
        let pose = report.scenario.poses[index];
        row([
            &index.to_string(),
            &grouped(view.kept.len()),
            &grouped(view.in_frustum),
            &rounded(view.micros),
            &point(pose.eye),
            &point(pose.target),
        ])?;
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Spread {
    mean: f64,
    worst: f64,
}

impl Spread {
    fn of(views: &[ViewResult], figure: impl Fn(&ViewResult) -> f64) -> Self {
        Self {
            mean: views.iter().map(&figure).sum::<f64>() / views.len() as f64,
            worst: views.iter().map(&figure).fold(0.0, f64::max),
        }
    }
}

fn rounded(figure: f64) -> String {
    grouped(figure.round() as usize)
}

fn point(Vec3 { x, y, z }: Vec3) -> String {
    format!("{x:.1},{y:.1},{z:.1}")
}
