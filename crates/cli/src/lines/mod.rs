//! `sightline lines`: a model's edges, split exactly into the visible and the hidden.

mod edges;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use bevy_sightline_core::lines::Drawing;
use glam::Vec2;
use serde::Serialize;

use crate::camera::{Camera, Projection};
use crate::console::Progress;
use crate::model::{Purpose, SceneChoice, Subject};
use crate::output::{self, Destination};
use crate::{console, memory};
use edges::EdgeOptions;

const BYTES_A_TRIANGLE: usize = 1_400;

/// The arguments of `sightline lines`.
#[derive(clap::Args)]
pub struct Options {
    /// A glTF, GLB or OBJ file, a grey PNG of heights, or `sombrero` [default: a built-in temple]
    model: Option<PathBuf>,
    /// Print the segments as JSON, in pixels, instead of SVG
    #[arg(long, conflicts_with = "output")]
    json: bool,
    /// Write the SVG to this file [default: standard output]
    #[arg(short, long, value_name = "FILE.svg")]
    output: Option<PathBuf>,
    /// Leave the hidden lines out, instead of dashing them
    #[arg(long)]
    no_hidden: bool,
    #[command(flatten)]
    scene: SceneChoice,
    #[command(flatten)]
    edges: EdgeOptions,
    #[command(flatten)]
    camera: Camera,
}

/// Draws the model, and writes the drawing where it was asked for.
pub fn run(options: &Options) -> Result<()> {
    options.camera.check()?;
    let destination = Destination::new(options.output.as_deref(), "svg", options.model.as_deref())?;
    let subject = Subject::load(options.model.as_deref(), Purpose::Lines, &options.scene)?;
    memory::check(BYTES_A_TRIANGLE * subject.model.triangles().len(), "draw fewer triangles")
        .with_context(|| subject.name.clone())?;
    let drawing = draw(&subject, options)?;
    if options.json {
        return print_json(&drawing);
    }
    // A drawing gets passed around, and the folders above its model are nobody else's business.
    let title = Path::new(&subject.name).file_name().unwrap_or_default().to_string_lossy();
    destination.write(drawing.svg(&title).as_bytes())
}

fn draw(subject: &Subject, options: &Options) -> Result<Drawing> {
    let view = options.camera.view(subject.model.triangles(), None, Projection::Perspective)?;
    let (mut opaque, mut clear) = (Vec::new(), Vec::new());
    for (surface, triangles) in subject.model.surfaces() {
        let faces = if surface.is_solid { &mut opaque } else { &mut clear };
        faces.extend_from_slice(triangles);
    }
    // Kept apart, so that a pane set flush in a wall still has its border.
    let edges = options.edges.select(subject, &[&opaque, &clear], &view)?;

    let progress = Progress::new("hiding lines");
    let mut drawing = Drawing::reporting(&view, &opaque, &edges, |share| progress.report(share));
    if drawing.visible.is_empty() && drawing.hidden.is_empty() {
        console::warn(Path::new(&subject.name), "no edge is in view; leave out --eye and --target to frame it");
    }
    if options.no_hidden {
        drawing.hidden.clear();
    }
    Ok(drawing)
}

fn print_json(drawing: &Drawing) -> Result<()> {
    #[derive(Serialize)]
    struct Json {
        visible: Vec<[f32; 4]>,
        hidden: Vec<[f32; 4]>,
    }

    let rows = |segments: &[[Vec2; 2]]| segments.iter().map(|[a, b]| [a.x, a.y, b.x, b.y]).collect();
    output::print_json(&Json { visible: rows(&drawing.visible), hidden: rows(&drawing.hidden) })
}
