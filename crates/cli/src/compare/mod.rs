//! `sightline compare`: one view by every method, with what each costs and where it differs.

mod report;
mod sheet;
mod trial;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use bevy_sightline_core::methods::Method;

use crate::console;
use crate::output::{self, OutputFile};
use crate::render::{Show, StageOptions, method_parser, png};
use sheet::Sheet;
use trial::Trial;

/// The arguments of `sightline compare`.
#[derive(clap::Args)]
pub struct Options {
    /// Run only these methods, with commas between them [default: all]
    #[arg(long, visible_alias = "methods", value_parser = method_parser(), value_delimiter = ',')]
    method: Vec<Method>,
    /// Print the figures as JSON, instead of a table
    #[arg(long)]
    json: bool,
    /// Also write the pictures side by side, with labels
    #[arg(short, long, value_name = "FILE.png")]
    output: Option<PathBuf>,
    #[command(flatten)]
    stage: StageOptions,
}

/// Runs the methods and prints their figures.
pub fn run(options: &Options) -> Result<()> {
    options.stage.check()?;
    let check = |path| OutputFile::new(path, "png", Some(&options.stage.model));
    let file = options.output.as_deref().map(check).transpose()?;
    let is_wanted = |method: &Method| options.method.is_empty() || options.method.contains(method);
    let methods: Vec<_> = Method::ALL.iter().copied().filter(is_wanted).collect();
    let stage = options.stage.load(&methods)?;
    let reference = stage.draw(Method::ZBuffer)?;

    let progress = console::progress_bar(methods.len());
    progress.enable_steady_tick(Duration::from_millis(250));
    // Allocated beforehand, so that no method is charged for it.
    let mut picture = reference.clone();
    let (mut trials, mut sheet) = (Vec::new(), Sheet::new(stage.view.size()));
    for method in methods {
        progress.set_message(method.name());
        let trial = Trial::run(method, &stage, &reference, &mut picture);
        if file.is_some() {
            sheet.add(&trial, &Show::Shaded.image(&picture, &stage));
        }
        trials.push(trial);
        progress.inc(1);
    }
    progress.finish_and_clear();

    if let Some(file) = file {
        file.write(&png(&sheet.finish())?)?;
    }
    if options.json {
        output::print_json(&report::json(&stage, &trials))
    } else {
        output::print(|out| report::table(&stage, &trials, out))
    }
}
