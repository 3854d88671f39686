use bevy::camera::primitives::Aabb;
use bevy::ecs::system::SystemState;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::Game;

pub fn ask<T>(game: &mut Game, question: impl FnOnce(&Sight) -> T) -> T {
    question(&SystemState::<Sight>::new(game.world_mut()).get(game.world()).expect("the plugins are added"))
}

#[test]
fn sight_follows_a_door_in_the_frame_that_it_moves() {
    let mut game = Game::new();
    let back = game.wall(Vec3::NEG_Z * 9.0, vec3(30.0, 30.0, 1.0));
    let door = game.block(Vec3::NEG_Z * 3.0, vec3(4.0, 4.0, 1.0));
    game.insert(door, Occluder::default());
    game.mesh(Rectangle::new(9.0, 9.0), Color::WHITE.with_alpha(0.5), Transform::from_xyz(0.0, 0.0, -1.0));
    let (guard, camera) = (game.spawn((Transform::IDENTITY, Visibility::default())), game.front_camera());
    let (at, body) = (Vec3::NEG_Z * 6.0, game.prop(Vec3::NEG_Z * 6.0));
    game.insert(body, ChildOf(guard));
    game.spawn((PointLight::default(), ChildOf(guard)));
    game.settle();

    for (x, first, distance) in [(0.0, door, 2.5), (5.0, back, 8.5), (0.0, door, 2.5)] {
        game.insert(door, Transform::from_xyz(x, 0.0, -3.0));
        game.update();
        ask(&mut game, |sight| {
            let hit = sight.cast_ray(Vec3::ZERO, Vec3::NEG_Z * 7.0, f32::INFINITY).unwrap();
            assert_eq!((hit.entity, hit.normal), (first, Vec3::Z));
            assert!(hit.point.abs_diff_eq(Vec3::NEG_Z * distance, 1e-4) && (hit.distance - distance).abs() < 1e-4);
            assert_eq!(sight.cast_ray(Vec3::ZERO, Dir3::NEG_Z, distance - 0.1), None);
            assert_eq!(sight.line_of_sight(Vec3::ZERO, hit.point), Ok(true));

            let is_open = Ok(first == back);
            let aabb = Aabb::from_min_max(Vec3::splat(-0.25), Vec3::splat(0.25));
            assert_eq!(sight.line_of_sight(Vec3::ZERO, at), is_open);
            assert_eq!(sight.sees_box(Vec3::ZERO, &aabb, &GlobalTransform::from_translation(at)), is_open);
            assert_eq!([sight.sees(camera, body), sight.sees(camera, guard)], [is_open; 2]);
        });
    }
}

#[test]
fn a_mesh_that_is_drawn_in_parts_is_seen() {
    let mut game = Game::new();
    let floor = game.mesh(
        Plane3d::default().mesh().size(50.0, 50.0).subdivisions(30),
        Color::WHITE,
        Transform::from_xyz(0.0, -1.0, 0.0),
    );
    game.insert(floor, (StaticLevel::default(), Watched::default()));
    let camera = game.front_camera();
    game.settle();
    assert!(game.drawn_parts(camera, floor).is_some());
    assert_eq!(ask(&mut game, |sight| sight.sees(camera, floor)), Ok(true));
    assert_eq!(ask(&mut game, |sight| sight.cast_ray(Vec3::ZERO, Dir3::NEG_Y, 9.0)).map(|hit| hit.entity), Some(floor));
}

#[test]
fn bad_questions_get_none_or_an_error() {
    let mut game = Game::new();
    game.spawn(StaticLevel::default());
    let (camera, prop, gone) = (game.front_camera(), game.prop(Vec3::NEG_Z), game.prop(Vec3::NEG_Z));
    game.settle();
    game.entity(gone).despawn();
    assert_eq!(ask(&mut game, |sight| sight.cast_ray(Vec3::ZERO, Vec3::X, 9.0)), None);
    game.wall(Vec3::X * 2.0, Vec3::ONE);
    game.settle();
    ask(&mut game, |sight| {
        assert_eq!(sight.sees(camera, gone), Err(SightError::NoSuchEntity(gone)));
        assert_eq!(sight.sees(prop, prop), Err(SightError::NotACamera(prop)));
        assert_eq!(sight.line_of_sight(Vec3::ONE, Vec3::ONE), Err(SightError::ZeroLength));
        assert_eq!(sight.line_of_sight(Vec3::NAN, Vec3::ONE), Err(SightError::NotFinite));
        assert_eq!(sight.sees_box(Vec3::NAN, &default(), &default()), Err(SightError::NotFinite));
        assert!(sight.cast_ray(Vec3::ZERO, Vec3::X, 9.0).is_some());
        for (origin, direction, reach) in [
            (Vec3::ZERO, Vec3::ZERO, 9.0),
            (Vec3::NAN, Vec3::X, 9.0),
            (Vec3::ZERO, Vec3::NAN, 9.0),
            (Vec3::ZERO, Vec3::X, f32::NAN),
        ] {
            assert_eq!(sight.cast_ray(origin, direction, reach), None);
        }
    });
}

#[test]
fn a_watched_entity_reports_each_coming_and_going_once() {
    #[derive(Resource, Default)]
    struct Log(Vec<bool>);

    let mut game = Game::new();
    game.init_resource::<Log>();
    game.wall(Vec3::NEG_Z * 3.0, vec3(2.0, 2.0, 0.2));
    game.front_camera();
    game.settle();
    let (actor, body) =
        (game.spawn((Watched::default(), Transform::IDENTITY, Visibility::default())), game.prop(Vec3::ZERO));
    game.insert(body, ChildOf(actor));
    game.spawn((PointLight::default(), ChildOf(actor)));
    game.entity(actor)
        .observe(|_: On<EnteredView>, mut log: ResMut<Log>| log.0.push(true))
        .observe(|_: On<LeftView>, mut log: ResMut<Log>| log.0.push(false));
    for (x, expected) in [(0.0, &[][..]), (4.0, &[true]), (4.5, &[]), (0.0, &[false]), (90.0, &[]), (4.0, &[true])] {
        game.insert(actor, Transform::from_xyz(x, 0.0, -6.0));
        game.update();
        assert_eq!(std::mem::take(&mut game.world_mut().resource_mut::<Log>().0), expected, "at {x}");
        let entered = game.world_mut().resource_mut::<Messages<EnteredView>>().drain().count();
        assert_eq!(entered, usize::from(expected == [true]));
    }
}
