//! The `sightline` command: its arguments and its exit status.

use std::process::ExitCode;

use anyhow::Result;
use bevy_sightline_cli::{compare, console, cull, lines, output, render};
use clap::{Parser, Subcommand};
use peak_alloc::PeakAlloc;

/// Counts the heap, for `compare`.
#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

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
        Command::Cull(options) => {
            let report = cull::run(options)?;
            output::print(|out| report.write(out))
        }
        Command::Lines(options) => lines::run(&options),
        Command::Render(options) => render::run(&options),
        Command::Compare(options) => compare::run(&options),
    }
}
