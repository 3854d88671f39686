//! Plays each game twice, with `SightlinePlugins` and without, and compares the pictures.

mod avian;
mod game;
mod outline;
mod trenchbroom;
mod voxel_world;

use std::path::PathBuf;
use std::process::ExitCode;

use game::{Game, Shot};

type Trial = fn(Game) -> Vec<Shot>;

const TRIALS: [(&str, Trial); 4] = [
    ("bevy_voxel_world", voxel_world::play),
    ("bevy_trenchbroom", trenchbroom::play),
    ("avian3d", avian::play),
    ("bevy_mod_outline", outline::play),
];

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let Some(folder) = arguments.next().map(PathBuf::from) else {
        eprintln!("usage: bevy_sightline_trials FOLDER [PLUGIN]");
        return ExitCode::from(2);
    };
    std::fs::create_dir_all(&folder).expect("the folder can be made");
    let (only, mut has_passed) = (arguments.next(), true);
    for (name, play) in TRIALS.into_iter().filter(|(name, _)| only.as_ref().is_none_or(|only| only == name)) {
        let [ours, stock] = [true, false].map(|is_ours| play(Game::new(is_ours, &folder)));
        for (number, (ours, stock)) in ours.iter().zip(&stock).enumerate() {
            let differing = ours.picture.pixels().zip(stock.picture.pixels()).filter(|(a, b)| a != b).count();
            println!(
                "{name}, picture {number}: {differing} pixels differ; {} meshes of stock's {}",
                ours.meshes, stock.meshes
            );
            ours.picture.save(folder.join(format!("{name}-{number}.png"))).expect("the folder can be written");
            stock.picture.save(folder.join(format!("{name}-{number}-stock.png"))).expect("the folder can be written");
            has_passed &= differing == 0 && ours.meshes < stock.meshes;
        }
    }
    if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
