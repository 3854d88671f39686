//! Worlds that change, beside stock Bevy with no renderer. What the game does between updates is not timed.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use fastrand::Rng;

use crate::support::{Cave, Game, Tagging};

const LOADING_UPDATES: usize = 120;
const UPDATES: usize = 300;
const RUNS: usize = 3;
/// The columns of chunks to each side of the camera.
const RADIUS: i32 = 7;

/// Changes a game before the update with this number. Returns the triangles that the last one drew, if it counts them.
type Play = Box<dyn FnMut(&mut Game, usize) -> usize>;

pub fn report() {
    println!(
        "{:<42}{:>8}{:>10}{:>10}{:>10}{:>12}",
        "ms added to", "stock's", "median", "worst", "at load", "triangles"
    );
    let scenes: [(&str, fn(&mut Game, Tagging) -> Play); 4] = [
        ("digging in a cave", |game, tagging| digging(game, tagging, Cave::SEALED)),
        ("digging in a tunnel", |game, tagging| digging(game, tagging, Cave::OPEN)),
        ("streaming", streaming),
        ("a maze of 10,000", maze),
    ];
    for (name, scene) in scenes {
        Tagging::ALL.into_iter().for_each(|tagging| race(&format!("{name}, {tagging:?}"), |game| scene(game, tagging)));
    }
    race("4,000 levels", |game| spawn_maze(game, Tagging::LevelEach, 4000, 0));
    for (count, glowing) in [(10_000, 1), (20_000, 1), (10_000, 10_000), (20_000, 20_000)] {
        race(&format!("{glowing} of {count} pieces glow"), |game| spawn_maze(game, Tagging::OneLevel, count, glowing));
    }
}

/// Each update's time is its best over some runs, so that the worst is ours and not the host's.
fn race(name: &str, scene: impl Fn(&mut Game) -> Play) {
    let (mut times, mut share) = ([[f64::MAX; 2]; LOADING_UPDATES + UPDATES], 0.0_f64);
    for _ in 0..RUNS {
        let mut games = [Game::new(), Game::with(None, |_| {})].map(|mut game| {
            game.update();
            let play = scene(&mut game);
            (game, play)
        });
        for (update, times) in times.iter_mut().enumerate() {
            let [ours, stock] = [0, 1].map(|twin| {
                let (game, play) = &mut games[twin];
                let triangles = update.checked_sub(LOADING_UPDATES).map_or(0, |update| play(game, update));
                let started = Instant::now();
                game.update();
                times[twin] = times[twin].min(started.elapsed().as_secs_f64() * 1e3);
                triangles as f64
            });
            share = share.max(ours / stock);
            // The rest of a frame, in which the background works.
            std::thread::sleep(Duration::from_millis(if update < LOADING_UPDATES { 10 } else { 2 }));
        }
    }
    let median = |mut values: Vec<f64>| *values.select_nth_unstable_by(UPDATES / 2, f64::total_cmp).1;
    let added = |times: &[[f64; 2]]| Vec::from_iter(times.iter().map(|[ours, stock]| ours - stock));
    let worst = |times: &[[f64; 2]]| added(times).into_iter().fold(f64::MIN, f64::max);
    let (loading, steady) = times.split_at(LOADING_UPDATES);
    let stock = median(steady.iter().map(|[_, stock]| *stock).collect());
    let share = if share > 0.0 { format!("{share:.3}") } else { String::new() };
    println!(
        "{name:<42}{stock:>8.2}{:>10.2}{:>10.2}{:>10.1}{share:>12}",
        median(added(steady)),
        worst(steady),
        worst(loading)
    );
}

/// Three times a second.
fn digging(game: &mut Game, tagging: Tagging, eye: Vec3) -> Play {
    let mut cave = Cave::new(game, tagging, eye, RADIUS);
    Box::new(move |game, update| {
        let triangles = cave.drawn_triangles(game);
        if update % 20 == 0 {
            cave.dig(game);
        }
        creep(game, cave.camera);
        triangles
    })
}

/// A column comes and another goes in every other update.
fn streaming(game: &mut Game, tagging: Tagging) -> Play {
    let mut cave = Cave::new(game, tagging, Cave::OPEN, RADIUS);
    Box::new(move |game, update| {
        if update % 2 == 0 {
            let (step, side) = (update as i32 / 2, 2 * RADIUS + 1);
            // The far edge ahead of the camera grows, and what was added a row before goes.
            let column = |step: i32| ivec2(RADIUS + 1 + step.div_euclid(side), step.rem_euclid(side) - RADIUS);
            cave.unload(game, column(step - side));
            cave.load(game, column(step));
        }
        creep(game, cave.camera);
        0
    })
}

fn maze(game: &mut Game, tagging: Tagging) -> Play {
    spawn_maze(game, tagging, 10_000, 0)
}

/// The first pieces share a material that is edited in each update.
fn spawn_maze(game: &mut Game, tagging: Tagging, count: usize, glowing: usize) -> Play {
    let (root, side, rng) = (tagging.spawn_root(game), count.isqrt(), &mut Rng::with_seed(0));
    let wall = Mesh3d(game.add(Cuboid::new(4.2, 3.0, 0.2)));
    let [plain, glow] = [(); 2].map(|()| game.add::<StandardMaterial>(Color::WHITE));
    for piece in 0..count {
        let place = (vec3((piece % side) as f32, 0.0, (piece / side) as f32) - side as f32 / 2.0).with_y(0.0) * 4.0;
        let turn = Quat::from_rotation_y(if rng.bool() { std::f32::consts::FRAC_PI_2 } else { 0.0 });
        let material = MeshMaterial3d(if piece < glowing { &glow } else { &plain }.clone());
        tagging.spawn(
            game,
            (wall.clone(), material, Transform::from_translation(place).with_rotation(turn), ChildOf(root)),
        );
    }
    let camera = game.camera(uvec2(1920, 1080), vec3(1.0, 0.2, 1.0), vec3(9.0, 0.2, 5.0));
    Box::new(move |game, update| {
        if glowing > 0 {
            game.edit(&glow, |material| material.emissive = LinearRgba::RED * (update % 50) as f32);
        }
        creep(game, camera);
        0
    })
}

fn creep(game: &mut Game, camera: Entity) {
    game.entity(camera).get_mut::<Transform>().expect("a camera has one").rotate_y(0.001);
}
