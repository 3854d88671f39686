//! What a shadow takes from a lit surface, and where the level ends it.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Exposure, Hdr};
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::light::NotShadowCaster;
use bevy::material::OpaqueRendererMethod;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use super::maps::{Method, Scene, gap};
use crate::support::{Game, looking, random_point};

/// A box whose shadow from straight above is round the origin.
fn slab(scene: &mut Scene) -> Entity {
    scene.caster(Vec3::Y * 2.0, vec3(2.0, 0.2, 2.0))
}

const OVERHEAD: Vec3 = Vec3::new(0.0, 6.0, 1e-3);

fn random_light(scene: &mut Scene, rng: &mut Rng) {
    let (color, from) = (Color::hsl(360.0 * rng.f32(), rng.f32(), 0.8), random_point(rng, 3.0).with_y(4.0 + rng.f32()));
    let intensity = 1e6 * (0.3 + rng.f32());
    match rng.u8(..3) {
        0 => scene.sun(300.0 + 3000.0 * rng.f32(), from),
        1 => scene.light(PointLight { color, intensity, ..default() }, from),
        _ => scene.light(SpotLight { color, intensity, inner_angle: 0.5, outer_angle: 0.9, ..default() }, from),
    };
}

#[test]
fn random_lights_materials_and_fog_give_the_picture_of_shadow_maps() {
    let (seeds, mut shaded) = (std::env::var("SHADOW_SEEDS").map_or(5, |count| count.parse().unwrap()), 0);
    for seed in 0..seeds {
        let (rng, mut scene) = (&mut Rng::with_seed(seed), Scene::new());
        let falloff = [FogFalloff::Linear { start: 3.0, end: 16.0 }, FogFalloff::Exponential { density: 0.08 }];
        let (camera, fog) = (scene.camera, DistanceFog { falloff: rng.choice(falloff).unwrap(), ..default() });
        scene.insert(camera, (rng.choice([Msaa::Off, Msaa::Sample4]).unwrap(), Exposure { ev100: 9.0 + rng.f32() }));
        scene.insert(camera, rng.choice([Tonemapping::None, Tonemapping::default()]).unwrap());
        scene.set(camera, rng.bool().then_some(Hdr));
        scene.set(camera, (rng.u8(..4) > 0).then_some(fog));
        let material = StandardMaterial {
            base_color: Color::hsl(360.0 * rng.f32(), rng.f32(), 0.6),
            emissive: LinearRgba::rgb(0.2, 0.0, 0.1) * f32::from(rng.bool()),
            metallic: 0.6 * rng.f32(),
            perceptual_roughness: 0.4 + 0.6 * rng.f32(),
            ..default()
        };
        scene.floor(material.clone());
        let ramp = Transform::from_xyz(1.5, 0.0, -1.0).with_rotation(Quat::from_rotation_z(0.4 * rng.f32()));
        let ramp = scene.mesh(Cuboid::new(3.0, 0.3, 2.0), material, ramp);
        scene.receive(ramp);
        for _ in 0..3 {
            scene.caster(random_point(rng, 2.0).with_y(1.6 + 0.5 * rng.f32()), random_point(rng, 0.5).abs() + 0.7);
        }
        (0..rng.u8(2..=4)).for_each(|_| random_light(&mut scene, rng));
        // One light casts nothing.
        scene.lights.pop();
        shaded += scene.compare(&format!("lit-{seed}"));
    }
    assert!(shaded > 500 * seeds as usize, "{shaded}");
}

#[test]
fn fog_hides_a_shadow_on_a_lit_or_an_unlit_floor() {
    for unlit in [false, true] {
        let mut scene = Scene::new();
        let (camera, fog) = (scene.camera, FogFalloff::Linear { start: 5.0, end: 25.0 });
        scene.insert(camera, looking(vec3(0.0, 21.0, 28.0), Vec3::ZERO));
        scene.floor(StandardMaterial { unlit, ..default() });
        scene.caster(Vec3::Y * 8.0, vec3(8.0, 0.2, 8.0));
        scene.sun(3000.0, OVERHEAD);
        assert!(scene.darkening(Method::Planar, Vec3::ZERO) > 30);
        scene.insert(camera, DistanceFog { color: Color::srgb(0.7, 0.7, 0.7), falloff: fog, ..default() });
        assert_eq!(scene.darkening(Method::Planar, Vec3::ZERO), 0);
    }
}

#[test]
fn a_weak_suns_shadow_leaves_a_lamps_pool_and_a_second_suns_light() {
    let mut scene = Scene::new();
    scene.floor(Color::WHITE);
    slab(&mut scene);
    scene.spawn((PointLight { intensity: 2e4, ..default() }, Transform::from_xyz(0.0, 1.0, 0.0)));
    // Bevy numbers a view's suns among those on its layers.
    scene.spawn((DirectionalLight::default(), RenderLayers::layer(1)));
    scene.spawn((DirectionalLight { illuminance: 200.0, ..default() }, looking(OVERHEAD, Vec3::ZERO)));
    scene.sun(700.0, OVERHEAD);
    scene.spawn((DirectionalLight { illuminance: 100.0, ..default() }, looking(OVERHEAD, Vec3::ZERO)));
    scene.assert_like_maps("pool");
}

#[test]
fn darkness_and_colour_say_how_much_of_the_light_goes() {
    let mut scene = Scene::new();
    let (camera, settings) = (scene.camera, PlanarShadowLight::default);
    scene.insert(camera, (Tonemapping::None, AmbientLight { brightness: 0.0, ..default() }));
    scene.floor(Color::WHITE);
    slab(&mut scene);
    scene.sun(2000.0, OVERHEAD);
    let mut light = |settings: Option<PlanarShadowLight>| {
        let method = settings.as_ref().map_or(Method::None, |_| Method::Planar);
        scene.lights[0].1 = settings.unwrap_or_default();
        let picture = scene.draw(method);
        LinearRgba::from(Srgba::from_u8_array_no_alpha(scene.color_at(&picture, Vec3::ZERO))).to_vec3()
    };
    let whole = light(None);
    for (settings, left) in [
        (settings(), Vec3::ZERO),
        (settings().with_darkness(0.9), Vec3::ZERO),
        (settings().with_darkness(0.2), Vec3::splat(0.6)),
        (settings().with_color(LinearRgba::rgb(0.0, 0.5, 1.0)), vec3(0.0, 0.5, 1.0)),
    ] {
        let found = light(Some(settings)) / whole;
        assert!(found.abs_diff_eq(left, 0.02), "{found} for {left}");
    }
}

#[test]
fn a_light_that_gives_none_casts_none() {
    let mut scene = Scene::new();
    scene.floor(StandardMaterial { unlit: true, ..default() });
    slab(&mut scene);
    scene.sun(0.0, OVERHEAD);
    scene.light(PointLight { intensity: 0.0, ..default() }, OVERHEAD);
    scene.light(SpotLight { color: Color::BLACK, ..default() }, OVERHEAD);
    assert_eq!(scene.darkening(Method::Planar, Vec3::ZERO), 0);
    assert_eq!(scene.get::<PlanarShadowStats>(scene.camera).shadows, 0);
}

#[test]
fn a_deferred_floor_loses_only_the_lights_share() {
    let mut scene = Scene::new();
    let camera = scene.camera;
    scene.insert(camera, (Msaa::Off, DepthPrepass, DeferredPrepass));
    scene.floor(StandardMaterial { opaque_render_method: OpaqueRendererMethod::Deferred, ..default() });
    slab(&mut scene);
    scene.sun(2000.0, OVERHEAD);
    scene.light(PointLight::default(), vec3(-3.0, 4.0, 0.0));
    scene.assert_like_maps("deferred");
}

#[test]
fn within_webgl2s_limits_an_environment_map_stays() {
    Game::within_webgl2(|game| {
        let mut scene = Scene::of(game);
        let mut sky =
            EnvironmentMapLight::solid_color(&mut scene.world_mut().resource_mut::<Assets<Image>>(), LinearRgba::GREEN);
        sky.intensity = 300.0;
        let camera = scene.camera;
        scene.insert(camera, (sky, DistanceFog { falloff: FogFalloff::Exponential { density: 0.03 }, ..default() }));
        scene.floor(Color::WHITE);
        slab(&mut scene);
        scene.sun(2000.0, OVERHEAD);
        scene.assert_like_maps("lit-webgl2");
        scene.assert_translates("planar_shadow");
    });
}

fn add_level(scene: &mut Scene, blocks: &[(Vec3, Vec3)]) {
    let level = scene.spawn((StaticLevel::default(), Transform::IDENTITY, Visibility::Visible));
    for &(center, size) in blocks {
        let block = scene.block(center, size);
        scene.insert(block, (ChildOf(level), NotShadowCaster));
    }
}

#[test]
fn a_wall_ends_a_shadow_but_not_that_of_a_caster_beyond_it() {
    let mut scene = Scene::new();
    let camera = scene.camera;
    scene.insert(camera, looking(vec3(0.5, 7.0, 5.0), Vec3::X * 0.5));
    scene.floor(Color::WHITE);
    add_level(&mut scene, &[(Vec3::Y * 1.25, vec3(0.1, 2.5, 4.0))]);
    scene.caster(vec3(-1.25, 1.0, 0.0), vec3(0.5, 2.0, 1.5));
    scene.sun(5000.0, vec3(-4.0, 1.0, 0.0));
    let (before, beyond) = (Vec3::X * -0.6, Vec3::X * 2.5);
    assert!(scene.darkening(Method::Planar, before) > 50);
    assert_eq!(scene.darkening(Method::Planar, beyond), 0);
    scene.draw(Method::Planar).keep("wall");
    scene.caster(vec3(1.2, 0.4, 0.0), vec3(0.3, 0.8, 0.6));
    assert!(scene.darkening(Method::Planar, beyond) > 50);
}

#[test]
fn a_roof_shields_a_caster_only_if_the_light_asks() {
    let mut scene = Scene::new();
    scene.floor(Color::WHITE);
    slab(&mut scene);
    // Over one half of the caster.
    add_level(&mut scene, &[(vec3(-2.0, 5.0, 0.0), vec3(4.0, 0.2, 4.0))]);
    let (under, open) = (Vec3::X * -0.5, Vec3::X * 0.5);
    scene.sun(2000.0, OVERHEAD);
    scene.light(PointLight::default(), OVERHEAD + Vec3::Y);
    let both = scene.draw(Method::Planar);
    assert!(gap(scene.color_at(&both, under), scene.color_at(&both, open)) < 3);
    scene.lights.iter_mut().for_each(|(_, settings)| settings.shielded = true);
    assert_eq!(scene.darkening(Method::Planar, under), 0);
    assert!(scene.darkening(Method::Planar, open) > 50);
}
