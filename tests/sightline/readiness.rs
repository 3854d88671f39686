//! Only what the renderer can draw hides things, and what is hidden is ready to be drawn.

use bevy::asset::RenderAssetUsages;
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass};
use bevy::material::OpaqueRendererMethod;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssetBytesPerFrame;
use bevy::render::render_resource::AsBindGroup;
use bevy_rapier3d::prelude::Collider;
use bevy_sightline::prelude::*;

use crate::sight::ask;
use crate::support::{Game, looking};

#[derive(Asset, AsBindGroup, Reflect, Clone, Default)]
struct Shimmer {}

impl MaterialExtension for Shimmer {}

type Custom = ExtendedMaterial<StandardMaterial, Shimmer>;

const BEHIND: Vec3 = vec3(0.0, 0.0, -9.0);
const WALL: Transform = Transform::from_xyz(0.0, 0.0, -5.0);

fn unlit(color: Srgba) -> StandardMaterial {
    StandardMaterial { unlit: true, ..Color::from(color).into() }
}

fn game() -> Game {
    Game::with(Some(default()), |app| {
        _ = app.add_plugins((SightlinePlugins::default(), MaterialPlugin::<Custom>::default()))
    })
}

/// A camera, and a green prop before it.
fn stage(game: &mut Game) -> [Entity; 2] {
    let prop = game.mesh(Cuboid::from_length(2.0), unlit(Srgba::GREEN), Transform::from_translation(BEHIND));
    [game.camera(uvec2(64, 36), Vec3::ZERO, Vec3::NEG_Z), prop]
}

/// The strongest channel of the picture's middle, unless that is the background.
fn middle(game: &Game, camera: Entity) -> Option<usize> {
    let pixel = game.picture(camera).get_pixel(32, 18).0;
    (0..3).max_by_key(|&channel| pixel[channel]).filter(|&channel| pixel[channel] > 100)
}

fn stops_sight(game: &mut Game) -> bool {
    ask(game, |sight| sight.line_of_sight(Vec3::ZERO, BEHIND)) == Ok(false)
}

/// Updates until a red wall hides the prop, which must show in every frame before the wall does.
#[track_caller]
fn assert_no_hole(game: &mut Game, [camera, prop]: [Entity; 2]) -> usize {
    for waited in 0..5000 {
        game.update();
        assert!(stops_sight(game), "sight waits for no renderer");
        assert!(game.keeps(camera, prop) || middle(game, camera) == Some(0), "a hole after {waited} updates");
        if !game.keeps(camera, prop) {
            return waited;
        }
    }
    panic!("the wall never hid the prop");
}

#[test]
fn a_wall_hides_nothing_while_its_shader_compiles() {
    let mut game = Game::compiling_in_background();
    let [camera, prop] = stage(&mut game);
    game.finish_compiling();
    let wall = game.mesh(Rectangle::new(20.0, 20.0), StandardMaterial { cull_mode: None, ..unlit(Srgba::RED) }, WALL);
    game.insert(wall, Occluder::default());
    assert!(assert_no_hole(&mut game, [camera, prop]) > 1);

    let material = game.get::<MeshMaterial3d<StandardMaterial>>(wall).0.clone();
    game.edit(&material, |material| material.depth_bias = 1.0);
    assert!(assert_no_hole(&mut game, [camera, prop]) > 1);
    game.insert(camera, Msaa::Sample4);
    assert!(assert_no_hole(&mut game, [camera, prop]) > 1);

    // Neither a colour nor a second wall of the kind needs a new pipeline.
    game.edit(&material, |material| material.base_color = Color::srgb(0.9, 0.0, 0.0));
    assert_eq!(assert_no_hole(&mut game, [camera, prop]), 0);
    game.insert(wall, Visibility::Hidden);
    let mesh = Mesh3d(game.add(Rectangle::new(30.0, 30.0)));
    game.spawn((mesh, MeshMaterial3d(material), WALL, Occluder::default()));
    assert_eq!(assert_no_hole(&mut game, [camera, prop]), 0);
}

#[test]
fn a_wall_hides_nothing_while_its_upload_is_held_back() {
    let mut game = game();
    let [camera, prop] = stage(&mut game);
    game.updates(5);
    game.insert_resource(RenderAssetBytesPerFrame::new(1));
    let wall = game.mesh(Rectangle::new(20.0, 20.0), unlit(Srgba::RED), WALL);
    game.insert(wall, StaticLevel::default());
    assert_no_hole(&mut game, [camera, prop]);

    // One mesh is uploaded in a frame, and those that wait already go first.
    let _ballast = [(); 6].map(|()| game.add::<Mesh>(Cuboid::default()));
    game.update();
    let mesh = game.get::<Mesh3d>(wall).0.clone();
    game.edit(&mesh, |mesh| mesh.scale_by(Vec3::splat(1.1)));
    for update in 0..12 {
        game.update();
        assert!(game.keeps(camera, prop) || middle(&game, camera) == Some(0), "a hole after {update} updates");
        assert!(stops_sight(&mut game) && (update > 2 || middle(&game, camera) == Some(1)));
    }
}

#[test]
fn a_mesh_with_no_material_hides_only_by_its_own_marker() {
    let mut game = game();
    let [camera, prop] = stage(&mut game);
    let (root, mesh) =
        (game.spawn((Transform::default(), Visibility::default())), game.add::<Mesh>(Rectangle::new(20.0, 20.0)));
    let trigger = game.spawn((Mesh3d(mesh), WALL, ChildOf(root)));
    let hides = |game: &mut Game| {
        game.updates(4);
        assert_eq!(stops_sight(game), !game.keeps(camera, prop));
        !game.keeps(camera, prop)
    };
    game.insert(root, Occluder::default());
    assert!(!hides(&mut game));
    game.entity(root).remove::<Occluder>().insert(StaticLevel::default().with_custom_materials_opaque(true));
    assert!(!hides(&mut game));

    let custom = MeshMaterial3d(game.add::<Custom>(Custom::default()));
    game.insert(trigger, custom);
    assert!(hides(&mut game));
    game.entity(trigger).remove::<MeshMaterial3d<Custom>>();
    game.update();
    assert!(game.keeps(camera, prop));
    game.insert(trigger, Occluder::default());
    assert!(hides(&mut game));
}

#[test]
fn a_mesh_that_lives_only_in_the_render_world_hides_and_is_solid_however_late_it_is_used() {
    let mut game = game();
    let [camera, prop] = stage(&mut game);
    let sheet = |reach: f32| {
        let mut mesh = Plane3d::new(Vec3::Z, Vec2::splat(reach)).mesh().subdivisions(40).build();
        mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
        mesh
    };
    let (mesh, red) = (game.add::<Mesh>(sheet(30.0)), game.add(unlit(Srgba::RED)));
    game.updates(10);
    assert!(game.world().resource::<Assets<Mesh>>().get(&mesh).unwrap().try_attributes().is_err());
    let wall = game.spawn((Mesh3d(mesh.clone()), MeshMaterial3d::<StandardMaterial>(red), WALL));
    game.insert(wall, (StaticLevel::default(), LevelCollider::default()));
    game.settle();
    assert_no_hole(&mut game, [camera, prop]);
    assert!(game.has::<Collider>(wall) && game.drawn_parts(camera, wall).is_some());

    game.edit(&mesh, |mesh| *mesh = sheet(0.2));
    game.updates(2);
    game.settle();
    assert!(game.keeps(camera, prop) && stops_sight(&mut game));
}

#[test]
fn a_door_opens_on_a_prop_that_was_never_drawn_and_it_shows_at_once() {
    let mut game = Game::compiling_in_background();
    let camera = game.camera(uvec2(64, 36), Vec3::ZERO, Vec3::NEG_Z);
    let door = game.mesh(Rectangle::new(20.0, 20.0), unlit(Srgba::RED), WALL);
    game.insert(door, Occluder::default());
    game.finish_compiling();
    let masked = StandardMaterial { alpha_mode: AlphaMode::Mask(0.5), ..unlit(Srgba::GREEN) };
    let prop = game.mesh(Cuboid::from_length(2.0), masked, Transform::from_translation(BEHIND));
    game.finish_compiling();
    assert!(!game.keeps(camera, prop));

    game.insert(door, Transform::from_xyz(0.0, 50.0, -5.0));
    game.update();
    assert_eq!(middle(&game, camera), Some(1));
}

/// This holds the keys that are put together for the warm-up against Bevy's own.
#[test]
fn what_is_revealed_needs_no_pipeline_that_was_not_warmed_up() {
    let ways: [fn(&mut Game, Entity); 3] = [
        |game, camera| _ = game.insert(camera, Msaa::Sample4),
        |game, camera| _ = game.insert(camera, (DepthPrepass, NormalPrepass, MotionVectorPrepass)),
        |game, camera| _ = game.insert(camera, (DepthPrepass, DeferredPrepass)),
    ];
    let mut game = game();
    game.insert_resource(bevy::light::PointLightShadowMap { size: 64 });
    game.insert_resource(bevy::light::DirectionalLightShadowMap { size: 64 });
    let door = game.mesh(Rectangle::new(40.0, 40.0), Color::WHITE, WALL);
    game.insert(door, Occluder::default());
    game.spawn((DirectionalLight { shadow_maps_enabled: true, ..default() }, looking(Vec3::Z, Vec3::ZERO)));
    for (way, set_up) in ways.into_iter().enumerate() {
        game.insert(door, WALL);
        let camera = game.camera(uvec2(64, 36), Vec3::ZERO, Vec3::NEG_Z);
        set_up(&mut game, camera);
        game.updates(5);
        // A new layout for each way, so that none of these has been compiled.
        let mut mesh = Mesh::from(Cuboid::default());
        mesh.remove_attribute(Mesh::ATTRIBUTE_UV_0);
        match way {
            0 => mesh.insert_attribute(Mesh::ATTRIBUTE_COLOR, vec![[1.0; 4]; 24]),
            1 => mesh.insert_attribute(Mesh::ATTRIBUTE_UV_1, vec![[1.0; 2]; 24]),
            _ => {}
        }
        let method = if way == 2 { OpaqueRendererMethod::Deferred } else { OpaqueRendererMethod::Forward };
        let mut hidden = Vec::from([AlphaMode::Opaque, AlphaMode::Mask(0.5), AlphaMode::Blend].map(|alpha_mode| {
            let material = StandardMaterial { alpha_mode, opaque_render_method: method, ..default() };
            game.mesh(mesh.clone(), material, Transform::from_translation(BEHIND))
        }));
        let model = (Mesh3d(game.add(mesh)), MeshMaterial3d(game.add::<Custom>(Custom::default())));
        hidden.push(game.spawn((model, Transform::from_translation(BEHIND))));
        let lamp = PointLight { range: 2.0, shadow_maps_enabled: true, ..default() };
        hidden.push(game.spawn((lamp, Transform::from_translation(BEHIND + Vec3::Y))));
        game.updates(4);
        game.assert_culls(camera, &[door], &hidden);

        let before = game.pipelines();
        game.insert(door, Transform::from_xyz(0.0, 50.0, -5.0));
        game.updates(2);
        game.assert_culls(camera, &hidden[..4], &[]);
        assert_eq!(game.pipelines(), before, "way {way}");
        hidden.into_iter().chain([camera]).for_each(|entity| game.entity(entity).despawn());
    }
}
