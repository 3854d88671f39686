//! Updates with no renderer, beside stock Bevy's.

use std::time::Instant;

use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::support::{Game, random_point};

/// The median time of an update of ours and of stock Bevy's, in milliseconds.
pub fn race(setup: impl Fn(&mut Game)) -> [f64; 2] {
    let mut games = [Game::new(), Game::with(None, |_| {})];
    games.iter_mut().for_each(&setup);
    games[0].settle();
    take_turns(games)
}

/// The median time of each one's updates, in milliseconds.
pub fn take_turns(mut games: [Game; 2]) -> [f64; 2] {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..600 {
        for (game, times) in games.iter_mut().zip(&mut times) {
            let started = Instant::now();
            game.update();
            times.push(started.elapsed());
        }
    }
    times.map(|mut times| times.select_nth_unstable(300).1.as_secs_f64() * 1e3)
}

#[derive(Component)]
struct Drifts;

pub fn report_open_field() {
    println!("{:<34}{:>10}{:>10}{:>8}", "10,000 moving props", "ours, ms", "stock, ms", "ratio");
    for (name, has_ground, has_sun) in
        [("no level", false, false), ("on a level's ground", true, false), ("and under a shadowed sun", true, true)]
    {
        let [ours, stock] = race(|game| {
            let rng = &mut Rng::with_seed(0);
            let mesh = Mesh3d(game.add(Cuboid::from_length(0.5)));
            let material = MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE));
            for _ in 0..10_000 {
                game.spawn((
                    Drifts,
                    mesh.clone(),
                    material.clone(),
                    Transform::from_translation(random_point(rng, 60.0).with_y(0.5)),
                ));
            }
            if has_ground {
                let ground = game.mesh(Plane3d::default().mesh().size(130.0, 130.0), Color::WHITE, Transform::IDENTITY);
                game.insert(ground, StaticLevel::default());
            }
            if has_sun {
                let sun = DirectionalLight { shadow_maps_enabled: true, ..default() };
                game.spawn((sun, Transform::from_xyz(1.0, 2.0, 1.0).looking_at(Vec3::ZERO, Vec3::Y)));
            }
            game.camera(uvec2(1920, 1080), vec3(0.0, 8.0, 60.0), Vec3::ZERO);
            game.add_systems(Update, |mut props: Query<&mut Transform, With<Drifts>>, time: Res<Time>| {
                props.iter_mut().for_each(|mut prop| prop.translation.x += 0.02 * time.elapsed_secs().cos());
            });
        });
        println!("{name:<34}{ours:>10.2}{stock:>10.2}{:>8.2}", ours / stock);
    }
}

pub fn report_still_lines() {
    println!("{:<22}{:>16}{:>16}{:>8}", "a still height field", "no lines, µs", "its grid, µs", "ratio");
    for samples in [8, 512] {
        let field = HeightField::from_fn(Vec2::splat(4.0), UVec2::splat(samples), |x, z| x.hypot(z).sin())
            .expect("the size is allowed");
        let [plain, lined] =
            take_turns([None, Some(HiddenLines::default().with_edges(LineEdges::Grid))].map(|lines| {
                let mut game = Game::new();
                let surface = game.mesh(field.mesh(), Color::WHITE, Transform::IDENTITY);
                game.set(surface, lines);
                game.camera(uvec2(1920, 1080), Vec3::splat(4.0), Vec3::ZERO);
                game
            }));
        println!(
            "{:<22}{:>16.0}{:>16.0}{:>8.2}",
            format!("{samples}x{samples}"),
            plain * 1e3,
            lined * 1e3,
            lined / plain
        );
    }
}
