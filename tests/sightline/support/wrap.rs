//! Puts a measurement round systems that plugins have added.

use bevy::app::MainScheduleOrder;
use bevy::ecs::schedule::{ScheduleLabel, SystemWithAccess};
use bevy::prelude::*;

use super::Game;

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct LastWord;

impl Game {
    /// Has `around` run each `PostUpdate` system whose name holds `pattern`, alone and on the calling
    /// thread. It is given the name too. Call this before the first update.
    pub fn wrap_systems(
        &mut self,
        pattern: &'static str,
        around: impl Fn(&str, &mut dyn FnMut()) + Clone + Send + Sync + 'static,
    ) {
        let early = wrap(self.get_schedule_mut(PostUpdate).expect("every app has it"), pattern, &around);
        // Those that stand in for Bevy's are added just before the schedule first runs.
        let wrap_late = move |world: &mut World| {
            let late = world.schedule_scope(PostUpdate, |_, schedule| wrap(schedule, pattern, &around));
            assert!(early + late > 0, "no system is named {pattern}");
        };
        self.add_systems(LastWord, wrap_late.run_if(run_once));
        self.world_mut().resource_mut::<MainScheduleOrder>().insert_before(PostUpdate, LastWord);
    }
}

/// Returns how many it found. A schedule that has been initialised lists only the systems added since.
pub fn wrap(
    schedule: &mut Schedule,
    pattern: &str,
    around: &(impl Fn(&str, &mut dyn FnMut()) + Clone + Send + Sync + 'static),
) -> usize {
    let systems = &mut schedule.graph_mut().systems;
    let named = systems.iter().map(|(key, system, _)| (key, system.name().to_string()));
    let chosen: Vec<_> = named.filter(|(_, name)| name.contains(pattern)).collect();
    let count = chosen.len();
    for (key, name) in chosen {
        let slot = systems.get_mut(key).expect("it was just listed");
        let (mut inner, around) = (std::mem::replace(slot, boxed(|_| {})), around.clone());
        let mut is_initialized = false;
        *slot = boxed(move |world| {
            if !std::mem::replace(&mut is_initialized, true) {
                inner.initialize(world);
            }
            around(&name, &mut || inner.run_without_applying_deferred((), world).expect("the system runs"));
            inner.apply_deferred(world);
        });
    }
    count
}

fn boxed(system: impl FnMut(&mut World) + Send + Sync + 'static) -> SystemWithAccess {
    SystemWithAccess::new(Box::new(IntoSystem::into_system(system)))
}
