//! Memory goes back to where it began.

use allocation_counter::measure;
use bevy::camera::RenderTarget;
use bevy::ecs::resource::IsResource;
use bevy::ecs::schedule::ScheduleCleanupPolicy;
use bevy::log::tracing::subscriber::{NoSubscriber, with_default};
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use super::stage::{Repertoire, Stage};
use super::{alone, blind_game, blind_stock_game, seeds};
use crate::common::headless;
use crate::support::{Game, looking, random_point};

/// The rounds in which Bevy makes tables for the plugin's components, which it then keeps, and hash tables settle.
const FIRST_ROUNDS: usize = 12;

/// Stock Bevy gains a little in every round, so that is the measure.
#[test]
fn the_heap_grows_no_more_than_stock_bevys() {
    alone::run("churn::memory::the_heap_grows_no_more_than_stock_bevys", 0, || {
        let [ours, stock] = [blind_game(), blind_stock_game()].map(growth_by_round);
        println!("bytes gained in each round: {ours:?}, and by stock Bevy: {stock:?}");
        let [ours, stock] = [ours, stock].map(|rounds| rounds[FIRST_ROUNDS..].iter().sum::<i64>());
        // Entities are numbered differently in each round, so hash tables differ by a few buckets.
        assert!(ours < stock + (4 << 10), "the plugin leaks {} bytes", ours - stock);
    });
}

fn growth_by_round(game: Game) -> [i64; 40] {
    let mut stage = Stage::new(game, Repertoire::Everything);
    let mut round = || {
        stage.open(seeds(1).start);
        while stage.steps < 300 {
            stage.advance();
            alone::finish_tasks();
        }
        stage.close();
    };
    // The tests' logger would keep every warning.
    with_default(NoSubscriber::new(), || std::array::from_fn(|_| measure(&mut round).bytes_current))
}

#[test]
fn what_a_crowd_needed_is_given_back() {
    alone::run("churn::memory::what_a_crowd_needed_is_given_back", 0, || {
        let [few, many] = [(40, 200), (4000, 2000)].map(|(count, pixels)| held_bytes(after_a_crowd(count, pixels)));
        let total = |holders: &[(String, i64)]| holders.iter().map(|(_, bytes)| bytes).sum::<i64>();
        println!("a crowd leaves {} bytes more than a few do", total(&many) - total(&few));
        assert!(total(&many) < total(&few) + (16 << 10), "after a few: {few:?}\nafter a crowd: {many:?}");
    });
}

fn run(game: &mut Game, updates: usize) {
    for _ in 0..updates {
        game.update();
        alone::finish_tasks();
    }
}

/// A game with one wall and one prop, in which for a while there were more of everything, and a larger picture.
fn after_a_crowd(count: usize, pixels: u32) -> Game {
    let (mut game, rng) = (blind_game(), &mut Rng::with_seed(0));
    let (camera, level) =
        (game.camera(UVec2::splat(pixels), Vec3::ZERO, Vec3::NEG_Z), game.spawn(StaticLevel::default()));
    let (wall, prop) = (game.block(vec3(5.0, 0.0, -9.0), vec3(10.0, 20.0, 1.0)), game.prop(vec3(9.0, 0.0, -20.0)));
    game.insert(wall, ChildOf(level));
    game.spawn((DirectionalLight { shadow_maps_enabled: true, ..default() }, looking(Vec3::ONE, Vec3::ZERO)));
    let mut crowd = Vec::new();
    for number in 0..count {
        let member = game.prop(random_point(rng, 10.0) - Vec3::Z * 25.0);
        crowd.push(match number % 8 {
            0..3 => game.insert(member, ChildOf(level)),
            3 => game.insert(member, Occluder::default()),
            4 => game.insert(member, (NoOcclusion, Watched::default())),
            5 => game.insert(member, PointLight { range: 1.0, ..default() }),
            _ => member,
        });
    }
    run(&mut game, 8);
    crowd.into_iter().for_each(|member| game.entity(member).despawn());
    let target = RenderTarget::from(game.add::<Image>(headless::target(UVec2::splat(200))));
    game.insert(camera, target);
    game.entity(camera).get_mut::<Projection>().expect("a camera has one").set_changed();
    run(&mut game, 40);
    game.assert_culls(camera, &[wall], &[prop]);
    game
}

/// What the heap loses as each of the plugin's stages, resources and camera components is dropped.
fn held_bytes(mut game: Game) -> Vec<(String, i64)> {
    use SightlineSystems::{ABuffer, Casters, Cull, Inherit, Lines, Occluders, Shadows, Watch};
    let (world, mut held) = (game.world_mut(), Vec::new());
    let mut weigh = |name: String, remove: &mut dyn FnMut()| held.push((name, -measure(remove).bytes_current));
    world.schedule_scope(PostUpdate, |world, schedule| {
        for set in [Inherit, Occluders, Cull, Casters, Watch, Shadows, Lines, ABuffer] {
            weigh(format!("{set:?}"), &mut || {
                schedule.remove_systems_in_set(set, world, ScheduleCleanupPolicy::RemoveSystemsOnly).unwrap();
                schedule.initialize(world).unwrap();
            });
        }
    });
    let holders: Vec<_> = world.query_filtered::<Entity, Or<(With<Camera>, With<IsResource>)>>().iter(world).collect();
    for holder in holders {
        let components = world.inspect_entity(holder).unwrap().map(|it| (it.id(), it.name().to_string()));
        let ours: Vec<_> = components.filter(|(_, name)| name.starts_with("bevy_sightline::")).collect();
        for (component, name) in ours {
            weigh(name, &mut || _ = world.entity_mut(holder).remove_by_id(component));
        }
    }
    held
}
