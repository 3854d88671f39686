//! Decides which mesh assets are drawn in parts, and divides each once for all the levels that use it.

use std::sync::Arc;

use bevy::camera::primitives::MeshAabb;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy_sightline_core::pace;

use super::{Partition, Parts};
use crate::background::Job;
use crate::level::edits::AssetEdits;
use crate::level::surface::SurfaceAssets;
use crate::level::{Occluders, copy, triangles};
use crate::peak::Peak;

/// The triangles that are divided in an update itself, so that a small edit needs no background build.
const TRIANGLES_PER_UPDATE: usize = 2048;
/// The bytes of larger meshes that are copied in an update.
const BYTES_PER_UPDATE: usize = 2 << 20;
/// A small mesh that is placed this often is drawn whole. The renderer draws all its copies at once, and
/// in parts each would need draws of its own.
const INSTANCED_COPIES: usize = 8;
/// Small is no more triangles than this, or else no more metres across than [`INSTANCED_LENGTH`].
const INSTANCED_TRIANGLES: usize = 4096;
const INSTANCED_LENGTH: f32 = 24.0;

/// A mesh asset, and the most triangles in a part.
type Key = (AssetId<Mesh>, u32);

#[derive(Resource, Default)]
pub(in crate::level) struct Divisions {
    entries: HashMap<Key, Entry>,
    users: EntityHashMap<Key>,
    /// The entries that need a decision, a build, or dropping.
    pending: HashSet<Key>,
    peak: Peak,
}

#[derive(Default)]
struct Entry {
    state: State,
    users: EntityHashSet,
    /// The largest that it has been drawn at.
    scale: f32,
}

#[derive(Default)]
enum State {
    #[default]
    Unread,
    Copying(Box<Mesh>),
    Dividing(Job<Option<Arc<Partition>>>),
    /// `None` if it is drawn whole.
    Decided(Option<Arc<Partition>>),
}

impl Divisions {
    /// Records what a mesh would be divided as, and at which scale it is drawn. Returns its parts, if it has them.
    pub fn set(&mut self, user: Entity, key: Option<Key>, scale: f32) -> Option<Arc<Partition>> {
        if self.users.get(&user) != key.as_ref() {
            self.remove(user);
        }
        let (key, entry) = (key?, self.entries.entry(key?).or_default());
        entry.scale = entry.scale.max(scale);
        if entry.users.insert(user) {
            self.users.insert(user, key);
            self.pending.extend(matches!(entry.users.len(), 1 | INSTANCED_COPIES).then_some(key));
        }
        entry.state.partition()
    }

    pub fn remove(&mut self, user: Entity) {
        if let Some(key) = self.users.remove(&user)
            && let Some(entry) = self.entries.get_mut(&key)
        {
            entry.users.remove(&user);
            self.pending.extend(entry.users.is_empty().then_some(key));
        }
    }

    /// Whether a mesh waits for its parts.
    pub fn is_dividing(&self, user: Entity) -> bool {
        self.users.get(&user).is_some_and(|key| self.pending.contains(key))
    }
}

impl State {
    fn partition(&self) -> Option<Arc<Partition>> {
        if let Self::Decided(partition) = self { partition.clone() } else { None }
    }
}

/// What is left of an update's allowances.
struct Budget {
    triangles: usize,
    bytes: usize,
}

impl Entry {
    fn advance(&mut self, (id, most): Key, mesh: &Mesh, has_renderer: bool, budget: &mut Budget) {
        let (count, scale) = (triangles::count(mesh), self.scale);
        let divide = async move |mesh: &Mesh| {
            let partition = Partition::new(id, mesh, most as usize, scale).await;
            partition.iter().filter(|_| !has_renderer).for_each(|partition| drop(partition.take_indices()));
            partition.map(Arc::new)
        };
        let is_short =
            || mesh.compute_aabb().is_some_and(|it| 2.0 * scale * it.half_extents.max_element() <= INSTANCED_LENGTH);
        let may_be_instanced =
            self.users.len() >= INSTANCED_COPIES && matches!(self.state, State::Unread | State::Decided(_));
        match &mut self.state {
            _ if may_be_instanced && (count <= INSTANCED_TRIANGLES || is_short()) => self.state = State::Decided(None),
            State::Unread if count <= budget.triangles => {
                budget.triangles -= count;
                self.state = State::Decided(pace::finish(divide(mesh)));
            }
            State::Unread if budget.bytes > 0 => self.state = State::Copying(Box::new(copy::begin(mesh, false))),
            State::Dividing(job) => job.take().into_iter().for_each(|parts| self.state = State::Decided(parts)),
            _ => {}
        }
        if let State::Copying(shape) = &mut self.state
            && copy::resume(shape, mesh, &mut budget.bytes)
            && let State::Copying(shape) = std::mem::take(&mut self.state)
        {
            self.state = State::Dividing(Job::start(async move || divide(&shape).await));
        }
    }
}

/// Runs after the update's changes to entities are recorded.
pub(in crate::level) fn divide_meshes(
    (mut divisions, mut parts): (ResMut<Divisions>, ResMut<Parts>),
    occluders: Res<Occluders>,
    assets: SurfaceAssets,
    mut edits: AssetEdits,
    mut keys: Local<Vec<Key>>,
) {
    let Divisions { entries, users, pending, peak } = &mut *divisions;
    let edited = edits.read();
    if edited.iter().any(|asset| asset.try_typed::<Mesh>().is_ok()) {
        for (&key, entry) in entries.iter_mut().filter(|((mesh, _), _)| edited.contains(&mesh.untyped())) {
            entry.state = State::Unread;
            entry.users.iter().for_each(|&user| parts.set_partition(user, None));
            pending.insert(key);
        }
    }

    keys.extend(pending.iter());
    keys.sort_unstable();
    let mut budget = Budget { triangles: TRIANGLES_PER_UPDATE, bytes: BYTES_PER_UPDATE };
    for key in keys.drain(..) {
        let Some(entry) = entries.get_mut(&key) else { continue };
        match assets.mesh(key.0) {
            _ if entry.users.is_empty() => entry.state = State::Decided(None),
            // After its tree, so that a level's copies are not all held at once.
            Ok(_) if occluders.is_building_asset(key.0) => {}
            Ok(mesh) => entry.advance(key, mesh, assets.has_renderer(), &mut budget),
            Err(_) => entry.state = State::Decided(None),
        }
        if let State::Decided(partition) = &entry.state {
            entry.users.iter().for_each(|&user| parts.set_partition(user, partition.clone()));
            pending.remove(&key);
            if entry.users.is_empty() {
                entries.remove(&key);
            }
        }
    }
    if peak.has_passed(users.len()) {
        entries.shrink_to_fit();
        users.shrink_to_fit();
    }
    pending.shrink_to(64 + 2 * pending.len());
    keys.shrink_to(64 + 2 * pending.len());
    parts.tidy();
}
