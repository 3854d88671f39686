//! `sightline render`: a picture by one of the classic hidden-surface methods.

mod show;
mod stage;
mod tuning;

use std::path::PathBuf;

use anyhow::Result;
use bevy_sightline_core::methods::Method;

use crate::output::Destination;
pub use show::{Show, png};
pub use stage::{Stage, StageOptions};
pub use tuning::method_parser;

/// The arguments of `sightline render`.
#[derive(clap::Args)]
pub struct Options {
    /// How to find the surfaces that show
    #[arg(long, value_parser = method_parser(), default_value_t)]
    method: Method,
    /// What each pixel holds
    #[arg(long, value_enum, default_value_t = Show::Shaded)]
    show: Show,
    /// Write the PNG to this file, or with `-` to standard output
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
    #[command(flatten)]
    stage: StageOptions,
}

/// Draws the model, and writes the picture.
pub fn run(options: &Options) -> Result<()> {
    options.stage.check()?;
    let destination = Destination::new(Some(&options.output), "png", Some(&options.stage.model))?;
    let stage = options.stage.load(&[options.method])?;
    let picture = stage.draw(options.method)?;
    destination.write(&png(&options.show.image(&picture, &stage))?)
}
