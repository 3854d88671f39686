//! Keeps something that is worked out from each mesh that is in some use, and works large ones out in the background.

use std::sync::Arc;

use bevy::ecs::query::QueryFilter;
use bevy::mesh::VertexAttributeValues;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::pace;

use crate::background::Job;
use crate::level::triangles::{count, index_triples, positions};

/// In one update, this many triangles are worked on at once, and about this many are copied for the background.
const TRIANGLES_AT_ONCE: usize = 2048;
const TRIANGLES_COPIED: usize = 1 << 17;

pub(crate) trait Derived: Send + Sync + 'static {
    /// The component of the entities whose meshes it is kept for.
    type User: Component;

    /// It is [paced](pace).
    async fn derive(triangles: Triangles) -> Self;
}

/// A copy of a mesh's shape.
pub(crate) struct Triangles {
    positions: Vec<[f32; 3]>,
    normals: Vec<[f32; 3]>,
    triples: Vec<[u32; 3]>,
}

#[derive(Resource)]
pub(crate) struct MeshCache<T> {
    entries: HashMap<AssetId<Mesh>, Entry<T>>,
    /// Whether any user's mesh has yet to be loaded or worked on.
    is_waiting: bool,
}

struct Entry<T> {
    state: State<T>,
    is_used: bool,
}

enum State<T> {
    Waiting,
    /// With whether the mesh has been edited since. A mesh that never rests then takes one job at a time.
    Working(Job<T>, bool),
    /// `None` if the mesh's data is only on the GPU.
    Done(Option<Arc<T>>),
}

impl Triangles {
    fn of(mesh: &Mesh) -> Option<Self> {
        let normals = mesh.try_attribute(Mesh::ATTRIBUTE_NORMAL).ok().and_then(VertexAttributeValues::as_float3);
        let (positions, normals) = (positions(mesh)?.to_vec(), normals.unwrap_or_default().to_vec());
        Some(Self { positions, normals, triples: index_triples(mesh) })
    }

    /// Each one's corners and, if it has them, their normals.
    pub fn iter(&self) -> impl Iterator<Item = ([Vec3; 3], Option<[Vec3; 3]>)> {
        let pick = |values: &[[f32; 3]], [a, b, c]: [u32; 3]| {
            let value = |index: u32| values.get(index as usize).copied().map(Vec3::from);
            Some([value(a)?, value(b)?, value(c)?])
        };
        self.triples.iter().filter_map(move |&it| Some((pick(&self.positions, it)?, pick(&self.normals, it))))
    }
}

impl<T> Default for MeshCache<T> {
    fn default() -> Self {
        Self { entries: HashMap::new(), is_waiting: false }
    }
}

impl<T: Derived> MeshCache<T> {
    pub fn get(&self, mesh: AssetId<Mesh>) -> Option<&Arc<T>> {
        match &self.entries.get(&mesh)?.state {
            State::Done(value) => value.as_ref(),
            _ => None,
        }
    }

    pub fn is_in_use(cache: Res<Self>, users: Query<(), With<T::User>>) -> bool {
        !cache.entries.is_empty() || !users.is_empty()
    }

    pub fn update(
        mut cache: ResMut<Self>,
        (users, changed): (Query<&Mesh3d, With<T::User>>, Query<(), HasChanged<T::User>>),
        (mut removed, mut events): (RemovedComponents<T::User>, MessageReader<AssetEvent<Mesh>>),
        meshes: Res<Assets<Mesh>>,
    ) {
        let Self { entries, is_waiting } = &mut *cache;
        for event in events.read() {
            let (AssetEvent::Modified { id } | AssetEvent::Removed { id }) = event else { continue };
            match entries.get_mut(id).map(|entry| &mut entry.state) {
                Some(State::Working(_, is_stale)) => *is_stale = true,
                Some(state) => (*state, *is_waiting) = (State::Waiting, true),
                None => {}
            }
        }
        if removed.read().count() > 0 || !changed.is_empty() {
            for mesh in &users {
                entries.entry(mesh.id()).or_insert(Entry { state: State::Waiting, is_used: true }).is_used = true;
            }
            entries.retain(|_, entry| std::mem::take(&mut entry.is_used));
            entries.shrink_to(2 * entries.len());
            *is_waiting = true;
        }
        if std::mem::take(is_waiting) {
            let mut budgets = (TRIANGLES_AT_ONCE, TRIANGLES_COPIED);
            for (&id, Entry { state, .. }) in entries {
                state.advance(meshes.get(id), &mut budgets);
                *is_waiting |= !matches!(state, State::Done(_));
            }
        }
    }
}

#[derive(QueryFilter)]
pub(crate) struct HasChanged<User: Component>(With<User>, Or<(Changed<Mesh3d>, Added<User>)>);

impl<T: Derived> State<T> {
    fn advance(&mut self, mesh: Option<&Mesh>, (at_once, copied): &mut (usize, usize)) {
        match (&mut *self, mesh) {
            (Self::Working(job, is_stale), _) => {
                if let Some(value) = job.take() {
                    *self = if *is_stale { Self::Waiting } else { Self::Done(Some(Arc::new(value))) };
                }
            }
            (Self::Waiting, Some(mesh)) if count(mesh) <= *at_once => {
                *at_once -= count(mesh);
                *self = Self::Done(Triangles::of(mesh).map(T::derive).map(pace::finish).map(Arc::new));
            }
            (Self::Waiting, Some(mesh)) if *copied > 0 => {
                *copied = copied.saturating_sub(count(mesh));
                let job = Triangles::of(mesh).map(|triangles| Job::start(async || T::derive(triangles).await));
                *self = job.map_or(Self::Done(None), |job| Self::Working(job, false));
            }
            _ => {}
        }
    }
}
