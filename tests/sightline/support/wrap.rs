//! Puts a measurement round some of an app's systems.

use bevy::ecs::schedule::SystemWithAccess;
use bevy::prelude::*;

use super::Game;

impl Game {
    /// Has `around` run each `PostUpdate` system whose name holds `pattern`, alone and on the calling
    /// thread. It is given the name too. Call this before the first update.
    pub fn wrap_systems(
        &mut self,
        pattern: &str,
        around: impl Fn(&str, &mut dyn FnMut()) + Clone + Send + Sync + 'static,
    ) {
        let systems = &mut self.get_schedule_mut(PostUpdate).expect("every app has it").graph_mut().systems;
        let named = systems.iter().map(|(key, system, _)| (key, system.name().to_string()));
        let chosen: Vec<_> = named.filter(|(_, name)| name.contains(pattern)).collect();
        assert!(!chosen.is_empty(), "no system is named {pattern}");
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
    }
}

fn boxed(system: impl FnMut(&mut World) + Send + Sync + 'static) -> SystemWithAccess {
    SystemWithAccess::new(Box::new(IntoSystem::into_system(system)))
}
