//! With nothing to hide behind, every list is the one that stock Bevy makes.

use std::any::TypeId;
use std::collections::BTreeMap;

use bevy::camera::visibility::{
    CubemapVisibleEntities, NoCpuCulling, NoFrustumCulling, RenderLayers, VisibilityRange, VisibleEntities,
};
use bevy::camera::{RenderTarget, ShadowLodOrigin};
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::system::RunSystemOnce;
use bevy::light::get_shadow_lod_origin;
use bevy::prelude::*;
use fastrand::Rng;

use crate::support::{Game, looking, random_point};

/// A world that takes the same random steps whichever plugins it has.
struct Walk {
    game: Game,
    rng: Rng,
    cameras: Vec<Entity>,
    /// In order of creation, since the two worlds' ids differ.
    things: Vec<Entity>,
    mesh: Handle<Mesh>,
}

impl Walk {
    fn new(mut game: Game, seed: u64) -> Self {
        let mut cameras = vec![game.front_camera(), game.front_camera(), game.spawn(Camera2d)];
        game.insert(
            cameras[1],
            (Projection::from(OrthographicProjection::default_3d()), RenderLayers::from_layers(&[0, 1])),
        );
        cameras.push(game.spawn(Camera3d::default()));
        let mesh = game.add(Cuboid::default());
        let mut walk = Self { game, rng: Rng::with_seed(seed), cameras, things: Vec::new(), mesh };
        (0..400).for_each(|_| walk.spawn());
        walk
    }

    fn pose(&mut self) -> Transform {
        let scale = random_point(&mut self.rng, 3.0);
        looking(random_point(&mut self.rng, 40.0), random_point(&mut self.rng, 40.0)).with_scale(scale)
    }

    fn spawn(&mut self) {
        let pose = self.pose();
        let thing = self.game.spawn((pose, Visibility::default()));
        self.things.push(match self.rng.u8(..12) {
            0 => self.game.insert(thing, PointLight { range: 3.0, shadow_maps_enabled: true, ..default() }),
            1 => self.game.insert(thing, SpotLight { range: 5.0, ..default() }),
            2 => self.game.insert(thing, Mesh2d(self.mesh.clone())),
            3 => thing,
            _ => self.game.insert(thing, Mesh3d(self.mesh.clone())),
        });
    }

    fn change_one(&mut self) {
        fn toggle<C: Component>(mut entity: EntityWorldMut, component: C) {
            if entity.take::<C>().is_none() {
                entity.insert(component);
            }
        }
        let (pose, action) = (self.pose(), self.rng.u8(..12));
        let thing = self.things[self.rng.usize(..self.things.len())];
        let Ok(mut entity) = self.game.world_mut().get_entity_mut(thing) else { return };
        match action {
            0 => entity.despawn(),
            1 => self.spawn(),
            2 => toggle(entity, NoCpuCulling),
            3 => toggle(entity, NoFrustumCulling),
            4 => toggle(entity, VisibilityRange::abrupt(5.0, 30.0)),
            5 => toggle(entity, RenderLayers::layer(1)),
            6 => toggle(entity, Disabled),
            7 => entity.get_mut::<Visibility>().unwrap().toggle_inherited_hidden(),
            _ => _ = entity.insert(pose),
        }
    }

    fn step(&mut self, changes: usize) {
        (0..changes).for_each(|_| self.change_one());
        let (camera, pose) = (self.cameras[self.rng.usize(..self.cameras.len())], self.pose());
        let (active, uncullable) = (self.rng.u8(..8) > 0, self.rng.u8(..8) == 0);
        self.game.set(camera, uncullable.then_some(NoCpuCulling));
        self.game.entity(camera).insert(pose.with_scale(Vec3::ONE)).get_mut::<Camera>().unwrap().is_active = active;
        self.game.update();
    }

    fn outcome(&self) -> (Vec<BTreeMap<TypeId, Vec<usize>>>, Vec<Option<bool>>) {
        let numbers: BTreeMap<_, _> = self.things.iter().copied().zip(0..).collect();
        let lists = self.cameras.iter().map(|&camera| {
            let classes = self.game.get::<VisibleEntities>(camera).entities.iter().filter(|(_, list)| !list.is_empty());
            classes
                .map(|(&class, list)| {
                    assert!(list.is_sorted());
                    let mut list: Vec<_> = list.iter().map(|entity| numbers[entity]).collect();
                    list.sort_unstable();
                    (class, list)
                })
                .collect()
        });
        let seen = |&thing: &Entity| self.game.world().get::<ViewVisibility>(thing).map(|visibility| visibility.get());
        (lists.collect(), self.things.iter().map(seen).collect())
    }
}

#[test]
fn the_lists_are_stock_bevys_through_random_changes() {
    for (seed, extra_things) in [(1, 0), (2, 0), (3, 1500)] {
        let mut walks = [Game::new(), Game::with(None, |_| {})].map(|game| Walk::new(game, seed));
        walks.iter_mut().for_each(|walk| (0..extra_things).for_each(|_| walk.spawn()));
        for step in 0..150 {
            // A busy spell makes the plugin give up its octree for a while.
            let changes = if (40..50).contains(&step) { extra_things } else { 20 };
            walks.iter_mut().for_each(|walk| walk.step(changes));
            let [ours, stock] = walks.each_ref().map(Walk::outcome);
            assert!(stock.1.contains(&Some(false)) && stock.1.contains(&Some(true)));
            assert!(ours == stock, "seed {seed}, step {step}");
        }
    }
}

#[test]
fn lamps_measure_ranges_from_where_bevy_does() {
    fn bevys_origin(
        mut cameras: Query<(Entity, &RenderTarget), With<Camera>>,
        mut origins: Query<Entity, With<ShadowLodOrigin>>,
        mut lamps: Query<Entity, Or<(With<PointLight>, With<SpotLight>)>>,
    ) -> Option<Entity> {
        get_shadow_lod_origin(
            cameras.transmute_lens_filtered(),
            origins.transmute_lens_filtered(),
            lamps.transmute_lens_filtered(),
        )
    }
    let mut game = Game::new();
    let lamp = game.spawn(PointLight { range: 100.0, shadow_maps_enabled: true, ..default() });
    // Each candidate has a prop that is in range of it alone.
    let mut props = BTreeMap::new();
    for number in 0..9 {
        let candidate = match number {
            0 | 1 | 4 => game.front_camera(),
            2 | 3 | 7 => game.spawn(Camera3d::default()),
            _ => game.spawn(ShadowLodOrigin),
        };
        let place = vec3(number as f32 * 5.0, 1.0, -3.0);
        game.insert(candidate, Transform::from_translation(place + Vec3::Z));
        let prop = game.prop(place);
        props.insert(candidate, game.insert(prop, VisibilityRange::abrupt(0.0, 2.0)));
        game.updates(2);

        let origin = game.world_mut().run_system_once(bevys_origin).unwrap().unwrap();
        let mut casters: Vec<_> = game.get::<CubemapVisibleEntities>(lamp).iter().flat_map(|it| &it.entities).collect();
        casters.dedup();
        assert_eq!(casters, [&props[&origin]], "candidate {number}");
    }
}
