//! Other plugins meet the app that they would meet without ours.

use std::any::TypeId;

use bevy::camera::visibility::{VisibleEntities, check_visibility_cpu_culling};
use bevy::ecs::schedule::SingleThreadedExecutor;
use bevy::light::{check_dir_light_mesh_visibility, check_point_light_mesh_visibility};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, looking, warnings_about};

#[derive(Resource, Default)]
struct Counts(Vec<(&'static str, usize, usize)>);

#[test]
fn systems_ordered_against_bevys_passes_are_ordered_against_ours() {
    let count = |when| {
        move |camera: Single<(&VisibleEntities, &CullingStats)>, mut counts: ResMut<Counts>| {
            counts.0.push((when, camera.0.get(TypeId::of::<Mesh3d>()).len(), camera.1.casters.total));
        }
    };
    let mut game = Game::with(None, |app| {
        app.init_resource::<Counts>().add_plugins(SightlinePlugins::default()).add_systems(
            PostUpdate,
            (
                count("before").before(check_visibility_cpu_culling),
                count("between").after(check_visibility_cpu_culling).before(check_dir_light_mesh_visibility),
                count("after").after(check_point_light_mesh_visibility),
            ),
        );
        app.edit_schedule(PostUpdate, |schedule| _ = schedule.set_executor(SingleThreadedExecutor::new()));
    });
    game.front_camera();
    game.spawn((DirectionalLight { shadow_maps_enabled: true, ..default() }, looking(Vec3::ONE, Vec3::ZERO)));
    game.updates(3);
    for props in 1..4 {
        game.prop(Vec3::NEG_Z * 5.0);
        game.insert_resource(Counts::default()).update();
        let expected = [("before", props - 1, props - 1), ("between", props, props - 1), ("after", props, props)];
        assert_eq!(game.world().resource::<Counts>().0, expected);
    }
}

#[test]
fn a_local_may_be_made_from_a_resource_of_startup_or_of_the_first_update() {
    #[derive(Resource)]
    struct Made<const WHEN: usize>(usize);
    struct Sum(usize);
    impl FromWorld for Sum {
        fn from_world(world: &mut World) -> Self {
            Self(world.resource::<Made<0>>().0 + world.resource::<Made<1>>().0)
        }
    }

    let mut game = Game::with(None, |app| {
        app.add_plugins(SightlinePlugins::default())
            .add_systems(Startup, |mut commands: Commands| commands.insert_resource(Made::<0>(3)))
            .add_systems(Update, |mut commands: Commands| commands.insert_resource(Made::<1>(4)))
            .add_systems(PostUpdate, |sum: Local<Sum>, mut commands: Commands| {
                commands.insert_resource(Made::<2>(sum.0))
            });
    });
    game.update();
    assert_eq!(game.world().resource::<Made<2>>().0, 7);
}

#[test]
fn an_effect_with_no_bounds_is_named_once_when_it_keeps_lamps_in_use() {
    #[derive(Component)]
    struct Particles;

    let mut game = Game::new();
    game.wall(Vec3::NEG_Z * 5.0, vec3(40.0, 40.0, 0.2));
    game.front_camera();
    let class = bevy::camera::visibility::VisibilityClass([TypeId::of::<Particles>()].into_iter().collect());
    let effect = game.spawn((Name::new("embers"), class, Visibility::default(), Transform::from_xyz(0.0, 0.0, 90.0)));
    game.settle();
    game.updates(5);
    assert!(warnings_about("embers").is_empty(), "with no lamp it does no harm");

    let lamp = game.spawn((PointLight { range: 2.0, ..default() }, Transform::from_xyz(0.0, 0.0, -12.0)));
    game.updates(10);
    assert!(matches!(&warnings_about("embers")[..], [warning] if warning.contains("Give it an `Aabb`")));
    assert!(game.get::<ViewVisibility>(lamp).get());
    game.insert(effect, bevy::camera::primitives::Aabb::from_min_max(Vec3::NEG_ONE, Vec3::ONE));
    game.update();
    assert!(!game.get::<ViewVisibility>(lamp).get());
}
