//! Benchmarks in a whole Bevy app. `scripts/bench` runs them.

#[path = "../../examples/common/mod.rs"]
mod common;
#[path = "../../tests/sightline/support/mod.rs"]
mod support;

mod building;
mod cpu;
mod frames;
mod glass;
mod lit;
mod live;
mod loading;
mod models;
mod overlay;
mod rays;
mod scenario;
mod shadows;
mod still_boxes;
mod updates;
mod walk;
mod z_buffer;

use std::path::Path;
use std::process::ExitCode;

use scenario::{Case, WALKING_VIEWS};

const USAGE: &str = "usage: in_game scenario LEVEL SCENARIO | frames [CASE [VIEWS]] | parts [CASES] | lit CASE… | lit-rendered CASE… | crowds | lightmap | live | rays [CASES] | loading [CASE] | worlds CASES | kit [CASE] | occluder | open-field | still-boxes | walk [CASE] | glass | glass-frames | shadows | lines | overlay | z-buffer [CASE]";

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let path = arguments.get(1).map(Path::new);
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["scenario", level, scenario] => scenario::play(level.as_ref(), scenario.as_ref()),
        ["frames", ..] => {
            let views = arguments.get(2).and_then(|views| views.parse().ok()).unwrap_or(WALKING_VIEWS);
            frames::report(&path.map_or_else(Case::tour, Case::read), views.clamp(4, WALKING_VIEWS));
        }
        ["parts", ..] => frames::report_parts(path),
        ["live"] => live::report(),
        ["crowds"] => lit::report_crowds(),
        ["rays", ..] => rays::report(path),
        ["glass-frames"] => glass::report_frames(),
        ["shadows"] => shadows::report(),
        ["z-buffer", ..] => z_buffer::report(&path.map_or_else(Case::tour, Case::read)),
        ["loading" | "worlds" | "occluder" | "lit" | "lit-rendered" | "lightmap" | "glass", ..]
            if !cpu::is_counted() =>
        {
            println!("{}: not measured, since it needs Linux's CPU time for each thread", arguments[0]);
        }
        ["lit", _, ..] => lit::report(&arguments[1..], false),
        ["lit-rendered", _, ..] => lit::report(&arguments[1..], true),
        ["lightmap"] => lit::report_lightmap(),
        ["glass"] => glass::report_cpu(),
        ["worlds", _] => building::report_worlds(path),
        ["load-ours", case] => building::load(&Case::read(case.as_ref()), true),
        ["load-stock", case] => building::load(&Case::read(case.as_ref()), false),
        ["kit", ..] => building::report_kit(&path.map_or_else(Case::valley, Case::read)),
        ["occluder"] => building::report_occluder(),
        ["loading", ..] => loading::report(&path.map_or_else(Case::tour, Case::read)),
        ["lines"] => updates::report_still_lines(),
        ["overlay"] => overlay::report(),
        ["still-boxes"] => still_boxes::report(),
        ["walk", ..] => walk::report(path),
        ["open-field"] => updates::report_open_field(),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
