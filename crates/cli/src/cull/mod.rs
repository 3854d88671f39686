//! `sightline cull`: what occlusion culling would save on a level.

mod floors;
mod measure;
mod scatter;
mod scenario;
mod table;

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::model::{Model, SceneChoice};
use crate::{console, output};
use measure::{Measurement, ViewResult};
use scenario::Scenario;

const ROOMS: &str = "built-in rooms";

/// The arguments of `sightline cull`.
#[derive(clap::Args)]
#[command(after_help = scenario::HELP)]
pub struct Options {
    /// Print each view's kept boxes and time as JSON, instead of a table
    #[arg(long)]
    json: bool,
    /// A glTF, GLB or OBJ file, in metres with Y up [default: a built-in scene of rooms]
    level: Option<PathBuf>,
    /// A JSON file of boxes and views [default: scattered on the level's floors]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    scene: SceneChoice,
}

/// A finished run, ready to print.
struct Report {
    level_name: String,
    /// The scenario's file, unless it was scattered.
    scenario_file: Option<PathBuf>,
    model: Model,
    scenario: Scenario,
    measurement: Measurement,
}

#[derive(Serialize)]
struct Json<'a> {
    views: &'a [ViewResult],
}

/// Loads the inputs, culls every view, and prints the result.
pub fn run(options: Options) -> Result<()> {
    let (model, level_name) = match &options.level {
        Some(path) => (Model::load_instanced(path, &options.scene)?, path.display().to_string()),
        None => (options.scene.refuse().map(|()| Model::rooms()).context(ROOMS)?, ROOMS.to_owned()),
    };
    let scenario = match &options.scenario {
        Some(path) => Scenario::load(path)?,
        None => scatter::on_floors(&model).with_context(|| level_name.clone())?,
    };
    if let Some(path) = &options.level
        && !model.surfaces().any(|(surface, _)| surface.material.opaque)
    {
        console::warn(path, "it hides nothing: every surface is blended, masked, transmissive, skinned or morphed");
    }
    let measurement = measure::run(&model, &scenario).with_context(|| level_name.clone())?;
    if options.json {
        return output::print_json(&Json { views: &measurement.views });
    }
    let report = Report { level_name, scenario_file: options.scenario, model, scenario, measurement };
    output::print(|out| table::write(&report, out))
}
