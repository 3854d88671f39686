//! The `sightline` command: a model loader, and a module for each subcommand.
//!
//! An error reads `file: cause; fix`, and a refusal comes before the slow work starts.

mod camera;
mod compare;
mod console;
mod cull;
mod input;
mod limits;
mod lines;
mod memory;
mod model;
mod numbers;
mod output;
mod render;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

/// Works out what can be seen in a level or a model.
#[derive(Parser)]
#[command(name = "sightline", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Report what occlusion culling would save on a level
    Cull(cull::Options),
    /// Draw a model's edges with exact hidden-line removal, as SVG or JSON
    Lines(lines::Options),
    /// Draw a model by one of the classic hidden-surface methods, as a PNG
    Render(render::Options),
    /// Draw a model by every method, and compare their time, memory, work and pixels
    Compare(compare::Options),
}

fn main() -> ExitCode {
    match run(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::refuse(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Cull(options) => cull::run(options),
        Command::Lines(options) => lines::run(&options),
        Command::Render(options) => render::run(&options),
        Command::Compare(options) => compare::run(&options),
    }
}
