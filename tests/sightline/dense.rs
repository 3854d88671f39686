//! Dense art and kits: trees that are shared and built in the background, and what is too small to paint.

use bevy::ecs::system::SystemState;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::common::valley::Valley;
use crate::sight::ask;
use crate::support::{Game, Twins, random_point};

fn explain<T>(game: &mut Game, question: impl FnOnce(&Explainer) -> T) -> T {
    question(&SystemState::<Explainer>::new(game.world_mut()).get(game.world()).expect("the plugins are added"))
}

/// A valley with a prop at each spot, and those props.
fn spawn_valley(game: &mut Game, valley: &Valley) -> Vec<Entity> {
    let level = game.spawn(StaticLevel::default());
    valley.spawn(game.world_mut(), level);
    let model =
        (Mesh3d(game.add(Cuboid::from_length(0.6))), MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)));
    valley.spots.iter().map(|&spot| game.spawn((model.clone(), Transform::from_translation(spot)))).collect()
}

/// A ball of 20,480 triangles and radius 2, five metres before the camera.
fn boulder(game: &mut Game) -> Entity {
    game.mesh(Sphere::new(2.0).mesh().ico(31).unwrap(), Color::WHITE, Transform::from_xyz(0.0, 0.0, -5.0))
}

#[test]
fn nothing_of_the_valley_is_lost_and_nearly_all_that_is_hidden_goes() {
    let (mut game, valley) = (Game::new(), Valley::new(2));
    let props = spawn_valley(&mut game, &valley);
    let camera = game.camera(uvec2(960, 540), Vec3::ZERO, Vec3::NEG_Z);
    game.settle();
    let (mut hidden, mut wasted) = (0, 0);
    for view in 0..12 {
        game.insert(camera, (valley.pose(view as f32 / 12.0), [Msaa::Off, Msaa::Sample4][view % 2]));
        game.update();
        let audit = explain(&mut game, |explainer| explainer.audit(camera)).unwrap();
        assert_eq!(audit.wrongly_hidden, [], "view {view}");
        wasted += audit.wasteful.iter().filter(|finding| props.contains(&finding.entity)).count();
        let is_occluded =
            |explainer: &Explainer, prop| explainer.visibility(camera, prop).unwrap().verdict == Verdict::Occluded;
        hidden += explain(&mut game, |it| props.iter().filter(|&&prop| is_occluded(it, prop)).count());
    }
    assert!(hidden > 1500 && wasted * 10 < hidden, "{wasted} were kept in vain, and {hidden} culled");
}

#[test]
fn frames_of_the_valley_are_stock_bevys() {
    let (mut twins, valley) = (Twins::new(), Valley::new(2));
    twins.each(|game| {
        spawn_valley(game, &valley);
        game.spawn((DirectionalLight::default(), crate::support::looking(Vec3::ONE, Vec3::ZERO)))
    });
    let cameras = twins.each(|game| game.camera(uvec2(480, 270), Vec3::ZERO, Vec3::NEG_Z));
    twins.settle();
    let mut polygons = 0;
    for view in 0..6 {
        twins.insert(cameras, valley.pose(view as f32 / 6.0 + 0.03));
        assert!(twins.assert_same_frame(cameras, &format!("valley-{view}")).distinct_colors() > 100);
        polygons += twins[0].get::<CullingStats>(cameras[0]).occluder_polygons;
    }
    assert!(polygons > 100);
}

#[test]
fn a_large_occluder_stops_sight_at_once_and_hides_things_once_it_is_built() {
    let mut game = Game::new();
    let (camera, behind) = (game.front_camera(), game.prop(Vec3::NEG_Z * 9.0));
    let (rock, aabb) = (boulder(&mut game), bevy::camera::primitives::Aabb::from_min_max(-Vec3::ONE, Vec3::ONE));
    game.insert(rock, Occluder::default());
    for front in [3.0, 4.0] {
        game.update();
        assert!(game.keeps(camera, behind), "a large tree was built in the update");
        assert!(explain(&mut game, |it| it.occlusion(rock)).unwrap().to_string().contains("still building"));
        for is_built in [false, true] {
            if is_built {
                game.update_until("the rock's tree", |world| !world.get::<ViewVisibility>(behind).unwrap().get());
            }
            ask(&mut game, |sight| {
                let hit = sight.cast_ray(Vec3::ZERO, Dir3::NEG_Z, 20.0).unwrap();
                assert!(hit.entity == rock && (hit.distance - front).abs() < 0.01 && hit.normal.z > 0.99, "{hit:?}");
                assert_eq!(sight.line_of_sight(Vec3::ZERO, Vec3::NEG_Z * 9.0), Ok(false));
                assert_eq!(sight.line_of_sight(Vec3::X * 2.1, vec3(2.1, 0.0, -9.0)), Ok(true));
                let sees = |x: f32| sight.sees_box(Vec3::ZERO, &aabb, &GlobalTransform::from_xyz(x, 0.0, -12.0));
                assert_eq!([sees(0.0), sees(6.0)], [Ok(false), Ok(true)]);
            });
        }
        let mesh = game.get::<Mesh3d>(rock).0.clone();
        game.edit(&mesh, |mesh| mesh.scale_by(Vec3::splat(0.5)));
    }
}

#[test]
fn placing_moving_or_removing_a_piece_builds_nothing_and_an_edit_rebuilds_one_mesh() {
    let mut game = Game::new();
    let (camera, level) = (game.front_camera(), game.spawn(StaticLevel::default()));
    let [first, other] = [boulder(&mut game), boulder(&mut game)];
    game.insert(other, Transform::from_xyz(-4.0, 0.0, -8.0));
    game.entity(level).add_children(&[first, other]);
    let [ahead, left, right] = [0.0, -7.0, 7.0].map(|x| game.prop(vec3(x, 0.0, -14.0)));
    game.settle();
    let after_one_update = |game: &mut Game, is_ready: bool, kept: &[Entity], culled: &[Entity]| {
        game.update();
        game.assert_culls(camera, kept, culled);
        assert!(!is_ready || game.has::<LevelReady>(level));
    };
    after_one_update(&mut game, true, &[right], &[ahead, left]);

    game.insert(first, Transform::from_xyz(4.0, 0.0, -8.0));
    after_one_update(&mut game, true, &[ahead], &[left, right]);

    // An `Occluder` shares the level's tree, whatever the sides of its material.
    let mesh = game.get::<Mesh3d>(first).clone();
    let material = MeshMaterial3d::<StandardMaterial>(game.add(StandardMaterial { cull_mode: None, ..default() }));
    let copy = game.spawn((mesh.clone(), material, Transform::from_xyz(0.0, 0.0, -8.0), Occluder::default()));
    after_one_update(&mut game, true, &[], &[ahead, left, right]);

    game.entity(first).despawn();
    after_one_update(&mut game, true, &[right], &[ahead, left]);

    // Its parts may need a moment, but its tree is there.
    game.entity(copy).remove::<Occluder>().insert(ChildOf(level));
    after_one_update(&mut game, false, &[right], &[ahead, left]);
    game.settle();

    game.edit(&mesh.0, |mesh| mesh.scale_by(Vec3::splat(0.9)));
    after_one_update(&mut game, false, &[ahead], &[left]);
    assert!(!game.has::<LevelReady>(level));
    game.settle();
    game.assert_culls(camera, &[right], &[ahead, left]);
}

#[test]
fn a_piece_that_is_placed_many_times_is_drawn_whole() {
    for (copies, side, cells, is_divided) in
        [(2, 9.0, 20, true), (20, 90.0, 20, false), (20, 9.0, 60, false), (8, 90.0, 60, true)]
    {
        let mut game = Game::new();
        let level = game.spawn(StaticLevel::default());
        let piece = game.mesh(Plane3d::default().mesh().size(side, side).subdivisions(cells), Color::WHITE, default());
        game.insert(piece, ChildOf(level));
        let camera = game.camera(uvec2(64, 36), Vec3::ONE, Vec3::ZERO);
        // The copies stream in one at a time.
        for _ in 1..copies {
            game.settle();
            game.entity(piece).clone_and_spawn();
        }
        game.settle();
        game.update();
        assert_eq!(game.drawn_parts(camera, piece).is_some(), is_divided);
    }
}

#[test]
fn the_explainer_and_the_audit_say_what_was_too_small_to_paint() {
    let (mut game, rng) = (Game::new(), &mut fastrand::Rng::with_seed(0));
    let mut scatter = |count: usize, reach: Vec3, size: f32| {
        let triangle = |_| {
            let center = random_point(rng, 1.0) * reach;
            [vec3(-size, -size, 0.0), vec3(size, -size, 0.0), vec3(0.0, size, 0.0)].map(|corner| center + corner)
        };
        let corners = Vec::from_iter((0..count).flat_map(triangle));
        Mesh::new(default(), default()).with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
    };
    // The thicket uses up the view's allowance, and the hedge behind it has leaves of under a pixel.
    let (thicket, hedge) = (scatter(20_000, vec3(1.0, 1.0, 0.2), 0.02), scatter(30_000, vec3(0.6, 0.6, 0.1), 0.03));
    let [thicket, hedge] = [(thicket, vec3(-1.5, 0.0, -3.0)), (hedge, vec3(5.0, 0.0, -30.0))].map(|(mesh, at)| {
        let plant = game.mesh(mesh, Color::WHITE, Transform::from_translation(at));
        game.insert(plant, StaticLevel::default().with_chunk_size(None))
    });
    let (camera, prop) = (game.front_camera(), game.prop(vec3(5.5, 0.0, -33.0)));
    // A lamp has a backdrop painted, so the thicket costs work though nothing waits behind it.
    game.spawn(PointLight::default());
    game.settle();
    game.update();
    explain(&mut game, |explainer| {
        let kept = explainer.visibility(camera, prop).unwrap();
        assert!(kept.cause == Some(hedge) && kept.to_string().contains("too small on screen"), "{kept}");
        let says_so = |mesh| explainer.occlusion(mesh).unwrap().to_string().contains("too small on screen");
        assert_eq!([says_so(hedge), says_so(thicket)], [true, false]);
        let too_small = explainer.audit(camera).unwrap().too_small;
        assert_eq!(Vec::from_iter(too_small.iter().map(|finding| finding.entity)), [hedge]);
    });
}
