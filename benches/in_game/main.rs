//! Benchmarks in a whole Bevy app. `scripts/bench` runs them.

#[path = "../../examples/common/mod.rs"]
mod common;
#[path = "../../tests/sightline/support/mod.rs"]
mod support;

mod scenario;

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["scenario", level, scenario] => scenario::play(level.as_ref(), scenario.as_ref()),
        _ => {
            eprintln!("usage: in_game scenario LEVEL SCENARIO");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
