//! What the overlay adds to an update with no renderer, closed and open.

use std::time::Instant;

use bevy::prelude::*;
use bevy_egui::{EguiPlugin, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::support::{Game, random_point};
use crate::updates::take_turns;

const CROWD: usize = 100_000;
const OPEN_UPDATES: usize = 41;

pub fn report() {
    println!("{:<40}{:>12}{:>12}{:>8}", "the overlay closed (target: 1.02)", "with, µs", "without, µs", "ratio");
    for props in [1_000, CROWD] {
        for (has_egui, name) in [(true, "with its own egui"), (false, "with no egui")] {
            let [with, without] = take_turns([true, false].map(|has_overlay| yard(props, has_egui, has_overlay).0));
            let name = format!("{props} props, a game {name}");
            println!("{name:<40}{:>12.0}{:>12.0}{:>8.3}", with * 1e3, without * 1e3, with / without);
        }
    }

    println!("\n{:<40}{:>12}{:>12}", format!("open on {CROWD} props"), "median, ms", "worst, ms");
    let (mut game, prop) = yard(CROWD, true, true);
    time_updates(&mut game, "closed");
    for is_frozen in [false, true] {
        for &panel in OverlayPanel::ALL {
            let mut overlay = game.world_mut().resource_mut::<Overlay>();
            overlay.set_open(true);
            overlay.set_frozen(is_frozen);
            overlay.set_panel(panel);
            overlay.select(Some(prop));
            time_updates(&mut game, &format!("{}{}", panel.name(), if is_frozen { ", frozen" } else { "" }));
        }
    }
}

fn time_updates(game: &mut Game, name: &str) {
    let mut times = [(); OPEN_UPDATES].map(|()| {
        let started = Instant::now();
        game.update();
        started.elapsed().as_secs_f64() * 1e3
    });
    times.sort_by(f64::total_cmp);
    println!("{name:<40}{:>12.2}{:>12.2}", times[OPEN_UPDATES / 2], times[OPEN_UPDATES - 1]);
}

/// A game with named props among walls, and one of the props.
fn yard(props: usize, has_egui: bool, has_overlay: bool) -> (Game, Entity) {
    let mut game = Game::with(None, |app| {
        app.add_plugins(SightlinePlugins::default());
        if has_egui {
            app.add_plugins(EguiPlugin::default()).add_systems(EguiPrimaryContextPass, || {});
        }
        if has_overlay {
            app.add_plugins(SightlineOverlayPlugin::default());
        }
    });
    let rng = &mut Rng::with_seed(0);
    for _ in 0..60 {
        game.wall(random_point(rng, 90.0).with_y(2.0), vec3(12.0, 4.0, 0.4));
    }
    let model =
        (Mesh3d(game.add(Cuboid::from_length(0.5))), MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)));
    let spawn = |index| {
        let place = Transform::from_translation(random_point(rng, 100.0).with_y(0.25));
        game.spawn((Name::new(format!("prop {index}")), model.clone(), place))
    };
    let props: Vec<_> = (0..props).map(spawn).collect();
    game.camera(uvec2(1920, 1080), vec3(0.0, 1.7, 100.0), Vec3::ZERO);
    game.settle();
    (game, props[0])
}
