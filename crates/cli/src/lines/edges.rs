//! Chooses which of a model's edges are drawn.

use std::collections::HashSet;

use anyhow::{Result, bail};
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::lines::{self, DEFAULT_CREASE_ANGLE};
use glam::Vec3;

use crate::console::Progress;
use crate::model::{Subject, Triangle};

type Segment = [Vec3; 2];

#[derive(clap::Args)]
pub struct EdgeOptions {
    /// Which edges to draw [default: grid for a height field, and otherwise features]
    #[arg(long)]
    edges: Option<Choice>,
    /// How sharply two faces must turn for the edge between them to be a feature
    #[arg(long, value_name = "DEGREES", value_parser = parse_degrees, allow_negative_numbers = true)]
    #[arg(default_value_t = DEFAULT_CREASE_ANGLE.to_degrees().round())]
    crease: f32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Choice {
    /// Creases, borders and the silhouette
    Features,
    /// Every side of every triangle
    All,
    /// The rows and columns of a height field
    Grid,
}

impl EdgeOptions {
    /// Each chosen edge once. `parts` are the subject's triangles, and each is welded on its own.
    pub fn select(&self, subject: &Subject, parts: &[&[Triangle]], view: &View) -> Result<Vec<Segment>> {
        let _progress = Progress::new("finding edges");
        let edges = |part| lines::edges(part, self.crease.to_radians());
        Ok(match (self.edges, &subject.field) {
            (Some(Choice::Grid) | None, Some(field)) => field.grid_lines(),
            (Some(Choice::Grid), None) => {
                bail!("{}: only a height field has a grid; use --edges features or --edges all", subject.name)
            }
            (Some(Choice::Features) | None, _) => {
                distinct(parts.iter().flat_map(|&part| lines::outline(part, &edges(part), view.eye())))
            }
            (Some(Choice::All), _) => distinct(parts.iter().flat_map(|&part| {
                let corners = part.as_flattened();
                edges(part).into_iter().map(move |edge| edge.ends.map(|end| corners[end as usize]))
            })),
        })
    }
}

/// Drops the second copy of an edge that two parts share.
fn distinct(segments: impl Iterator<Item = Segment>) -> Vec<Segment> {
    let mut seen = HashSet::new();
    segments
        .filter(|segment| {
            // Adding zero makes -0 and 0 the same bits.
            let [a, b] = segment.map(|end| (end + 0.0).to_array().map(f32::to_bits));
            seen.insert([a.min(b), a.max(b)])
        })
        .collect()
}

fn parse_degrees(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|degrees| (0.0..=180.0).contains(degrees)).ok_or("give an angle from 0 to 180")
}
