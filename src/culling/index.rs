//! Keeps every entity that Bevy would test in an octree, touching only those that changed.

use bevy::camera::visibility::NoCpuCulling;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Bounds;
use bevy_sightline_core::octree::{Key, Octree};

use super::BiasedMaterials;
use super::moved::Moved;
use super::subject::{Subject, SubjectItem, SubjectParts};
use crate::disabling::observe_disabling;
use crate::level::triangles;
use crate::peak::Peak;

/// An entity that moves or is found costs the octree about this many steps of a plain sweep.
const OCTREE_COST: usize = 5;
/// An occluded entity makes up for this many that the octree is slow to hand over, since a sweep needs the
/// whole buffer painted and tests each entity against it.
const OCCLUDED_WORTH: usize = 32;
/// Below this many entities either way is quick.
const FEW: usize = 512;
/// The most triangles of a mesh that is [slight](Traits::is_slight).
const SLIGHT: usize = 512;
/// This much scenery costs too little to test for any to count as slight.
pub(super) const LITTLE_SCENERY: usize = 64;
/// While sweeping, the moving entities are counted once in this many updates.
const RECOUNT_PERIOD: u32 = 32;

/// The entities that Bevy's own pass would test.
pub(super) type Tested = (With<InheritedVisibility>, With<ViewVisibility>, Without<NoCpuCulling>);

#[derive(Resource, Default)]
pub(crate) struct Index {
    /// The entities that occlusion may hide, but for the scenery.
    pub props: Octree<Entity>,
    /// Levels' large meshes. They cover the whole picture, so only a backdrop is painted for them.
    pub scenery: Octree<Entity>,
    /// Changes whenever either of those, or an entity in one, does.
    pub revision: u64,
    /// Those that only the frustum culls.
    pub exempt: Octree<Entity>,
    /// By entity index.
    slots: Vec<Option<Slot>>,
    /// By entity index too. Apart from the slots, it stays in the cache.
    traits: Vec<Traits>,
    touched: Vec<Entity>,
    review_all: bool,
    /// While most entities move or are seen, testing them all is quicker than keeping the octrees,
    /// which then go out of date. This counts the updates of that.
    sweeps: Option<u32>,
    /// How many entities moved in each of the last two updates.
    moved: [usize; 2],
    /// The most entities that a camera saw in the open, in each of the last two updates.
    in_the_open: [usize; 2],
    /// How many lamps had their casters found in the last update. Each would take a sweep of its own.
    pub(super) shadowed_lamps: usize,
    /// Set for the update in which most entities have gone, so that lists of them give their memory back.
    pub has_shrunk: bool,
    peak: Peak,
}

#[derive(Clone, Copy)]
struct Slot {
    entity: Entity,
    key: Key,
    kind: Kind,
}

/// What a search needs to know of an entity, besides its bounds.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Traits {
    /// Whether those are its very box, and not only a box round that.
    pub is_aligned: bool,
    /// Whether it is scenery for which its rectangle on screen is test enough. A closer one would hide a
    /// fifth more such, and cost more than drawing their few triangles.
    pub is_slight: bool,
}

/// Which of [`Index::octrees`] an entity is in.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Prop,
    Scenery,
    Exempt,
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
    meshes: Option<Res<Assets<Mesh>>>,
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
            Ok(subject) => _ = index.set(&subject, &biased, meshes.as_deref()),
            Err(_) => index.remove(entity),
        }
    }
    touched.shrink_to(256);
    index.touched = touched;

    let mut count = 0;
    moved.for_each(|entity| {
        if let Ok(subject) = subjects.get(entity) {
            count += usize::from(index.set(&subject, &biased, meshes.as_deref()));
        }
    });
    index.moved = [count, index.moved[0]];

    // The counts differ if entities came or went unobserved, as by a disabling component registered after startup.
    if std::mem::take(&mut index.review_all)
        || index.octrees().iter().map(|octree| octree.len()).sum::<usize>() != total
    {
        for position in 0..index.slots.len() {
            if let Some(slot) = index.slots[position].filter(|slot| !subjects.contains(slot.entity)) {
                index.remove(slot.entity);
            }
        }
        subjects.iter().for_each(|subject| _ = index.set(&subject, &biased, meshes.as_deref()));
    }
    index.props.refit();
    index.scenery.refit();
    index.exempt.refit();
}

impl Index {
    /// Whether the octrees are out of date, so that a search must test every entity.
    pub fn is_sweeping(&self) -> bool {
        self.sweeps.is_some()
    }

    pub fn octrees(&self) -> [&Octree<Entity>; 3] {
        [&self.props, &self.scenery, &self.exempt]
    }

    pub(super) fn traits(&self, entity: Entity) -> Traits {
        let traits = self.traits.get(entity.index_u32() as usize).copied().unwrap_or_default();
        Traits { is_slight: traits.is_slight && self.scenery.len() > LITTLE_SCENERY, ..traits }
    }

    /// An entity's bounds in its octree, or all of space if it has none that are finite.
    pub(super) fn bounds(&self, entity: Entity) -> Bounds {
        let slot = self.slots.get(entity.index_u32() as usize).copied().flatten().filter(|slot| slot.entity == entity);
        slot.and_then(|slot| self.octrees()[slot.kind as usize].get(slot.key).copied())
            .filter(Bounds::is_finite)
            .unwrap_or(Bounds::EVERYTHING)
    }

    /// Has every entity looked at again.
    pub fn review_all(&mut self) {
        self.review_all = true;
    }

    /// Notes what a camera made of the entities in its frustum.
    pub(super) fn count_seen(&mut self, kept: usize, occluded: usize) {
        self.in_the_open[0] = self.in_the_open[0].max(kept.saturating_sub(OCCLUDED_WORTH * occluded));
    }

    fn choose_strategy(&mut self, total: usize, count_moved: impl FnOnce() -> usize) {
        let [last, earlier] = self.in_the_open;
        self.in_the_open = [0, last];
        let cost = |moved: usize| (moved + last.min(earlier)) * OCTREE_COST / (1 + self.shadowed_lamps);
        self.sweeps = match self.sweeps {
            // One busy update, such as a shift of the world's origin, says nothing about the next.
            None => (total > FEW && cost(self.moved[0].min(self.moved[1])) > total).then_some(1),
            Some(sweeps) if sweeps < RECOUNT_PERIOD => Some(sweeps + 1),
            // Catching up has a price, so the octrees come back only when they are clearly quicker.
            Some(_) => (2 * cost(count_moved()) > total).then_some(1),
        };
        if self.is_sweeping() {
            (self.review_all, self.moved) = (true, [0; 2]);
        }
    }

    /// Says whether the entity has moved. One that is new has not, and nor has one whose material was edited,
    /// though Bevy then gives it its `Aabb` again.
    fn set(&mut self, subject: &SubjectItem, biased: &BiasedMaterials, meshes: Option<&Assets<Mesh>>) -> bool {
        let (entity, bounds) = (subject.entity, subject.bounds());
        let kind = match subject.is_occludable(biased) {
            true if subject.is_scenery(&bounds) => Kind::Scenery,
            true => Kind::Prop,
            false => Kind::Exempt,
        };
        let position = entity.index_u32() as usize;
        if self.slots.len() <= position {
            self.slots.resize(position + 1, None);
            self.traits.resize(position + 1, default());
        }
        let is_light =
            || subject.mesh.and_then(|mesh| meshes?.get(mesh)).is_some_and(|mesh| triangles::count(mesh) <= SLIGHT);
        let is_slight = kind == Kind::Scenery && is_light();
        let traits = Traits { is_aligned: subject.is_aligned(), is_slight };
        let former_traits = std::mem::replace(&mut self.traits[position], traits);
        let key = match self.slots[position] {
            Some(slot) if slot.entity == entity && slot.kind == kind => {
                let has_moved = self.octrees()[kind as usize].get(slot.key) != Some(&bounds);
                // A box that is not aligned can turn within its bounds.
                if has_moved || traits != former_traits || !traits.is_aligned {
                    self.tree(kind).update(slot.key, bounds);
                }
                return has_moved;
            }
            former => {
                if let Some(slot) = former {
                    self.tree(slot.kind).remove(slot.key);
                }
                self.tree(kind).insert(entity, bounds)
            }
        };
        self.slots[position] = Some(Slot { entity, key, kind });
        false
    }

    fn remove(&mut self, entity: Entity) {
        let slot = self.slots.get_mut(entity.index_u32() as usize);
        if let Some(slot) = slot.and_then(|slot| slot.take_if(|slot| slot.entity == entity)) {
            self.tree(slot.kind).remove(slot.key);
        }
    }

    /// An octree to change.
    fn tree(&mut self, kind: Kind) -> &mut Octree<Entity> {
        self.revision += u64::from(kind != Kind::Exempt);
        match kind {
            Kind::Prop => &mut self.props,
            Kind::Scenery => &mut self.scenery,
            Kind::Exempt => &mut self.exempt,
        }
    }
}
