//! A mesh that is drawn in parts gives stock Bevy's picture, and only the chosen parts reach the GPU.

use bevy::camera::SubCameraView;
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass, NormalPrepass};
use bevy::pbr::{DefaultOpaqueRendererMethod, ExtendedMaterial, Lightmap, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssetBytesPerFrame;
use bevy::render::render_resource::AsBindGroup;
use bevy::render::view::NoIndirectDrawing;
use bevy_sightline::prelude::*;

use crate::parts::{TRIANGLES, ground, stage};
use crate::support::{Game, Twins, looking};

/// The ground under a sun, a lamp and a spot light, all with shadows. Returns the ground and the camera.
fn lit_stage(game: &mut Game) -> [Entity; 2] {
    let sun = DirectionalLight { shadow_maps_enabled: true, illuminance: 3000.0, ..default() };
    game.spawn((sun, looking(vec3(3.0, 0.6, 1.0), Vec3::ZERO)));
    let lamp = PointLight { shadow_maps_enabled: true, intensity: 3e6, ..default() };
    game.spawn((lamp, Transform::from_xyz(-5.0, -1.5, -12.0)));
    let spot = SpotLight { shadow_maps_enabled: true, intensity: 9e6, ..default() };
    game.spawn((spot, looking(vec3(9.0, -0.8, -8.0), vec3(0.0, -2.0, -12.0))));
    let [_, mesh, camera] = stage(game);
    [mesh, camera]
}

fn outlook(turn: u8) -> Transform {
    looking(Vec3::Y, Quat::from_rotation_y(turn.into()) * Vec3::NEG_Z * 9.0)
}

#[test]
fn every_way_of_drawing_gives_stock_bevys_picture() {
    let ways: [(&str, fn(&mut Game, [Entity; 2])); 7] = [
        ("indirect", |_, _| {}),
        // Ours alone, since in this scene it changes stock Bevy's own picture by a few shades.
        ("direct", |game, [_, camera]| {
            let is_ours = game.is_plugin_added::<bevy_sightline::level::LevelPlugin>();
            game.set(camera, is_ours.then_some(NoIndirectDrawing));
        }),
        ("msaa", |game, [_, camera]| _ = game.insert(camera, (Msaa::Sample4, DepthPrepass))),
        ("masked", |game, [mesh, camera]| {
            let handle = game.get::<MeshMaterial3d<StandardMaterial>>(mesh).0.clone();
            game.edit(&handle, |material| material.alpha_mode = AlphaMode::Mask(0.5));
            game.insert(camera, (DepthPrepass, NormalPrepass));
        }),
        ("lightmapped", |game, [mesh, _]| {
            let image = game.add::<Image>(Image { data: Some(vec![255, 60, 20, 255]), ..default() });
            let handle = game.get::<MeshMaterial3d<StandardMaterial>>(mesh).0.clone();
            game.edit(&handle, |material| material.lightmap_exposure = 300.0);
            game.insert(mesh, Lightmap { image, ..default() });
        }),
        ("deferred", |game, [_, camera]| {
            game.insert_resource(DefaultOpaqueRendererMethod::deferred());
            game.insert(camera, (DepthPrepass, DeferredPrepass));
        }),
        ("unindexed-twice", |game, [mesh, _]| {
            let handle = game.get::<Mesh3d>(mesh).0.clone();
            game.edit(&handle, Mesh::duplicate_vertices);
            let copy = game.entity(mesh).clone_and_spawn();
            game.insert(copy, Transform::from_xyz(9.0, 7.0, 0.0).with_rotation(Quat::from_rotation_x(3.0)));
        }),
    ];
    for (name, set_up) in ways {
        let mut twins = Twins::new();
        let staged = twins.each(|game| {
            let staged = lit_stage(game);
            set_up(game, staged);
            staged
        });
        let cameras = staged.map(|[_, camera]| camera);
        twins.settle();
        for turn in 0..3 {
            twins.insert(cameras, outlook(turn));
            assert!(twins.assert_same_frame(cameras, &format!("parts-{name}-{turn}")).distinct_colors() > 100);
            let triangles = twins[0].level_triangles(cameras[0]);
            assert!(2 * triangles.drawn < triangles.total, "{name}: {triangles:?}");
        }
    }
}

/// Turns the camera after culling, so that what was left out leaves a hole.
fn assert_hidden_parts_are_not_drawn(game: &mut Game, camera: Entity) {
    game.insert(camera, (outlook(3), ViewCulling::default().with_enabled(false)));
    let whole = game.settled_picture(camera);
    game.add_systems(Last, |mut camera: Single<(&mut GlobalTransform, &mut Transform), With<Camera>>| {
        *camera.0 = outlook(3).into();
        camera.1.set_changed();
    });
    game.insert(camera, (outlook(0), ViewCulling::default()));
    game.updates(2);
    assert!(game.picture(camera).differences(&whole, 8) > 5000);
}

#[test]
fn the_parts_that_are_left_out_do_not_reach_the_gpu() {
    for is_direct in [false, true] {
        let mut game = Game::rendered();
        let [_, _, camera] = stage(&mut game);
        game.set(camera, is_direct.then_some(NoIndirectDrawing));
        game.settle();
        assert_hidden_parts_are_not_drawn(&mut game, camera);
    }
}

#[test]
fn parts_are_drawn_within_webgl2s_limits() {
    Game::within_webgl2(|mut game| {
        let [_, camera] = lit_stage(&mut game);
        game.settle();
        let in_parts = game.settled_picture(camera);
        assert!(game.level_triangles(camera).drawn < TRIANGLES / 2 && in_parts.distinct_colors() > 100);
        let level = game.world_mut().query_filtered::<Entity, With<StaticLevel>>().single(game.world()).unwrap();
        game.insert(level, StaticLevel::default().with_chunk_size(None));
        game.settled_picture(camera).assert_near(&in_parts, 0, "parts-webgl2");
        game.insert(level, StaticLevel::default());
        game.settle();
        assert_hidden_parts_are_not_drawn(&mut game, camera);
    });
}

#[test]
fn a_level_whose_uploads_are_held_back_is_stock_bevys_in_every_frame() {
    let mut twins = Twins::with(|app| _ = app.insert_resource(RenderAssetBytesPerFrame::new(256 << 10)));
    let cameras = twins.each(|game| stage(game)[2]);
    twins.settle();
    twins.each(|game| {
        let level = game.spawn(StaticLevel::default());
        let mesh = ground().with_duplicated_vertices().translated_by(vec3(50.0, 2.5, -30.0));
        let hill = game.mesh(mesh, Color::WHITE, default());
        game.insert(hill, ChildOf(level))
    });
    for frame in 0..30 {
        twins.assert_same_frame(cameras, &format!("parts-held-back-{frame}"));
    }
    twins.settle();
    twins.assert_same_frame(cameras, "parts-held-back");
}

#[test]
fn a_sub_view_has_all_of_a_large_wall() {
    let mut twins = Twins::new();
    let cameras = twins.each(|game| {
        let wall = Plane3d::new(Vec3::Z, Vec2::splat(40.0)).mesh().subdivisions(39);
        let wall = game.mesh(wall, Color::WHITE, Transform::from_xyz(0.0, 0.0, -8.0));
        game.insert(wall, StaticLevel::default());
        game.camera(uvec2(320, 180), Vec3::ZERO, Vec3::NEG_Z)
    });
    twins.settle();
    // The second lies within Bevy's frustum, and so is still culled for.
    for (full_size, is_divided) in [(uvec2(960, 180), false), (uvec2(640, 360), true)] {
        for (game, camera) in twins.iter_mut().zip(cameras) {
            let sub_view = SubCameraView { full_size, offset: Vec2::ZERO, size: uvec2(320, 180) };
            game.entity(camera).get_mut::<Camera>().unwrap().sub_camera_view = Some(sub_view);
        }
        twins.assert_same_frame(cameras, "parts-sub-view");
        assert_eq!(twins[0].level_triangles(cameras[0]).drawn < TRIANGLES, is_divided);
    }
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
            twins.assert_same_frame(cameras, &format!("parts-{name}-{frame}"));
        }
        twins.settle();
        assert_eq!(
            twins[0].drawn_parts(cameras[0], staged[0][1]).is_none(),
            ["hide", "glaze", "release"].contains(&name),
            "{name}"
        );
        twins.assert_same_frame(cameras, &format!("parts-{name}"));
    }
}
