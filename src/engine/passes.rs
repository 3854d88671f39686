//! Has a system of ours stand in for one of Bevy's, so that other plugins' ordering against that one still holds.

use bevy::app::MainScheduleOrder;
use bevy::ecs::schedule::{ScheduleCleanupPolicy, ScheduleLabel};
use bevy::ecs::system::{CombinatorSystem, Combine, RunSystemError, SystemIn};
use bevy::prelude::*;

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct BeforePostUpdate;

/// Runs the first of two systems, in the sets of both.
pub struct InPlaceOf;

impl<A: System<In = (), Out = ()>, B: System> Combine<A, B> for InPlaceOf {
    type In = ();
    type Out = ();

    fn combine<T>(
        (): (),
        data: &mut T,
        ours: impl FnOnce(SystemIn<'_, A>, &mut T) -> Result<(), RunSystemError>,
        _: impl FnOnce(SystemIn<'_, B>, &mut T) -> Result<B::Out, RunSystemError>,
    ) -> Result<(), RunSystemError> {
        ours((), data)
    }
}

/// Edits `PostUpdate` once, just before it first runs.
///
/// Bevy can remove a system only from a schedule that it has initialised. Any sooner, that would make other
/// plugins' `Local`s before the resources that they are made from.
pub fn edit_post_update(app: &mut App, edit: fn(&mut World, &mut Schedule)) {
    let once = move |world: &mut World| _ = world.try_schedule_scope(PostUpdate, edit);
    app.add_systems(BeforePostUpdate, once.run_if(run_once));
    app.world_mut().resource_mut::<MainScheduleOrder>().insert_before(PostUpdate, BeforePostUpdate);
}

/// Takes one of Bevy's systems out of a schedule. It is absent when an app lacks its plugin, or when another
/// crate has removed it.
pub fn remove<M>(world: &mut World, schedule: &mut Schedule, bevys: impl IntoSystemSet<M>) {
    _ = schedule.remove_systems_in_set(bevys, world, ScheduleCleanupPolicy::RemoveSystemsOnly);
}

/// `ours`, which is `bevys` to whatever is ordered against that. Add it once that has been removed.
pub fn stand_in<M, N, A: IntoSystem<(), (), M>, B: IntoSystem<(), (), N>>(
    ours: A,
    bevys: B,
) -> CombinatorSystem<InPlaceOf, A::System, B::System> {
    let ours = IntoSystem::into_system(ours);
    let name = ours.name();
    CombinatorSystem::new(ours, IntoSystem::into_system(bevys), name)
}
