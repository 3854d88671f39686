//! A level's large meshes are drawn as chunks, and stay the game's own.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::RunSystemOnce;
use bevy::mesh::{Indices, MeshTag, VertexAttributeValues};
use bevy::pbr::{ExtendedMaterial, Lightmap, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy_sightline::prelude::*;

use crate::support::{Game, Twins, looking};

const TRIANGLES: usize = 2 * 40 * 40;

/// Rolling ground, 80 across, with a colour and a second UV at each vertex.
fn ground() -> Mesh {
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
fn stage(game: &mut Game) -> [Entity; 3] {
    let root = game.spawn(StaticLevel::default());
    let mesh = game.mesh(ground(), Color::WHITE, Transform::IDENTITY);
    let camera = game.camera(uvec2(320, 180), Vec3::Y, Vec3::NEG_Z * 9.0);
    [root, game.insert(mesh, ChildOf(root)), camera]
}

fn chunks(game: &mut Game) -> Vec<Entity> {
    game.world_mut().query_filtered::<Entity, With<LevelChunk>>().iter(game.world()).collect()
}

/// Each triangle as the bytes of its vertices, sorted.
fn triangles(game: &Game, entities: &[Entity]) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    for &entity in entities {
        let mesh = game.world().resource::<Assets<Mesh>>().get(game.get::<Mesh3d>(entity)).unwrap();
        let bytes = mesh.clone().with_duplicated_vertices().create_packed_vertex_buffer_data();
        all.extend(bytes.chunks(3 * mesh.get_vertex_size() as usize).map(<[u8]>::to_vec));
    }
    all.sort_unstable();
    all
}

#[test]
fn chunks_hold_every_triangle_whole_and_are_listed_in_place_of_the_mesh() {
    let mut game = Game::new();
    let [root, mesh, camera] = stage(&mut game);
    game.insert(
        mesh,
        (Lightmap { uv_rect: Rect::new(0.0, 0.0, 0.5, 0.5), ..default() }, RenderLayers::from_layers(&[0, 3])),
    );
    game.settle();

    let chunks = chunks(&mut game);
    assert_eq!(triangles(&game, &chunks), triangles(&game, &[mesh]));
    for &chunk in &chunks {
        assert!(triangles(&game, &[chunk]).len() <= 128);
        assert_eq!(game.get::<LevelChunk>(chunk).source(), mesh);
        assert_eq!(game.get::<Lightmap>(chunk).uv_rect.max, Vec2::splat(0.5));
        assert_eq!(game.get::<RenderLayers>(chunk), game.get::<RenderLayers>(mesh));
    }
    let sent = triangles(&game, game.drawn(camera)).len();
    assert!(sent > 0 && sent < TRIANGLES / 2 && !game.keeps(camera, mesh), "{sent}");
    assert!(game.get::<ViewVisibility>(mesh).get() && !game.has::<Children>(mesh));
    assert_eq!(game.get::<Children>(root).len(), 1);

    game.insert(camera, ViewCulling::default().with_enabled(false));
    game.update();
    assert_eq!(game.drawn(camera), [mesh]);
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
fn no_chunk_outlives_its_reason() {
    let endings: [fn(&mut Game, Entity, Entity); 4] = [
        |game, root, _| game.set::<StaticLevel>(root, None),
        |game, root, _| _ = game.insert(root, StaticLevel::default().with_chunk_size(None)),
        |game, _, mesh| game.set::<ChildOf>(mesh, None),
        |game, root, _| game.entity(root).despawn(),
    ];
    for end in endings {
        let mut game = Game::new();
        let [root, mesh, camera] = stage(&mut game);
        game.update();
        let meshes = game.world().resource::<Assets<Mesh>>().len();
        game.settle();
        end(&mut game, root, mesh);
        game.update();
        assert_eq!(chunks(&mut game), []);
        assert_eq!(game.drawn(camera), Vec::from_iter(game.world().get_entity(mesh).map(|it| it.id())));
        game.settle();
        game.updates(3);
        assert!(game.world().resource::<Assets<Mesh>>().len() <= meshes);
    }
}

#[test]
fn a_mesh_whose_chunk_is_despawned_is_still_drawn() {
    let mut game = Game::new();
    let [_, mesh, camera] = stage(&mut game);
    game.settle();
    let before = game.drawn(camera).to_vec();
    game.entity(before[0]).despawn();
    game.update();
    assert_eq!(game.drawn(camera), [mesh]);
    game.updates(3);
    assert_eq!(game.drawn(camera).len(), before.len());
}

#[test]
fn a_mesh_that_is_restyled_in_every_update_is_drawn_whole() {
    let mut game = Game::new();
    let [_, mesh, camera] = stage(&mut game);
    game.insert(mesh, MeshTag(0));
    game.add_systems(Update, |mut tag: Single<&mut MeshTag, Without<LevelChunk>>| tag.0 += 1);
    game.settle();
    game.updates(3);
    assert_eq!((game.drawn(camera).to_vec(), chunks(&mut game)), (vec![mesh], vec![]));
}

#[test]
fn a_mesh_that_is_edited_while_it_is_copied_gives_chunks_of_its_new_triangles() {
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

        let chunks = chunks(&mut game);
        assert!(triangles(&game, &chunks) == triangles(&game, &[mesh]), "after {delay} updates");
        game.assert_culls(camera, &[between], &[below]);
    }
}

#[test]
fn chunks_that_take_many_updates_to_come_and_go_never_show_beside_their_mesh() {
    let mut game = Game::new();
    let [root, mesh, camera] = stage(&mut game);
    game.insert(root, StaticLevel::default().with_chunk_size(2));
    let mut counts = Vec::new();
    game.update_until("the chunks", |world| {
        let shown: Vec<_> =
            world.query_filtered::<&InheritedVisibility, With<LevelChunk>>().iter(world).map(|it| it.get()).collect();
        let is_ready = world.get::<LevelReady>(root).is_some();
        assert!(shown.iter().all(|&shown| shown == is_ready));
        counts.push(shown.len());
        is_ready
    });
    counts.dedup();
    assert!(counts.len() > 3, "{counts:?}");
    let all = chunks(&mut game);
    assert!(triangles(&game, &all) == triangles(&game, &[mesh]) && !game.keeps(camera, mesh));

    game.set::<StaticLevel>(root, None);
    for _ in &counts {
        game.update();
        assert_eq!(game.drawn(camera), [mesh]);
    }
    assert_eq!(chunks(&mut game), []);
}

#[test]
fn settled_chunks_take_on_a_change_of_style() {
    let mut game = Game::new();
    let [_, mesh, camera] = stage(&mut game);
    game.settle();
    // The first adds a component, and the second only changes its value.
    for tag in [1, 2] {
        game.updates(3);
        game.insert(mesh, MeshTag(tag));
        game.update();
        assert_eq!(game.drawn(camera), [mesh]);
        game.updates(3);
        assert!(!game.keeps(camera, mesh) && !game.drawn(camera).is_empty());
        assert!(game.drawn(camera).iter().all(|&chunk| game.get::<MeshTag>(chunk).0 == tag));
    }
}

#[test]
fn a_games_own_disabling_component_takes_a_mesh_and_its_chunks_out_of_the_level() {
    #[derive(Component)]
    struct Asleep;

    let mut game = Game::with(None, |app| {
        app.world_mut().register_disabling_component::<Asleep>();
        app.add_plugins(SightlinePlugins::default());
    });
    let [_, mesh, camera] = stage(&mut game);
    let below = game.prop(vec3(0.0, -8.0, -20.0));
    game.settle();
    let before = game.drawn(camera).len();
    assert!(!game.keeps(camera, below));

    game.insert(mesh, Asleep);
    game.update();
    assert_eq!(game.drawn(camera), [below]);

    game.set::<Asleep>(mesh, None);
    game.settle();
    assert!(game.drawn(camera).len() == before && !game.keeps(camera, below));
}

#[derive(Asset, AsBindGroup, Reflect, Clone, Default)]
struct Plain {}

impl MaterialExtension for Plain {}

#[test]
fn every_frame_is_stock_bevys_while_the_game_changes_the_mesh() {
    type Extended = ExtendedMaterial<StandardMaterial, Plain>;
    let mut twins = Twins::with(|app| _ = app.add_plugins(MaterialPlugin::<Extended>::default()));
    let staged = twins.each(|game| {
        game.spawn((
            DirectionalLight { shadow_maps_enabled: true, ..default() },
            looking(vec3(3.0, 1.0, 1.0), Vec3::ZERO),
        ));
        let staged = stage(game);
        game.insert(staged[0], StaticLevel::default().with_custom_materials_opaque(true));
        staged
    });
    let cameras = staged.map(|[.., camera]| camera);
    twins.settle();
    let changes: [(&str, fn(&mut Game, Entity, Entity)); 8] = [
        ("hide", |game, _, mesh| _ = game.insert(mesh, Visibility::Hidden)),
        ("show", |game, _, mesh| _ = game.insert(mesh, Visibility::Inherited)),
        ("move", |game, root, _| _ = game.insert(root, Transform::from_xyz(3.0, -1.0, 2.0))),
        ("repaint", |game, _, mesh| {
            let red = game.add::<StandardMaterial>(Color::srgb(1.0, 0.2, 0.2));
            game.insert(mesh, MeshMaterial3d(red));
        }),
        ("reshape", |game, _, mesh| {
            let handle = game.get::<Mesh3d>(mesh).0.clone();
            game.edit(&handle, |mesh| mesh.scale_by(vec3(1.0, 2.0, 1.0)));
        }),
        ("glaze", |game, _, mesh| {
            let handle = game.get::<MeshMaterial3d<StandardMaterial>>(mesh).0.clone();
            game.edit(&handle, |material| *material = Color::srgba(0.2, 1.0, 0.2, 0.5).into());
        }),
        ("extend", |game, _, mesh| {
            let custom = game.add::<Extended>(Extended::default());
            game.entity(mesh).remove::<MeshMaterial3d<StandardMaterial>>().insert(MeshMaterial3d(custom));
        }),
        ("release", |game, root, _| game.set::<StaticLevel>(root, None)),
    ];
    for (name, change) in changes {
        for (game, [root, mesh, _]) in twins.iter_mut().zip(staged) {
            change(game, root, mesh);
        }
        for frame in 0..8 {
            twins.assert_same_frame(cameras, &format!("chunks-{name}-{frame}"));
        }
        twins.settle();
        assert_eq!(chunks(&mut twins[0]).is_empty(), ["glaze", "release"].contains(&name), "{name}");
        twins.assert_same_frame(cameras, &format!("chunks-{name}"));
    }
}
