//! One tree for each mesh asset, however many entities place it.

use std::sync::Arc;

use bevy::ecs::entity::EntityHashSet;
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::occlusion::{OccluderTree, TriangleSoup};
use bevy_sightline_core::pace;

use super::Occluders;
use crate::background::{Job, discard};
use crate::level::edits::AssetEdits;
use crate::level::surface::SurfaceAssets;
use crate::level::triangles;
use crate::peak::Peak;

/// The triangles that are built in an update itself, in about two milliseconds. So a door hides things
/// in the update that spawns it, and a small mesh goes on hiding through an edit.
const TRIANGLES_PER_UPDATE: usize = 2048;
/// A tree costs as much as this many triangles before it has any.
const OVERHEAD: usize = 16;
/// The updates for which a tree outlives its last user, as a piece that streams out may well come back.
const GRACE: u64 = 600;

#[derive(Default)]
pub(super) struct Trees {
    entries: HashMap<AssetId<Mesh>, Entry>,
    /// The meshes whose trees are not built.
    pending: HashSet<AssetId<Mesh>>,
    /// Meshes that lost their last user, each with the update in which it did.
    unused: HashMap<AssetId<Mesh>, u64>,
    now: u64,
    most_entries: Peak,
}

#[derive(Default)]
struct Entry {
    state: State,
    users: EntityHashSet,
}

#[derive(Default)]
enum State {
    #[default]
    Unread,
    /// Rays meet the soup meanwhile.
    Building(Arc<TriangleSoup>, Job<Built>),
    Built(Built),
}

pub(super) struct Built {
    pub tree: Arc<OccluderTree>,
    pub broken_triangles: usize,
}

impl Built {
    async fn of(soup: &TriangleSoup) -> Self {
        let mut builder = OccluderTree::builder();
        let mut broken_triangles = soup.len();
        builder.add_surface_paced(soup.triangles().inspect(|_| broken_triangles -= 1), Sides::Front).await;
        Self { tree: Arc::new(builder.build_paced().await), broken_triangles }
    }
}

impl Trees {
    pub fn get(&self, mesh: AssetId<Mesh>) -> Option<&Built> {
        match &self.entries.get(&mesh)?.state {
            State::Built(built) => Some(built),
            _ => None,
        }
    }

    pub fn are_built(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn is_pending(&self, mesh: AssetId<Mesh>) -> bool {
        self.pending.contains(&mesh)
    }

    pub fn user_count(&self, mesh: AssetId<Mesh>) -> usize {
        self.entries.get(&mesh).map_or(0, |entry| entry.users.len())
    }

    /// The triangles of each mesh whose tree is being built, and its users.
    pub fn building(&self) -> impl Iterator<Item = (&TriangleSoup, &EntityHashSet)> {
        self.pending.iter().filter_map(|mesh| match self.entries.get(mesh)? {
            Entry { state: State::Building(soup, _), users } => Some((&**soup, users)),
            _ => None,
        })
    }

    pub fn add_user(&mut self, mesh: AssetId<Mesh>, user: Entity) {
        let entry = self.entries.entry(mesh).or_default();
        entry.users.insert(user);
        if matches!(entry.state, State::Unread) {
            self.pending.insert(mesh);
        }
        self.unused.remove(&mesh);
    }

    pub fn remove_user(&mut self, mesh: AssetId<Mesh>, user: Entity) {
        if let Some(entry) = self.entries.get_mut(&mesh)
            && entry.users.remove(&user)
            && entry.users.is_empty()
        {
            self.unused.insert(mesh, self.now);
        }
    }

    /// Drops the trees that have gone unused for long, and the builds that nobody waits for.
    fn drop_unused(&mut self) {
        self.now += 1;
        let Self { entries, pending, unused, now, .. } = self;
        for (mesh, _) in unused.extract_if(|mesh, since| pending.remove(mesh) || *now - *since > GRACE) {
            entries.remove(&mesh).into_iter().for_each(|entry| entry.state.discard());
        }
        if self.most_entries.has_passed(self.entries.len()) || self.entries.is_empty() {
            self.entries.shrink_to_fit();
            self.unused.shrink_to_fit();
        }
        self.pending.shrink_to(64 + 2 * self.pending.len());
    }
}

impl State {
    fn discard(self) {
        match self {
            Self::Unread => {}
            Self::Building(soup, _) => discard(soup),
            Self::Built(built) => discard(built),
        }
    }
}

/// Runs after the update's changes to entities are recorded.
pub(in crate::level) fn build_trees(
    mut occluders: ResMut<Occluders>,
    assets: SurfaceAssets,
    mut edits: AssetEdits,
    mut meshes: Local<Vec<AssetId<Mesh>>>,
) {
    let occluders = &mut *occluders;
    for mesh in edits.read().iter().filter_map(|asset| asset.try_typed().ok()) {
        if let Some(entry) = occluders.trees.entries.get_mut(&mesh) {
            std::mem::take(&mut entry.state).discard();
            occluders.trees.pending.insert(mesh);
            occluders.for_each_user(mesh, Occluders::unplace);
        }
    }
    occluders.trees.drop_unused();

    meshes.extend(&occluders.trees.pending);
    // An `Occluder` has no `LevelReady` to wait for, so it has the first call on the budget.
    meshes.sort_unstable_by_key(|&mesh| (occluders.is_unread_level_mesh(mesh), mesh));
    let (was_building, mut budget) = (!meshes.is_empty(), TRIANGLES_PER_UPDATE);
    for mesh in meshes.drain(..) {
        let Some(Entry { state, .. }) = occluders.trees.entries.get_mut(&mesh) else { continue };
        match state {
            State::Unread => *state = start(assets.mesh(mesh).map(triangles::soup).unwrap_or_default(), &mut budget),
            State::Building(_, job) => job.take().into_iter().for_each(|built| *state = State::Built(built)),
            State::Built(_) => {}
        }
        if matches!(state, State::Built(_)) {
            occluders.trees.pending.remove(&mesh);
            occluders.for_each_user(mesh, Occluders::place);
        }
    }
    meshes.shrink_to(64);
    occluders.bundle(was_building && occluders.trees.are_built());
    occluders.tidy();
}

fn start(soup: TriangleSoup, budget: &mut usize) -> State {
    if let Some(left) = budget.checked_sub(soup.len() + OVERHEAD) {
        *budget = left;
        return State::Built(pace::finish(Built::of(&soup)));
    }
    let soup = Arc::new(soup);
    let shared = soup.clone();
    State::Building(soup, Job::start(async move || Built::of(&shared).await))
}

impl Occluders {
    fn for_each_user(&mut self, mesh: AssetId<Mesh>, act: fn(&mut Self, Entity)) {
        let users = self.trees.entries.get(&mesh).into_iter().flat_map(|entry| &entry.users);
        let mut users = Vec::from_iter(users.copied());
        // So that the placements, and with them each view's answer, do not depend on a hash.
        users.sort_unstable();
        users.into_iter().for_each(|user| act(self, user));
    }

    fn is_unread_level_mesh(&self, mesh: AssetId<Mesh>) -> bool {
        let is_in_level = |user| self.members.get(user).is_some_and(|member| member.occluding.owner.is_in_level);
        self.trees.entries.get(&mesh).is_some_and(|entry| {
            matches!(entry.state, State::Unread) && entry.users.iter().next().is_some_and(is_in_level)
        })
    }
}
