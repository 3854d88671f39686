//! A level's large meshes are drawn in parts, and the game meets only its own entities.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoAutoAabb;
use bevy::ecs::system::RunSystemOnce;
use bevy::mesh::{Indices, VertexAttributeValues};
use bevy::picking::mesh_picking::ray_cast::SimplifiedMesh;
use bevy::prelude::*;
use bevy::world_serialization::DynamicWorldBuilder;
use bevy_sightline::prelude::*;

use crate::support::Game;

pub const TRIANGLES: usize = 2 * 40 * 40;

/// Rolling ground, 80 across, with a colour and a second UV at each vertex.
pub fn ground() -> Mesh {
    let mut mesh = Plane3d::default().mesh().size(80.0, 80.0).subdivisions(39).build();
    let Some(VertexAttributeValues::Float32x3(positions)) = mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION) else {
        unreachable!()
    };
    positions.iter_mut().for_each(|at| at[1] = (at[0] / 3.0).sin() * (at[2] / 4.0).cos() - 2.0);
    let colors: Vec<_> =
        positions.iter().map(|at| [at[0] / 80.0 + 0.5, at[1] / 2.0 + 1.5, at[2] / 80.0 + 0.5, 1.0]).collect();
    let uvs: Vec<_> = positions.iter().map(|at| [at[0], at[2]]).collect();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_1, uvs)
        .with_computed_normals()
}

/// A level's root, its ground and a camera.
pub fn stage(game: &mut Game) -> [Entity; 3] {
    let root = game.spawn(StaticLevel::default());
    let mesh = game.mesh(ground(), Color::WHITE, Transform::IDENTITY);
    let camera = game.camera(uvec2(320, 180), Vec3::Y, Vec3::NEG_Z * 9.0);
    [root, game.insert(mesh, ChildOf(root)), camera]
}

fn meshes(game: &mut Game) -> Vec<Entity> {
    game.world_mut().query_filtered::<Entity, With<Mesh3d>>().iter(game.world()).collect()
}

/// Saves every mesh with what says how it is drawn, despawns them, and loads the save.
fn save_and_restore(game: &mut Game) {
    let (saved, registry) = (meshes(game), game.world().resource::<AppTypeRegistry>().clone());
    let save = DynamicWorldBuilder::from_world(game.world(), &registry.read())
        .allow_component::<Mesh3d>()
        .allow_component::<MeshMaterial3d<StandardMaterial>>()
        .allow_component::<Transform>()
        .allow_component::<Visibility>()
        .allow_component::<Aabb>()
        .allow_component::<SimplifiedMesh>()
        .allow_component::<StaticLevel>()
        .extract_entities(saved.iter().copied())
        .build();
    saved.into_iter().for_each(|mesh| game.entity(mesh).despawn());
    save.write_to_world(game.world_mut(), &mut default()).unwrap();
    game.settle();
}

#[test]
fn the_games_own_mesh_is_listed_and_only_some_of_its_triangles_are_drawn() {
    #[derive(Resource, Default)]
    struct Met(Vec<Entity>);

    let mut game = Game::new();
    game.init_resource::<Met>()
        .add_systems(Update, |new: Query<Entity, Added<Mesh3d>>, mut met: ResMut<Met>| met.0.extend(new));
    let [_, mesh, camera] = stage(&mut game);
    game.update();
    let assets = game.world().resource::<Assets<Mesh>>().len();
    game.settle();
    game.updates(3);
    assert_eq!((game.drawn(camera), &game.world().resource::<Met>().0[..]), (&[mesh][..], &[mesh][..]));
    assert_eq!(game.world().resource::<Assets<Mesh>>().len(), assets);
    let triangles = game.level_triangles(camera);
    assert_eq!([triangles.total, triangles.in_frustum], [TRIANGLES; 2]);
    assert!(triangles.drawn > 0 && triangles.drawn < TRIANGLES / 2, "{triangles:?}");

    for settings in [ViewCulling::default().with_enabled(false), ViewCulling::default().with_chunks(false)] {
        game.insert(camera, settings);
        game.update();
        assert_eq!((game.drawn(camera), game.level_triangles(camera).drawn), (&[mesh][..], TRIANGLES));
    }

    game.insert(camera, (ViewCulling::default(), crate::support::looking(Vec3::Y * 9.0, vec3(0.0, 99.0, 1.0))));
    game.update();
    let triangles = game.level_triangles(camera);
    assert_eq!([triangles.total, triangles.in_frustum, triangles.drawn], [TRIANGLES, 0, 0]);
}

#[test]
fn a_mesh_of_1_500_triangles_is_divided_if_it_is_opaque_or_masked() {
    for (alpha_mode, is_divided) in [(AlphaMode::Opaque, true), (AlphaMode::Mask(0.5), true), (AlphaMode::Blend, false)]
    {
        let mut game = Game::new();
        let (camera, floor) = (game.front_camera(), Plane3d::default().mesh().size(60.0, 60.0).subdivisions(26));
        let floor = game.mesh(floor, StandardMaterial { alpha_mode, ..default() }, Transform::from_xyz(0.0, -2.0, 0.0));
        game.insert(floor, StaticLevel::default());
        game.settle();
        assert_eq!(game.level_triangles(camera).drawn < 2 * 27 * 27, is_divided, "{alpha_mode:?}");
    }
}

#[test]
fn picking_meets_the_games_own_mesh() {
    let mut game = Game::new();
    let [_, mesh, _] = stage(&mut game);
    game.settle();
    let pick = |mut caster: MeshRayCast| {
        let ray = Ray3d::new(Vec3::Y, Dir3::new(vec3(0.1, -1.0, -3.0)).unwrap());
        caster
            .cast_ray(ray, &MeshRayCastSettings::default().never_early_exit())
            .iter()
            .map(|hit| hit.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(game.world_mut().run_system_once(pick).unwrap(), [mesh]);
}

#[test]
fn a_mesh_is_drawn_whole_from_the_update_in_which_it_must_be() {
    let endings: [fn(&mut Game, Entity, Entity); 6] = [
        |game, root, _| game.set::<StaticLevel>(root, None),
        |game, root, _| _ = game.insert(root, StaticLevel::default().with_chunk_size(None)),
        |game, root, _| _ = game.insert(root, NoOcclusion),
        |game, _, mesh| game.set::<ChildOf>(mesh, None),
        |game, _, mesh| _ = game.insert(mesh, NoAutoAabb),
        |game, _, mesh| {
            let handle = game.get::<MeshMaterial3d<StandardMaterial>>(mesh).0.clone();
            game.edit(&handle, |material| material.depth_bias = 100.0);
        },
    ];
    for (number, end) in endings.into_iter().enumerate() {
        let mut game = Game::new();
        let [root, mesh, camera] = stage(&mut game);
        game.settle();
        assert!(game.drawn_parts(camera, mesh).is_some());
        end(&mut game, root, mesh);
        game.update();
        assert!(game.drawn(camera) == [mesh] && game.drawn_parts(camera, mesh).is_none(), "ending {number}");
    }
}

#[test]
fn a_world_that_is_saved_and_restored_gains_nothing() {
    let mut game = Game::new();
    let (floor, camera) = (game.mesh(ground(), Color::WHITE, default()), game.front_camera());
    game.insert(floor, StaticLevel::default());
    game.prop(Vec3::NEG_Z * 3.0);
    game.settle();
    for _ in 0..3 {
        save_and_restore(&mut game);
        assert_eq!([meshes(&mut game).len(), game.drawn(camera).len()], [2, 2]);
    }
}

#[test]
fn an_older_save_that_holds_chunks_shows_the_level_once() {
    let mut game = Game::new();
    let (floor, camera) = (game.mesh(ground(), Color::WHITE, default()), game.front_camera());
    game.insert(floor, StaticLevel::default());
    // The first is a chunk, and the second is the game's own.
    let material = game.get::<MeshMaterial3d<StandardMaterial>>(floor).clone();
    for lift in [0.0, 0.5] {
        let mesh = Mesh3d(game.add(ground().translated_by(Vec3::Y * lift)));
        game.spawn((mesh, material.clone(), NoAutoAabb, SimplifiedMesh(default())));
    }
    save_and_restore(&mut game);
    assert_eq!([meshes(&mut game).len(), game.drawn(camera).len()], [2, 2]);
}

#[test]
fn a_mesh_that_is_edited_while_it_is_copied_gets_parts_of_its_new_triangles() {
    // Unused vertices come first, so that it takes several updates to copy and little time to build.
    let bulky = |unused: usize, height: f32| {
        let mut mesh = ground().with_removed_indices();
        mesh.attributes_mut().for_each(|(_, values)| match values {
            VertexAttributeValues::Float32x2(values) => *values = vec![default(); unused],
            VertexAttributeValues::Float32x3(values) => *values = vec![[0.0, 1.0, 0.0]; unused],
            VertexAttributeValues::Float32x4(values) => *values = vec![default(); unused],
            _ => unreachable!(),
        });
        mesh.insert_indices(Indices::U32(Vec::new()));
        mesh.merge(&ground().translated_by(Vec3::Y * height)).unwrap();
        mesh
    };
    for (delay, unused) in [(1, 200_000), (2, 0), (3, 300_000), (5, 200_000)] {
        let mut game = Game::new();
        let [_, mesh, camera] = stage(&mut game);
        let (handle, between) = (game.get::<Mesh3d>(mesh).0.clone(), game.prop(vec3(0.0, -5.0, -20.0)));
        let below = game.prop(vec3(0.0, -14.0, -30.0));
        game.edit(&handle, |mesh| *mesh = bulky(200_000, 0.0));
        game.updates(delay);
        game.edit(&handle, |mesh| *mesh = bulky(unused, -6.0));
        game.settle();

        let parts = game.drawn_parts(camera, mesh).unwrap();
        assert!(!parts.is_empty() && parts.iter().all(|part| part.max().y < -6.5), "after {delay} updates");
        game.assert_culls(camera, &[between], &[below]);
    }
}

#[test]
fn a_games_own_disabling_component_takes_a_mesh_out_of_the_level() {
    #[derive(Component)]
    struct Asleep;

    let mut game = Game::with(None, |app| {
        app.world_mut().register_disabling_component::<Asleep>();
        app.add_plugins(SightlinePlugins::default());
    });
    let [_, mesh, camera] = stage(&mut game);
    let below = game.prop(vec3(0.0, -8.0, -20.0));
    game.settle();
    let before = game.level_triangles(camera).drawn;
    assert!(!game.keeps(camera, below));

    game.insert(mesh, Asleep);
    game.update();
    assert_eq!((game.drawn(camera), game.level_triangles(camera).total), (&[below][..], 0));

    game.set::<Asleep>(mesh, None);
    game.settle();
    assert!(game.level_triangles(camera).drawn == before && !game.keeps(camera, below));
}
