//! Scenes that Bevy's own sorting gets right.

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Exposure, Hdr, RenderTarget, ScalingMode};
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy::render::view::NoIndirectDrawing;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use super::{SIZE, assert_like_bevy, back_ends, game, gap, glass, middle, unlit};
use crate::support::materials::{Custom, INVERT, moving};
use crate::support::{Game, looking, random_point};

fn stage() -> (Game, Entity) {
    let mut game = game();
    let camera = game.camera(SIZE, Vec3::Z * 3.0, Vec3::ZERO);
    (game, camera)
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn noise(game: &mut Game, rng: &mut Rng, format: TextureFormat) -> Handle<Image> {
    let (size, texels) = (Extent3d { width: 4, height: 4, ..default() }, (0..64).map(|_| rng.u8(60..)).collect());
    game.add(Image::new(size, TextureDimension::D2, texels, format, RenderAssetUsages::RENDER_WORLD))
}

fn random_material(game: &mut Game, rng: &mut Rng) -> StandardMaterial {
    let is_two_sided = rng.bool();
    StandardMaterial {
        base_color: Color::hsla(360.0 * rng.f32(), rng.f32(), 0.2 + 0.8 * rng.f32(), 0.15 + 0.85 * rng.f32()),
        base_color_texture: rng.bool().then(|| noise(game, rng, TextureFormat::Rgba8UnormSrgb)),
        normal_map_texture: (rng.u8(..4) == 0).then(|| noise(game, rng, TextureFormat::Rgba8Unorm)),
        emissive: LinearRgba::rgb(rng.f32(), 0.0, rng.f32()) * pick(rng, &[0.0, 0.0, 3.0]),
        metallic: rng.f32(),
        perceptual_roughness: 0.3 + 0.7 * rng.f32(),
        clearcoat: pick(rng, &[0.0, 0.0, 0.0, 1.0]),
        unlit: rng.u8(..4) == 0,
        alpha_mode: pick(
            rng,
            &[AlphaMode::Blend, AlphaMode::Blend, AlphaMode::Premultiplied, AlphaMode::Add, AlphaMode::Multiply],
        ),
        double_sided: is_two_sided,
        ..default()
    }
}

fn random_camera(game: &mut Game, rng: &mut Rng) -> Entity {
    let camera = game.camera(uvec2(160, 120), Vec3::Z * 3.0, Vec3::ZERO);
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 4.0 };
    let flat = Projection::from(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() });
    let fog = DistanceFog { falloff: FogFalloff::Exponential { density: 0.1 }, ..default() };
    game.insert(camera, (pick(rng, &[Msaa::Off, Msaa::Sample4]), Exposure { ev100: 8.0 + 3.0 * rng.f32() }));
    game.insert(camera, pick(rng, &[Tonemapping::None, Tonemapping::default(), Tonemapping::AcesFitted]));
    game.set(camera, rng.bool().then_some(Hdr));
    game.set(camera, (rng.u8(..3) == 0).then_some(fog));
    game.set(camera, (rng.u8(..3) == 0).then_some(DepthPrepass));
    if rng.u8(..4) == 0 {
        game.insert(camera, flat);
    }
    camera
}

/// Each convex mesh has a slab of depths to itself, so the order of their centres is right.
#[test]
fn random_materials_lights_and_cameras_give_bevys_picture() {
    let seeds = std::env::var("GLASS_SEEDS").map_or(6, |count| count.parse().unwrap());
    let mut game = game();
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let camera = random_camera(&mut game, rng);
        let sun = DirectionalLight { illuminance: 1e4 * rng.f32(), shadow_maps_enabled: rng.bool(), ..default() };
        let mut scene = vec![
            camera,
            game.spawn((sun, looking(random_point(rng, 1.0) + Vec3::Z, Vec3::ZERO))),
            game.spawn((PointLight::default(), Transform::from_translation(random_point(rng, 3.0)))),
            game.prop(random_point(rng, 1.0)),
        ];
        let materials = [(); 3].map(|()| random_material(&mut game, rng));
        let shared = MeshMaterial3d::<StandardMaterial>(game.add(materials[0].clone()));
        for slab in 0..pick(rng, &[2, 6, 20]) {
            let shapes = [Rectangle::from_length(1.0).into(), Sphere::new(0.5).into(), Mesh::from(Cuboid::default())];
            let mesh = pick(rng, &shapes).with_generated_tangents().unwrap_or_else(|_| shapes[0].clone());
            let at = Transform::from_translation(random_point(rng, 1.0).with_z(1.0 - 0.25 * slab as f32))
                .with_rotation(Quat::from_rotation_z(rng.f32()))
                .with_scale(vec3(1.0 + 2.0 * rng.f32(), 2.0, 0.2));
            scene.push(match rng.usize(..4) {
                3 => Custom::<false>::spawn(&mut game, INVERT, glass(materials[1].base_color), mesh, at),
                0 => {
                    let mesh = Mesh3d(game.add(mesh));
                    game.spawn((mesh, shared.clone(), at))
                }
                material => game.mesh(mesh, materials[material].clone(), at),
            });
        }
        game.updates(2);
        assert_like_bevy(&mut game, camera, &format!("random-{seed}"));
        scene.into_iter().for_each(|entity| game.entity(entity).despawn());
    }
}

#[test]
fn smoke_far_past_the_budget_is_bevys() {
    let ((mut game, camera), rng) = (stage(), &mut Rng::with_seed(0));
    let texture = Some(noise(&mut game, rng, TextureFormat::Rgba8UnormSrgb));
    let material = MeshMaterial3d::<StandardMaterial>(
        game.add(StandardMaterial { base_color_texture: texture, ..unlit(Color::WHITE) }),
    );
    let quad = Mesh3d(game.add(Rectangle::from_length(1.2)));
    (0..200).for_each(|_| {
        _ = game.spawn((quad.clone(), material.clone(), Transform::from_translation(random_point(rng, 0.8))))
    });
    // Drawn indirectly, so large a batch loses Bevy's order.
    let direct = game.camera(SIZE, Vec3::Z * 3.0, Vec3::ZERO);
    game.insert(direct, (Msaa::Sample4, NoIndirectDrawing));
    let expected = assert_like_bevy(&mut game, direct, "smoke");
    game.insert(camera, (Msaa::Sample4, ABuffer::software()));
    game.settled_picture(camera).assert_near(&expected, 1, "smoke-indirect");
}

#[test]
fn glass_takes_shadows_and_environment_maps() {
    let (mut game, camera) = stage();
    game.mesh(Rectangle::from_length(3.0), glass(Color::WHITE), Transform::IDENTITY);
    game.spawn((DirectionalLight { shadow_maps_enabled: true, ..default() }, looking(vec3(1.0, 0.0, 1.0), Vec3::ZERO)));
    let lit = middle(&game.settled_picture(camera));
    game.prop(vec3(1.0, 0.0, 1.0));
    let shaded = middle(&assert_like_bevy(&mut game, camera, "shadowed"));

    let mut sky = EnvironmentMapLight::solid_color(&mut game.world_mut().resource_mut::<Assets<Image>>(), Color::WHITE);
    sky.intensity = 900.0;
    game.insert(camera, sky);
    let under_sky = middle(&assert_like_bevy(&mut game, camera, "environment"));
    assert!(gap(lit, shaded) > 50 && gap(shaded, under_sky) > 30, "{lit:?} {shaded:?} {under_sky:?}");
}

#[test]
fn without_hdr_light_is_clamped_as_each_layer_is_blended() {
    let (mut game, camera) = stage();
    game.insert(camera, Tonemapping::None);
    game.spawn((
        DirectionalLight { illuminance: light_consts::lux::FULL_DAYLIGHT, ..default() },
        looking(Vec3::ONE, Vec3::ZERO),
    ));
    game.mesh(Sphere::new(1.0), Color::srgba(0.9, 0.9, 0.9, 0.3), Transform::IDENTITY);
    assert_like_bevy(&mut game, camera, "bright-sphere");

    for z in [-2.0, -2.5, -3.0] {
        let glow = StandardMaterial { alpha_mode: AlphaMode::Add, ..unlit(Color::WHITE) };
        game.mesh(Rectangle::from_length(5.0), glow, Transform::from_xyz(0.0, 0.0, z));
    }
    game.mesh(Rectangle::from_length(4.0), unlit(Color::BLACK.with_alpha(0.8)), Transform::from_xyz(0.0, 0.0, -1.5));
    assert_like_bevy(&mut game, camera, "bright-glow");
}

#[test]
fn glass_shows_another_cameras_picture() {
    let (mut game, camera) = stage();
    let monitor = game.camera(uvec2(64, 64), Vec3::Z, Vec3::ZERO);
    let red = Camera { order: -1, clear_color: Color::srgb(1.0, 0.0, 0.0).into(), ..default() };
    game.insert(monitor, (red, RenderLayers::layer(1)));
    let base_color_texture = game.get::<RenderTarget>(monitor).as_image().cloned();
    game.mesh(
        Rectangle::from_length(2.0),
        StandardMaterial { base_color_texture, ..unlit(Color::WHITE.with_alpha(0.8)) },
        Transform::IDENTITY,
    );
    let [red, green, _] = middle(&assert_like_bevy(&mut game, camera, "monitor"));
    assert!(red > green + 80);
}

#[test]
fn glass_that_its_shader_moves_is_whole_where_bevy_draws_it() {
    let (mut game, camera) = stage();
    // Unmoved, it is off to the side, and faces away.
    let turned =
        moving("vec3(-2.0 * vertex.position.x, 0.1 * sin(9.0 * vertex.position.x), 0.0) + vec3(5.0, 0.0, 0.0)");
    let at = Transform::from_xyz(5.0, 0.0, 0.0).with_rotation(Quat::from_rotation_y(std::f32::consts::PI));
    let mut mesh = Plane3d::new(Vec3::Z, Vec2::ONE).mesh().subdivisions(8).build();
    mesh.merge(&Mesh::from(Rectangle::from_length(0.5)).translated_by(vec3(0.0, 1.4, 0.3))).unwrap();
    let moved = Custom::<true>::spawn(&mut game, &turned, unlit(Color::srgba(1.0, 0.5, 0.0, 0.7)), mesh, at);
    game.insert(moved, bevy::camera::visibility::NoFrustumCulling);
    game.mesh(
        Rectangle::from_length(3.0),
        unlit(Color::srgba(0.0, 0.0, 1.0, 0.5)),
        Transform::from_xyz(0.0, 0.0, -1.0),
    );
    game.updates(2);
    let [red, _, blue] = middle(&assert_like_bevy(&mut game, camera, "moved"));
    assert!(red > blue);
}

#[test]
fn no_glass_vanishes_while_a_new_kind_compiles() {
    for (abuffer, name) in back_ends() {
        let mut game = Game::compiling_in_background();
        let camera = game.plain_camera(SIZE, Vec3::Z * 3.0);
        game.insert(camera, abuffer);
        for turn in [-0.5, 0.5] {
            let at = Transform::from_xyz(0.3, 0.0, 0.0).with_rotation(Quat::from_rotation_y(turn));
            game.mesh(Rectangle::from_length(1.5), unlit(Color::hsla(180.0 + 200.0 * turn, 1.0, 0.5, 0.6)), at);
        }
        game.finish_compiling();
        let before = game.picture(camera);
        let filter = StandardMaterial { alpha_mode: AlphaMode::Multiply, ..unlit(Color::srgb(1.0, 0.0, 0.0)) };
        game.mesh(Rectangle::from_length(0.5), filter, Transform::from_xyz(-1.5, 0.0, 0.0));
        let mut frames_since_shown = 0;
        while frames_since_shown < 5 || game.pipelines().1 > 0 {
            game.update();
            let picture = game.picture(camera);
            assert!(gap(middle(&picture), middle(&before)) <= 1, "{name}");
            frames_since_shown += usize::from(picture.differences(&before, 20) > 100);
        }
        // The figures are those of the frame before, in which its twin may still have been compiling.
        game.finish_compiling();
        assert_eq!(game.get::<ABufferStats>(camera).meshes, 3);
    }
}
