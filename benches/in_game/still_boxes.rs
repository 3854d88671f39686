//! A large still world of which a turning camera sees little, beside stock Bevy.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::support::{Crowd, Game};

const BOXES: usize = 200_000;
const UPDATES: usize = 300;

pub fn report() {
    let games = || [Game::new(), Game::with(None, |_| {})];
    let (updates, drawn) = take_turns(games(), |update| update);

    // Timing a system makes it run alone, so this takes a pair of games of its own.
    let spent = Arc::new(Mutex::new(Duration::ZERO));
    let mut timed = games();
    for (game, pattern) in timed.iter_mut().zip(["bevy_sightline::", "check_visibility_cpu_culling"]) {
        let spent = spent.clone();
        game.wrap_systems(pattern, move |_, run| {
            let started = Instant::now();
            run();
            *spent.lock().expect("nothing panics with it") += started.elapsed();
        });
    }
    let (systems, _) = take_turns(timed, |_| std::mem::take(&mut *spent.lock().expect("nothing panics with it")));

    println!("{BOXES} still boxes, {drawn} in view, the same lists");
    println!("{:<36}{:>10}{:>11}{:>10}", "", "ours, ms", "stock, ms", "speed-up");
    for (name, [ours, stock]) in [("a whole update", updates), ("all our systems, and Bevy's pass", systems)] {
        println!("{name:<36}{ours:>10.2}{stock:>11.2}{:>10.2}", stock / ours);
    }
}

/// The median of what `measure` makes of each game's updates, in milliseconds, and the mean number drawn.
fn take_turns(games: [Game; 2], measure: impl Fn(Duration) -> Duration) -> ([f64; 2], usize) {
    let mut crowds = games.map(|game| Crowd::new(game, BOXES));
    let (mut times, mut drawn) = ([Vec::new(), Vec::new()], 0);
    for update in 0..UPDATES {
        for (crowd, times) in crowds.iter_mut().zip(&mut times) {
            crowd.turn(update as f32 * 0.02);
            let started = Instant::now();
            crowd.game.update();
            times.push(measure(started.elapsed()));
        }
        let [ours, stock] = crowds.each_ref().map(Crowd::drawn);
        assert_eq!(ours, stock, "update {update}");
        drawn += ours.len();
    }
    (times.map(|mut times| times.select_nth_unstable(UPDATES / 2).1.as_secs_f64() * 1e3), drawn / UPDATES)
}
