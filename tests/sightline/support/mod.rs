//! A game to test in, with or without a renderer.

#![allow(dead_code, unused_imports, reason = "the tests and the benchmarks each use a part")]

mod cave;
mod crowd;
pub mod glass;
mod lens;
mod log;
pub mod materials;
mod picture;
mod twins;
mod webgl2;
mod wrap;

use std::any::TypeId;
use std::time::{Duration, Instant};

use bevy::app::{PluginGroupBuilder, PluginsState};
use bevy::camera::RenderTarget;
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::system::SystemState;
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::RenderPlugin;
use bevy::render::render_resource::PipelineCache;
use bevy::render::settings::WgpuSettings;
use bevy::time::TimeUpdateStrategy;
use bevy_sightline::culling::Funnel;
use bevy_sightline::prelude::*;

pub use cave::{Cave, Tagging};
pub use crowd::Crowd;
pub use lens::CustomLens;
pub use log::{warnings_about, warnings_with};
pub use picture::Picture;
pub use twins::{Twins, reach_far_lights};
pub use wrap::wrap;

use crate::common::headless;

#[derive(Deref, DerefMut)]
pub struct Game(pub App);

impl Game {
    /// With the plugins and no renderer.
    pub fn new() -> Self {
        Self::with(None, |app| _ = app.add_plugins(SightlinePlugins::default()))
    }

    /// With the plugins and a renderer.
    pub fn rendered() -> Self {
        Self::with(Some(default()), |app| _ = app.add_plugins(SightlinePlugins::default()))
    }

    /// With Bevy's plugins and whatever `setup` adds.
    pub fn with(renderer: Option<WgpuSettings>, setup: impl FnOnce(&mut App)) -> Self {
        Self::of(headless::plugins(renderer), setup)
    }

    /// With the plugins, and a renderer that compiles shaders in the background, as a game's does.
    pub fn compiling_in_background() -> Self {
        let plugins = headless::plugins(Some(default())).set(RenderPlugin::default());
        Self::of(plugins, |app| _ = app.add_plugins(SightlinePlugins::default()))
    }

    pub fn of(plugins: PluginGroupBuilder, setup: impl FnOnce(&mut App)) -> Self {
        log::start();
        let mut app = App::new();
        app.add_plugins(plugins.disable::<LogPlugin>())
            .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / 60));
        setup(&mut app);
        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        app.finish();
        app.cleanup();
        Self(app)
    }

    pub fn add<A: Asset>(&mut self, asset: impl Into<A>) -> Handle<A> {
        self.world_mut().resource_mut::<Assets<A>>().add(asset)
    }

    pub fn edit<A: Asset>(&mut self, handle: &Handle<A>, edit: impl FnOnce(&mut A)) {
        edit(&mut self.world_mut().resource_mut::<Assets<A>>().get_mut(handle).expect("the asset exists"));
    }

    pub fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.world_mut().spawn(bundle).id()
    }

    pub fn entity(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.world_mut().entity_mut(entity)
    }

    pub fn insert(&mut self, entity: Entity, bundle: impl Bundle) -> Entity {
        self.entity(entity).insert(bundle).id()
    }

    /// Inserts or removes a component.
    pub fn set<C: Component>(&mut self, entity: Entity, component: Option<C>) {
        match component {
            Some(component) => self.entity(entity).insert(component),
            None => self.entity(entity).remove::<C>(),
        };
    }

    pub fn get<C: Component>(&self, entity: Entity) -> &C {
        self.world().get(entity).expect("the entity has the component")
    }

    pub fn has<C: Component>(&self, entity: Entity) -> bool {
        self.world().get::<C>(entity).is_some()
    }

    /// A camera with a 60° lens and no MSAA, that draws into an image.
    pub fn camera(&mut self, size: UVec2, eye: Vec3, target: Vec3) -> Entity {
        let image = self.add::<Image>(headless::target(size));
        let lens = Projection::from(PerspectiveProjection { fov: 60f32.to_radians(), ..default() });
        self.spawn((Camera3d::default(), RenderTarget::from(image), lens, Msaa::Off, looking(eye, target)))
    }

    /// A camera at the origin that looks along -Z.
    pub fn front_camera(&mut self) -> Entity {
        self.camera(uvec2(640, 360), Vec3::ZERO, Vec3::NEG_Z)
    }

    pub fn mesh(
        &mut self,
        mesh: impl Into<Mesh>,
        material: impl Into<StandardMaterial>,
        transform: Transform,
    ) -> Entity {
        let bundle = (Mesh3d(self.add(mesh)), MeshMaterial3d::<StandardMaterial>(self.add(material)), transform);
        self.spawn(bundle)
    }

    /// An opaque box.
    pub fn block(&mut self, center: Vec3, size: Vec3) -> Entity {
        self.mesh(Cuboid::from_size(size), Color::WHITE, Transform::from_translation(center))
    }

    /// An opaque box that is a level.
    pub fn wall(&mut self, center: Vec3, size: Vec3) -> Entity {
        let wall = self.block(center, size);
        self.insert(wall, StaticLevel::default())
    }

    /// A cube of side 0.5.
    pub fn prop(&mut self, center: Vec3) -> Entity {
        self.block(center, Vec3::splat(0.5))
    }

    pub fn updates(&mut self, count: usize) {
        (0..count).for_each(|_| self.update());
    }

    pub fn update_until(&mut self, what: &str, mut done: impl FnMut(&mut World) -> bool) {
        let started = Instant::now();
        loop {
            self.update();
            if done(self.world_mut()) {
                return;
            }
            assert!(started.elapsed() < Duration::from_secs(300), "gave up waiting for {what}");
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Updates until every level is built.
    pub fn settle(&mut self) {
        self.update_until("the levels to build", |world| {
            world.query_filtered::<(), (With<StaticLevel>, Without<LevelReady>)>().iter(world).next().is_none()
        });
    }

    /// The pipelines that the renderer has been asked for, and how many of them it is still compiling.
    pub fn pipelines(&self) -> (usize, usize) {
        let cache = self.sub_app(RenderApp).world().resource::<PipelineCache>();
        (cache.pipelines().count(), cache.waiting_pipelines().count())
    }

    /// Updates until the renderer has been compiling nothing for a while.
    pub fn finish_compiling(&mut self) {
        let mut idle = 0;
        while idle < 8 {
            self.update();
            idle = if self.pipelines().1 == 0 { idle + 1 } else { 0 };
        }
    }

    /// The meshes that a camera draws.
    pub fn drawn(&self, camera: Entity) -> &[Entity] {
        self.get::<VisibleEntities>(camera).get(TypeId::of::<Mesh3d>())
    }

    /// The boxes of the parts of a mesh that a camera or a light draws, unless it draws all or nothing.
    pub fn drawn_parts(&mut self, viewer: Entity, mesh: Entity) -> Option<Vec<Aabb>> {
        let mut state = SystemState::<Explainer>::new(self.world_mut());
        state.get(self.world()).expect("the plugins are added").drawn_parts(viewer, mesh)
    }

    pub fn level_triangles(&self, camera: Entity) -> Funnel {
        self.get::<CullingStats>(camera).level_triangles
    }

    pub fn keeps(&self, camera: Entity, entity: Entity) -> bool {
        self.drawn(camera).contains(&entity)
    }

    #[track_caller]
    pub fn assert_culls(&self, camera: Entity, kept: &[Entity], culled: &[Entity]) {
        for (position, &entity) in kept.iter().enumerate() {
            assert!(self.keeps(camera, entity), "kept[{position}] was culled");
        }
        for (position, &entity) in culled.iter().enumerate() {
            assert!(!self.keeps(camera, entity), "culled[{position}] was kept");
        }
    }
}

pub fn looking(eye: Vec3, target: Vec3) -> Transform {
    Transform::from_translation(eye).looking_at(target, Vec3::Y)
}

/// A point in the cube that reaches `reach` each way from the origin.
pub fn random_point(rng: &mut fastrand::Rng, reach: f32) -> Vec3 {
    (vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * reach
}
