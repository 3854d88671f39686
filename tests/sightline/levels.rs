//! Levels that load, change, go wrong and go away.

use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, warnings_about};

const WALL: Transform = Transform::from_xyz(0.0, 0.0, -5.0);
const CORNERS: [[f32; 3]; 4] = [[-9.0, -9.0, 0.0], [9.0, -9.0, 0.0], [-9.0, 9.0, 0.0], [9.0, 9.0, 0.0]];

/// A game with a camera, a prop in front of [`WALL`] and one behind.
fn stage() -> (Game, impl Fn(&Game) -> bool) {
    let mut game = Game::new();
    let (camera, before, behind) =
        (game.front_camera(), game.prop(vec3(1.0, 0.0, -3.0)), game.prop(vec3(0.0, 0.0, -8.0)));
    (game, move |game: &Game| {
        assert!(game.keeps(camera, before));
        !game.keeps(camera, behind)
    })
}

fn mesh(topology: PrimitiveTopology, positions: impl Into<Vec<[f32; 3]>>) -> Mesh {
    Mesh::new(topology, default()).with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions.into())
}

fn level(game: &mut Game, name: &'static str, mesh: impl Into<Mesh>, color: Color) -> Entity {
    let level = game.mesh(mesh, color, WALL);
    game.insert(level, (Name::new(name), StaticLevel::default()))
}

#[track_caller]
fn assert_warns_once(game: &mut Game, name: &str, advice: &str) {
    game.updates(5);
    let warnings = warnings_about(name);
    assert!(matches!(&warnings[..], [warning] if warning.contains(advice)), "{warnings:?}");
}

#[test]
fn strips_and_meshes_without_indices_hide() {
    let list = mesh(PrimitiveTopology::TriangleList, [0, 1, 2, 2, 1, 3].map(|corner| CORNERS[corner]));
    let strip = mesh(PrimitiveTopology::TriangleStrip, CORNERS);
    let restarted = strip.clone().with_inserted_indices(Indices::U16(vec![0, 1, 2, u16::MAX, 2, 1, 3]));
    for mesh in [list, strip, restarted] {
        let (mut game, hides) = stage();
        level(&mut game, "sound", mesh, Color::WHITE);
        game.settle();
        assert!(hides(&game));
    }
    assert_eq!(warnings_about("sound"), [""; 0]);
}

#[test]
fn broken_triangles_are_skipped_with_one_warning() {
    let (mut game, hides) = stage();
    let positions: Vec<_> = CORNERS.into_iter().chain([[f32::NAN; 3], [f32::INFINITY; 3]]).collect();
    let indices = Indices::U32(vec![0, 1, 4, 0, 1, 2, 5, 1, 2, 2, 1, 3, 0, 1, 99, 0]);
    level(
        &mut game,
        "broken",
        mesh(PrimitiveTopology::TriangleList, positions).with_inserted_indices(indices),
        Color::WHITE,
    );
    game.settle();
    assert!(hides(&game));
    assert_warns_once(&mut game, "broken", "3 triangles");
}

#[test]
fn lines_and_points_are_skipped_with_one_warning() {
    let (mut game, hides) = stage();
    let root = level(&mut game, "wired", Rectangle::new(20.0, 20.0), Color::WHITE);
    for topology in [PrimitiveTopology::LineList, PrimitiveTopology::PointList] {
        let part = game.mesh(mesh(topology, CORNERS), Color::WHITE, default());
        game.insert(part, ChildOf(root));
    }
    game.settle();
    assert!(hides(&game));
    assert_warns_once(&mut game, "wired", "not made of triangles");
}

#[test]
fn a_level_that_hides_nothing_is_ready_and_says_why() {
    let (mut game, hides) = stage();
    level(&mut game, "glassy", Rectangle::new(20.0, 20.0), Color::WHITE.with_alpha(0.5));
    game.spawn((Name::new("bare"), StaticLevel::default()));
    let server = game.world().resource::<AssetServer>().clone();
    game.spawn((Name::new("lost scene"), WorldAssetRoot(server.load("nowhere.glb#Scene0")), StaticLevel::default()));
    let lost = level(&mut game, "lost mesh", Rectangle::default(), Color::WHITE);
    game.insert(lost, Mesh3d(server.load("nowhere-else.glb#Mesh0/Primitive0")));
    game.settle();

    assert!(!hides(&game));
    assert_warns_once(&mut game, "glassy", "`AlphaMode::Opaque`, or `OccluderProxy`");
    assert_warns_once(&mut game, "bare", "no triangles");
    assert_warns_once(&mut game, "lost scene", "check its path");
    assert_warns_once(&mut game, "lost mesh", "check its path");
}

#[test]
fn a_level_whose_meshes_or_materials_come_a_little_late_gets_no_warning() {
    let (mut game, hides) = stage();
    let root = game.spawn((Name::new("generated"), StaticLevel::default()));
    let chunk = game.spawn((WALL, Visibility::default(), ChildOf(root)));
    game.updates(50);
    let mesh = Mesh3d(game.add(Rectangle::new(20.0, 20.0)));
    game.insert(chunk, mesh);
    game.update();
    let material = MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE));
    game.insert(chunk, material);
    game.updates(10);
    assert!(hides(&game) && warnings_about("generated").is_empty());
}

#[test]
fn everything_is_drawn_until_a_late_mesh_arrives() {
    let (mut game, hides) = stage();
    let root = level(&mut game, "late", Rectangle::default(), Color::WHITE);
    let handle = game.world().resource::<Assets<Mesh>>().reserve_handle();
    game.insert(root, Mesh3d(handle.clone()));
    game.updates(20);
    assert!(!hides(&game) && !game.has::<LevelReady>(root));

    game.world_mut().resource_mut::<Assets<Mesh>>().insert(&handle, Rectangle::new(20.0, 20.0).into()).unwrap();
    game.settle();
    assert!(hides(&game));
    assert_eq!(warnings_about("late"), [""; 0]);
}

#[test]
fn levels_come_and_go_on_their_own() {
    let (mut game, hides) = stage();
    let [left, right] = [-5.0, 5.0].map(|x| game.wall(vec3(x, 0.0, -5.0), vec3(10.0, 10.0, 0.2)));
    game.settle();
    assert!(hides(&game));

    game.entity(left).remove::<StaticLevel>();
    game.update();
    assert!(!hides(&game) && !game.has::<LevelReady>(left) && game.has::<LevelReady>(right));

    game.insert(left, StaticLevel::default());
    game.settle();
    assert!(hides(&game));

    game.entity(right).despawn();
    game.update();
    assert!(!hides(&game));
}

#[test]
fn a_level_or_a_part_of_it_moves_without_a_rebuild() {
    let (mut game, hides) = stage();
    let root = game.spawn(StaticLevel::default());
    let wall = game.mesh(Cuboid::new(8.0, 8.0, 0.2), Color::WHITE, WALL.with_rotation(Quat::from_rotation_z(0.3)));
    game.insert(wall, ChildOf(root));
    game.settle();
    for (x, hidden) in [(100.3, false), (0.7, true)] {
        game.insert(root, Transform::from_xyz(x, 0.0, 0.0).with_rotation(Quat::from_rotation_z(x)));
        game.update();
        assert!(hides(&game) == hidden && game.has::<LevelReady>(root));
    }

    for (pose, hidden) in [(WALL.with_translation(Vec3::Y * 50.0), false), (WALL, true)] {
        game.insert(wall, pose);
        game.update();
        assert!(hides(&game) == hidden && game.has::<LevelReady>(root));
    }
}

#[test]
fn a_part_that_never_rests_hides_things_and_does_not_hold_up_its_level() {
    let (mut game, hides) = stage();
    let root = game.wall(vec3(0.0, 50.0, 0.0), Vec3::ONE);
    let fan = game.mesh(Rectangle::new(20.0, 20.0), Color::WHITE, Transform::from_xyz(0.0, -50.0, -5.0));
    game.insert(fan, ChildOf(root));
    let mut updates_ready = 0;
    game.update_until("a level that stays ready", |world| {
        world.get_mut::<Transform>(fan).unwrap().rotate_z(0.1);
        updates_ready = if world.get::<LevelReady>(root).is_some() { updates_ready + 1 } else { 0 };
        updates_ready == 50
    });
    assert!(hides(&game));

    game.updates(40);
    game.settle();
    assert!(hides(&game));
}
