//! A game, and what the steps have put in it. Two stages with one seed take the same steps.

use std::any::TypeId;
use std::collections::VecDeque;

use bevy::camera::visibility::{VisibilitySystems, VisibleEntities};
use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy::tasks::ComputeTaskPool;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use super::assets::{self, Custom};
use super::steps;
use crate::support::Game;

#[derive(Clone, Copy, PartialEq)]
pub enum Repertoire {
    Everything,
    /// Leaves out what changes the picture on purpose, and what only costs more shaders.
    SamePicture,
}

/// A game's own component like `Disabled`.
#[derive(Component, Default)]
pub struct Dormant;

pub fn prepare(app: &mut App) {
    app.world_mut().register_disabling_component::<Dormant>();
    // They need a compute thread.
    if ComputeTaskPool::get().thread_num() == 0 {
        app.insert_resource(StaticTransformOptimizations::Disabled);
    }
    app.add_plugins(MaterialPlugin::<Custom>::default())
        .register_required_components::<Camera3d, Kept>()
        .add_systems(PostUpdate, note_kept.after(VisibilitySystems::CheckVisibility).before(SightlineSystems::ABuffer));
}

/// The meshes that culling kept for a camera, before a software A-buffer takes the transparent ones.
#[derive(Component, Default)]
pub struct Kept(pub Vec<Entity>);

fn note_kept(mut cameras: Query<(&VisibleEntities, &mut Kept)>) {
    for (visible, mut kept) in &mut cameras {
        kept.0 = visible.get(TypeId::of::<Mesh3d>()).to_vec();
    }
}

pub struct Stage {
    pub game: Game,
    pub rng: Rng,
    pub repertoire: Repertoire,
    pub steps: u64,
    /// Meshes, and the entities above them.
    pub nodes: Vec<Entity>,
    /// Skinned and morphed meshes.
    pub actors: Vec<Entity>,
    pub cameras: Vec<Entity>,
    pub lights: Vec<Entity>,
    /// The root of many small meshes, which moves in every update.
    pub swarm: Option<Entity>,
    /// Assets that are in use and not there.
    pub late_meshes: Vec<Handle<Mesh>>,
    pub late_images: Vec<Handle<Image>>,
    /// Whether it ever has: the renderer keeps a material as it was prepared.
    pub defers_by_default: bool,
    /// By the events so far.
    pub in_view: EntityHashSet,
    seed: u64,
    recent: VecDeque<&'static str>,
    /// The game's meshes and assets before the first step.
    baseline: [usize; 2],
}

impl Stage {
    pub fn new(mut game: Game, repertoire: Repertoire) -> Self {
        game.updates(3);
        Self {
            baseline: census(&mut game),
            game,
            rng: Rng::with_seed(0),
            repertoire,
            steps: 0,
            nodes: default(),
            actors: default(),
            cameras: default(),
            lights: default(),
            swarm: None,
            late_meshes: default(),
            late_images: default(),
            defers_by_default: false,
            in_view: default(),
            seed: 0,
            recent: default(),
        }
    }

    /// Sets out a first scene.
    pub fn open(&mut self, seed: u64) {
        (self.rng, self.seed, self.steps) = (Rng::with_seed(seed), seed, 0);
        steps::set_out(self);
        // Bevy takes some updates to draw anything for a first camera.
        self.game.updates(4);
    }

    /// Takes a few steps, or none, and runs one update.
    pub fn advance(&mut self) {
        for _ in 0..self.rng.u8(..5) {
            let name = steps::take_one(self);
            self.note(name);
            self.steps += 1;
            let world = self.game.world();
            self.nodes.retain(|&node| world.get_entity(node).is_ok());
        }
        if let Some(swarm) = self.swarm {
            self.game.insert(swarm, assets::pose(&mut self.rng, 3.0));
        }
        self.note("UPDATE");
        self.game.update();
    }

    /// Despawns what the steps spawned, and asserts that no entity or mesh asset is left behind.
    pub fn close(&mut self) {
        let all = self.nodes.drain(..).chain(self.cameras.drain(..)).chain(self.lights.drain(..));
        for entity in all.chain(self.actors.drain(..)).chain(self.swarm.take()) {
            _ = self.game.world_mut().try_despawn(entity);
        }
        (self.late_meshes, self.late_images, self.in_view) = default();
        for _ in 0..12 {
            self.game.update();
            super::alone::finish_tasks();
        }
        assert_eq!(census(&mut self.game), self.baseline, "entities and mesh assets after seed {}", self.seed);
    }

    pub fn whereabouts(&self) -> String {
        format!("seed {}, step {}, after {:?}", self.seed, self.steps, self.recent)
    }

    pub fn is_enabled(&self, entity: Entity) -> bool {
        !self.game.has::<Disabled>(entity) && !self.game.has::<Dormant>(entity)
    }

    pub fn is_active(&self, camera: Entity) -> bool {
        self.game.get::<Camera>(camera).is_active && self.is_enabled(camera)
    }

    /// One of the entities in a list that pass a test.
    pub fn pick(&mut self, list: Cast, test: impl Fn(&Self, Entity) -> bool) -> Option<Entity> {
        let fit: Vec<_> = list(self).iter().copied().filter(|&entity| test(self, entity)).collect();
        self.rng.choice(fit)
    }

    /// Has `action` change an entity that has a `C`. Bevy itself misses changes to a disabled one.
    pub fn with<C: Component>(&mut self, list: Cast, action: impl FnOnce(&mut Self, Entity)) {
        if let Some(entity) = self.pick(list, |stage, it| stage.game.has::<C>(it) && stage.is_enabled(it)) {
            action(self, entity);
        }
    }

    /// Inserts the component somewhere, or more often removes one, so that most entities stay plain.
    pub fn toggle<C: Component>(&mut self, list: Cast, make: impl FnOnce(&mut Rng) -> C) {
        if self.rng.u8(..5) < 2 {
            let component = make(&mut self.rng);
            self.with::<Transform>(list, |stage, entity| _ = stage.game.insert(entity, component));
        } else {
            self.with::<C>(list, |stage, entity| stage.game.set(entity, None::<C>));
        }
    }

    fn note(&mut self, name: &'static str) {
        if self.recent.len() == 16 {
            self.recent.pop_front();
        }
        self.recent.push_back(name);
    }
}

/// One of a stage's lists.
pub type Cast = fn(&Stage) -> &[Entity];
pub const NODES: Cast = |stage| &stage.nodes;
pub const CAMERAS: Cast = |stage| &stage.cameras;
pub const LIGHTS: Cast = |stage| &stage.lights;

/// How many entities there are that are no resource, and how many mesh assets.
fn census(game: &mut Game) -> [usize; 2] {
    let world = game.world();
    let entities = world.iter_entities().filter(|entity| !entity.contains::<bevy::ecs::resource::IsResource>());
    [entities.count(), world.resource::<Assets<Mesh>>().len()]
}
