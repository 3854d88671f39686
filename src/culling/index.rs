//! Keeps every entity that Bevy would test in an octree, touching only those that changed.

use bevy::camera::visibility::NoCpuCulling;
use bevy::prelude::*;
use bevy_sightline_core::octree::{Key, Octree};

use super::BiasedMaterials;
use super::moved::Moved;
use super::subject::{Subject, SubjectItem, SubjectParts};
use crate::disabling::observe_disabling;
use crate::peak::Peak;

/// An entity that moves or is found costs the octree about this many steps of a plain sweep.
const OCTREE_COST: usize = 5;
/// Below this many entities either way is quick.
const FEW: usize = 512;
/// While sweeping, the moving entities are counted once in this many updates.
const RECOUNT_PERIOD: u32 = 32;

/// The entities that Bevy's own pass would test.
pub(super) type Tested = (With<InheritedVisibility>, With<ViewVisibility>, Without<NoCpuCulling>);

#[derive(Resource, Default)]
pub(crate) struct Index {
    pub occludable: Octree<Entity>,
    /// Changes whenever `occludable`, or an entity in it, does.
    pub revision: u64,
    /// Those that only the frustum culls.
    pub exempt: Octree<Entity>,
    /// By entity index.
    slots: Vec<Option<Slot>>,
    touched: Vec<Entity>,
    review_all: bool,
    /// While most entities move or are seen, testing them all is quicker than keeping the octrees,
    /// which then go out of date. This counts the updates of that.
    sweeps: Option<u32>,
    /// How many entities moved in each of the last two updates.
    moved: [usize; 2],
    /// The most by which a camera's kept entities outnumbered its occluded ones in the last update.
    /// The octree is slow to hand over the first, and a sweep is slow to reject the second.
    pub surplus: usize,
    /// Set for the update in which most entities have gone, so that lists of them give their memory back.
    pub has_shrunk: bool,
    peak: Peak,
}

#[derive(Clone, Copy)]
struct Slot {
    entity: Entity,
    key: Key,
    occludable: bool,
}

pub(super) fn observe_entities(app: &mut App) {
    type Decisive = (SubjectParts, ViewVisibility, InheritedVisibility, NoCpuCulling);
    app.add_observer(|event: On<Add, Decisive>, mut index: ResMut<Index>| index.touched.push(event.entity))
        .add_observer(|event: On<Remove, Decisive>, mut index: ResMut<Index>| index.touched.push(event.entity));
    observe_disabling(app, |index: &mut Index, entity| index.touched.push(entity));
}

pub(super) fn update_index(
    mut index: ResMut<Index>,
    subjects: Query<Subject, Tested>,
    moved: Moved,
    biased: Res<BiasedMaterials>,
) {
    let index = &mut *index;
    let total = subjects.count();
    index.has_shrunk = index.peak.has_passed(total);
    if index.has_shrunk {
        *index = Index { revision: index.revision + 1, review_all: true, has_shrunk: true, ..default() };
    }
    index.choose_strategy(total, || moved.count());
    if index.is_sweeping() {
        index.touched.clear();
        return;
    }

    let mut touched = std::mem::take(&mut index.touched);
    touched.dedup();
    for entity in touched.drain(..) {
        match subjects.get(entity) {
            Ok(subject) => index.set(&subject, &biased),
            Err(_) => index.remove(entity),
        }
    }
    touched.shrink_to(256);
    index.touched = touched;

    let mut count = 0;
    moved.for_each(|entity| {
        if let Ok(subject) = subjects.get(entity) {
            index.set(&subject, &biased);
            count += 1;
        }
    });
    index.moved = [count, index.moved[0]];

    // The counts differ if entities came or went unobserved, as by a disabling component registered after startup.
    if std::mem::take(&mut index.review_all) || index.occludable.len() + index.exempt.len() != total {
        for position in 0..index.slots.len() {
            if let Some(slot) = index.slots[position].filter(|slot| !subjects.contains(slot.entity)) {
                index.remove(slot.entity);
            }
        }
        subjects.iter().for_each(|subject| index.set(&subject, &biased));
    }
    index.occludable.refit();
    index.exempt.refit();
}

impl Index {
    /// Whether the octrees are out of date, so that a search must test every entity.
    pub fn is_sweeping(&self) -> bool {
        self.sweeps.is_some()
    }

    /// Has every entity looked at again.
    pub fn review_all(&mut self) {
        self.review_all = true;
    }

    fn choose_strategy(&mut self, total: usize, count_moved: impl FnOnce() -> usize) {
        let cost = |moved: usize| (moved + self.surplus) * OCTREE_COST;
        self.sweeps = match self.sweeps {
            // One busy update, such as a level's arrival, says nothing about the next.
            None => (total > FEW && cost(self.moved[0].min(self.moved[1])) > total).then_some(1),
            Some(sweeps) if sweeps < RECOUNT_PERIOD => Some(sweeps + 1),
            // Catching up has a price, so the octrees come back only when they are clearly quicker.
            Some(_) => (2 * cost(count_moved()) > total).then_some(1),
        };
        if self.is_sweeping() {
            (self.review_all, self.moved) = (true, [0; 2]);
        }
    }

    fn set(&mut self, subject: &SubjectItem, biased: &BiasedMaterials) {
        let (entity, bounds) = (subject.entity, subject.bounds());
        let occludable = subject.is_occludable(biased);
        let position = entity.index_u32() as usize;
        if self.slots.len() <= position {
            self.slots.resize(position + 1, None);
        }
        match self.slots[position] {
            Some(slot) if slot.entity == entity && slot.occludable == occludable => {
                self.tree(occludable).update(slot.key, bounds)
            }
            former => {
                if let Some(slot) = former {
                    self.tree(slot.occludable).remove(slot.key);
                }
                let key = self.tree(occludable).insert(entity, bounds);
                self.slots[position] = Some(Slot { entity, key, occludable });
            }
        }
    }

    fn remove(&mut self, entity: Entity) {
        let slot = self.slots.get_mut(entity.index_u32() as usize);
        if let Some(slot) = slot.and_then(|slot| slot.take_if(|slot| slot.entity == entity)) {
            self.tree(slot.occludable).remove(slot.key);
        }
    }

    /// An octree to change.
    fn tree(&mut self, occludable: bool) -> &mut Octree<Entity> {
        self.revision += u64::from(occludable);
        if occludable { &mut self.occludable } else { &mut self.exempt }
    }
}
