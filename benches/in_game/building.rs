//! What it costs to prepare occluders: a world's load, a kit's placements, and a large `Occluder`.

use std::path::Path;
use std::time::Instant;

use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::cpu::{self, added_to_update};
use crate::models::{self, Model};
use crate::scenario::Case;
use crate::support::Game;

const TRIES: usize = 3;

/// Each case's background time and memory. Each load is a process of its own, since an
/// allocator keeps what an earlier one freed.
pub fn report_worlds(folder: Option<&Path>) {
    println!("{:<18}{:>18}{:>16}{:>10}", "loading", "stock's load, ms", "background, ms", "MB added");
    for case in Case::all(folder) {
        let Some(folder) = case.folder() else { continue };
        let [ours, stock] = ["ours", "stock"].map(|side| {
            let tries = [(); TRIES].map(|()| load_apart(side, folder));
            [0, 1, 2].map(|figure| tries.iter().map(|figures| figures[figure]).fold(f64::INFINITY, f64::min))
        });
        println!("{:<18}{:>18.0}{:>16.0}{:>10.0}", case.name, stock[0], ours[1] - stock[1], ours[2] - stock[2]);
    }
}

fn load_apart(side: &str, folder: &Path) -> Vec<f64> {
    let mut command = std::process::Command::new(std::env::current_exe().expect("the benchmark has a path"));
    let output = command.arg(format!("load-{side}")).arg(folder).output().expect("the benchmark can run itself");
    String::from_utf8_lossy(&output.stdout).split_whitespace().flat_map(str::parse).collect()
}

/// Prints the milliseconds until the scene is there, those of background CPU, and the resident megabytes.
pub fn load(case: &Case, is_ours: bool) {
    let mut game = if is_ours { Game::new() } else { Game::with(None, |_| {}) };
    game.update();
    let started = Instant::now();
    case.spawn_level(&mut game);
    let loading = started.elapsed().as_secs_f64() * 1e3;
    if is_ours {
        game.settle();
    }
    game.updates(20);
    println!("{loading} {} {}", cpu::milliseconds(&cpu::threads(true)), cpu::resident_megabytes());
}

/// A case once and ten times over, seen from the same places.
pub fn report_kit(case: &Case) {
    println!("{:<18}{:>10}{:>12}{:>8}{:>12}{:>8}", case.name, "pieces", "load, ms", "ratio", "a view, µs", "ratio");
    let once = models::of(case);
    let worlds = [("once", models::tiled(&once, 1)), ("ten times", models::tiled(&once, 10))];
    let tries = [(); TRIES].map(|()| worlds.each_ref().map(|(_, models)| load_and_look(case, models)));
    let best =
        |world: usize| [0, 1].map(|figure| tries.iter().map(|it| it[world][figure]).fold(f64::INFINITY, f64::min));
    for (index, (name, models)) in worlds.iter().enumerate() {
        let (pieces, first) = (models.iter().map(|(_, places)| places.len()).sum::<usize>(), best(0));
        let [load, view] = best(index);
        println!("{name:<18}{pieces:>10}{load:>12.0}{:>8.2}{view:>12.0}{:>8.2}", load / first[0], view / first[1]);
    }
}

/// The milliseconds until it is ready, and the mean microseconds of a view.
fn load_and_look(Case { scenario, .. }: &Case, models: &[Model]) -> [f64; 2] {
    let mut game = Game::new();
    let (level, camera) =
        (game.spawn(StaticLevel::default()), scenario.spawn_camera(&mut game, scenario.resolution.into()));
    let material = MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE));
    scenario.spawn_boxes(&mut game, Cuboid::from_length(2.0));
    game.update();
    let started = Instant::now();
    for (mesh, places) in models {
        let mesh = Mesh3d(game.add(mesh.clone()));
        places.iter().for_each(|&place| _ = game.spawn((mesh.clone(), material.clone(), place, ChildOf(level))));
    }
    game.settle();
    let loading = started.elapsed().as_secs_f64() * 1e3;

    let mut times = vec![f64::INFINITY; scenario.views.len()];
    for _ in 0..TRIES {
        for (view, time) in scenario.views.iter().zip(&mut times) {
            game.insert(camera, (view.transform(), Msaa::default()));
            game.update();
            *time = time.min(game.get::<CullingStats>(camera).time().as_secs_f64() * 1e6);
        }
    }
    [loading, times.iter().sum::<f64>() / times.len() as f64]
}

/// The most that spawning a large `Occluder` adds to an update, from then until it is built.
pub fn report_occluder() {
    let worst = |_| {
        let mut games = [Game::new(), Game::with(None, |_| {})];
        for game in &mut games {
            game.front_camera();
            game.prop(Vec3::NEG_Z * 9.0);
            game.updates(10);
            let ball = Sphere::new(2.0).mesh().ico(31).expect("that is within Bevy's limit");
            let rock = game.mesh(ball, Color::WHITE, Transform::from_xyz(0.0, 0.0, -5.0));
            game.insert(rock, Occluder::default());
        }
        (0..30).map(|_| added_to_update(&mut games)).fold(0.0, f64::max)
    };
    let added = (0..TRIES).map(worst).fold(f64::INFINITY, f64::min);
    println!("An Occluder of 20,480 triangles adds at most {added:.2} ms to an update");
}
