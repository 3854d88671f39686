//! No system of ours may race with another.

use std::collections::HashMap;

use bevy::ecs::schedule::{ScheduleBuildSettings, Schedules};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy_rapier3d::prelude::{NoUserData, RapierPhysicsPlugin};
use bevy_sightline::prelude::*;

use crate::support::Game;

#[derive(Default)]
struct Findings {
    our_systems: usize,
    races: Vec<String>,
}

fn inspect(world: &mut World) -> Findings {
    let is_ours = |name: &str| name.contains("bevy_sightline::");
    let labels: Vec<_> = world.resource::<Schedules>().iter().map(|(_, schedule)| schedule.label()).collect();
    let mut findings = Findings::default();
    for label in labels {
        world.schedule_scope(label, |world, schedule| {
            // Sync points order systems by chance, and differently in each game. A new system forces a rebuild.
            schedule.set_build_settings(ScheduleBuildSettings { auto_insert_apply_deferred: false, ..default() });
            schedule.add_systems((|| {}).ambiguous_with_all());
            schedule.initialize(world).expect("the schedule builds");
            let names: HashMap<_, _> = schedule.systems().unwrap().map(|(key, it)| (key, it.name())).collect();
            findings.our_systems += names.values().filter(|name| is_ours(name)).count();
            for (first, second, data) in &schedule.graph().conflicting_systems().0 {
                let mut pair = [&names[first], &names[second]];
                pair.sort_by_key(|name| !is_ours(name));
                if is_ours(pair[0]) {
                    let name = |&id| world.components().get_name(id).unwrap().shortname().to_string();
                    let data: Vec<_> = data.iter().map(name).collect();
                    findings.races.push(format!("{label:?}: {} | {} | {data:?}", pair[0], pair[1]));
                }
            }
        });
    }
    findings.races.sort();
    findings
}

#[test]
fn no_system_of_ours_has_an_ambiguous_order() {
    let mut game = Game::with(Some(default()), |app| {
        app.add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default()))
            .add_plugins((RapierPhysicsPlugin::<NoUserData>::default(), MeshPickingPlugin));
    });
    // Bevy's own visibility passes are removed at startup.
    game.update();
    let findings = [inspect(game.world_mut()), inspect(game.sub_app_mut(RenderApp).world_mut())];
    assert!(findings.iter().all(|it| it.our_systems > 10), "systems have no names to be found by");
    let races = findings.map(|it| it.races).concat();
    assert!(races.is_empty(), "{} pairs have no order:\n{}", races.len(), races.join("\n"));
}
