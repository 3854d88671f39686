//! `Sight`'s rays beside Rapier's, which are cast straight at the level's collider.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use bevy::ecs::system::SystemState;
use bevy::prelude::*;
use bevy_rapier3d::prelude::Collider;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::scenario::{Case, WALKING_VIEWS};
use crate::support::{Game, random_point};

const RAYS: usize = 200_000;

pub fn report(folder: Option<&Path>) {
    println!("{:<18}{:>12}{:>12}{:>8}", "a ray", "Sight, ns", "Rapier, ns", "ratio");
    for case in Case::all(folder) {
        let mut game = Game::new();
        let level = case.spawn_level(&mut game);
        game.insert(level, LevelCollider::default());
        game.settle();
        let rng = &mut Rng::with_seed(0);
        let eyes = case.scenario.views[..WALKING_VIEWS].iter().cycle().take(RAYS);
        let rays: Vec<_> = eyes.map(|view| (Vec3::from(view.eye), random_point(rng, 1.0).normalize())).collect();
        let time = |cast: &dyn Fn(Vec3, Vec3) -> Option<Vec3>| {
            let started = Instant::now();
            rays.iter().for_each(|&(origin, direction)| _ = black_box(cast(origin, direction)));
            started.elapsed().as_secs_f64() * 1e9 / RAYS as f64
        };
        let mut state = SystemState::<Sight>::new(game.world_mut());
        let (sight, collider) = (state.get(game.world()).expect("the plugins are added"), game.get::<Collider>(level));
        let ours = time(&|origin, direction| Some(sight.cast_ray(origin, direction, 1e3)?.normal));
        let theirs = time(&|origin, direction| {
            Some(collider.cast_local_ray_and_get_normal(origin, direction, 1e3, true)?.normal)
        });
        println!("{:<18}{ours:>12.0}{theirs:>12.0}{:>8.2}", case.name, theirs / ours);
    }
}
