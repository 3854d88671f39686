//! The `sightline` command: its arguments and its exit status.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use bevy_sightline_cli::{console, cull};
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
    let report = match command {
        Command::Cull(options) => cull::run(options)?,
    };
    let mut out = BufWriter::new(io::stdout().lock());
    match report.write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has taken all that it wants.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}
