//! What an update costs when little changes, and that saving work loses nothing.

use std::collections::BTreeMap;
use std::f32::consts::TAU;
use std::sync::{Arc, Mutex};

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, RenderLayers};
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::support::{Crowd, Game, looking, random_point};

#[derive(Component)]
#[component(storage = "SparseSet")]
struct Asleep;

#[test]
fn a_crowd_has_stock_bevys_lists_as_the_camera_turns_and_rests() {
    for has_sparse_filter in [false, true] {
        let ours = Game::with(None, |app| {
            if has_sparse_filter {
                app.world_mut().register_disabling_component::<Asleep>();
            }
            app.add_plugins(SightlinePlugins::default());
        });
        let mut crowds = [ours, Game::with(None, |_| {})].map(|game| Crowd::new(game, 8000));
        let (rng, huge) = (&mut Rng::with_seed(1), Aabb::from_min_max(Vec3::splat(-99.0), Vec3::splat(99.0)));
        for step in 0..40 {
            let (number, place) = (rng.usize(..8000), random_point(rng, 5.0));
            for crowd in &mut crowds {
                crowd.turn((step / 4) as f32);
                match step % 8 {
                    2 => _ = crowd.game.insert(crowd.boxes[number], Transform::from_translation(place)),
                    6 => _ = crowd.game.insert(crowd.boxes[number], huge),
                    _ => {}
                }
                crowd.game.update();
            }
            assert!((500..1500).contains(&crowds[1].drawn().len()));
            assert_eq!(crowds[0].drawn(), crowds[1].drawn(), "step {step}");
        }
    }
}

#[test]
fn an_entity_that_wakes_as_another_falls_asleep_is_drawn() {
    let mut game = Game::with(None, |app| {
        app.world_mut().register_disabling_component::<Asleep>();
        app.add_plugins(SightlinePlugins::default());
    });
    let (camera, mut props) = (game.front_camera(), [-1.0, 1.0].map(|x| game.prop(vec3(x, 0.0, -5.0))));
    game.update();
    for _ in 0..3 {
        game.set(props[0], Some(Asleep));
        game.set(props[1], None::<Asleep>);
        game.update();
        assert_eq!(game.drawn(camera), [props[1]]);
        props.reverse();
    }
}

/// Three walls of a level and a door, side by side, with props before and behind them.
struct Yard {
    game: Game,
    camera: Entity,
    /// The door is last.
    walls: [Entity; 4],
    props: Vec<Entity>,
}

impl Yard {
    fn new(mut game: Game) -> Self {
        let level = game.spawn(StaticLevel::default());
        let walls = [-6.0, -2.0, 6.0, 2.0].map(|x| game.block(vec3(x, 0.0, -8.0), vec3(4.0, 10.0, 0.2)));
        game.entity(level).add_children(&walls[..3]);
        game.insert(walls[3], Occluder::default());
        let rng = &mut Rng::with_seed(2);
        let props = (0..100).map(|_| game.prop(random_point(rng, 6.0) - Vec3::Z * 12.0)).collect();
        let camera = game.front_camera();
        game.settle();
        game.updates(2);
        Self { game, camera, walls, props }
    }

    fn reuses_buffer(&self) -> bool {
        self.game.get::<CullingStats>(self.camera).occluders_reused
    }

    fn edit_material(&mut self, entity: Entity, edit: impl FnOnce(&mut StandardMaterial)) {
        let material = self.game.get::<MeshMaterial3d<StandardMaterial>>(entity).0.clone();
        self.game.edit(&material, edit);
    }

    fn hide_or_show(&mut self, entity: Entity) {
        self.game.entity(entity).get_mut::<Visibility>().unwrap().toggle_inherited_hidden();
    }
}

#[test]
fn the_buffer_is_drawn_only_when_the_view_or_an_occluder_changes() {
    let changes: [(fn(&mut Yard), bool); 7] = [
        (|yard| _ = yard.game.insert(yard.props[0], Transform::from_xyz(0.0, 0.0, -3.0)), false),
        (|yard| _ = yard.game.insert(yard.camera, looking(Vec3::ZERO, Vec3::NEG_Z)), false),
        (|yard| _ = yard.game.insert(yard.camera, looking(Vec3::X, Vec3::NEG_Z)), true),
        (|yard| _ = yard.game.insert(yard.camera, Msaa::Sample4), true),
        (|yard| _ = yard.game.insert(yard.walls[3], Transform::from_xyz(2.0, 4.0, -8.0)), true),
        (|yard| yard.hide_or_show(yard.walls[0]), true),
        (|yard| yard.edit_material(yard.walls[3], |material| material.alpha_mode = AlphaMode::Blend), true),
    ];
    let mut yard = Yard::new(Game::new());
    for (number, (change, redraws)) in changes.into_iter().enumerate() {
        change(&mut yard);
        yard.game.update();
        assert_eq!(yard.reuses_buffer(), !redraws, "change {number}");
        yard.game.update();
        assert!(yard.reuses_buffer(), "after change {number}");
    }
}

#[test]
fn a_still_camera_draws_what_a_new_one_would_after_any_change() {
    let mut yard = Yard::new(Game::new());
    let rng = &mut Rng::with_seed(3);
    let mut reuses = 0;
    for step in 0..300 {
        let (wall, prop) = (yard.walls[rng.usize(..4)], yard.props[rng.usize(..100)]);
        let place = Transform::from_translation(random_point(rng, 6.0) - Vec3::Z * 10.0);
        let alpha_mode = if rng.u8(..3) == 0 { AlphaMode::Blend } else { AlphaMode::Opaque };
        match rng.u8(..10) {
            0 => yard.hide_or_show(wall),
            1 => yard.edit_material(wall, |material| material.alpha_mode = alpha_mode),
            2 => _ = yard.game.insert(yard.walls[3], place),
            3 => _ = yard.game.insert(prop, place),
            4 => yard.hide_or_show(prop),
            5 => yard.edit_material(prop, |material| material.depth_bias = 1e3 - material.depth_bias),
            6 => _ = yard.game.insert(prop, RenderLayers::layer(rng.usize(..2))),
            7 => _ = yard.game.prop(place.translation),
            8 => _ = yard.game.insert(wall, RenderLayers::layer(rng.usize(..4) / 3)),
            _ => {}
        }
        let newcomer = yard.game.front_camera();
        yard.game.update();
        assert_eq!(yard.game.drawn(yard.camera), yard.game.drawn(newcomer), "step {step}");
        yard.game.entity(newcomer).despawn();
        reuses += usize::from(yard.reuses_buffer());
    }
    assert!(reuses > 100);
}

#[test]
fn steady_updates_allocate_nothing() {
    const LAP: usize = 40;
    let allocations = Arc::new(Mutex::new(BTreeMap::<String, u64>::new()));
    let (mut game, counts) = (Game::new(), allocations.clone());
    game.wrap_systems("bevy_sightline::", move |name, run| {
        let count = allocation_counter::measure(run).count_total;
        if count > 0 {
            *counts.lock().unwrap().entry(name.into()).or_default() += count;
        }
    });
    let Yard { mut game, camera, walls, props } = Yard::new(game);
    let sun = DirectionalLight { shadow_maps_enabled: true, ..default() };
    game.spawn((sun, PlanarShadowLight::default(), looking(Vec3::ONE, Vec3::ZERO)));
    walls.iter().for_each(|&wall| _ = game.insert(wall, PlanarShadowReceiver::default()));
    props.iter().for_each(|&prop| _ = game.insert(prop, PlanarShadowCaster::default()));
    let lamps = [
        game.spawn(PointLight { range: 5.0, shadow_maps_enabled: true, ..default() }),
        game.spawn(SpotLight { range: 8.0, shadow_maps_enabled: true, ..default() }),
    ];
    let mut lap = || {
        for step in 0..LAP {
            let swing = Quat::from_rotation_y(step as f32 / LAP as f32 * TAU) * Vec3::X * 3.0;
            game.insert(camera, looking(swing, Vec3::NEG_Z * 10.0));
            let movers = props[..20].iter().chain(&lamps).chain([&walls[3]]);
            for (number, &mover) in movers.enumerate() {
                game.insert(
                    mover,
                    Transform::from_translation(swing + vec3(0.0, 0.1, 0.3) * number as f32 - Vec3::Z * 14.0),
                );
            }
            game.insert(walls[0], if step < LAP / 2 { Visibility::Hidden } else { Visibility::Inherited });
            // One update in which things move, and one in which all is still.
            game.updates(2);
        }
        std::mem::take(&mut *allocations.lock().unwrap())
    };
    assert!(!lap().is_empty(), "the first lap grows the lists");
    (0..4).for_each(|_| _ = lap());
    assert_eq!(lap(), BTreeMap::new());
    let stats = game.get::<CullingStats>(camera);
    assert!(stats.meshes.drawn < stats.meshes.in_frustum && stats.lights.drawn > 0 && stats.casters.drawn > 0);
    assert!(stats.occluders_reused && game.get::<PlanarShadowStats>(camera).shadows > 0);
}

#[test]
fn a_planar_shadow_follows_edits_to_its_casters_vertices_and_morph_targets() {
    let mut game = Game::new();
    let camera = game.camera(uvec2(640, 360), vec3(0.0, 5.0, 5.0), Vec3::ZERO);
    game.spawn((DirectionalLight::default(), PlanarShadowLight::default(), looking(vec3(0.1, 5.0, 0.0), Vec3::ZERO)));
    let floor = game.block(Vec3::ZERO, vec3(4.0, 0.1, 4.0));
    game.insert(floor, PlanarShadowReceiver::default());
    let shift = |mesh: &mut Mesh, by: Vec3| {
        mesh.set_morph_targets(vec![MorphAttributes::new(by, Vec3::ZERO, Vec3::ZERO); mesh.count_vertices()]);
    };
    let mesh = game.add::<Mesh>(Cuboid::default());
    game.edit(&mesh, |mesh| shift(mesh, Vec3::ZERO));
    let weights = MeshMorphWeights::Value { weights: vec![1.0] };
    game.spawn((
        Mesh3d(mesh.clone()),
        weights,
        NoAutoAabb,
        PlanarShadowCaster::default(),
        Transform::from_xyz(0.0, 2.0, 0.0),
    ));
    game.updates(3);
    let mut shadows_after = |edit: &dyn Fn(&mut Mesh)| {
        game.edit(&mesh, edit);
        game.update();
        game.get::<PlanarShadowStats>(camera).shadows
    };
    assert_eq!(shadows_after(&|_| {}), 1);
    assert_eq!(shadows_after(&|mesh| mesh.translate_by(Vec3::X * 20.0)), 0);
    assert!(shadows_after(&|mesh| shift(mesh, Vec3::X * -20.0)) > 0);
}
