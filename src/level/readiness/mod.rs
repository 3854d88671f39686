//! Lets a mesh hide things only while the renderer is known to be able to draw it.
//!
//! The renderer's word comes an update or two late. So a change that may need a new pipeline, or an upload that may
//! be held back, puts a mesh in doubt at once, and it hides nothing until the renderer has answered for that update.
//! A mesh that is drawn just as a ready one is needs no answer.

mod render;

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::platform::collections::HashMap;
use bevy::platform::hash::FixedHasher;
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssetBytesPerFrame;

pub(super) use render::add_renderer;

use super::HasRenderer;
use super::track::Touched;
use crate::engine::pipelines::ViewTraits;
use crate::peak::Peak;

/// A hash of all that the pipelines of a mesh, or of a camera, depend on.
type Signature = u64;

#[derive(Resource, Default)]
pub(crate) struct Readiness {
    now: u64,
    /// The meshes that may hide things, and that have materials.
    meshes: EntityHashMap<Signature>,
    /// Each with the update for which it needs an answer.
    doubted: EntityHashMap<u64>,
    /// How many ready meshes have each signature.
    proven: HashMap<Signature, usize>,
    /// The meshes that were recorded in this update.
    recorded: Vec<Entity>,
    /// The active cameras.
    cameras: EntityHashMap<Viewer>,
    /// For each signature that a camera has, the update in which one was first active with it.
    ways_to_draw: HashMap<Signature, u64>,
    shader_edits: u64,
    has_upload_budget: bool,
    answer: Arc<Mutex<Answer>>,
    answered: u64,
    peak: Peak,
}

#[derive(Clone, Copy)]
struct Viewer {
    signature: Signature,
    layers: u64,
}

/// What the renderer could not draw of an update.
#[derive(Default)]
pub(super) struct Answer {
    update: u64,
    undrawable: EntityHashSet,
}

/// What is known of a mesh besides its signature.
pub(super) struct Clues {
    /// Whether the signature covers its material, as it does a `StandardMaterial`.
    pub is_comparable: bool,
    /// Whether its asset is new to it, or has been edited.
    pub is_remeshed: bool,
}

impl Readiness {
    /// Whether a camera draws in a way for which the renderer has yet to answer.
    pub fn is_awaited_by(&self, camera: Entity) -> bool {
        let since = self.cameras.get(&camera).and_then(|viewer| self.ways_to_draw.get(&viewer.signature));
        since.is_some_and(|&since| since > self.answered)
    }

    pub(super) fn is_doubted(&self, mesh: Entity) -> bool {
        self.doubted.contains_key(&mesh)
    }

    pub(super) fn answer(&self) -> Arc<Mutex<Answer>> {
        self.answer.clone()
    }

    /// Records a mesh as it is now, and says whether it is ready.
    pub(super) fn set(&mut self, mesh: Entity, signature: Signature, clues: Clues) -> bool {
        let may_be_held_back = clues.is_remeshed && self.has_upload_budget;
        if self.meshes.get(&mesh) != Some(&signature) || may_be_held_back {
            let is_proven = clues.is_comparable
                && !self.has_upload_budget
                && self.proven.contains_key(&signature)
                && self.ways_to_draw.values().all(|&since| since <= self.answered);
            self.remove(mesh);
            self.meshes.insert(mesh, signature);
            self.recorded.push(mesh);
            match is_proven {
                true => *self.proven.entry(signature).or_default() += 1,
                false => _ = self.doubted.insert(mesh, self.now),
            }
        }
        !self.is_doubted(mesh)
    }

    pub(super) fn remove(&mut self, mesh: Entity) {
        if let Some(signature) = self.meshes.remove(&mesh)
            && self.doubted.remove(&mesh).is_none()
        {
            disprove(&mut self.proven, signature);
        }
    }

    /// Has `touch` told of each mesh that has become ready, or ceased to be.
    fn take_answer(&mut self, mut touch: impl FnMut(Entity)) {
        let Self { meshes, doubted, proven, answer, answered, .. } = self;
        let Ok(answer) = answer.lock() else { return };
        *answered = answer.update;
        for (mesh, _) in doubted.extract_if(|mesh, since| *since <= answer.update && !answer.undrawable.contains(mesh))
        {
            *proven.entry(meshes[&mesh]).or_default() += 1;
            touch(mesh);
        }
        for (&mesh, &signature) in answer.undrawable.iter().filter_map(|mesh| meshes.get_key_value(mesh)) {
            if doubted.try_insert(mesh, answer.update).is_ok() {
                disprove(proven, signature);
                touch(mesh);
            }
        }
    }
}

fn disprove(proven: &mut HashMap<Signature, usize>, signature: Signature) {
    match proven.get_mut(&signature) {
        Some(count @ 2..) => *count -= 1,
        _ => _ = proven.remove(&signature),
    }
}

/// Layers as one word, in which two sets meet if they do, and seldom otherwise.
pub(super) fn fold(layers: Option<&RenderLayers>) -> u64 {
    layers.unwrap_or_default().bits().iter().fold(0, |all, word| all | word)
}

pub(super) fn hear_renderer(
    mut readiness: ResMut<Readiness>,
    mut touched: ResMut<Touched>,
    cameras: Query<(Entity, &Camera, ViewTraits, Option<&RenderLayers>), With<Camera3d>>,
    (renderer, budget): (Option<Res<HasRenderer>>, Option<Res<RenderAssetBytesPerFrame>>),
    (images, shader_events): (Option<Res<Assets<Image>>>, Option<MessageReader<AssetEvent<Shader>>>),
    mut in_use: Local<Vec<Signature>>,
) {
    let Some(mut shader_events) = shader_events.filter(|_| renderer.is_some()) else { return };
    let readiness = &mut *readiness;
    readiness.now += 1;
    readiness.recorded.clear();
    readiness.has_upload_budget = budget.is_some_and(|budget| budget.max_bytes.is_some());
    readiness.take_answer(|mesh| touched.meshes.push(mesh));
    readiness.shader_edits +=
        shader_events.read().filter(|it| matches!(it, AssetEvent::Modified { .. })).count() as u64;

    readiness.cameras.clear();
    in_use.clear();
    // One with no target draws nothing, and is culled for gameplay alone.
    for (entity, camera, traits, layers) in cameras.iter().filter(|it| it.1.physical_viewport_size().is_some()) {
        let mut state = FixedHasher.build_hasher();
        traits.hash(images.as_deref(), &mut state);
        (fold(layers), readiness.shader_edits).hash(&mut state);
        let viewer = Viewer { signature: state.finish(), layers: fold(layers) };
        in_use.push(viewer.signature);
        if camera.is_active {
            readiness.cameras.insert(entity, viewer);
            readiness.ways_to_draw.entry(viewer.signature).or_insert(readiness.now);
        }
    }
    readiness.ways_to_draw.retain(|signature, _| in_use.contains(signature));
    if readiness.peak.has_passed(readiness.meshes.len()) {
        readiness.meshes.shrink_to_fit();
        readiness.doubted.shrink_to_fit();
        readiness.proven.shrink_to_fit();
        readiness.recorded.shrink_to_fit();
    }
}
