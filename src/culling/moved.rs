//! Finds the entities whose bounds or kind may have changed.
//!
//! Bevy keeps only a tick for each component, so the search is linear. Reading the ticks as slices
//! lets the compiler compare many at once, where a `Changed` filter takes an entity at a time.

use bevy::camera::primitives::{Aabb, Sphere};
use bevy::camera::visibility::VisibilityClass;
use bevy::ecs::change_detection::{ContiguousRef, Tick};
use bevy::ecs::system::{SystemChangeTick, SystemParam};
use bevy::prelude::*;

use super::index::Tested;

/// Still entities are passed over this many at a time.
const RUN: usize = 256;

type Material = MeshMaterial3d<StandardMaterial>;
type AnyChanged =
    Or<(Changed<GlobalTransform>, Changed<Aabb>, Changed<Sphere>, Changed<VisibilityClass>, Changed<Material>)>;
type Columns = (
    Entity,
    Ref<'static, GlobalTransform>,
    Option<Ref<'static, Aabb>>,
    Option<Ref<'static, Sphere>>,
    Option<Ref<'static, VisibilityClass>>,
    Option<Ref<'static, Material>>,
);

#[derive(SystemParam)]
pub(super) struct Moved<'w, 's> {
    tables: Query<'w, 's, Columns, Tested>,
    filtered: Query<'w, 's, Entity, (Tested, With<GlobalTransform>, AnyChanged)>,
    clock: SystemChangeTick,
}

impl Moved<'_, '_> {
    pub fn count(&self) -> usize {
        self.filtered.count()
    }

    pub fn for_each(&self, mut visit: impl FnMut(Entity)) {
        // A game's own disabling component may be sparse, and then there are no slices.
        let Ok(tables) = self.tables.contiguous_iter() else { return self.filtered.iter().for_each(visit) };
        let now = self.clock.this_run().get();
        let since_last_run = now.wrapping_sub(self.clock.last_run().get());
        let is_new = |tick: &Tick| now.wrapping_sub(tick.get()) < since_last_run;
        for (entities, transforms, aabbs, spheres, classes, materials) in tables {
            let columns = [ticks(Some(transforms)), ticks(aabbs), ticks(spheres), ticks(classes), ticks(materials)];
            for start in (0..entities.len()).step_by(RUN) {
                let rows = start..entities.len().min(start + RUN);
                // Stopping at the first would keep the loop from being vectorised.
                let has_new = |ticks: &&[Tick]| ticks[rows.clone()].iter().fold(false, |any, tick| any | is_new(tick));
                let columns = columns.map(|column| column.filter(has_new));
                if columns.iter().any(Option::is_some) {
                    rows.filter(|&row| columns.iter().flatten().any(|ticks| is_new(&ticks[row])))
                        .for_each(|row| visit(entities[row]));
                }
            }
        }
    }
}

fn ticks<'w, C>(column: Option<ContiguousRef<'w, C>>) -> Option<&'w [Tick]> {
    column.map(|column| column.changed_ticks_slice())
}
